"""Bringing every pair to the zero of the map.

A pair's dv/v is relative to its own reference. Pairs whose references cover about the same days as
the network's first ones share a zero. Any other pair, and any new segment of a pair, first waits:
it is compared with the map that the others make, and the mean difference becomes its level.

The network mean's level would not do. It is the same everywhere, so a station that joins above a
local change would erase that change.
"""

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, median
from codaflow.core.network.pair_levels import MEMORY

_WAIT_WITHOUT_A_MAP = 5  # steps


def founders(count: Ints, first: Ints, total: Ints) -> Bools:
    """Which pairs share the first zero, from the count, first and sum of their reference steps.

    >>> founders(np.array([30, 30, 30]), np.array([0, 2, 90]), np.array([435, 495, 3135]))
    array([ True,  True, False])
    """
    has_reference = count > 0
    if not has_reference.any():
        return has_reference
    middle, tolerance = total / np.maximum(count, 1), count.max() / 3
    earliest = has_reference & (first <= first[has_reference].min() + tolerance)
    return np.asarray(has_reference & (np.abs(middle - median(middle[earliest])) <= tolerance))


class CommonZero:
    """A row is one component of one pair. Its values share a level while its label is the same."""

    def __init__(self, is_founder: Bools, stations: Ints, stack_steps: int) -> None:
        self._is_founder, self._stations = is_founder.copy(), stations
        self._stack_steps = stack_steps
        count = len(stations)
        self._label = np.full(count, -1)
        self._state = np.zeros((10, count))
        self._is_levelled, self.level, self.error = self._state[:3]
        self.shared_error = self._state[3:5].T
        """``(row, 2)``: the errors of the level that it shares with each station's other rows."""
        self._waited, self._sums = self._state[5], self._state[6:]
        self._earlier: dict[tuple[int, int], Floats] = {}

    def admit(self, rows: Ints, labels: Ints, is_first_segment: Bools) -> Bools:
        """Which of a step's rows have their level."""
        changed = np.flatnonzero(labels != self._label[rows])
        for index, row in zip(changed.tolist(), rows[changed].tolist(), strict=True):
            old, new = int(self._label[row]), int(labels[index])
            if old >= 0:
                self._earlier[row, old] = self._state[:, row].copy()
            self._state[:, row], self._label[row] = self._earlier.pop((row, new), 0.0), new
            if self._is_founder[row] and is_first_segment[index]:
                self._is_levelled[row], self._is_founder[row] = True, False
        return np.asarray(self._is_levelled[rows] > 0)

    def accept(self, rows: Ints) -> None:
        """Take these rows as they are."""
        self._is_levelled[rows] = True

    def compare(self, rows: Ints, gap: Floats, error: Floats, local: Floats, others: Ints) -> None:
        """Take in a step of the waiting ``rows``, on which the map was made by the ``others``.

        ``gap`` is each row's dv/v less the map's, and ``local`` the map's less its uniform part.
        """
        # A map blurs a local change, so the steps without one tell the level best.
        weight = 1 / (error**2 + local**2)
        self._sums[:, rows] += weight, weight * gap, (weight * error) ** 2, weight * local
        self._waited[rows] += 1
        wait = MEMORY + self._stack_steps if len(others) else _WAIT_WITHOUT_A_MAP
        if (is_due := self._waited[rows] >= wait).any():
            self._settle(rows, is_due, others)

    def _settle(self, rows: Ints, is_due: Bools, others: Ints) -> None:
        weight, gap, variance, local = self._sums[:, rows]
        noise = np.sqrt(variance * np.minimum(self._waited[rows], self._stack_steps)) / weight
        # What the map missed of a local change is about as large as what it showed. That error
        # is the same for all pairs of a new station.
        ends, count = self._stations[rows], self._stations.max() + 1
        waiting = np.bincount(ends.ravel(), minlength=count)
        present = waiting + np.bincount(self._stations[others].ravel(), minlength=count)
        squares = np.bincount(ends.ravel(), np.repeat(local / weight, 2) ** 2, count)
        newness = waiting[ends] / present[ends]
        shared = newness * np.sqrt(squares[ends] / waiting[ends])
        own = np.hypot(noise, (1 - newness.max(axis=1)) * local / weight)
        due = rows[is_due]
        self.level[due], self.error[due] = (gap / weight)[is_due], own[is_due]
        self.shared_error[due], self._is_levelled[due] = shared[is_due], True
