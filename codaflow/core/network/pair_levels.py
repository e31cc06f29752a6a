"""What the network mean knows of each pair: its fixed level, and its slow deviation."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, median, row_medians, spread
from codaflow.core.network.robust_mean import robust_mean

MEMORY = 10  # steps, beyond a stack's length, over which a pair's deviation is averaged
UNKNOWN_LEVEL = 0.003
"""The error of a level that nothing ties to the past: the size of a large, sudden change."""


class PairValues(NamedTuple):
    """``(pair, time)``. Within a segment, a pair's values share one level; segment zero has that
    of its reference."""

    dvv: Floats
    error: Floats
    level_error: Floats
    segment: Ints


class NetworkLevel(NamedTuple):
    """From ``step`` on, what must be added to a pair's segment to put it on the network's level."""

    step: int
    row: int
    segment: int
    level: float
    error: float


class Combined(NamedTuple):
    """One step's mean, and for each pair what its error is made from."""

    mean: float
    joining_error: float
    """From the levels of the pairs that joined later."""
    level_error: float
    shares: Floats
    """The pair's weight times its error."""
    scores: Floats
    """The pair's residual, in units of its error."""


class PairLevels:
    def __init__(self, count: int, stack_steps: int) -> None:
        self.stack_steps, self.memory = stack_steps, MEMORY + stack_steps
        self.found: list[NetworkLevel] = []
        self._known, self._seen = np.zeros((2, count), bool)
        self._bridged = np.zeros(count, bool)
        """Its level is a guess, because it has shared no step with a known pair yet."""
        self._segment = np.zeros(count, int)
        self._levels = np.zeros((4, count))
        self._level, self._joining_error, self._doubt, self._deviation = self._levels
        self._typical_error, self._first_error = np.zeros((2, count))
        self._earlier: dict[tuple[int, int], Floats] = {}
        """The levels of the segments that a pair has left."""
        self._recent: deque[float] = deque(maxlen=5)
        self._first_step = self._last_step = -1
        flags, errors = (
            [self._known, self._seen, self._bridged],
            [self._typical_error, self._first_error],
        )
        self._arrays: list[Any] = [*flags, self._segment, self._levels, *errors]

    def saved(self) -> list[Any]:
        """A copy of all that later steps depend on."""
        earlier = np.array([[*key, *levels] for key, levels in self._earlier.items()])
        arrays = [values.copy() for values in self._arrays]
        return [arrays, earlier, list(self._recent), self._first_step, self._last_step]

    def restore(self, saved: list[Any]) -> None:
        arrays, earlier, recent, self._first_step, self._last_step = saved
        for own, values in zip(self._arrays, arrays, strict=True):
            own[...] = values
        self._earlier = {(int(one[0]), int(one[1])): one[2:] for one in earlier}
        self._recent = deque(recent, self._recent.maxlen)

    def admit(self, step: int, rows: Ints, ahead: PairValues) -> None:
        """Put new pairs and segments on the level of the others, from the steps ``ahead``."""
        self._change_segments(rows, ahead.segment[rows, 0])
        self._drop_a_false_start(step, rows)
        settled = (self._known & ~self._bridged)[rows]
        if settled.all():
            return
        if settled.any():  # at last there are days to share
            self._forget(rows[self._bridged[rows]])
        new = rows[~self._known[rows]]
        if not len(new):
            return
        error = np.where(ahead.segment == self._segment[:, None], ahead.error, np.nan)
        self._typical_error[new] = self._first_error[new] = row_medians(error[new])
        if not self._known.any() and not self._recent:
            # The record opens. Its zero is that of the pairs which open with their reference.
            opening = new[~self._seen[new] & (self._segment[new] == 0)]
            self._known[opening] = True
            new = np.setdiff1d(new, opening)
        self._find_levels(step, new, ahead._replace(error=error))
        self._known[new] = self._seen[rows] = True

    def combine(self, rows: Ints, dvv: Floats, error: Floats, level_error: Floats) -> Combined:
        """The mean of one step's pairs. It also moves their deviations on."""
        # A pair's own error is noisy: were it the weight, a lucky day would rule the mean.
        sigma = np.maximum(error, 0.7 * self._typical_error[rows])
        values = dvv - self._level[rows] - self._deviation[rows]
        centre, weights = robust_mean(values, sigma)
        # What all deviations share belongs to the network. Its weights are fixed, or the mean
        # would move whenever an error did.
        common, _ = robust_mean(self._deviation[self._known], self._first_error[self._known])
        self._recent.append(centre)
        self._follow(rows, values - centre, error)
        own = np.linalg.norm(weights * np.fmax(level_error, 0))  # NaN counts as none
        return Combined(
            centre + common,
            float(weights @ self._joining_error[rows]),
            float(np.hypot(own, weights @ self._doubt[rows])),
            weights * error,
            np.clip((values - centre) / error, -3, 3),
        )

    def _change_segments(self, rows: Ints, segments: Ints) -> None:
        changed = segments != self._segment[rows]
        for row, segment in zip(rows[changed].tolist(), segments[changed].tolist(), strict=True):
            if self._known[row]:
                self._earlier[row, int(self._segment[row])] = self._levels[:, row].copy()
            self._forget(np.array([row]))
            self._segment[row] = segment
            if (row, segment) in self._earlier:
                self._levels[:, row], self._known[row] = self._earlier[row, segment], True

    def _drop_a_false_start(self, step: int, rows: Ints) -> None:
        """A few pairs that come long before all others may be misdated, and set nobody's level."""
        gap, record = step - self._last_step, self._last_step - self._first_step + 1
        if gap > max(record, self.memory) and (~self._seen[rows]).sum() > self._seen.sum():
            self._forget(np.flatnonzero(self._known))
            self._recent.clear()
            self._first_step = step
        if self._first_step < 0:
            self._first_step = step
        self._last_step = step

    def _forget(self, rows: Ints) -> None:
        self._known[rows] = self._bridged[rows] = False
        self._levels[:, rows] = 0

    def _find_levels(self, step: int, new: Ints, ahead: PairValues) -> None:
        present, known = np.isfinite(ahead.error), self._known
        weights = np.where(present, ahead.error, np.inf) ** -2.0
        values = np.nan_to_num(ahead.dvv) - (self._level + self._deviation)[:, None]
        known_weight = weights[known].sum(axis=0)
        network = (weights * values)[known].sum(axis=0) / np.maximum(known_weight, 1e-30)
        for row in new.tolist():
            is_segment, shared = self._segment[row] != 0, present[row] & (known_weight > 0)
            if shared.any():
                gap = median(values[row, shared] - network[shared])
                variance = median(1 / weights[row, shared] + 1 / known_weight[shared])
                noise = np.sqrt(variance / max(1, shared.sum() / self.stack_steps))
                # A gap within the noise is more likely none: most pairs share one reference.
                if is_segment or abs(gap) > 3 * noise:
                    self._level[row], self._joining_error[row] = gap, noise
                if is_segment:
                    self._doubt[row] = np.hypot(noise, self._network_doubt(ahead, present))
            elif self._recent:
                # With no day to share, the best guess is that the ground stayed as it was.
                first_values = values[row, present[row]][: self._recent.maxlen]
                self._level[row] = median(first_values) - median(np.array(self._recent))
                self._joining_error[row], self._bridged[row] = self._typical_error[row], True
                self._doubt[row] = UNKNOWN_LEVEL
            else:
                self._doubt[row] = UNKNOWN_LEVEL
            if is_segment:
                level, error = -float(self._level[row]), float(self._doubt[row])
                self.found.append(NetworkLevel(step, row, int(self._segment[row]), level, error))

    def _network_doubt(self, ahead: PairValues, present: Bools) -> float:
        """How far a pair's ground may be from the network's, and the network's level from zero."""
        donors = self._known & present.any(axis=1)
        own = row_medians(np.nan_to_num(ahead.level_error[donors]))
        parts = spread(self._deviation[donors]), median(self._doubt[donors])
        return float(np.linalg.norm([*parts, median(own) / np.sqrt(len(own))]))

    def _follow(self, rows: Ints, residuals: Floats, errors: Floats) -> None:
        """Running means of the deviation and the error, on which one bad step has little pull."""
        typical = self._typical_error[rows]
        limit = 3 * np.maximum(typical, 1.5 * median(np.abs(residuals)))
        self._deviation[rows] += np.clip(residuals, -limit, limit) / self.memory
        latest = np.clip(errors, typical / 3, typical * 3)
        self._typical_error[rows] += (latest - typical) / self.memory


def level_offsets(found: list[NetworkLevel], segment: Ints) -> tuple[Floats, Floats]:
    """What to add to one pair's values on each step, and its error; NaN where nothing is."""
    level, error = np.full((2, len(segment)), np.nan)
    for one in found:
        steps = one.step + np.flatnonzero(segment[one.step :] == one.segment)
        level[steps], error[steps] = one.level, one.error
    return level, error
