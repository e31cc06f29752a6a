"""One pair: its correlations over time, classic beside corrected dv/v, and its reference."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codaflow.core.traces import lag_axis
from codaflow.report import palette
from codaflow.report.data.pairs.detail import PairDetail
from codaflow.report.data.views import BandContent, View
from codaflow.report.figures import style


def draw_pair(band: BandContent, view: View, detail: PairDetail) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 7))
    upper, lower, waveform = figure.subplots(3, height_ratios=(1.7, 1, 0.6))
    lower.sharex(upper)
    upper.tick_params(labelbottom=False)
    image = np.where(detail.image.any(axis=1), detail.image.T / 127, np.nan)
    lags = (np.arange(len(image) + 1) - len(image) / 2) / detail.rate
    mesh = upper.pcolormesh(
        detail.bounds, lags, image, cmap=style.SLOWER_TO_FASTER, vmin=-1, vmax=1, rasterized=True
    )
    figure.colorbar(mesh, label="scaled correlation", ticks=[-1, 0, 1], pad=0.02, aspect=30)
    for lag in np.ravel(detail.windows):
        upper.axhline(lag, color=palette.BLACK, linewidth=0.7, linestyle=":", label="coda limits")
    upper.set(title=f"{detail.pair}, {band.title}, {view.component}", ylabel="lag (s)")
    _draw_dvv(lower, detail)
    _draw_reference(waveform, detail)
    notes = [detail.note, detail.reference.note if detail.reference else "", view.reference_note]
    style.legend_below(figure, " ".join(notes))
    return figure


def _draw_dvv(axes: Axes, detail: PairDetail) -> None:
    classic, corrected = detail.classic, detail.corrected
    size = 1.5 if len(detail.time) > 400 else 3.5
    look: dict[str, Any] = {"color": palette.VERMILION, "markersize": size, "mew": size / 4}
    axes.plot(classic.time, classic.value, "x", label=classic.label, **look)
    if corrected:
        style.draw_curve(axes, corrected, palette.BLUE, marker=".", ms=size, linewidth=0.7)
    if len(refused := detail.time[detail.reasons > 0]):
        style.mark_above(axes, refused, "^", palette.BLACK, "rejected")
    if measured := [one for one in (corrected, classic) if one and np.isfinite(one.value).any()]:
        style.zero_line(axes)
        # Classic sets the axis only where it is alone: a wrong clock throws it far off.
        axes.set_ylim(style.value_range(measured[:1]))
        for curve in measured:
            style.mark_off_scale(
                axes, curve, palette.VERMILION if curve is classic else palette.BLUE
            )
    else:
        style.say_empty(axes, "No valid dv/v")
    axes.set_ylabel("dv/v (%)")
    style.time_axis(axes, detail.time)


def _draw_reference(axes: Axes, detail: PairDetail) -> None:
    axes.set(xlabel="lag (s)", ylabel="reference")
    if not detail.reference:
        style.say_empty(axes, "No reference")
        axes.set_xticks([])
        return
    values = detail.reference.values
    axes.plot(lag_axis(len(values), detail.rate), values, color=palette.BLACK, linewidth=0.6)
    for window in detail.windows:
        axes.axvspan(*window, color=palette.SKY, alpha=0.25, linewidth=0, label="coda")
    axes.margins(x=0)
