"""All pairs on one plot: their dv/v over time, and their references by distance."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from codaflow.core.traces import lag_axis
from codaflow.report import palette
from codaflow.report.data.pairs.together import AllPairs
from codaflow.report.data.series import Curve
from codaflow.report.data.views import BandContent, View
from codaflow.report.figures import style


def draw_all_pairs(band: BandContent, view: View) -> Figure:
    pairs = view.all_pairs
    figure = Figure(figsize=(style.WIDTH, 3.8 if pairs.as_lines else 4.8))
    axes = figure.subplots()
    axes.set_title(f"{band.title}, {view.component}: {pairs.curve.label}")
    if not np.isfinite(pairs.curve.value).any():
        style.say_empty(axes, "No valid dv/v")
    elif pairs.as_lines:
        _draw_lines(axes, pairs)
    else:
        _draw_rows(figure, axes, pairs)
    style.time_axis(axes, pairs.curve.time)
    style.legend_below(figure, f"{pairs.note} {view.reference_note}")
    return figure


def draw_section(band: BandContent, view: View) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 4.8))
    axes, section = figure.subplots(), view.section
    axes.set(title=f"{band.title}, {view.component}", xlabel="lag (s)", ylabel="distance (km)")
    if not section.traces:
        style.say_empty(axes, section.note)
        axes.set_xticks([])
        return figure
    for detail in (view.details[position] for position in section.traces):
        assert detail.reference and detail.distance  # noqa: PT018
        trace = detail.distance + section.height * detail.reference.values
        lags = lag_axis(len(trace), detail.rate)
        axes.plot(lags, trace, color=palette.BLACK, linewidth=0.5)
        for start, end in detail.windows:
            coda = (lags >= start) & (lags <= end)
            axes.plot(lags[coda], trace[coda], color=palette.SKY, linewidth=0.7, label="coda")
    axes.margins(x=0)
    style.legend_below(
        figure, f"Each trace is a pair's reference, scaled to its peak. {section.note}"
    )
    return figure


def _draw_lines(axes: Axes, pairs: AllPairs) -> None:
    whole = pairs.curve
    curves = [
        Curve(
            name, whole.time, whole.value[n], stale=None if whole.stale is None else whole.stale[n]
        )
        for n, name in enumerate(pairs.names)
    ]
    for curve, (dashes, colour) in zip(
        curves, product(["-", "--", "-."], palette.LINES), strict=False
    ):
        style.draw_curve(axes, curve, colour, linestyle=dashes, linewidth=0.9)
    style.zero_line(axes)
    axes.set(ylabel="dv/v (%)", ylim=style.value_range(curves))


def _draw_rows(figure: Figure, axes: Axes, pairs: AllPairs) -> None:
    edges, limit = (pairs.bounds, np.arange(len(pairs.names) + 1) - 0.5), pairs.limit
    colours = style.SLOWER_TO_FASTER
    cells = axes.pcolormesh(
        *edges, pairs.curve.value, cmap=colours, vmin=-limit, vmax=limit, rasterized=True
    )
    figure.colorbar(cells, label="dv/v (%)", pad=0.02, aspect=30, extend="both")
    if pairs.curve.stale is not None:
        grey = ListedColormap([palette.GREY])
        axes.pcolormesh(*edges, pairs.curve.stale, cmap=grey, rasterized=True)
        axes.plot([], [], "s", color=palette.GREY, label=style.STALE)
    axes.set_facecolor(palette.PALE)
    style.name_rows(axes, pairs.names, most=28)
