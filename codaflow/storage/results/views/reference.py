"""A pair's (first) reference: its time steps, and the mean of their correlations."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.arrays import Floats, Ints, dot
from codaflow.core.matching.coda import Frame, Search
from codaflow.core.products import Product
from codaflow.core.stations.faults import channels_of
from codaflow.core.traces import band_pass, remove_offsets, turn_phase
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.views.pair_table import PairTable
from codaflow.storage.root import Root


def pair_reference(
    root: Root, correlations: xr.DataArray, screening: xr.Dataset, table: PairTable, step: int
) -> xr.Dataset:
    """Of one pair's correlations and screening, with its stations in the stored order.

    ``step`` is the time step in seconds.
    """
    lags, components = correlations["lag"].values, screening["component"].values.tolist()
    rate = (len(lags) - 1) / float(lags[-1] - lags[0])
    waveforms = np.full((len(components), len(lags)), np.nan, np.float32)
    used = np.zeros(screening["reference"].shape, bool)
    for row, component in enumerate(components):
        own = screening.isel(component=row)
        if not len(steps := _members(own)):
            continue
        product, times = Product(component, own["pair"].item()), own["time"].values[steps]
        search = table.search(product)
        traces = _evenly_weighted(
            correlations.sel(component=component, time=times).values, rate, search
        )
        aligned = remove_offsets(traces, np.nan_to_num(own["offset"].values[steps]), rate)
        mean = turn_phase(aligned, -_turns(root, product, times, step, search)).mean(axis=0)
        waveforms[row], used[row, steps] = mean / np.abs(mean).max(), True
    reference = xr.Dataset(
        {
            "waveform": (("component", "lag"), waveforms, {"long_name": "reference waveform"}),
            "used": (
                ("component", "time"),
                used,
                {"long_name": "whether the time step is part of the reference"},
            ),
        },
        {**screening.coords, "lag": correlations["lag"].variable},
        {"relative_to": screening.attrs["relative_to"]},
    )
    reference["waveform"].attrs |= correlations.attrs
    return reference.isel(time=used.any(axis=0))


def _members(screening: xr.Dataset) -> Ints:
    """Those of the reference that is the pair's zero. Another epoch has one of its own."""
    steps = np.flatnonzero(screening["reference"].values)
    if "segment" not in screening or not len(steps):  # a store of 0.1.0 has no segments
        return steps
    segments = screening["segment"].values[steps]
    return np.asarray(steps[segments == segments.min()])


def _evenly_weighted(correlations: Floats, rate: float, search: Search) -> Floats:
    """As in measuring, each has the same power in the band, over the lags that are compared."""
    centred = correlations - correlations.mean(axis=1, keepdims=True)
    scaled = centred / np.abs(centred).max(axis=1, keepdims=True)
    passed, new_rate = band_pass(scaled, rate, search.band, search.reach)
    compared = passed[:, Frame(search, passed.shape[1], new_rate).whole]
    return np.asarray(scaled / np.sqrt(dot(compared, compared))[:, None])


def _turns(root: Root, product: Product, times: NDArray[Any], step: int, search: Search) -> Floats:
    """In radians. A sensor may have been reversed during the reference period."""
    stored = StoredFaults(root)
    if stored.fingerprint is None:  # a store of 0.1.0
        return np.zeros(len(times))
    effects = stored.read(channels=channels_of(product)).effects(product, search.max_offset)
    since_the_start = times - np.datetime64(stored.first_day, "D")
    return np.asarray(effects.turn[since_the_start // np.timedelta64(step, "s")])
