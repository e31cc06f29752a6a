"""The network as a whole: its dv/v, that of its groups, and its clocks."""

from dataclasses import replace
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codaflow.report import palette
from codaflow.report.data.clocks import Clocks
from codaflow.report.data.events import Earthquake
from codaflow.report.data.imaging.groups import GroupCurves
from codaflow.report.data.series import Curve
from codaflow.report.data.views import BandContent, View
from codaflow.report.figures import style

_MOST_EARTHQUAKE_LINES = 12


def draw_network(bands: list[BandContent], component: str) -> Figure:
    shown = [(band, view) for band in bands for view in band.views if view.component == component]
    measured = [np.isfinite(view.network[0].value).any() for _, view in shown]
    heights = [h for has in measured for h in ((1.8, 0.55, 0.4) if has else (0.5,))]
    figure = Figure(figsize=(style.WIDTH, 0.9 + 1.15 * sum(heights)))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    style.time_axis(panels[0], np.unique(np.concatenate([v.network[0].time for _, v in shown])))
    unused = iter(panels)
    for (band, view), has_values in zip(shown, measured, strict=True):
        axes = next(unused)
        axes.set(title=f"{band.title}, {component}", ylabel="dv/v (%)")
        if has_values:
            _draw_dvv(axes, view.network)
            _draw_quality(next(unused), next(unused), view)
        else:
            style.say_empty(axes, "No valid dv/v")
        _mark_times(axes, band.earthquakes)
    band, view = shown[0]
    notes = [f"Relative to {band.relative_to}. Shading is one standard deviation."]
    notes += [f"{one.name}: {own.reference_note}" for one, own in shown if own.reference_note]
    style.legend_below(figure, " ".join([*notes, view.network_note, band.earthquakes_note]))
    return figure


def _draw_stacks(axes: Axes, curves: list[Curve]) -> None:
    """The longest stack as a line, and the shortest as dots."""
    for curve in curves[1:]:
        size = 1.5 if len(curve.time) > 400 else 4
        axes.plot(curve.time, curve.value, ".", color=palette.GREY, ms=size, label=curve.label)
    style.draw_curve(axes, curves[0], palette.BLUE)


def _draw_dvv(axes: Axes, curves: list[Curve]) -> None:
    _draw_stacks(axes, curves)
    style.zero_line(axes)
    axes.set_ylim(style.value_range(curves))
    for curve in curves[1:]:
        style.mark_off_scale(axes, curve, palette.GREY)


def _draw_quality(cc: Axes, count: Axes, view: View) -> None:
    _draw_stacks(cc, view.cc)
    cc.set(ylabel="correlation\ncoefficient", ylim=style.value_range(view.cc, include=[1.0]))
    time, pairs = view.pair_count.time, view.pair_count.value
    count.fill_between(time, pairs, step="mid", fc=palette.PALE, ec=palette.GREY, linewidth=0.6)
    count.set(
        ylabel="valid\npairs", ylim=(0, 1.15 * len(view.ends) or 1), yticks=[0, len(view.ends)]
    )


def draw_groups(band: BandContent, view: View, groups: GroupCurves) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 3.6))
    axes, whole = figure.subplots(), replace(view.network[0], label="whole network", error=None)
    looks = cycle(product(["-", "--", "-."], palette.LINES))
    for curve, (dashes, colour) in zip(groups.curves, looks, strict=False):
        style.draw_curve(axes, curve, colour, linestyle=dashes)
    style.draw_curve(axes, whole, palette.BLACK, linewidth=0.7)
    style.zero_line(axes)
    axes.set(title=f"{band.title}, {view.component}", ylabel="dv/v (%)")
    axes.set_ylim(style.value_range([*groups.curves, whole]))
    style.time_axis(axes, whole.time)
    _mark_times(axes, band.earthquakes)
    style.legend_below(figure, f"Shading is one standard deviation. {groups.about}")
    return figure


def draw_clocks(clocks: Clocks | None) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 2.8))
    axes = figure.subplots()
    axes.set(title="Station clock error (positive: clock is ahead)", ylabel="clock error (s)")
    if clocks is None:
        style.say_empty(axes, "No clock could be measured")
        axes.set_xticks([])
        return figure
    if clocks.spread is not None:
        axes.fill_between(clocks.time, *clocks.spread, color=palette.PALE, linewidth=0)
    label = "other stations" if clocks.suspects else "stations"
    for curve in clocks.others:
        style.draw_curve(axes, curve, palette.GREY, label=label, linewidth=0.6)
    dashes = cycle(["-", "--", ":", "-.", (0, (7, 2))])
    for curve, colour in zip(clocks.suspects, cycle(palette.DISTINCT)):
        style.draw_curve(axes, curve, colour, linestyle=next(dashes))
    # Good clocks should look flat, not be magnified until they fill the plot.
    include = [-2 * clocks.smallest_fault, 2 * clocks.smallest_fault]
    include += [] if clocks.spread is None else clocks.spread.ravel().tolist()
    axes.set_ylim(style.value_range(clocks.suspects + clocks.others, include))
    style.time_axis(axes, clocks.time)
    style.legend_below(figure, clocks.note)
    return figure


def earthquake_look(earthquake: Earthquake) -> dict[str, Any]:
    if earthquake.significant:
        return {"color": palette.VERMILION, "label": "earthquake that changed dv/v"}
    return {"color": palette.BLACK, "fillstyle": "none", "mew": 0.7, "label": "earthquake"}


def _mark_times(axes: Axes, earthquakes: list[Earthquake]) -> None:
    top, labelled = axes.get_xaxis_transform(), list[np.datetime64]()
    apart = np.diff(axes.get_xlim())[0] / 16 * np.timedelta64(86_400, "s")
    for number, one in enumerate(earthquakes):
        look, time = earthquake_look(one), np.array([one.time])
        axes.plot(time, [1], "v", transform=top, clip_on=False, markersize=5, **look)
        if number < _MOST_EARTHQUAKE_LINES:
            dashes = "-" if one.significant else ":"
            axes.axvline(time[0], color=look["color"], lw=0.6, linestyle=dashes, zorder=0)
            if all(abs(one.time - other) > apart for other in labelled):
                axes.text(time[0], 0.97, f"  M{one.magnitude:.1f}", transform=top, va="top", size=7)
                labelled.append(one.time)
