"""Reading a box of an array from its chunks. For a small chunk, zarr takes many times as long."""

import json
import math
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import NDArray

from codaflow.core.arrays import batches
from codaflow.storage.root import Root

_NUMBERS = {"bool", "float32", "float64"} | {
    f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)
}
_KEYS = {"name": "default", "configuration": {"separator": "."}}
_BYTES_AT_ONCE = 2**23


@dataclass
class PlainArray:
    """An array without shards, stored as ``storage.arrays.create`` lays it out."""

    root: Root
    path: str
    shape: list[int]
    chunks: list[int]
    dtype: np.dtype[Any]
    fill: Any

    @classmethod
    def open(cls, root: Root, path: str) -> Self | None:
        """``None`` for any other array, and for one that is missing or damaged."""
        try:
            about = json.loads(root.contents(path, ["zarr.json"])["zarr.json"])
            kind, (first, *others) = about["data_type"], about["codecs"]
            is_plain = (
                kind in (*_NUMBERS, "string")
                and first["name"] == ("vlen-utf8" if kind == "string" else "bytes")
                and first.get("configuration", {}).get("endian", "little") == "little"
                and [codec["name"] for codec in others] == ["blosc"]
                and about["chunk_grid"]["name"] == "regular"
                and about["chunk_key_encoding"] == _KEYS
                and not about.get("storage_transformers")
            )
            if not is_plain:
                return None
            dtype = np.dtype(object if kind == "string" else kind)
            chunks = about["chunk_grid"]["configuration"]["chunk_shape"]
            return cls(root, path, about["shape"], chunks, dtype, dtype.type(about["fill_value"]))
        except (KeyError, ValueError):
            return None

    def takes(self, where: tuple[Any, ...]) -> bool:
        """Whether an index has only numbers, and slices without a step."""
        return len(where) <= len(self.shape) and all(
            key.step in (None, 1) if isinstance(key, slice) else isinstance(key, int | np.integer)
            for key in where
        )

    def read(self, where: tuple[Any, ...], out: NDArray[Any] | None = None) -> NDArray[Any]:
        """``out`` has all of the array's dimensions, and saves a copy."""
        keys = [*where, *[slice(None)] * (len(self.shape) - len(where))]
        chosen = [range(size)[key] for size, key in zip(self.shape, keys, strict=True)]
        spans = [one if isinstance(one, range) else range(one, one + 1) for one in chosen]
        values = np.empty([len(span) for span in spans], self.dtype) if out is None else out
        pieces = list(product(*map(_pieces, spans, self.chunks)))
        at_once = max(1, _BYTES_AT_ONCE // (self.dtype.itemsize * math.prod(self.chunks)))
        for part in batches(len(pieces), at_once):
            named = {"c" + "".join(f".{n}" for n, _, _ in one): one for one in pieces[part]}
            stored = self.root.chunks(self.path, list(named))
            for name, piece in named.items():
                _, inside, place = zip(*piece, strict=True)
                values[place] = self._decoded(stored[name])[inside] if name in stored else self.fill
        return values.reshape([len(one) for one in chosen if isinstance(one, range)])

    def _decoded(self, content: bytes) -> NDArray[Any]:
        if self.dtype.kind == "O":
            return np.reshape(VLenUTF8().decode(content), self.chunks)
        return np.frombuffer(content, self.dtype.newbyteorder("<")).reshape(self.chunks)


def _pieces(span: range, size: int) -> list[tuple[int, slice, slice]]:
    """Each chunk's number, the part of it that lies in a span, and that part's place in the span.

    >>> _pieces(range(3, 5), size=4)[1]
    (1, slice(0, 1, None), slice(1, 2, None))
    """
    pieces = []
    for number in range(span.start // size, (span.stop - 1) // size + 1) if span else ():
        origin = number * size
        start, stop = max(span.start, origin), min(span.stop, origin + size)
        inside = slice(start - origin, stop - origin)
        pieces.append((number, inside, slice(start - span.start, stop - span.start)))
    return pieces
