"""The station clocks, with the suspect ones singled out."""

from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.core.clocks.inversion import since_start
from codaflow.core.clocks.one_step import SMALLEST_FAULT
from codaflow.monitoring.summaries import ClockFault
from codaflow.plurals import counted
from codaflow.report.data.selection import Selection
from codaflow.report.data.series import Bins, Curve, Times
from codaflow.storage.bare_group import Group

_MOST_POINTS = 2000
_MOST_SUSPECTS = 12
_MOST_OTHERS = 24


@dataclass
class Clocks:
    """Offsets in seconds from each clock's first level, as ``codaflow status`` gives them."""

    suspects: list[Curve]
    others: list[Curve]
    time: Times
    spread: Floats | None
    """The lowest and the highest offset among the stations that have no curve."""
    note: str
    smallest_fault: float = SMALLEST_FAULT


def gather_clocks(clock: Group, faults: list[ClockFault], selection: Selection) -> Clocks | None:
    """``None`` if no clock was measured within the dates."""
    grid = clock.times()
    window = selection.steps(grid)
    names, error = clock.labels("station"), clock.read("error")
    offset = since_start(clock.read("offset"), error)
    largest = np.fmax.reduce(np.abs(offset[:, window]), axis=1, initial=np.nan)
    measured = [int(row) for row in np.argsort(-largest) if np.isfinite(largest[row])]
    if not measured:
        return None
    faulty = list(dict.fromkeys(names.index(name) for one in faults for name in one.stations))
    suspects = faulty[:_MOST_SUSPECTS]
    rest = [row for row in dict.fromkeys(faulty + measured) if row not in suspects]
    others, hidden = rest[:_MOST_OTHERS], rest[_MOST_OTHERS:]
    bins, spread, notes = Bins(grid, _MOST_POINTS, window), None, []
    if hidden:
        spread = bins.mean(
            np.array([np.fmin.reduce(offset[hidden]), np.fmax.reduce(offset[hidden])])
        )
        notes.append(f"The grey band is the range of {counted(len(hidden), 'more station')}.")
    if (more := len(faulty) - len(suspects)) > 0:
        notes.append(f"The plot shows {counted(more, 'more suspect clock')} in grey.")
    return Clocks(
        [bins.curve(names[row], offset[row], error[row]) for row in suspects],
        [Curve(names[row], bins.time, bins.mean(offset[row])) for row in others],
        bins.time,
        spread,
        " ".join([*notes, bins.note()]).strip(),
    )
