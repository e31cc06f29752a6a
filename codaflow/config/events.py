"""The ``[events]`` settings."""

from typing import Annotated

from pydantic import AfterValidator, Field

from codaflow.config.time_zones import parse_zone
from codaflow.config.values import Distinct, Duration, Location, Number, OneOrMany, Section, seconds
from codaflow.core.arrays import DAY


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
    catalog: Location | None = None
    model: Location | None = None
    min_magnitude: Number = 4.0
    radius_km: Number = Field(100.0, gt=0, le=20_040)
    centre: Annotated[tuple[Number, ...], AfterValidator(_place)] | None = None
    time_zone: Annotated[str, AfterValidator(_zone)] | None = None
    columns: Annotated[tuple[str, ...], OneOrMany] = ()
    cell: Number = Field(0.5, ge=0.01, le=90)
    bin: Annotated[Duration, AfterValidator(_whole_days)] = "5d"
    lags: Annotated[tuple[Annotated[int, Field(ge=-1000, le=1000)], ...], Distinct] = Field(
        (0, 1, 2, 3), min_length=1, max_length=100
    )
    min_support: int = Field(3, ge=1)
    decluster: bool = True
