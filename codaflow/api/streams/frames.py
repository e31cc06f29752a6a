"""Correlations in a DataFrame, as a DataArray that keeps their dates."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.api.given_times import dates_or_times, posix
from codaflow.api.streams.times import as_days, as_times, check_distinct, has_a_grid
from codaflow.errors import CodaflowError

_DATE = re.compile(r"\s*\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


def of_frame(frame: pd.DataFrame, *, has_rate: bool) -> xr.DataArray:
    if _has_dates(frame.columns) and not _has_dates(frame.index):
        frame = frame.T
    if not all(map(pd.api.types.is_any_real_numeric_dtype, frame.dtypes)):
        raise CodaflowError(
            "correlations has a column that does not hold numbers. Give a column for each lag, "
            "and put the dates in the index, with .set_index()."
        )
    values = frame.to_numpy()
    if values.dtype == object:  # pandas' own missing value
        values = frame.to_numpy(float, na_value=np.nan)
    array = xr.DataArray(values, dims=("time", "lag"))
    lags = frame.columns
    if lags.inferred_type == "string":  # as from a CSV file
        lags = pd.Index(pd.to_numeric(lags.to_series(), errors="coerce"))
    # Beside a sampling_rate the columns may be in any unit, so they are not used.
    if not has_rate and lags.dtype.kind in "fim" and (lags.to_numpy().astype(float) < 0).any():
        array = array.assign_coords(lag=lags.to_numpy())
    if not _has_dates(frame.index):
        return array
    if isinstance(frame.index, pd.MultiIndex):
        raise CodaflowError(
            "The index of correlations has several levels. Keep only the dates, as with .xs(), "
            "or give a DataArray."
        )
    seconds = np.rint(posix(dates_or_times(frame.index, "The index of correlations"))).astype(int)
    series = [np.arange(len(seconds))]
    seconds = seconds if has_a_grid(np.diff(seconds)) else as_days(seconds, series)
    check_distinct(seconds, "rows", "Keep one of them, or stack them.")
    return array.assign_coords(time=as_times(seconds)).sortby("time")


def _has_dates(index: "pd.Index[Any]") -> bool:
    if isinstance(index, pd.MultiIndex):
        return any(map(_has_dates, index.levels))
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    return any(
        isinstance(getattr(one, "datetime", one), date | np.datetime64)
        or (isinstance(one, str) and _DATE.match(one))
        for one in index
    )
