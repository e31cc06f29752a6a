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
        description="The folder or URL of the data. For `fdsn`, give the URL of a data centre or "
        "routing service, or its name in ObsPy."
    )
    layout: str = Field(
        "auto",
        description="Which files are read. `auto` reads every waveform file. `SDS`, `BUD`, "
        "`IDDS`, `PDF` or a pattern reads only the files in that layout. For `correlations`, give "
        "a [pattern with two stations](correlations.md#the-pattern).",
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
        ("*",),
        min_length=1,
        description="The stations to use, as `NET.STA.LOC`, `NET.STA` or `STA`. Wildcards are "
        "allowed.",
    )
    channels: Patterns = Field(
        ("*",),
        min_length=1,
        description="The channel codes to use, in order of preference. Wildcards are allowed.",
    )
    inventory: Location | None = Field(
        None, description="A file of [station metadata](metadata.md), or a folder of them."
    )
    start: Date | None = Field(
        None, description="The first day to use. Earlier days are neither read nor measured."
    )
    end: Date | None = Field(
        None, description="The last day to use. Later days are neither read nor measured."
    )
    connections: int = Field(
        2,
        strict=True,
        ge=1,
        le=64,
        description="For `fdsn`: the largest number of simultaneous requests to one data centre, "
        "from all workers together.",
    )
    include_today: bool = Field(
        False, description="For `fdsn`: also fetch today's (UTC) incomplete data."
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
