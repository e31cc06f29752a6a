"""Coverage and refusals, day by day."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from codaflow.report import palette
from codaflow.report.data.overview import Coverage
from codaflow.report.data.views import BandContent
from codaflow.report.figures import style

_SHARES = LinearSegmentedColormap.from_list("kept", palette.NONE_TO_ALL).with_extremes(
    under=palette.PALE
)


def draw_calendar(band: BandContent) -> Figure:
    coverage = band.coverage
    months = coverage.days.astype("datetime64[M]")
    rows = (months - months[0]).astype(int)
    columns = (coverage.days.astype("datetime64[D]") - months).astype(int)
    count = int(rows[-1]) + 1
    heights = [min(6.0, max(0.6, 0.19 * count)), *[1.1] * bool(coverage.refused)]
    figure = Figure(figsize=(style.WIDTH, sum(heights) + 0.75 * len(heights)))
    axes, *below = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    refused = sum(coverage.refused.values(), np.zeros(len(rows))) / coverage.expected
    kept = np.full((count, 31), np.nan)
    kept[rows, columns] = np.where(
        coverage.kept + refused, 100 * coverage.kept / coverage.expected, -1
    )
    edges = np.arange(32) + 0.5, np.arange(count + 1) - 0.5
    cells = axes.pcolormesh(*edges, kept, cmap=_SHARES, vmin=0, vmax=100, ec="white", lw=0.4)
    figure.colorbar(cells, label="valid (%)", aspect=12 * heights[0], pad=0.02, ticks=[0, 50, 100])
    hit = refused > 0
    largest = min(9.0, 50 * heights[0] / count) ** 2
    axes.scatter(
        columns[hit] + 1, rows[hit], largest * refused[hit], palette.BLACK, marker="x", lw=0.6
    )
    ticks = np.arange(0, count, -(-count // 36))
    axes.set_yticks(ticks, [f"{month:%b %Y}" for month in (months[0] + ticks).tolist()])
    axes.set(title=band.title, xticks=[1, 5, 10, 15, 20, 25, 30], ylim=(count - 0.5, -0.5))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    notes = ["A larger cross means more rejected data."] * bool(below)
    for panel in below:
        _draw_refusals(panel, coverage)
    style.legend_below(
        figure, " ".join(notes + ["Grey days had no data."] * bool((kept < 0).any()))
    )
    return figure


def _draw_refusals(axes: Axes, coverage: Coverage) -> None:
    edges = np.append(coverage.days, coverage.days[-1] + np.timedelta64(1, "D"))
    edges, base = edges - np.timedelta64(12, "h"), np.zeros(len(coverage.days))
    for reason, counts in coverage.refused.items():
        colour, hatch = palette.REASON_STYLES[reason]
        top = base + 100 * counts / coverage.expected
        axes.stairs(
            top,
            edges,
            baseline=base,
            fill=True,
            label=reason,
            fc=colour,
            ec="white",
            lw=0,
            hatch=5 * hatch,
        )
        base = top
    axes.set_ylabel("rejected (%)")
    style.time_axis(axes, coverage.days)
