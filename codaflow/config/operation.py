"""The settings of unattended operation."""

import re
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import ByteSize, Field, TypeAdapter, field_validator, model_validator

from codaflow.config.cron import cron_problem
from codaflow.config.values import AnyCase, Duration, Number, OneOrMany, Section

_BYTES = TypeAdapter(ByteSize)


class Schedule(Section):
    cron: str = Field(
        "0 2 * * *",
        description="The schedule of `codaflow serve`, as a cron expression in UTC: minute, hour, "
        "day, month and weekday.",
    )

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        if problem := cron_problem(cron):
            raise ValueError(
                f'is "{cron}", but {problem}. Give minute, hour, day, month and weekday, '
                'such as "0 2 * * *"'
            )
        return cron


class Alerts(Section):
    """[Findings and alerts](findings.md) explains what is sent, and when."""

    # Both are secrets, so they are left out wherever the settings are printed or dumped.
    notify: Annotated[tuple[str, ...], OneOrMany] = Field(
        (),
        repr=False,
        exclude=True,
        description="Apprise URLs, for e-mail, Slack, Teams and others. `${NAME}` in a URL is "
        "read from the environment. They are never written to the store.",
    )
    webhook: str | None = Field(
        None,
        repr=False,
        exclude=True,
        description="A URL that receives JSON. It is never written to the store.",
    )
    min_change: Number = Field(
        0.001,
        ge=0,
        le=0.1,
        description="The smallest step in dv/v that raises an alert, as a fraction: 0.001 is 0.1 "
        "%.",
    )
    silent_after: Duration = Field(
        "3d",
        description="How long a station, or the whole source, may give no usable data before an "
        "alert is raised.",
    )

    @field_validator("notify")
    @classmethod
    def _check_notify(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        """Only the form. Apprise is slow to import, and judges a URL when it is used."""
        urls = tuple(url.strip() for url in urls)
        for number, url in enumerate(urls, start=1):
            if not re.match(r"[A-Za-z0-9]{1,32}://|\$\{\w+\}", url):
                raise ValueError(f"{number} must be a URL that starts like mailto:// or slack://")
            if re.search(r"\$\{(?!\w+\})", url):
                raise ValueError(f"{number} has a variable that is not written as ${{NAME}}")
            if re.search(r"[,\s]\s*\w+://", url):
                raise ValueError(f'{number} holds several URLs. Write a list, as ["...", "..."]')
        return tuple(dict.fromkeys(urls))

    @field_validator("webhook")
    @classmethod
    def _check_webhook(cls, url: str | None) -> str | None:
        if url is not None and not re.match(r"https?://[^/\s]+\S*$", url):
            raise ValueError("must be a URL that starts with https:// or http://")
        return url


class Cluster(Section):
    kind: Annotated[Literal["processes", "dask"], AnyCase] = Field(
        "processes", description="What runs the tasks. See [Operation](operation.md#dask)."
    )
    address: str | None = Field(None, description="The address of a running Dask scheduler.")
    memory: str = Field(
        "1.5GB",
        description='The memory that each worker may use, at least `"1GB"`. See '
        "[Performance](performance.md#memory).",
    )

    @property
    def memory_bytes(self) -> int:
        return _BYTES.validate_python(self.memory)

    @field_validator("memory", mode="before")
    @classmethod
    def _check_memory(cls, memory: object) -> object:
        with suppress(ValueError):
            if isinstance(memory, str) and _BYTES.validate_python(memory) >= 10**9:
                return memory
        raise ValueError(f'is {memory!r}, but takes a size of "1GB" or more')

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if self.address and self.kind != "dask":
            raise ValueError('has an address, which needs kind = "dask"')
        return self
