"""A caller's correlations, checked and laid on the grids that the science expects."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.traces import lag_axis
from codaflow.errors import CodaflowError

SHORTEST_STEP = 600  # s
_LAG_TOLERANCE = 0.01  # of a sample


@dataclass(frozen=True)
class Correlations:
    array: xr.DataArray
    """``(..., time, lag)``."""
    rate: float
    step: int
    """The time step in seconds."""
    steps: Ints
    """Each time's number of steps after the first."""
    start: int | None
    """The first time in seconds since 1970, where the rows have dates."""

    @classmethod
    def of(cls, given: xr.DataArray | ArrayLike, sampling_rate: float | None) -> "Correlations":
        array = by_time_and_lag(given if isinstance(given, xr.DataArray) else _labelled(given))
        return cls(array, lag_rate(array, sampling_rate), *_grid(array))

    @property
    def max_lag(self) -> float:
        return self.array.sizes["lag"] // 2 / self.rate

    def reference_trace(self, given: Any) -> Floats:
        """The caller's own reference, as one more row."""
        if isinstance(given, xr.DataArray):
            given = given.squeeze()
        trace, count = rows(given, "reference"), self.array.sizes["lag"]
        if trace.shape != (count,):
            raise CodaflowError(
                f"reference has the shape {trace.shape}, but must be one trace of {count} lags."
            )
        labelled = isinstance(given, xr.DataArray) and "lag" in given.coords
        if labelled and not np.isclose(own := lag_rate(given, None), self.rate, rtol=1e-5):
            raise CodaflowError(
                f"reference is sampled at {own:g} Hz, but the correlations at {self.rate:g} Hz. "
                "Resample it."
            )
        if not np.isfinite(trace).all() or trace.min() == trace.max():
            raise CodaflowError("reference is constant or holds NaN. Give a whole waveform.")
        return trace


def by_time_and_lag(array: xr.DataArray) -> xr.DataArray:
    """As ``(..., time, lag)``, with a lag in the middle."""
    if "time" not in array.dims and ("time" in array.coords or array.ndim == 1):
        array = array.expand_dims("time")
    if not {"time", "lag"} <= set(array.dims):
        raise CodaflowError(
            f"correlations has the dimensions {array.dims}, but needs 'time' and 'lag'. "
            "Name them with .rename()."
        )
    if not array.size:
        raise CodaflowError(f"correlations is empty: its sizes are {dict(array.sizes)}.")
    if array.sizes["lag"] % 2 == 0 or array.sizes["lag"] < 3:
        raise CodaflowError(
            f"correlations has {array.sizes['lag']} lags, but needs an odd number with zero lag "
            "in the middle. Cut both sides to the same length, and keep lag as the last axis."
        )
    return array.transpose(..., "time", "lag")


def rows(values: Any, name: str = "correlations") -> Floats:
    """``(..., lag)`` in float32, as the store keeps them. Gains mean nothing, and may not fit."""
    numbers = real_numbers(values, name)
    if numbers.dtype == np.float32:
        return numbers
    numbers = numbers.astype(np.float64)
    largest = np.abs(numbers).max(axis=-1, keepdims=True, where=np.isfinite(numbers), initial=0)
    # A power of two changes no digit.
    return np.asarray(np.ldexp(numbers, -np.frexp(largest)[1]), np.float32)


def real_numbers(values: Any, name: str) -> Floats:
    try:
        array = np.ma.asarray(values.values if isinstance(values, xr.DataArray) else values)
    except (ValueError, TypeError):
        array = None
    if array is None or array.dtype.kind not in "fiu":
        found = type(values).__name__ + ("" if array is None else f" of {array.dtype}")
        raise CodaflowError(
            f"{name} is a {found}, but must be one array of real numbers, with rows of equal "
            "length."
        )
    return np.asarray(np.ma.filled(array.astype(float), np.nan) if array.mask.any() else array)


def _labelled(values: ArrayLike) -> xr.DataArray:
    if isinstance(values, xr.Dataset):
        raise CodaflowError("correlations is a Dataset. Choose one of its variables.")
    array = real_numbers(values, "correlations")
    if array.ndim not in (1, 2):
        raise CodaflowError(
            f"correlations has the shape {array.shape}, but must be (time, lag). "
            "For several pairs at once, name the dimensions in an xarray.DataArray."
        )
    return xr.DataArray(np.atleast_2d(array), dims=("time", "lag"))


def lag_rate(array: xr.DataArray, given: float | None) -> float:
    if given is not None and not (isinstance(given, Real) and 0 < float(given) < np.inf):
        raise CodaflowError(f"sampling_rate is {given!r}, but takes a positive number of Hz.")
    if "lag" not in array.coords:
        if given is None:
            raise CodaflowError("The correlations have no lag coordinate. Give sampling_rate.")
        return float(given)
    lags = array["lag"].values
    lags = real_numbers(lags / np.timedelta64(1, "s") if lags.dtype.kind == "m" else lags, "lag")
    span = float(lags[-1]) - float(lags[0])
    rate = float(f"{(len(lags) - 1) / span:.7g}") if span > 0 else np.nan
    if not np.all(np.abs(lags - lag_axis(len(lags), rate)) * rate < _LAG_TOLERANCE):
        raise CodaflowError(
            f"lag runs from {lags[0]:g} to {lags[-1]:g}, but must be in seconds and rise evenly, "
            "with zero in the middle. Cut both sides to the same length, or resample."
        )
    if given is not None and not np.isclose(given, rate, rtol=1e-5):
        raise CodaflowError(
            f"sampling_rate is {given:g} Hz, but the lag coordinate says {rate:g} Hz. "
            "Give lag in seconds, and leave sampling_rate out."
        )
    return rate


def _grid(array: xr.DataArray) -> tuple[int, Ints, int | None]:
    """The longest step that divides a day and passes through all times; see ``Correlations``."""
    if "time" not in array.coords:
        return DAY, np.arange(array.sizes["time"]), None
    times = array["time"].values
    if times.dtype.kind != "M" or np.isnat(times).any():
        raise CodaflowError(
            "time must hold a UTC datetime64 for every row. Convert it, or drop it with "
            ".drop_vars('time') if the rows are consecutive days."
        )
    seconds = times.astype("datetime64[s]").astype(np.int64)
    if np.any(np.diff(seconds) <= 0):
        raise CodaflowError("time must rise, without repeats. Use .sortby('time').")
    step = int(np.gcd.reduce(np.diff(seconds), initial=DAY))
    if step < SHORTEST_STEP or step % 60:
        raise CodaflowError(
            "time lies on no grid of equal time steps. A step must be a whole number of minutes, "
            "at least 10, and must divide a day. Round the times, for example with .dt.floor('D')."
        )
    return step, (seconds - seconds[0]) // step, int(seconds[0])
