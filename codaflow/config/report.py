"""The ``[report]`` settings."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from codaflow.config.values import Location, Patterns, Section
from codaflow.formats.locations import is_url

DEFAULT_OUTPUT = "report.html"


def _file_or_off(value: Any) -> Any:
    if value is False:
        return None
    if not isinstance(value, str):
        raise ValueError(f'takes a file name such as "{DEFAULT_OUTPUT}", or false for no page')
    return value


class Report(Section):
    output: Annotated[Location | None, BeforeValidator(_file_or_off)] = Field(
        DEFAULT_OUTPUT,
        description="The file of the [report](report.md), which each run updates. Set `false` for "
        "no report.",
    )
    pairs: Patterns = Field(
        (),
        description="The pairs that the report shows in full detail, written as in "
        "`correlation.pairs`.",
    )

    @field_validator("output")
    @classmethod
    def _check_output(cls, output: str | None) -> str | None:
        if output and is_url(output):
            raise ValueError("is a URL, but must be a local file. Copy the page from there")
        if output and not output.lower().endswith((".html", ".htm")):
            raise ValueError(f'must end in .html, as "{DEFAULT_OUTPUT}" does, or be false')
        return output
