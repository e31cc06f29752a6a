"""Screened shots: each record on its reference, and their correlation with its baseline."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from codaflow.core.screening.criteria import Criteria
from codaflow.core.shots.similarity import Comparison
from codaflow.core.traces import crop, lag_axis
from codaflow.report import palette
from codaflow.report.saving import save


def draw_shots(
    reference: str, comparisons: Sequence[tuple[str, Comparison]], criteria: Criteria, path: Path
) -> None:
    """A row for each named comparison, in the format that the suffix of ``path`` names."""
    figure = Figure(figsize=(11, 0.9 + 2.2 * len(comparisons)), layout="constrained")
    figure.suptitle(f"Screened against {reference}", weight="bold", parse_math=False)
    grid = figure.subplots(len(comparisons), 2, squeeze=False, width_ratios=(3, 2))
    for (waves, lags), (name, comparison) in zip(grid, comparisons, strict=True):
        _draw_records(waves, name, comparison)
        _draw_correlation(lags, comparison, criteria)
    grid[-1, 0].set_xlabel("time in the reference (s)")
    grid[-1, 1].set_xlabel("lag from the peak (s)")
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    handles = [line for axes in grid[0] for line in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    save(figure, path)


def _draw_records(axes: Axes, name: str, found: Comparison) -> None:
    for shot, delay, colour, label in (
        (found.reference, 0.0, "0.6", "reference"),
        (found.record, found.delay, palette.BLUE, "record, with its delay removed"),
    ):
        time = np.arange(len(shot.samples)) / shot.rate - delay
        axes.plot(time, shot.samples, color=colour, linewidth=0.6, alpha=0.85, label=label)
    verdict = f"{found.verdict} ({found.culprit})" if found.culprit else found.verdict
    title = f"{name[:75]}\n{verdict}, delay {round(found.delay, 5) + 0.0:g} s"
    axes.set_title(title, loc="left", size=10, parse_math=False)
    axes.set_ylabel("amplitude / peak")


def _draw_correlation(axes: Axes, found: Comparison, criteria: Criteria) -> None:
    window = 2 * round(criteria.half_width * found.rate) + 1
    smooth = ndimage.uniform_filter1d(found.correlation, window, mode="constant")
    shown = round(1.5 * criteria.duration * found.rate)
    correlation, baseline = crop(found.correlation, shown), crop(smooth, shown)
    lags = lag_axis(len(correlation), found.rate)
    axes.plot(lags, correlation, color=palette.GREEN, linewidth=0.7, label="correlation")
    axes.plot(lags, baseline, color=palette.ORANGE, linewidth=2, label="baseline")
    slopes = float(found.baseline.slope_negative), float(found.baseline.slope_positive)
    for sign, slope, label in zip((-1, 1), slopes, ("fitted lines", None), strict=True):
        side = (sign * lags > 0) & (np.abs(lags) <= criteria.duration)
        # A least-squares line passes through the mean of its points.
        line = baseline[side].mean() + slope * (lags[side] - lags[side].mean())
        axes.plot(lags[side], line, "--", color=palette.BLACK, linewidth=1.2, label=label)
    title = f"R = {found.peak:.3f}, slopes {slopes[0]:.3f} per s and {slopes[1]:.3f} per s"
    axes.set_title(title, loc="left", size=10)
    axes.set_ylabel("correlation")
