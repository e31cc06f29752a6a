"""``codaflow.to_stream``: correlations as ObsPy traces."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.api.arguments import described
from codaflow.api.correlations import by_time_and_lag, lag_rate, real_numbers
from codaflow.core.arrays import Floats
from codaflow.core.products import Product
from codaflow.errors import CodaflowError, explains_wrong_calls
from codaflow.formats.metadata import Place
from codaflow.formats.pair_tags import pair_tags, put_tag
from codaflow.storage.results.places import places_in_attributes
from codaflow.storage.results.views.correlations import DIMENSIONS

if TYPE_CHECKING:
    from obspy import Stream, Trace

_UNNAMED = ":"
# The value of a dimension that the correlations do not have.
_WITHOUT = {"component": "", "pair": _UNNAMED, "time": np.datetime64(0, "ns")}


@explains_wrong_calls
def to_stream(correlations: xr.DataArray) -> "Stream":
    """Make an ObsPy Stream with a trace for each correlation. Those that are NaN are left out.

    Zero lag is the middle sample, and its time is the correlation's ``time``. ``stats.pair`` names
    the pair, and ``stats.channel`` the component. ``stats.sac`` has the stations' coordinates and
    their distance, where they are known.

    Parameters
    ----------
    correlations
        As from ``correlate`` or ``Store.correlations``, whole or in part.

    Examples
    --------
    >>> labels = {"pair": "XX.A:XX.B", "component": "ZZ", "time": np.datetime64("2024-01-02")}
    >>> one = xr.DataArray([0.0, 1.0, 0.0], {"lag": [-1.0, 0.0, 1.0], **labels}, ["lag"])
    >>> stats = to_stream(one)[0].stats
    >>> stats.pair, stats.channel, str(stats.starttime)
    ('XX.A:XX.B', 'ZZ', '2024-01-01T23:59:59.000000Z')
    """
    from obspy import Stream

    array = _with_all_dimensions(correlations)
    rate, places = lag_rate(array, None), places_in_attributes(array.attrs)
    components, pairs = (array[name].values.tolist() for name in ("component", "pair"))
    values = real_numbers(array, "correlations")
    tags, times = pair_tags(pairs), list(array.indexes["time"])
    traces = []
    for component, pair, time in np.argwhere(~np.isnan(values).all(axis=-1)):
        product = Product(components[component], pairs[pair])
        trace = _trace(values[component, pair, time], product, times[time], rate, places)
        if product.pair != _UNNAMED:
            trace.stats.pair = product.pair
        if not product.is_single_station:
            put_tag(trace.stats, tags[product.pair])
        traces.append(trace)
    return Stream(traces)


def _trace(
    values: Floats,
    product: Product,
    time: pd.Timestamp,
    rate: float,
    places: Mapping[str, Place | None],
) -> "Trace":
    from obspy import Trace, UTCDateTime

    from codaflow.storage.exports.sac import sac_header

    max_lag = len(values) // 2 / rate
    header = sac_header(product, time, max_lag, places)
    stats = {
        "network": header.get("knetwk", ""),
        "station": header.get("kstnm", ""),
        "location": header.get("khole", ""),
        "channel": product.component,
        "starttime": UTCDateTime(ns=time.value) - max_lag,
        "sampling_rate": rate,
        "sac": header | {"npts": len(values)},
    }
    return Trace(np.array(values, np.float32), stats)


def _with_all_dimensions(array: xr.DataArray) -> xr.DataArray:
    if not isinstance(array, xr.DataArray) or "lag" not in array.dims or "lag" not in array.coords:
        raise CodaflowError(
            f"correlations is {described(array)}, but takes a DataArray with the dimension lag in "
            "seconds, as codaflow.correlate and Store.correlations give."
        )
    array = array.squeeze([n for n in array.dims if n not in DIMENSIONS and array.sizes[n] == 1])
    if others := [str(name) for name in array.dims if name not in DIMENSIONS]:
        raise CodaflowError(
            f"correlations has the dimension {others[0]}, which a Stream cannot hold. Choose one "
            "of its values, with .sel() or .isel()."
        )
    for name, blank in _WITHOUT.items():
        if name not in array.coords and array.sizes.get(name, 1) > 1:
            raise CodaflowError(f"correlations has no labels for {name}. Use .assign_coords().")
        if name not in array.coords:
            array = array.squeeze([name] if name in array.dims else []).expand_dims({name: [blank]})
        elif name not in array.dims and not array[name].ndim:
            array = array.expand_dims(name)
        elif name not in array.dims:
            raise CodaflowError(
                f"correlations has {name} along another dimension. Use .swap_dims()."
            )
    _check_labels(array)
    return by_time_and_lag(array).transpose(*DIMENSIONS)


def _check_labels(array: xr.DataArray) -> None:
    if not all(isinstance(one, str) and one.count(":") == 1 for one in array["pair"].values):
        raise CodaflowError('Each label of pair must name two stations, such as "XX.A:XX.B".')
    if not all(isinstance(one, str) for one in array["component"].values):
        raise CodaflowError('Each label of component must be text, such as "ZZ".')
    if array["time"].dtype.kind != "M" or array["time"].isnull().any():
        raise CodaflowError("time must hold a UTC datetime64 for every correlation.")
