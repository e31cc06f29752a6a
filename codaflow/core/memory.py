"""What was found of each step, kept so that a later run computes only what is new.

A verdict or a stack depends on the weeks around it, so each run goes through those again. But the
costly parts depend on one step and a few numbers, and those are remembered. Forgetting any of
them changes no result.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from codaflow.core.arrays import Floats, Ints

Rows = Ints | slice


class Recall(Protocol):
    def __call__(self, name: str, compute: Callable[[Rows], Floats], *inputs: Floats) -> Floats:
        """``(row, ...)`` values for all rows, of which ``compute`` gives the missing ones.

        A row's values must depend on nothing but its trace, the reference and its ``inputs``.
        """


def afresh(name: str, compute: Callable[[Rows], Floats], *inputs: Floats) -> Floats:
    """A ``Recall`` that remembers nothing."""
    return compute(slice(None))


@dataclass(frozen=True)
class Table:
    steps: Ints
    inputs: Floats
    values: Floats

    def take(self, rows: Rows) -> "Table":
        return Table(self.steps[rows], self.inputs[rows], self.values[rows])


@dataclass
class Memory:
    """
    >>> def doubled(rows):
    ...     print("computing", numbers[rows])
    ...     return 2 * numbers[rows]
    >>> memory, reference, numbers = Memory(), np.ones(9), np.array([1.0, 2.0])
    >>> memory.about(reference, np.array([4, 5]))("twice", doubled, numbers)
    computing [1. 2.]
    array([2., 4.])
    >>> numbers = np.array([2.0, 3.0])
    >>> memory.about(reference, np.array([5, 6]))("twice", doubled, numbers)
    computing [3.]
    array([4., 6.])
    """

    tables: dict[str, Table] = field(default_factory=dict)

    def about(self, reference: Floats, steps: Ints) -> Recall:
        """For the traces of these rising steps, as compared with this reference."""
        return partial(self._recall, zlib.crc32(reference.tobytes()), steps)

    def keep(self, start: int, stop: int) -> None:
        """Forget the steps outside of these."""
        kept = {
            name: table.take(slice(*table.steps.searchsorted([start, stop])))
            for name, table in self.tables.items()
        }
        self.tables = {name: table for name, table in kept.items() if len(table.steps)}

    def _recall(
        self,
        reference: int,
        steps: Ints,
        name: str,
        compute: Callable[[Rows], Floats],
        *inputs: Floats,
    ) -> Floats:
        name, given = f"{name} {reference}", np.array([steps, *inputs], float).T
        if old := self.tables.get(name):
            found = old.take(old.steps.searchsorted(steps).clip(max=len(old.steps) - 1))
            missing = np.flatnonzero((found.inputs != given).any(axis=1))
        if old is None or len(missing) == len(steps):
            values = compute(slice(None))
        else:
            values = found.values
            if len(missing):
                values[missing] = compute(missing)
        if len(steps):
            self.tables[name] = Table(steps, given, values.copy())
        return values
