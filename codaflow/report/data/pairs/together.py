"""All pairs on one plot: their dv/v over time, and their references by distance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.plurals import counted
from codaflow.report.data.pairs.detail import PairDetail
from codaflow.report.data.series import Bins, Curve, Times, span_means

MOST_ROWS = 150
_MOST_LINES = 15
_MOST_TRACES = 30


@dataclass
class AllPairs:
    """Rows in order of distance. In a large network, a row is the mean of several pairs."""

    names: list[str]
    curve: Curve
    """With ``(row, time)`` values."""
    bounds: Times
    as_lines: bool
    limit: float
    """Of the colour scale, in percent."""
    note: str


def all_pairs(
    names: Sequence[str], distances: Floats, curve: Curve, bins: Bins, quiet: float
) -> AllPairs:
    """``curve`` has ``(pair, time)`` values. Distances are in km, and NaN where unknown.

    The colour scale reaches ``quiet`` at least.
    """
    order = np.argsort(distances, kind="stable")
    size = max(1, -(-len(order) // MOST_ROWS))
    starts = np.arange(0, len(order), size)
    rows, notes = [names[row] for row in order[starts]], [bins.note()]
    value, stale = curve.value[order], None if curve.stale is None else curve.stale[order]
    if size > 1:
        value, stale = span_means(value.T, starts).T, None
        known = zip(rows, distances[order[starts]], strict=True)
        rows = [f"{km:.3g} km" if np.isfinite(km) else f"from {name}" for name, km in known]
        notes.insert(0, f"Each row is the mean of {size} pairs. Stale values are left out.")
    as_lines = len(rows) <= _MOST_LINES
    if not as_lines and np.isfinite(distances).any():
        notes.insert(0, "The shortest pairs are at the bottom.")
    sizes = np.abs(value[np.isfinite(value)])
    limit = max(quiet, float(np.quantile(sizes, 0.99))) if len(sizes) else quiet
    shown = Curve(curve.label, curve.time, value, stale=stale)
    return AllPairs(rows, shown, bins.bounds, as_lines, limit, " ".join(notes).strip())


@dataclass
class Section:
    traces: list[int]
    """Positions in the view's details, in order of distance."""
    height: float
    """How many km a trace's largest amplitude takes."""
    note: str


def section(details: Sequence[PairDetail], pairs: int) -> Section:
    """Of the pairs in detail, those that cover the distances most evenly."""
    usable = [n for n, one in enumerate(details) if one.reference and one.distance]
    if not usable:
        return Section([], 0.0, "No pair has both a reference and two stations with coordinates.")
    km = np.array([details[n].distance for n in usable], float)
    chosen: Ints = np.argsort(km)
    if len(km) > _MOST_TRACES:
        wanted = np.linspace(km.min(), km.max(), _MOST_TRACES)
        chosen = chosen[np.unique(np.abs(km[chosen] - wanted[:, None]).argmin(axis=1))]
    height = max(np.ptp(km), 0.2 * km.max()) / max(8, len(chosen))
    note = (
        f"The plot shows {len(chosen)} of {counted(pairs, 'pair')}." if len(chosen) < pairs else ""
    )
    return Section([usable[n] for n in chosen], float(height), note)
