"""A band's stored correlations, with labels and in the order of its results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.arrays import DAY, Ints
from codaflow.core.traces import lag_axis
from codaflow.storage.results.lazy import guarded, lazy_zarr
from codaflow.storage.root import Root

DIMENSIONS = ("component", "pair", "time", "lag")


def labelled_correlations(
    values: xr.Variable, components: Sequence[str], pairs: Sequence[str], seconds: Ints, rate: float
) -> xr.DataArray:
    """``seconds`` are counted from 1970, and ``rate`` is in Hz."""
    coordinates = {
        "component": components,
        "pair": pairs,
        "time": seconds.astype("datetime64[s]").astype("datetime64[ns]"),
        "lag": ("lag", lag_axis(values.sizes["lag"], rate), {"units": "s"}),
    }
    return xr.DataArray(values, coordinates, name="correlation")


def lazy_correlations(
    root: Root, path: str, layout: dict[str, Any], grid: xr.Dataset | None
) -> xr.DataArray:
    """``layout`` has the attributes of the group at ``path``, and ``grid`` is its screening."""
    step, slots = layout["step"], {pair: slot for slot, pair in enumerate(layout["pairs"])}
    if grid is not None:
        components, pairs = (grid[name].values.tolist() for name in ("component", "pair"))
        seconds = grid["time"].values.astype("datetime64[s]").astype(np.int64)
    if grid is None or not _covers(layout, components, pairs, seconds):
        components, pairs = sorted(layout["components"]), sorted(filter(None, slots))
        first, last = layout["days"] or (0, -1)
        seconds = np.arange(first * DAY, (last + 1) * DAY, step)
    start = int(seconds[0]) // step if len(seconds) else 0
    whole = xr.Variable(DIMENSIONS, lazy_zarr(root.array(f"{path}/correlation")))
    values = guarded(whole, root, path).isel(
        component=np.array([layout["components"].index(name) for name in components], int),
        pair=np.array([slots[pair] for pair in pairs], int),
        time=slice(start, start + len(seconds)),
    )
    return labelled_correlations(values, components, pairs, seconds, layout["rate"])


def _covers(layout: dict[str, Any], components: list[str], pairs: list[str], seconds: Any) -> bool:
    """Whether the published grid lies within the stored one, as it does between runs."""
    return (
        set(components) <= set(layout["components"])
        and set(pairs) <= set(layout["pairs"])
        and seconds[-1] // DAY <= layout["days"][1]
        and bool(np.all(np.diff(seconds) == layout["step"]))
    )
