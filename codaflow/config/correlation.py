"""The settings of ``[correlation]``."""

from typing import Annotated

from pydantic import Field

from codaflow.config.values import (
    AnyCase,
    Component,
    Distinct,
    Duration,
    Number,
    OneOrMany,
    Patterns,
    Range,
    Section,
)
from codaflow.core.arrays import DAY
from codaflow.core.choices import Normalization

DEFAULT_RATE = 20.0
DEFAULT_MAX_LAG = 120.0

Components = Annotated[tuple[Component, ...], OneOrMany, Distinct]


class Correlation(Section):
    """Imported stacks use only `components`, `single_station`, `pairs`, `distance_km` and
    `max_lag`."""

    sampling_rate: Number | None = Field(
        None,
        gt=0,
        le=500,
        description=f"Hz. Unset, {DEFAULT_RATE:g}, or the fastest channel's if that is lower. "
        "`init` writes it, so that new data cannot change it.",
    )
    window: Number = Field(
        1800.0, ge=10, le=DAY, description="Seconds. A window with a gap is dropped."
    )
    max_lag: Number | None = Field(
        None,
        gt=0,
        le=7200,
        description=f"Seconds. Unset, {DEFAULT_MAX_LAG:g}; for MSNoise, all of each stack.",
    )
    components: Components = Field(
        ("ZZ",), description="Between stations: two of `Z N E R T 1 2 3`."
    )
    single_station: Components = Field((), description='Within a station, such as `["ZZ", "EZ"]`.')
    step: Duration = Field(
        "1d", description='One correlation per step. It divides a day, and is `"10min"` or more.'
    )
    normalization: Annotated[Normalization, AnyCase] = Field(
        "clip", description="Clipping is at 3 standard deviations; the running mean is over 5 s."
    )
    remove_response: bool = Field(
        False, description="To ground velocity, with a 60 dB water level."
    )
    pairs: Patterns = Field(
        ("*",),
        min_length=1,
        description='`"A:B"` in either order, or `"A"` for all of a station\'s pairs.',
    )
    distance_km: Range | None = Field(
        None, description="`[shortest, longest]`. It needs the stations' places."
    )
