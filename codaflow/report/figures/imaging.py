"""dv/v in coloured cells: on a map, and against frequency and depth."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from codaflow.core.arrays import Bools, Floats
from codaflow.report import palette
from codaflow.report.data.imaging.cells import is_significant
from codaflow.report.data.imaging.maps import Grid, Maps
from codaflow.report.data.imaging.spectra import Profile, Spectrum
from codaflow.report.figures import style
from codaflow.report.figures.map import frame_map

_MOST_TICKS = 9
_FADED = "Faded cells are within two standard deviations of zero."
_SCALE = "dv/v (%); red is slower"


def draw_dvv_map(maps: Maps, title: str) -> Figure:
    grid, shown = maps.grid, maps.latest
    figure = Figure(figsize=(5.2, 5.2))
    axes = figure.subplots()
    axes.set_title(f"{title}, {maps.labels[shown]}")
    shape = len(grid.north) - 1, len(grid.east) - 1
    dvv, error = maps.dvv[shown].reshape(shape), maps.error[shown].reshape(shape)
    cells = _draw_cells(axes, (grid.east, grid.north), dvv, error, maps.limit, "not resolved")
    figure.colorbar(cells, label=_SCALE, shrink=0.7, extend="both")
    look: dict[str, Any] = {"color": palette.BLACK, "linewidth": 0.7}
    outline = _outline(grid, is_significant(dvv, error))
    axes.add_collection(LineCollection(outline, label="significant change", **look))
    if (stations := grid.stations).names:
        size = 3 if len(stations.names) > 50 else 5
        axes.plot(stations.east, stations.north, "^", mfc="white", ms=size, label="station", **look)
    extent = [(edges[0], edges[-1]) for edges in (grid.east, grid.north)]
    frame_map(axes, stations, extent, grid.scale_bar, grid.aspect)
    lack = "No cell is resolved." if maps.mapped[shown] else "These dates have no map."
    notes = [lack if np.isnan(dvv).all() else _FADED, maps.behind, maps.about]
    style.legend_below(figure, " ".join(notes))
    return figure


def draw_spectrum(spectrum: Spectrum, title: str) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 4.2))
    axes, beside = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1])
    axes.set(title=f"{title}, {spectrum.component}", ylabel="frequency (Hz)")
    rows, dvv, error = spectrum.rows, spectrum.dvv, spectrum.error
    edges = spectrum.bounds, np.arange(len(rows) + 1) - 0.5
    cells = _draw_cells(axes, edges, dvv, error, spectrum.limit, "no value")
    figure.colorbar(cells, ax=axes, label=_SCALE, location="bottom", aspect=45, extend="both")
    style.time_axis(axes, spectrum.time)
    axes.set_xlim(spectrum.bounds[0], spectrum.bounds[-1])
    ticks = range(0, len(rows), -(-len(rows) // _MOST_TICKS))
    axes.set_yticks(ticks, [rows[n].frequency for n in ticks])
    depth = beside.secondary_yaxis("right", ylabel="depth (km)")
    depth.set_yticks(ticks, [f"{rows[n].depth} ({rows[n].depth_range})" for n in ticks])
    beside.set(xlabel="dv/v (%)", xlim=(-1.3 * spectrum.limit, 1.3 * spectrum.limit))
    beside.locator_params("x", nbins=3)
    if spectrum.profile:
        _draw_profile(beside, spectrum.profile)
    style.legend_below(
        figure, f"{_FADED if spectrum.profile else 'No valid dv/v.'} {spectrum.about}"
    )
    return figure


def _draw_profile(axes: Axes, profile: Profile) -> None:
    rows, label = np.arange(len(profile.dvv)), "last value, with one standard deviation"
    look: dict[str, Any] = {"color": palette.BLACK, "markersize": 2.5, "linewidth": 0.7}
    axes.errorbar(profile.dvv, rows, xerr=profile.error, fmt="o-", label=label, **look)
    axes.axvline(0, color=palette.GREY, linewidth=0.5, zorder=0)
    axes.set_title(profile.label)


def _draw_cells(
    axes: Axes, edges: tuple[Any, Any], dvv: Floats, error: Floats, limit: float, blank: str
) -> QuadMesh:
    """``blank`` says what a cell without a value means."""
    colours = style.SLOWER_TO_FASTER
    cells = axes.pcolormesh(*edges, dvv, cmap=colours, vmin=-limit, vmax=limit, rasterized=True)
    doubtful = np.where(is_significant(dvv, error), np.nan, dvv)
    axes.pcolormesh(*edges, doubtful, cmap=ListedColormap([palette.VEIL]), rasterized=True)
    axes.set_facecolor(palette.UNKNOWN)
    axes.plot([], [], "s", color=palette.UNKNOWN, label=blank)
    return cells


def _outline(grid: Grid, inside: Bools) -> list[list[tuple[float, float]]]:
    """The sides between cells that are ``inside`` and cells that are not."""
    x, y = grid.east, grid.north
    upright = np.argwhere(np.diff(inside, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(inside, axis=0, prepend=False, append=False))
    sides = [[(x[column], y[row]), (x[column], y[row + 1])] for row, column in upright]
    return sides + [[(x[column], y[row]), (x[column + 1], y[row])] for row, column in level]
