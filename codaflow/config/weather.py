"""The ``[weather]`` settings."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from codaflow.config.values import Date, Location, Section

_SHORTEST_TRAINING_DAYS = 334


def _two_dates(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('takes a first and a last day, such as ["2018-01-01", "2021-12-31"]')
    return value


def _a_year(period: tuple[date, date]) -> tuple[date, date]:
    if period[1] < period[0]:
        raise ValueError("ends before it starts. Swap its dates")
    if (period[1] - period[0]).days < _SHORTEST_TRAINING_DAYS:
        raise ValueError("must span a year, so that the fit sees every season")
    return period


_Period = Annotated[tuple[Date, Date], BeforeValidator(_two_dates), AfterValidator(_a_year)]


class Weather(Section):
    """[Weather and slow changes](explaining.md) explains how the weather is used."""

    file: Location | None = Field(
        None,
        description="A [table or NetCDF file](weather.md) of daily or hourly weather. Without it, "
        "the model uses an annual cycle instead.",
    )
    train: _Period | None = Field(
        None,
        description="The first and the last day on which the model is fitted. By default, the fit "
        "is renewed on fixed dates, and ends at least 180 days before the days that it tests.",
    )
