"""A band's maps, from ``map/<band>``. Only the steps that are shown are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats, Ints, batches
from codaflow.plurals import first_of
from codaflow.report.data.imaging.cells import colour_limit, stack_labels, time_label
from codaflow.report.data.series import Bins, Times
from codaflow.report.data.stations import KM_PER_DEGREE, ScaleBar, Stations
from codaflow.report.data.stored import StoredBand
from codaflow.storage.bare_group import Group

_BYTES_PER_CELL = 4  # dv/v and its error
_FEWEST_MAPS, _MOST_MAPS = 2, 1000
_STEPS_AT_ONCE = 32  # a chunk
_NAMED = 8


@dataclass
class Grid:
    """In degrees, or in km where the stations are ``projected``."""

    east: Floats
    """The edges of the cells."""
    north: Floats
    aspect: float
    scale_bar: ScaleBar
    stations: Stations
    """Those that can be drawn on it."""


@dataclass
class Maps:
    grid: Grid
    time: Times
    dvv: Floats
    """``(time, cell)``, in percent, row by row from the south-west. NaN where unresolved."""
    error: Floats
    mapped: list[bool]
    """Whether each time has a map."""
    latest: int
    """The last map within the selected dates, or their last step if they have no map."""
    limit: float
    """Of the colour scale. It comes from the whole record, whatever dates are selected."""
    labels: list[str]
    """Of each time."""
    about: str
    note: str
    behind: str
    """Says so if the newest steps have no map."""


def gather_maps(band: StoredBand, stations: Stations, room: int) -> Maps | None:
    """Of as many steps as fit in ``room`` bytes. ``None`` if the dates hold no step."""
    group = Group(band.root, f"map/{band.name}")
    about, times = band.root.group_attributes(group.path) or {}, group.times()
    window = band.selection.steps(times)
    if window.start >= window.stop:
        return None
    grid = _grid(group, about["cell_km"], stations)
    cells = (len(grid.east) - 1) * (len(grid.north) - 1)
    bins = Bins(times, int(np.clip(room // (_BYTES_PER_CELL * cells), _FEWEST_MAPS, _MOST_MAPS)))
    latest = _last_mapped(group, window)
    # Single steps: a mean of maps would have neither their error nor their resolution.
    steps = np.union1d(bins.edges[1:] - 1, [latest])
    dvv, error, resolution = (_read(group, name, steps) for name in ("dvv", "error", "resolution"))
    mapped = [bool(np.isfinite(one).any()) for one in dvv]
    resolved = resolution >= about["min_resolution"]
    dvv, error = (np.where(resolved, 100 * one, np.float32("nan")) for one in (dvv, error))
    position, newest = int(steps.searchsorted(latest)), band.grid[band.window][-1]
    behind = f"There is no map after {time_label(band, times[latest])}."
    return Maps(
        grid,
        times[steps],
        dvv,
        error,
        mapped,
        position,
        colour_limit(dvv, error),
        stack_labels(band, times[steps]),
        _description(about),
        bins.note("only one map is shown for each period of"),
        behind if mapped[position] and times[latest] < newest else "",
    )


def _description(about: dict[str, Any]) -> str:
    left_out = first_of(about["stations_left_out"].split(), _NAMED)
    return (
        f"Mapped from {', '.join(about['components'].split())} ({about['dvv_method']}, "
        f"{about['stack_length']} stack), relative to {about['relative_to']}. Cells are "
        f"{about['cell_km']:.3g} km wide, and the smoothing length is "
        f"{about['smoothing_km']:.3g} km." + (f" It leaves out {left_out}." if left_out else "")
    )


def _read(group: Group, name: str, steps: Ints) -> Floats:
    return group.read_steps(name, steps).reshape(len(steps), -1)


def _last_mapped(group: Group, window: slice) -> int:
    for part in reversed(list(batches(window.stop, _STEPS_AT_ONCE))):
        start = max(part.start, window.start)
        if start >= part.stop:
            break
        mapped = np.isfinite(group.read("dvv", slice(start, part.stop))).any(axis=(1, 2))
        if mapped.any():
            return int(start + np.flatnonzero(mapped)[-1])
    return int(window.stop - 1)


def _grid(group: Group, cell_km: float, stations: Stations) -> Grid:
    projected = group.root.has(f"{group.path}/x")
    if projected:
        east, north = (group.read(name).astype(float) / 1000 for name in ("x", "y"))
    else:
        east, north = (group.read(name).astype(float) for name in ("longitude", "latitude"))
    centre = Stations([""], east.mean(keepdims=True), north.mean(keepdims=True), projected, "")
    height = cell_km if projected else cell_km / KM_PER_DEGREE
    east, north = _edges(east, height * centre.aspect), _edges(north, height)
    # The inventory may have been lost or replaced since the maps were made.
    rows = np.flatnonzero(np.isfinite(stations.east) & (stations.projected == projected))
    places = stations.east[rows]
    if not projected:
        places = np.array([centre.unwrap(longitude) for longitude in places])
    shown = Stations([stations.names[n] for n in rows], places, stations.north[rows], projected, "")
    extent = [(float(edges[0]), float(edges[-1])) for edges in (east, north)]
    return Grid(east, north, centre.aspect, centre.scale_bar(extent), shown)


def _edges(centres: Floats, lone_width: float) -> Floats:
    """Of evenly spaced cells.

    >>> _edges(np.array([1.0, 3.0]), 9).tolist(), _edges(np.array([1.0]), 4).tolist()
    ([0.0, 2.0, 4.0], [-1.0, 3.0])
    """
    width = np.ptp(centres) / (len(centres) - 1) if len(centres) > 1 else lone_width
    return np.append(centres - width / 2, centres[-1] + width / 2)
