"""A user's dates, times and earthquakes, checked and brought to UTC."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.core.arrays import Floats
from codaflow.core.catalog import Catalog
from codaflow.errors import CodaflowError

_YEARS = 1678, 2261  # the whole years that datetime64[ns] holds


def utc_times(values: Any, what: str) -> pd.DatetimeIndex:
    """Times without a zone are taken as UTC."""
    try:
        index = pd.Index(values)
        if len(index) and pd.api.types.is_numeric_dtype(index):
            raise ValueError("it has numbers")
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif not isinstance(index, pd.DatetimeIndex):
            index = pd.Index([_unambiguous(time) for time in index], dtype=object)
        times = pd.DatetimeIndex(pd.to_datetime(index, utc=True, format="mixed"))
    except (ValueError, TypeError) as error:
        raise CodaflowError(f"{what} must be dates or times: {error}") from None
    if times.hasnans:
        raise CodaflowError(f"{what} has a missing time.")
    if len(wrong := times[(times.year < _YEARS[0]) | (times.year > _YEARS[1])]):
        raise CodaflowError(f"{what} has a time in the year {wrong[0].year}. Check the dates.")
    return times.tz_localize(None)


def dates_or_times(values: Any, what: str) -> pd.DatetimeIndex:
    """In UTC, but midnights in any zone stand for their dates."""
    times = utc_times(values, what)
    given = pd.Index(values)
    if isinstance(given, pd.PeriodIndex):
        return times
    if isinstance(given, pd.DatetimeIndex):
        local = given.tz_localize(None)
    else:
        local = pd.DatetimeIndex([_on_its_clock(time) for time in given])
    return local if local.is_normalized else times


def posix(times: pd.DatetimeIndex) -> Floats:
    return np.asarray((times - pd.Timestamp(0)) / pd.Timedelta(seconds=1), float)


def event_times(events: Any) -> Floats:
    """POSIX times, with the largest first where magnitudes are given."""
    if events is None:
        return np.zeros(0)
    if isinstance(events, Catalog):
        events = {"time": events.time, "magnitude": events.magnitude}
    elif hasattr(events, "events") and not isinstance(events, pd.DataFrame | xr.Dataset):
        events = _obspy_columns(events)
    if isinstance(events, xr.Dataset):
        events = events.to_dataframe() if events.sizes else _one_event(events)
    if isinstance(events, pd.DataFrame | Mapping):
        events = _times_by_magnitude(pd.DataFrame(events))
    if isinstance(events, xr.DataArray):
        events = np.atleast_1d(events.values)
    return posix(utc_times(events if pd.api.types.is_list_like(events) else [events], "events"))


def _one_event(event: xr.Dataset) -> dict[Any, list[Any]]:
    return {name: [value.values[()]] for name, value in event.variables.items()}


def _times_by_magnitude(events: pd.DataFrame) -> Any:
    events = events.rename(columns=lambda name: str(name).strip().lower())
    if size := next((name for name in ("magnitude", "mag") if name in events), None):
        events = events.sort_values(
            size, ascending=False, kind="stable", key=lambda m: pd.to_numeric(m, errors="coerce")
        )
    if column := next((name for name in ("origin_time", "time") if name in events), None):
        return events[column]
    if len(events) and pd.api.types.is_numeric_dtype(events.index):
        raise CodaflowError("events needs a column named time, or times as its index.")
    return events.index


def _obspy_columns(catalog: Any) -> dict[str, list[Any]]:
    times, sizes = [], []
    for event in catalog.events:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        times.append(origin.time if origin else None)
        sizes.append(magnitude.mag if magnitude else None)
    return {"time": times, "magnitude": sizes}


def _unambiguous(time: Any) -> Any:
    """pandas would guess day and month anew for each text, and give a time of day today's date."""
    if isinstance(time, str) and not re.match(r"\s*\d{4}", time):
        raise ValueError(f"{time!r} does not begin with the year, as 2020-03-18 does")
    return getattr(time, "datetime", time)  # of ObsPy's UTCDateTime


def _on_its_clock(time: Any) -> Any:
    return pd.Timestamp(_unambiguous(time)).tz_localize(None)
