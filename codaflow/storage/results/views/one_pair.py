"""One pair's values, for its stations in the order that the caller names them.

The store has ``A:B``. For ``B:A``, the lags run backwards, the two letters of a component change
places, and the offset changes its sign. R and T also point the other way, at both stations.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import xarray as xr

from codaflow.config.model import station_matches
from codaflow.errors import StoreError
from codaflow.plurals import first_of

Pair = str | Sequence[str]
_Values = TypeVar("_Values", xr.DataArray, xr.Dataset)
_MOST_NAMED = 4


class Named(NamedTuple):
    """A pair as the store has it, and whether the caller named its second station first."""

    stored: str
    is_swapped: bool

    @property
    def label(self) -> str:
        return _swapped(self.stored) if self.is_swapped else self.stored


def find_pair(values: xr.DataArray | xr.Dataset, pair: Pair) -> Named:
    """``"A:B"`` or ``("A", "B")``, with stations as ``NET.STA.LOC``, ``NET.STA`` or ``STA``."""
    stored: list[str] = values["pair"].values.tolist()
    ends: Any = pair.split(":") if isinstance(pair, str) else pair
    has_two_ends = isinstance(ends, list | tuple) and len(ends) == 2
    if not has_two_ends or not all(isinstance(end, str) and ":" not in end for end in ends):
        raise StoreError(f'pair is {pair!r}, but takes two stations, such as "{stored[0]}".')
    stations = sorted({station for one in stored for station in one.split(":")})
    label = ":".join(_station(end, stations) for end in ends)
    if label not in stored and _swapped(label) not in stored:
        raise StoreError(f"There is no pair {label}. The band has {first_of(stored, _MOST_NAMED)}.")
    return Named(label, False) if label in stored else Named(_swapped(label), True)


def select(values: _Values, pair: Pair | None, swap: Callable[[_Values], _Values]) -> _Values:
    """All pairs, or one. ``swap`` is applied to a pair that is named in the other order."""
    if pair is None:
        return values
    named = find_pair(values, pair)
    one = values.sel(pair=named.stored)
    return swap(one) if named.is_swapped else one


def swap_correlations(correlations: xr.DataArray) -> xr.DataArray:
    lags = correlations["lag"].variable
    backwards = correlations.isel(lag=slice(None, None, -1)).assign_coords(lag=lags)
    components = correlations["component"].values.tolist()
    signs = [(-1) ** sum(letter in "RT" for letter in component) for component in components]
    if -1 in signs:  # else the values need not be read yet
        factors = xr.Variable("component", signs).astype(backwards.dtype)
        backwards = backwards.copy(data=(backwards.variable * factors).values)
    return _relabelled(backwards)


def swap_results(results: xr.Dataset) -> xr.Dataset:
    """Of screening or dv/v."""
    offset = results["offset"]
    return _relabelled(results.assign(offset=offset.copy(data=0 - offset.values)))


def swap_reference(reference: xr.Dataset) -> xr.Dataset:
    waveform = swap_correlations(reference["waveform"])
    return _relabelled(reference).assign(waveform=waveform)


def _relabelled(values: _Values) -> _Values:
    components = [component[::-1] for component in values["component"].values.tolist()]
    pair = _swapped(values["pair"].item())
    return values.assign_coords(component=components, pair=pair).sel(component=sorted(components))


def _swapped(pair: str) -> str:
    first, second = pair.split(":")
    return f"{second}:{first}"


def _station(name: str, stations: list[str]) -> str:
    if name in stations:
        return name
    fitting = [station for station in stations if station_matches(station, [name])]
    if not fitting:
        raise StoreError(
            f"There is no station {name!r}. The band has {first_of(stations, _MOST_NAMED)}."
        )
    if len(fitting) > 1:
        raise StoreError(f"{name!r} fits {first_of(fitting, _MOST_NAMED)}. Give the whole name.")
    return fitting[0]
