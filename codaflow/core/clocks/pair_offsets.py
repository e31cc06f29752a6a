"""The pairs' offsets, and the constant that puts each pair on the network's time base."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints
from codaflow.core.clocks.one_step import SMALLEST_ERROR, StepClocks, solve_step

_LARGE_ERROR = 1.0  # s
_LEVELLING_ROUNDS = 30
_MOST_LEVELLING_STEPS = 200
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class PairOffsets:
    """``(row, time)`` measurements; a row is one pair in one band and component."""

    stations: Ints
    offset: Floats
    error: Floats
    reference: Bools

    @property
    def count(self) -> int:
        return int(self.offset.shape[1])

    def reference_steps(self, first: int) -> Ints:
        return first + np.flatnonzero(self.reference[:, first:].any(axis=0))

    def take(self, steps: Ints) -> "PairOffsets":
        offset, error = self.offset[:, steps], self.error[:, steps]
        return PairOffsets(self.stations, offset, error, self.reference[:, steps])


class Offsets(Protocol):
    """Pair offsets over ``count`` steps, which need not all be in memory."""

    @property
    def stations(self) -> Ints: ...
    @property
    def count(self) -> int: ...
    def reference_steps(self, first: int) -> Ints: ...
    def take(self, steps: Ints) -> PairOffsets: ...


def steps_at_once(pairs: Offsets) -> int:
    return max(1, _VALUES_AT_ONCE // max(1, len(pairs.stations)))


def solve_column(
    pairs: PairOffsets, column: int, levels: Floats, trusted: Bools, lately_right: Bools
) -> StepClocks:
    offsets = pairs.offset[:, column] + levels
    return solve_step(pairs.stations, offsets, pairs.error[:, column], trusted, lately_right)


def reference_levels(offsets: Offsets, reference_steps: Ints, trusted: Bools) -> Floats:
    """What each row's offsets lack of its clocks' difference, on the days of its reference.

    The clocks depend on these levels and the levels on the clocks, so both are found in turn.
    """
    levels: Floats = np.zeros(len(offsets.stations))
    if not len(reference_steps):
        return levels
    most = min(_MOST_LEVELLING_STEPS, steps_at_once(offsets))
    stride = max(1, len(reference_steps) // most)
    pairs = offsets.take(reference_steps[::stride])
    first, second = pairs.stations.T
    zero_steps = _zero_steps(pairs, len(trusted))
    everyone = np.ones(len(trusted), bool)
    large_errors = None
    for _ in range(_LEVELLING_ROUNDS):
        solved = [solve_column(pairs, n, levels, trusted, everyone) for n in range(pairs.count)]
        clocks = np.stack([step.offset for step in solved], axis=1)
        zeros = _usual_value(clocks, zero_steps)
        if large_errors is None:
            # The stations' tracker has found these from the record's start, whatever the reference.
            large_errors = np.where(np.abs(zeros) > _LARGE_ERROR, zeros, 0)
        clocks -= (zeros - large_errors)[:, None]
        missing = clocks[second] - clocks[first] - pairs.offset
        previous, levels = levels, _mean_where(missing, pairs.reference)
        if np.abs(levels - previous).max() < SMALLEST_ERROR / 2:
            break
    return levels


def _zero_steps(pairs: PairOffsets, count: int) -> Bools:
    """``(station, step)``: a clock is zero over the earliest reference that it takes part in."""
    has_reference = pairs.reference.any(axis=1)
    starts = np.where(has_reference, pairs.reference.argmax(axis=1), pairs.count)
    steps = np.zeros((count, pairs.count), bool)
    for station in np.unique(pairs.stations):
        rows = np.flatnonzero((pairs.stations == station).any(axis=1))
        earliest = rows[starts[rows] == starts[rows].min()]
        steps[station] = pairs.reference[earliest].any(axis=0)
    return steps


def _usual_value(values: Floats, chosen: Bools) -> Floats:
    """Each row's mean over its chosen values, less those on the far side of a large jump."""
    ordered = np.sort(np.where(chosen, values, np.nan))  # NaN goes last
    middle = np.maximum(np.isfinite(ordered).sum(axis=1, keepdims=True) - 1, 0) // 2
    near = np.abs(values - np.take_along_axis(ordered, middle, axis=1)) <= _LARGE_ERROR
    return _mean_where(values, chosen & near)


def _mean_where(values: Floats, chosen: Bools) -> Floats:
    """Each row's mean over its chosen, finite values; zero where it has none."""
    chosen = chosen & np.isfinite(values)
    total = np.where(chosen, values, 0).sum(axis=1)
    return np.asarray(total / np.maximum(chosen.sum(axis=1), 1))
