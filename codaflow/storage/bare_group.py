"""A group's variables as bare arrays. xarray is slow to import, and doubles the time to read."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Ints
from codaflow.storage.plain_array import PlainArray
from codaflow.storage.root import Root


@dataclass
class Group:
    root: Root
    path: str
    _arrays: dict[str, Any] = field(default_factory=dict)
    _plain: dict[str, PlainArray | None] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        return self.root.group_attributes(self.path) or {}

    def read(self, name: str, *where: slice | int | Ints) -> NDArray[Any]:
        if name not in self._plain:
            self._plain[name] = PlainArray.open(self.root, f"{self.path}/{name}")
        if (plain := self._plain[name]) and plain.takes(where):
            return plain.read(where)
        return np.asarray(self._array(name)[where or ...])

    def read_steps(self, name: str, steps: Ints) -> NDArray[Any]:
        """Of a variable whose first dimension is time. Chunks without such a step are not read."""
        return np.asarray(self._array(name).oindex[steps])

    def read_pairs(self, name: str, *before: slice | int, rows: Ints) -> NDArray[Any]:
        """The rising ``rows`` of a variable whose last dimensions are pair and time."""
        chunk = self._array(name).chunks[-2]
        parts = [
            self.read(name, *before, span)[..., rows[places] - span.start, :]
            for places, span in close_runs(rows, chunk, chunk)
        ]
        return np.concatenate(parts, axis=-2)

    def meanings(self, name: str) -> NDArray[np.str_]:
        """A variable of flags, as words."""
        codes, about = self.read(name), self.root.group_attributes(f"{self.path}/{name}") or {}
        return np.asarray(np.array(about["flag_meanings"].split())[codes])

    def labels(self, dimension: str) -> list[str]:
        return list(self.read(dimension).tolist())

    def times(self) -> NDArray[np.datetime64]:
        return self.read("time").astype("datetime64[s]")

    def _array(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self.root.array(f"{self.path}/{name}")
        return self._arrays[name]


def close_runs(numbers: Ints, gap: int, longest: int) -> Iterator[tuple[Ints, slice]]:
    """Places of numbers that lie close together, with their span: zarr reads lists slowly.

    >>> [(at.tolist(), span) for at, span in close_runs(np.array([9, 1, 3]), 2, 100)]
    [([1, 2], slice(1, 4, None)), ([0], slice(9, 10, None))]
    """
    order = np.argsort(numbers)
    breaks = (np.diff(numbers[order]) > gap) | (np.diff(numbers[order] // longest) > 0)
    for run in np.split(order, np.flatnonzero(breaks) + 1) if len(order) else ():
        yield run, slice(int(numbers[run[0]]), int(numbers[run[-1]]) + 1)


def iso_labels(times: NDArray[np.datetime64]) -> list[str]:
    """Dates, with the time of day only where steps are shorter than a day."""
    is_daily = np.all(times == times.astype("datetime64[D]"))
    return list(np.datetime_as_string(times, "D" if is_daily else "m").tolist())
