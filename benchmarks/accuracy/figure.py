"""The figure of docs/accuracy.md."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.accuracy.cases import Case
from benchmarks.accuracy.tables import rms
from codaflow.core.arrays import Floats

_PATH = Path(__file__).parents[2] / "docs" / "figures" / "accuracy.png"
_LINES = {"MSNoise": "#D55E00", "classic": "#999999", "fpc": "#009E73", "joint": "#0072B2"}
_BARS = {"good": "#BBBBBB", "faulty": "#332288"}


def draw(
    case: Case, found: Mapping[str, Floats], errors: Mapping[str, Mapping[str, Floats]]
) -> None:
    """One pair with a faulty clock, and each method's ``errors`` by the state of the clocks."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["clock", "errors"], ["dvv", "errors"]], width_ratios=[3, 2], height_ratios=[1, 2]
    )
    _draw_clock(axes["clock"], case)
    _draw_dvv(axes["dvv"], case, found)
    _draw_errors(axes["errors"], errors)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(_PATH, dpi=110, metadata={"Software": None})


def _draw_clock(panel: Axes, case: Case) -> None:
    panel.plot(case.scored, case.offsets[case.scored], color="black", label="truth")
    panel.plot(case.scored, case.measure("fpc").offset, ".", color=_LINES["fpc"], label="fpc")
    panel.set(ylabel="offset (s)", title="A synthetic pair whose clock drifts and jumps")
    panel.legend(frameon=False, ncols=2)


def _draw_dvv(panel: Axes, case: Case, found: Mapping[str, Floats]) -> None:
    panel.plot(case.scored, 100 * case.truth, color="black", label="truth")
    for name, colour in _LINES.items():
        panel.plot(case.scored, 100 * found[name], ".-", color=colour, linewidth=0.6, label=name)
    panel.set(xlabel="day", ylabel="dv/v (%)")
    panel.legend(frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_errors(panel: Axes, errors: Mapping[str, Mapping[str, Floats]]) -> None:
    for shift, (state, by_method) in zip((-0.2, 0.2), errors.items(), strict=True):
        places = np.arange(len(by_method))
        sizes = [100 * rms(values) for values in by_method.values()]
        bars = panel.barh(places + shift, sizes, 0.4, color=_BARS[state], label=f"{state} clocks")
        panel.bar_label(bars, fmt="%.3f", padding=3, fontsize=8)
        panel.set_yticks(places, list(by_method))
    panel.invert_yaxis()
    panel.margins(x=0.15)
    panel.set(xlabel="RMS error of daily dv/v (%)", title="All synthetic pairs, 0.1-1 Hz")
    panel.legend(frameon=False, loc="lower right")
