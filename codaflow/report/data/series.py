"""Values over time, and how a long record is thinned to fit a page."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import DAY, Bools, Floats, Ints
from codaflow.plurals import counted

Times = NDArray[np.datetime64]

FRESH_DAYS = 2
"""A value is stale if its pair has no valid data in so many days, the value's own day included."""


@dataclass
class Curve:
    label: str
    time: Times
    value: Floats
    error: Floats | None = None
    stale: Floats | None = None
    """The values that rest on old days alone. ``value`` is NaN there."""


class Bins:
    """At most ``most`` spans over a ``window`` of a grid. The newest quarter are single steps.

    >>> days = np.arange(14).astype("datetime64[D]")
    >>> Bins(days, most=8).edges.tolist()
    [0, 2, 4, 6, 8, 10, 12, 13, 14]
    >>> Bins(days, most=8, window=slice(3, 6)).edges.tolist()
    [3, 4, 5, 6]
    """

    def __init__(self, grid: Times, most: int, window: slice = slice(None)) -> None:
        self._grid = grid.astype("datetime64[s]")
        start, stop, _ = window.indices(len(grid))
        count = stop - start
        self.thinned = count > most
        self._singles = max(1, most // 4) if self.thinned else count
        older = count - self._singles
        spans = np.linspace(0, older, min(older, most - self._singles), endpoint=False)
        self.edges: Ints = start + np.r_[spans.astype(int), older : count + 1]

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def time(self) -> Times:
        """Midway between the labels of each bin's first and last step."""
        first, last = self._grid[self.edges[:-1]], self._grid[self.edges[1:] - 1]
        return np.asarray(first + (last - first) // 2)

    @cached_property
    def bounds(self) -> Times:
        """The bins' edges, such that a single step is centred on its label."""
        step = np.timedelta64(step_seconds(self._grid), "s")
        return np.asarray(self._grid[0] + self.edges * step - step // 2)

    def mean(self, values: Floats) -> Floats:
        """Of the finite values in each bin. The last axis spans the whole grid."""
        inside = values[..., self.edges[0] : self.edges[-1]]
        return span_means(inside, self.edges[:-1] - self.edges[0]) if self.thinned else inside

    def fresh_and_stale(self, values: Floats, fresh: Bools) -> tuple[Floats, Floats]:
        """The means of the fresh values, and those of the stale ones in bins with no other."""
        means = self.mean(np.where(fresh, values, np.nan))
        return means, np.where(np.isnan(means), self.mean(values), np.nan)

    def curve(self, label: str, value: Floats, error: Floats, fresh: Bools | None = None) -> Curve:
        if fresh is None:
            return Curve(label, self.time, self.mean(value), self.mean(error))
        means, stale = self.fresh_and_stale(value, fresh)
        errors = self.mean(np.where(fresh, error, np.nan))
        return Curve(label, self.time, means, errors, stale if np.isfinite(stale).any() else None)

    def note(self, subject: str = "each point is the mean of", unit: str = "") -> str:
        """What thinning did, if anything."""
        if not self.thinned:
            return ""
        unit = unit or step_name(self._grid)
        return (
            f"Except in the last {counted(self._singles, unit)}, "
            f"{subject} up to {counted(int(np.diff(self.edges).max()), unit)}."
        )


def span_means(values: Floats, starts: Ints) -> Floats:
    """The mean of the finite values from each start to the next, along the last axis.

    >>> span_means(np.array([1.0, 3.0, 5.0, np.nan, np.nan]), np.array([0, 2, 4])).tolist()
    [2.0, 5.0, nan]
    """
    finite = np.isfinite(values)
    totals = np.add.reduceat(np.where(finite, values, 0), starts, axis=-1)
    counts = np.add.reduceat(finite, starts, axis=-1, dtype=np.float32)
    return np.asarray(totals / np.where(counts > 0, counts, np.nan), np.float32)


def is_fresh(valid: Bools, steps_per_day: int) -> Bools:
    """Where a valid step lies within the last ``FRESH_DAYS``, along the last axis.

    >>> is_fresh(np.array([False, True, False, False, True]), steps_per_day=1).tolist()
    [False, True, True, False, True]
    """
    steps, reach = np.arange(valid.shape[-1], dtype=np.int32), FRESH_DAYS * steps_per_day
    last_valid = np.maximum.accumulate(np.where(valid, steps, -reach), axis=-1)
    return np.asarray(steps - last_valid < reach)


def last_true(flags: Bools) -> Ints:
    """In each row, or -1.

    >>> last_true(np.array([[True, True, False], [False, False, False]])).tolist()
    [1, -1]
    """
    return np.where(flags.any(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1), -1)


def step_seconds(grid: Times) -> int:
    """A grid holds whole days, so a lone step is a day."""
    return int((grid[1] - grid[0]) / np.timedelta64(1, "s")) if len(grid) > 1 else DAY


def step_name(grid: Times) -> str:
    return "day" if step_seconds(grid) == DAY else "time step"
