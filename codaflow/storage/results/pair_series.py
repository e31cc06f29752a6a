"""The published dv/v of a band's pairs, by one method and on one stack, read forward in time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from codaflow.core.arrays import Ints, batches
from codaflow.core.network.pair_levels import PairValues
from codaflow.errors import StoreError
from codaflow.storage.arrays import read_coordinate
from codaflow.storage.results.levels import NETWORK_LEVEL, as_measured
from codaflow.storage.root import Root

_VALUES_AT_ONCE = 2**21


class PairSeries:
    """A row is one component of one pair. ``rows`` has the name of each row's pair."""

    def __init__(self, root: Root, band: str, method: str, stack: str) -> None:
        axis = partial(read_coordinate, root, f"dvv/{band}")
        methods, stacks = axis("dvv_method"), axis("stack_length")
        if method not in methods or stack not in stacks:  # measuring has failed
            raise StoreError(f"The band {band} has no dv/v by {method} on stacks of {stack} yet.")
        self._choice = methods.index(method), stacks.index(stack)
        self.components, self.time = axis("component"), np.array(axis("time"))
        self.rows = axis("pair") * len(self.components)
        wanted = ("dvv", "error", "level_error", *NETWORK_LEVEL)
        self._measured = {name: root.array(f"dvv/{band}/{name}") for name in wanted}
        self._segment = root.array(f"screening/{band}/segment")
        self._reference = root.array(f"screening/{band}/reference")
        span = min(self._segment.chunks[-1], max(32, _VALUES_AT_ONCE // len(self.rows)))
        self._spans = list(batches(len(self.time), span))

    def steps(self) -> Iterator[PairValues]:
        """Each step's values by row, without any level from the network."""
        for span in self._spans:
            values = as_measured(self._measured, self._segment, self._choice, np.s_[:, :, span])
            fields = [field.reshape(len(self.rows), -1).T.copy() for field in values]
            yield from map(PairValues._make, zip(*fields, strict=True))

    def reference_steps(self) -> tuple[Ints, Ints, Ints]:
        """The count, the first and the sum of the steps in each row's first reference."""
        count, total = np.zeros((2, len(self.rows)), int)
        first = np.full(len(self.rows), len(self.time))
        for span in self._spans:
            members = np.asarray(self._reference[..., span])
            if members.any():
                members &= np.asarray(self._segment[..., span]) == 0
                rows, steps = np.nonzero(members.reshape(len(self.rows), -1))
                np.add.at(count, rows, 1)
                np.add.at(total, rows, span.start + steps)
                np.minimum.at(first, rows, span.start + steps)
        return count, first, total
