"""A user's dv/v and weather, checked and brought to whole days in UTC."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.api.given_times import dates_or_times, posix
from codaflow.core.environment.weather import PRECIPITATION, TEMPERATURE, Weather
from codaflow.errors import CodaflowError
from codaflow.formats.weather.days import COVER_FOR_MEAN, COVER_FOR_SUM, by_day
from codaflow.formats.weather.series import Series
from codaflow.formats.weather.units import without_codes
from codaflow.storage.results.explained import DATASET_NAMES

_ONE_DAY = pd.Timedelta(days=1)
_SPARSEST_WEATHER = 3  # days between rows
_STEPS_REMEMBERED = 9
_RESERVED = {*DATASET_NAMES, "summary", "terms"}
_PLAUSIBLE = {TEMPERATURE: (-95, 70, "°C"), PRECIPITATION: (-50, 2000, "mm")}
_LEAST_AMOUNT = -0.5  # mm. Only departures from a mean go lower, and those are never exactly zero


def daily_series(values: Any, what: str) -> "pd.Series[float]":
    """The mean of each day that is listed."""
    if isinstance(values, xr.DataArray):
        values = values.squeeze(
            [n for n, size in values.sizes.items() if size == 1 and n != "time"]
        )
        if values.ndim != 1:
            raise CodaflowError(
                f"{what} has the dimensions {', '.join(map(str, values.dims))}. Select one series "
                "by time, with .sel()."
            )
        values = values.to_series()
    if not isinstance(values, pd.Series) or values.empty:
        raise CodaflowError(f"{what} must be a Series or a DataArray by time, and not empty.")
    days = dates_or_times(values.index, f"The index of {what}").normalize()
    return _numbers(values, days, what).groupby(level=0).mean()


def daily_weather(weather: Any) -> Weather | None:
    if weather is None:
        return None
    if not isinstance(weather, pd.DataFrame):
        raise CodaflowError("weather must be a DataFrame by time, or None.")
    if weather.empty:
        return None
    names = [_column_name(name) for name in weather.columns]
    if taken := [name for name in names if name in _RESERVED or names.count(name) > 1]:
        raise CodaflowError(
            f"weather has a column named {taken[0]}, and that name is in use. Rename the column. "
            "If it holds the times, make it the index."
        )
    times = dates_or_times(weather.index, "The index of weather")
    columns = {
        name: _daily_column(_numbers(weather.iloc[:, n], times, f"weather's {name}"), name)
        for n, name in enumerate(names)
    }
    days = pd.date_range(times.min().normalize(), times.max().normalize())
    arrays = {name: column.reindex(days).to_numpy(float) for name, column in columns.items()}
    return Weather(posix(days)[0], arrays)


def _column_name(name: Any) -> str:
    plain = str(name).strip().lower()
    return plain if plain in _PLAUSIBLE else str(name)


def _numbers(values: "pd.Series[Any]", times: pd.DatetimeIndex, what: str) -> "pd.Series[float]":
    try:
        numbers = values.to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError):
        raise CodaflowError(f"{what} must hold numbers, with NaN where one is missing.") from None
    return pd.Series(np.where(np.isfinite(numbers), numbers, np.nan), times).sort_index()


def _daily_column(values: "pd.Series[float]", name: str) -> "pd.Series[float]":
    """Each day's value comes from its own and earlier rows, so later rows never change it."""
    if name not in _PLAUSIBLE:
        values = pd.Series(without_codes(values.to_numpy()), values.index)
    values = values.dropna().groupby(level=0).mean()
    if len(values) < 2:
        return values.iloc[:0]
    if name in _PLAUSIBLE:
        _check_range(values, name)
        _check_step(values, name)
    rows = Series(name, name, "", values.index.to_numpy(), values.to_numpy())
    summed = name == PRECIPITATION
    daily = by_day(rows, COVER_FOR_SUM if summed else COVER_FOR_MEAN, summed=summed)
    # A value of a sparse column stands until the next one is due.
    days = daily.index.to_numpy()
    gaps = pd.Series(days).diff().rolling(_STEPS_REMEMBERED, min_periods=1)
    steps = gaps.quantile(0.5, "lower").bfill().fillna(1).to_numpy(int)
    every_day = np.arange(days[0], days[-1] + steps[-1])
    latest = days.searchsorted(every_day, "right") - 1
    held = np.where(every_day - days[latest] < steps[latest], daily.to_numpy()[latest], np.nan)
    return pd.Series(held, pd.to_datetime(every_day, unit="D"))


def _check_range(values: "pd.Series[float]", name: str) -> None:
    lowest, high, unit = _PLAUSIBLE[name]
    low = _LEAST_AMOUNT if name == PRECIPITATION and (values == 0).any() else lowest
    if len(wrong := values[(values < low) | (values > high)]):
        raise CodaflowError(
            f"weather's {name} is {wrong.iloc[0]:g} on {wrong.index[0]:%Y-%m-%d}. Give it in "
            f"{unit}, with NaN where it is missing."
        )


def _check_step(values: "pd.Series[float]", name: str) -> None:
    days = round(pd.Timedelta(values.index.to_series().diff().median()) / _ONE_DAY)
    changes = pd.DatetimeIndex(values.index[values.diff() != 0])
    if days == 1 and len(changes) > 3 and (changes[1:].day == 1).all():
        days = 30  # a month's value, repeated on each of its days
    if days > _SPARSEST_WEATHER:
        kind = "monthly" if 28 <= days <= 31 else f"given every {days} days"
        raise CodaflowError(f"weather's {name} is {kind}. Give hourly or daily values.")
