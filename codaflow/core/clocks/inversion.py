"""Station clock errors over time, from ``offset(A:B) = clock(B) - clock(A)``.

1. Each pair's offsets are zero over its own reference, and references differ. So first the
   constant is found that puts each pair on the network's time base.
2. Each step is then solved by itself, in ``one_step``. Where no majority of clocks agrees, those
   that were right on the step before are taken to be right still.
3. A clock is suspect where it stays away from its first level for three steps, or leaves it by
   far on one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, batches, median, runs
from codaflow.core.clocks.one_step import SIGNIFICANT, fault_limit
from codaflow.core.clocks.pair_offsets import Offsets, reference_levels, solve_column, steps_at_once

_SHORTEST_FAULT = 3  # measured steps
_BEYOND_DOUBT = 2.5  # times the limit of a fault
_ROUNDING = 1e-12  # s
_NEVER = 2**62  # a step


class Clocks(NamedTuple):
    """``(station, time)``. Where ``ambiguous``, nothing tells which of the clocks is wrong."""

    offset: Floats
    error: Floats
    suspect: Bools
    ambiguous: Bools


@dataclass
class ClockPass:
    """Each step's own solution, and what a later pass needs to go on from any step."""

    reference_steps: Ints
    levels: Floats
    first_steps: Ints
    """Where each row has its first offset; ``_NEVER`` if it has none."""
    values: Floats
    """``(2, station, time)``: the offset and its error."""
    flags: Bools
    """``(2, station, time)``: whether it is ambiguous, and whether it is unexplained."""

    @property
    def clocks(self) -> Clocks:
        (offset, error), (ambiguous, unexplained) = self.values, self.flags
        moved = since_start(offset, error)
        wrong = np.where(ambiguous, unexplained, _is_wrong(moved, error))
        return Clocks(offset, error, _lasting_faults(wrong, moved, error), ambiguous)

    def lately_right(self) -> Bools:
        """Whether each clock was right on the last step that could tell."""
        decided = np.isfinite(self.values[0]) & ~self.flags[0]
        last = decided.shape[1] - 1 - decided[:, ::-1].argmax(axis=1)
        was_wrong = _is_wrong(*self.values[:, np.arange(len(last)), last])
        return np.asarray(~(decided.any(axis=1) & was_wrong))


def invert_clocks(pairs: Offsets, trusted: Bools) -> Clocks:
    """Each station's offset from true time, relative to the reference period."""
    return follow_clocks(pairs, trusted).clocks


def follow_clocks(
    pairs: Offsets, trusted: Bools, earlier: ClockPass | None = None, unchanged: int = 0
) -> ClockPass:
    """Solve every step. The first ``unchanged`` have the offsets that they had for ``earlier``."""
    found, start = _carry_on(pairs, trusted, earlier, unchanged)
    lately_right = found.lately_right()
    for part in batches(pairs.count - start, steps_at_once(pairs)):
        steps = start + np.arange(part.start, part.stop)
        some = pairs.take(steps)
        present = np.isfinite(some.offset)
        firsts = np.where(present.any(axis=1), steps[present.argmax(axis=1)], _NEVER)
        found.first_steps = np.minimum(found.first_steps, firsts)
        for column in np.flatnonzero(present.any(axis=0)).tolist():
            solved = solve_column(some, column, found.levels, trusted, lately_right)
            found.values[..., steps[column]] = solved.offset, solved.error
            found.flags[..., steps[column]] = solved.ambiguous, solved.unexplained
            decided = np.isfinite(solved.offset) & ~solved.ambiguous
            lately_right[decided] = ~_is_wrong(solved.offset, solved.error)[decided]
    return found


def _carry_on(
    pairs: Offsets, trusted: Bools, earlier: ClockPass | None, unchanged: int
) -> tuple[ClockPass, int]:
    """The levels, all that still holds of an earlier pass, and the step to go on from."""
    if earlier is None:
        steps = pairs.reference_steps(0)
    else:
        old = earlier.reference_steps
        steps = np.append(old[old < unchanged], pairs.reference_steps(unchanged))
    if earlier and (np.append(steps, earlier.reference_steps) < unchanged).all():
        levels = earlier.levels
    else:
        levels = reference_levels(pairs, steps, trusted)
    shape, never = (2, len(trusted), pairs.count), np.full(len(levels), _NEVER)
    found = ClockPass(steps, levels, never, np.full(shape, np.nan), np.zeros(shape, bool))
    if earlier is None:
        return found, 0
    # While a new station's reference forms, only the levels of its own rows change.
    has_moved = np.abs(levels - earlier.levels) > _ROUNDING
    start = int(earlier.first_steps[has_moved].min(initial=unchanged))
    found.first_steps = np.where(earlier.first_steps < start, earlier.first_steps, _NEVER)
    found.values[..., :start] = earlier.values[..., :start]
    found.flags[..., :start] = earlier.flags[..., :start]
    return found, start


def since_start(offset: Floats, error: Floats) -> Floats:
    """``(station, time)`` offsets from each clock's first level, where that is not the reference's.

    A clock that jumps within the reference differs from the reference's mean on every day, yet
    its fault begins with the jump.
    """
    moved = offset.copy()
    for station, measured in enumerate(np.isfinite(offset)):
        first_steps = np.flatnonzero(measured)[:_SHORTEST_FAULT]
        level, level_error = (median(values[station, first_steps]) for values in (offset, error))
        if abs(level) > SIGNIFICANT * level_error:
            moved[station] -= level
    return moved


def _lasting_faults(wrong: Bools, moved: Floats, error: Floats) -> Bools:
    """One wrong step may be chance, unless it is far beyond doubt."""
    suspect = np.zeros(wrong.shape, bool)
    beyond_doubt = np.abs(moved) > _BEYOND_DOUBT * fault_limit(error)
    for station, measured in enumerate(np.isfinite(moved)):
        steps = np.flatnonzero(measured)
        for run in runs(wrong[station, steps]):
            during = steps[run]
            if len(during) >= _SHORTEST_FAULT or beyond_doubt[station, during].any():
                suspect[station, during] = True
    return suspect


def _is_wrong(offset: Floats, error: Floats) -> Bools:
    return np.abs(offset) > fault_limit(error)
