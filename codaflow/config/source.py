"""The settings of ``[source]``."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import Field

from codaflow.config.values import AnyCase, Date, Location, Patterns, Section


class Source(Section):
    """Where the data is. See [Sources](sources.md) and [MSNoise](msnoise.md)."""

    kind: Annotated[Literal["archive", "fdsn", "msnoise"], AnyCase] = Field(
        "archive", description="Waveform files, a data centre, or MSNoise's daily stacks."
    )
    path: Location = Field(
        description="A folder or URL; for `fdsn`, the URL or ObsPy's name of a data centre or a "
        "routing service."
    )
    layout: str = Field(
        "auto",
        description="Any waveform file; or only those of `SDS`, `BUD`, `IDDS`, `PDF` or a pattern.",
    )
    stations: Patterns = Field(
        ("*",), min_length=1, description="Patterns for `NET.STA.LOC`, `NET.STA` or `STA`."
    )
    channels: Patterns = Field(
        ("*",), min_length=1, description="Patterns for channel codes, in order of choice."
    )
    inventory: Location | None = Field(
        None, description="A file of [station metadata](metadata.md), or a folder of them."
    )
    start: Date | None = Field(None, description="Earlier days are neither read nor measured.")
    end: Date | None = Field(None, description="Later days are neither read nor measured.")
    connections: int = Field(
        2,
        strict=True,
        ge=1,
        le=64,
        description="For `fdsn`: the most requests to one data centre at a time, from all workers.",
    )
    include_today: bool = Field(
        False, description="For `fdsn`: also fetch the part of today (UTC) that exists."
    )

    @property
    def has_ended(self) -> bool:
        """Whether no more days are expected."""
        return self.end is not None and self.end < datetime.now(UTC).date()
