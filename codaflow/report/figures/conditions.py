"""Each station's availability and condition, day by day."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from codaflow.report import palette
from codaflow.report.data.conditions import StationDays
from codaflow.report.figures import style

_SHARES = LinearSegmentedColormap.from_list("recorded", palette.RECORDED)


def draw_conditions(days: StationDays) -> Figure:
    count = len(days.names)
    height = float(np.clip(0.2 * count, 0.8, 8))
    figure = Figure(figsize=(style.WIDTH, 1.3 + height))
    axes = figure.subplots()
    rows = np.arange(count + 1) - 0.5
    cells = axes.pcolormesh(
        days.bounds, rows, days.availability, cmap=_SHARES, vmin=0, vmax=100, rasterized=True
    )
    figure.colorbar(cells, label="recorded (%)", aspect=12 * height, pad=0.02, ticks=[0, 50, 100])
    axes.hlines(rows, days.bounds[0], days.bounds[-1], "white", linewidth=min(1.5, 30 / count))
    for fault in days.faults:
        turns = np.diff(days.state == days.states.index(fault), prepend=False, append=False)
        row, column = np.nonzero(turns)
        starts, stops = days.bounds[column[::2]], days.bounds[column[1::2]]
        colour, hatch = palette.CONDITION_STYLES[fault]
        look: dict[str, Any] = {
            "fc": colour,
            "ec": "white",
            "lw": 0,
            "hatch": 5 * hatch,
            "label": fault,
        }
        axes.barh(row[::2], stops - starts, 0.62, starts, **look)
    style.name_rows(axes, days.names, most=60)
    axes.set(title="Availability and condition", ylim=(count - 0.5, -0.5))
    style.time_axis(axes, days.time)
    style.legend_below(figure, f"White means no data. {days.note}")
    return figure
