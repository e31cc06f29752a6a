"""The settings of ``[correlation]``."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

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
    seconds,
)
from codaflow.core.arrays import DAY
from codaflow.core.choices import CLIP_LEVEL, Normalization, without_unused_options
from codaflow.core.correlation.recipe import Recipe

DEFAULT_RATE = 20.0
DEFAULT_MAX_LAG = 120.0
_MOST_OVERLAP = 0.9  # ten times the work and the memory

Components = Annotated[tuple[Component, ...], OneOrMany, Distinct]


def _fraction_of_a_window(overlap: float) -> float:
    if not 0 <= overlap <= _MOST_OVERLAP:
        raise ValueError(
            f"is {overlap:g}, but takes a fraction of the window from 0 to {_MOST_OVERLAP:g}, "
            "such as 0.5 for 50 %"
        )
    return overlap


def _above_zero(level: float) -> float:
    """In MSNoise, the levels 0 and -1 choose another normalization."""
    if level <= 0:
        raise ValueError(
            f"is {level:g}, but must be above 0 standard deviations. For no clipping, set "
            'normalization = "none" instead; for one bit, set normalization = "onebit"'
        )
    return level


class Correlation(Section):
    """Correlations imported from MSNoise or another program use only `components`,
    `single_station`, `pairs`, `distance_km` and `max_lag`."""

    sampling_rate: Number | None = Field(
        None,
        gt=0,
        le=500,
        description=f"The rate of the correlations, in Hz. The default is {DEFAULT_RATE:g} Hz, or "
        "the rate of the fastest channel if that is lower. `init` writes it, so that new data "
        "cannot change it.",
    )
    window: Number = Field(
        1800.0,
        ge=10,
        le=DAY,
        description="The length of each window that is correlated, in seconds. A window with a "
        "gap is dropped.",
    )
    overlap: Annotated[Number, AfterValidator(_fraction_of_a_window)] = Field(
        0.0,
        description=f"The fraction by which windows overlap, from 0 to {_MOST_OVERLAP:g}. "
        "At 0.5 there are twice as many windows to correlate.",
    )
    max_lag: Number | None = Field(
        None,
        gt=0,
        le=7200,
        description="The largest lag that is stored, in seconds. The default is "
        f"{DEFAULT_MAX_LAG:g} s. Imported correlations keep all their lags by default.",
    )
    components: Components = Field(
        ("ZZ",),
        description="The components to correlate between stations. Each is two letters of `Z N E "
        "R T 1 2 3`.",
    )
    single_station: Components = Field(
        (), description='The components to correlate within one station, such as `["ZZ", "EZ"]`.'
    )
    step: Duration = Field(
        "1d",
        description='The time that one correlation covers. It must divide a day, and be `"10min"` '
        "or more.",
    )
    normalization: Annotated[Normalization, AnyCase] = Field(
        "clip",
        description="How each window's amplitudes are limited, so that earthquakes do not "
        "dominate. The running mean is over 5 s.",
    )
    clip_level: Annotated[Number, AfterValidator(_above_zero)] = Field(
        CLIP_LEVEL,
        le=1000,
        description='The level at which `normalization = "clip"` clips, in standard deviations of '
        "the window.",
    )
    whitening: bool = Field(
        True,
        description="Flatten each window's spectrum within the band. If `false`, windows are "
        "only band-passed, as autocorrelations always are.",
    )
    remove_response: bool = Field(
        False, description="Convert the recordings to ground velocity, with a water level of 60 dB."
    )
    pairs: Patterns = Field(
        ("*",),
        min_length=1,
        description='The pairs to correlate. Write `"A:B"` in either order, or `"A"` for all of a '
        "station's pairs.",
    )
    distance_km: Range | None = Field(
        None,
        description="Use only pairs with a distance in `[shortest, longest]`, in km. It needs the "
        "stations' coordinates.",
    )

    def recipe(self, rate: float, max_lag: float) -> Recipe:
        """These settings for the core, once the rate in Hz and the lag in seconds are known."""
        return Recipe(
            rate,
            self.window,
            max_lag,
            seconds(self.step),
            self.normalization,
            self.overlap,
            self.whitening,
            self.clip_level,
        )

    @model_validator(mode="after")
    def _check_clip_level(self) -> Self:
        if self.clip_level != CLIP_LEVEL and self.normalization != "clip":
            raise ValueError(
                f"has a clip_level of {self.clip_level:g}, which has no effect with "
                f'normalization = "{self.normalization}". Remove clip_level, or set '
                'normalization = "clip"'
            )
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Several stages take their fingerprints from ``model_dump``."""
        return without_unused_options(dump(self))
