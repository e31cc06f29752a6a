"""dv/v with its model, the model's terms, and the residual."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codaflow.report import palette
from codaflow.report.data.explained import Mark, Panels
from codaflow.report.data.series import Curve
from codaflow.report.figures import style


def draw_explained(panels: Panels, title: str, summary: str) -> Figure:
    heights = [1.3, 1, 1] if panels.terms else [1.3, 1]
    figure = Figure(figsize=(style.WIDTH, 1.3 + 1.4 * sum(heights)))
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    top, bottom = rows[0], rows[-1]
    style.time_axis(top, panels.dvv.time)

    _draw_dots(top, panels.dvv, panels.dvv.label)
    style.draw_curve(top, panels.model, palette.BLACK, linewidth=0.9)
    top.set_title(title, pad=10)
    top.set_ylabel("dv/v (%)")
    for term, colour in zip(panels.terms, panels.colours, strict=True):
        style.draw_curve(rows[1], term, colour, linewidth=0.9)
        rows[1].set_ylabel("model terms (%)")
    style.draw_curve(bottom, panels.expected, palette.BLUE, linewidth=0.5, label=None)
    _draw_dots(bottom, panels.residual)
    bottom.set_ylabel("residual (%)")

    for axes in rows:
        _shade(axes, panels, in_legend=axes is bottom)
    _mark(top, panels.drops, "v", "drop at an earthquake")
    _mark(bottom, panels.spells, "D", "slow change detected")
    for drop in panels.drops:
        time = np.array([drop.time])
        for axes in rows:
            axes.axvline(time[0], color=palette.VERMILION, lw=0.6, zorder=0)
    figure.align_ylabels()
    band = "The blue band is one standard deviation of the residual."
    style.legend_below(figure, f"{summary} {band} {panels.note}")
    return figure


def _draw_dots(axes: Axes, curve: Curve, label: str | None = None) -> None:
    size = 1.5 if len(curve.time) > 400 else 4
    axes.plot(curve.time, curve.value, ".", color=palette.SLATE, ms=size, label=label)


def _shade(axes: Axes, panels: Panels, in_legend: bool) -> None:
    for kind in panels.periods:
        label = kind.label if in_legend else None
        for start, stop in zip(kind.starts, kind.stops, strict=True):
            axes.axvspan(start, stop, fc=kind.colour, alpha=0.2, zorder=0, label=label)


def _mark(axes: Axes, marks: list[Mark], marker: str, label: str) -> None:
    if marks:
        times = np.array([mark.time for mark in marks])
        style.mark_above(axes, times, marker, palette.VERMILION, label)
