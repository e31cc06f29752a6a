"""The published offsets of every band's pairs, read a few steps at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Ints, batches
from codaflow.core.clocks.pair_offsets import PairOffsets
from codaflow.core.products import station_numbers
from codaflow.storage.root import Root


class StoredOffsets:
    """A row is one pair of two stations in one band and component. One side shows no offset."""

    def __init__(self, root: Root, bands: Sequence[str], step: int, *, one_sided: bool) -> None:
        self._root, self._bands = root, bands
        spans = np.array([self._whole(band, "time")[[0, -1]] for band in bands])
        self.time = np.arange(spans.min(), spans.max() + 1, step)
        self._starts = (spans[:, 0] - self.time[0]) // step
        pairs = []
        for band in bands:
            pairs += self._whole(band, "pair").tolist() * len(self._whole(band, "component"))
        self.names, numbers = station_numbers(pairs)
        self._between = (numbers[:, 0] != numbers[:, 1]) & (not one_sided)
        self.stations, self.count = numbers[self._between], len(self.time)

    def reference_steps(self, first: int) -> Ints:
        steps = np.arange(first, self.count)
        is_reference = np.zeros(len(steps), bool)
        for part in batches(len(steps), max(1, 2**24 // len(self._between))):
            is_reference[part] = self._rows("reference", steps[part], 0).any(axis=0)
        return steps[is_reference]

    def take(self, steps: Ints) -> PairOffsets:
        offset, error, asymmetry = (
            self._rows(name, steps, np.nan)
            for name in ("offset", "offset_error", "offset_asymmetry")
        )
        error = np.hypot(error, np.nan_to_num(asymmetry, copy=False))
        return PairOffsets(self.stations, offset, error, self._rows("reference", steps, 0))

    def _whole(self, band: str, name: str) -> NDArray[Any]:
        return np.asarray(self._root.array(f"screening/{band}/{name}")[...])

    def _rows(self, name: str, steps: Ints, missing: float) -> NDArray[Any]:
        rows = []
        for band, start in zip(self._bands, self._starts, strict=True):
            array, own = self._root.array(f"screening/{band}/{name}"), steps - start
            inside = (own >= 0) & (own < array.shape[-1])
            values = np.full((*array.shape[:2], len(steps)), missing, array.dtype.name)
            if inside.any():
                values[..., inside] = array.oindex[:, :, own[inside]]
            rows.append(values.reshape(-1, len(steps)))
        return np.concatenate(rows).compress(self._between, axis=0)
