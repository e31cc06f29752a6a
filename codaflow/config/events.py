"""The ``[events]`` settings."""

from typing import Annotated

from pydantic import AfterValidator, Field

from codaflow.config.values import Distinct, Duration, Location, Number, OneOrMany, Section, seconds
from codaflow.core.arrays import DAY
from codaflow.formats.time_zones import parse_zone


def _place(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 2 or abs(values[0]) > 90 or not -180 <= values[1] <= 360:
        raise ValueError(f"is {list(values)}, but takes [latitude, longitude] in degrees")
    return values


def _zone(text: str) -> str:
    parse_zone(text)
    return text


def _whole_days(duration: str) -> str:
    if seconds(duration) % DAY:
        raise ValueError(f'is "{duration}", but takes whole days, such as "5d"')
    return duration


class Events(Section):
    """[dv/v and earthquakes](events.md) explains the tests. `cell` and the keys after it are for
    the test of zones."""

    catalog: Location | None = Field(
        None, description="An earthquake catalogue: a file, or the URL of an FDSN event service."
    )
    model: Location | None = Field(
        None,
        description="A model from `codaflow discriminate train`, which recognises blasts by their "
        "waveforms.",
    )
    min_magnitude: Number = Field(
        4.0, description="Only events of at least this magnitude are tested against dv/v."
    )
    radius_km: Number = Field(
        100.0,
        gt=0,
        le=20_040,
        description="Only events within this distance of the nearest station are used, in km.",
    )
    centre: Annotated[tuple[Number, ...], AfterValidator(_place)] | None = Field(
        None,
        description="Measure `radius_km` from this `[latitude, longitude]`, in degrees, and not "
        "from the stations.",
    )
    time_zone: Annotated[str, AfterValidator(_zone)] | None = Field(
        None,
        description='The time zone of the catalogue\'s times that have none, such as `"+08:00"` '
        'or `"Asia/Tokyo"`.',
    )
    columns: Annotated[tuple[str, ...], OneOrMany] = Field(
        (),
        description='The columns of a catalogue without a header, such as `["time", "lat", "lon", '
        '"depth", "mag"]`.',
    )
    cell: Number = Field(0.5, ge=0.01, le=90, description="The side of a zone, in degrees.")
    bin: Annotated[Duration, AfterValidator(_whole_days)] = Field(
        "5d", description="The length of a time bin, in whole days."
    )
    lags: Annotated[tuple[Annotated[int, Field(ge=-1000, le=1000)], ...], Distinct] = Field(
        (0, 1, 2, 3),
        min_length=1,
        max_length=100,
        description="The delays to try between a zone's events and dv/v, in bins.",
    )
    min_support: int = Field(
        3,
        ge=1,
        description="A zone is listed only if its events match an anomaly of dv/v in at least "
        "this many bins.",
    )
    decluster: bool = Field(True, description="Remove aftershocks from the zones' sequences.")
