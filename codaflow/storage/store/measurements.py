"""Each block of pairs' screening and dv/v, as its task left them for publishing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.storage.store.arrays import create, resize, time_chunk, write_changed
from codaflow.storage.store.root import Root


def measurements_group(band: str) -> str:
    return f"work/measurements/{band}"


class BlockMeasurements:
    """A ``(product, field, time)`` array over all of the band's stored days."""

    def __init__(self, root: Root, band: str, block: str) -> None:
        self._root, self._path = root, f"{measurements_group(band)}/{block}"
        self._attributes = root.group_attributes(self._path) or {}

    @property
    def fingerprint(self) -> str | None:
        return self._attributes.get("fingerprint")

    def read(self) -> Floats:
        return np.asarray(self._root.array(self._path)[...])

    def write(self, values: Floats, step: int, fingerprint: str) -> None:
        if self._attributes.get("shape") == [*values.shape[:2], step]:
            array = self._root.array(self._path, writable=True)
            array.attrs["fingerprint"] = None
            resize(array, values.shape)
        else:
            sizes = dict(zip(("product", "field", "time"), values.shape, strict=True))
            array = create(
                self._root, self._path, sizes, "f4", [*values.shape[:2], time_chunk(step)]
            )
        write_changed(array, (), values)
        array.attrs.put({"shape": [*values.shape[:2], step], "fingerprint": fingerprint})


def pack(screening: Sequence[Any], measurement: Sequence[Any]) -> Floats:
    """One pair's ``(time,)`` and ``(method, stack, time)`` variables as ``(field, time)``."""
    rows = np.reshape(measurement, (-1, len(screening[0])))
    return np.concatenate([screening, rows], dtype=np.float32)
