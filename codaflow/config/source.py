"""The settings of ``[source]``."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import Field

from codaflow.config.values import AnyCase, Date, Location, Patterns, Section

Lags = Literal["header", "centred", "one_sided", "folded"]


class Source(Section):
    """Where the data is. See [Sources](sources.md), [MSNoise](msnoise.md) and
    [Other programs' correlations](correlations.md)."""

    kind: Annotated[Literal["archive", "fdsn", "msnoise", "correlations"], AnyCase] = Field(
        "archive",
        description="Waveform files, a data centre, MSNoise's daily stacks, or the correlation "
        "files of another program.",
    )
    path: Location = Field(
        description="A folder or URL; for `fdsn`, the URL or ObsPy's name of a data centre or a "
        "routing service."
    )
    layout: str = Field(
        "auto",
        description="Any waveform file; or only those of `SDS`, `BUD`, `IDDS`, `PDF` or a pattern. "
        "For `correlations`, a [pattern with two stations](correlations.md#the-pattern).",
    )
    lags: Annotated[Lags, AnyCase] = Field(
        "header",
        description="For `correlations`: [where zero lag is](correlations.md#zero-lag) in a file.",
    )
    mirrored: bool = Field(
        False,
        description="For `correlations`: true if positive lags hold the waves that go from the "
        "second station to the first.",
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
    def is_imported(self) -> bool:
        """Whether it holds correlations that are made already, and no waveforms."""
        return self.kind in ("msnoise", "correlations")

    @property
    def is_one_sided(self) -> bool:
        """Whether the two sides of a correlation are the same data."""
        return self.lags in ("one_sided", "folded")

    @property
    def has_ended(self) -> bool:
        """Whether no more days are expected."""
        return self.end is not None and self.end < datetime.now(UTC).date()
