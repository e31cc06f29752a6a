"""Station clocks where stations have several epochs.

A pair's offsets start from a new zero with each epoch of either station. So each epoch is solved
as a station of its own.
"""

from collections.abc import Callable

import numpy as np

from codaflow.core.arrays import Bools, Ints
from codaflow.core.clocks.inversion import Clocks
from codaflow.core.clocks.pair_offsets import Offsets, PairOffsets


def invert_by_epoch(
    pairs: Offsets, trusted: Bools, epoch: Ints, invert: Callable[[Offsets, Bools], Clocks]
) -> Clocks:
    """``epoch`` is ``(station, time)``, and never falls. ``invert`` acts as ``invert_clocks``."""
    counts = epoch[:, -1] - epoch[:, 0] + 1
    if (counts == 1).all():
        return invert(pairs, trusted)
    number = epoch - epoch[:, :1] + (np.cumsum(counts) - counts)[:, None]
    clocks = invert(_ByEpoch(pairs, number), np.repeat(trusted, counts))
    steps = np.arange(pairs.count)
    return Clocks._make(np.asarray(values)[number, steps] for values in clocks)


class _ByEpoch:
    """A row for each row of ``pairs`` and each two epochs that its stations had together."""

    def __init__(self, pairs: Offsets, number: Ints) -> None:
        self._pairs, self._number, self.count = pairs, number, pairs.count
        changes = np.flatnonzero(np.diff(number, prepend=-1).any(axis=0))
        rows = np.arange(len(pairs.stations))[:, None]
        found = [np.hstack([rows, number[pairs.stations, step]]) for step in changes]
        distinct = np.unique(np.vstack(found), axis=0)
        self._rows, self.stations = distinct[:, 0], distinct[:, 1:]

    def reference_steps(self, first: int) -> Ints:
        return self._pairs.reference_steps(first)

    def take(self, steps: Ints) -> PairOffsets:
        some, rows = self._pairs.take(steps), self._rows
        current = self._number[:, steps][some.stations[rows]]
        own = (current == self.stations[..., None]).all(axis=1)
        offset = np.where(own, some.offset[rows], np.nan)
        return PairOffsets(self.stations, offset, some.error[rows], some.reference[rows] & own)
