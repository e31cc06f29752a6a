"""Creating and updating arrays so that xarray reads them and little is rewritten."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import zarr
from numpy.typing import ArrayLike, DTypeLike, NDArray
from zarr.codecs import BloscCodec

from codaflow.core.arrays import DAY, batches
from codaflow.storage.store.root import Root

_TIME_UNITS = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_DAYS_PER_CHUNK = 128


def time_chunk(step: int) -> int:
    """Steps per chunk of a result: few enough that a new day rewrites little."""
    return _DAYS_PER_CHUNK * DAY // step


def create(
    root: Root,
    path: str,
    sizes: dict[str, int],
    dtype: DTypeLike,
    chunks: Sequence[int],
    *,
    shards: Sequence[int] | None = None,
    attributes: dict[str, Any] | None = None,
) -> zarr.Array[Any]:
    """A new array in place of any old one. Unwritten floats are NaN."""
    root.remove(path)
    return zarr.create_array(
        root.url(path),
        shape=tuple(sizes.values()),
        dtype=dtype,
        chunks=tuple(max(1, size) for size in chunks),
        shards=tuple(shards) if shards else None,
        fill_value=np.nan if np.dtype(dtype).kind == "f" else None,
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=tuple(sizes),
        attributes=attributes,
    )


def write_coordinate(
    root: Root, group: str, name: str, values: ArrayLike, attributes: dict[str, Any] | None = None
) -> None:
    """Names, lags, or times in seconds since 1970."""
    values, path = np.asarray(values), f"{group}/{name}"
    if root.has(path):
        array = root.array(path, writable=True)
    else:
        dtype = str if values.dtype.kind == "U" else values.dtype
        attributes = _TIME_UNITS if name == "time" else attributes
        array = create(root, path, {name: len(values)}, dtype, [8192], attributes=attributes)
    resize(array, values.shape)
    write_changed(array, (), values)


def resize(array: zarr.Array[Any], shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        array.resize(shape)


def write_changed(array: zarr.Array[Any], where: tuple[Any, ...], values: NDArray[Any]) -> None:
    """Write ``values`` along the whole last axis, but only the chunks that differ."""
    old = np.asarray(array[(*where, ...)])
    differs = (old != values) & ((old == old) | (values == values))
    for part in batches(values.shape[-1], array.chunks[-1]):
        if differs[..., part].any():
            array[(*where, ..., part)] = values[..., part]


class Records:
    """Numbered JSON records, each written whole or not at all, as an array of strings."""

    def __init__(self, root: Root, path: str) -> None:
        self._root, self._path = root, path

    def prepare(self, count: int) -> None:
        if not self._root.has(self._path):
            self._root.require_group(self._path.rpartition("/")[0])
            create(self._root, self._path, {f"{self._path.rpartition('/')[2]}_": count}, str, [1])

    def read(self, numbers: Iterable[int]) -> dict[int, Any]:
        """Those of the records that exist."""
        wanted = np.fromiter(numbers, int)
        if not len(wanted) or not self._root.has(self._path):
            return {}
        texts = np.asarray(self._root.array(self._path).oindex[wanted])
        return {int(n): json.loads(text) for n, text in zip(wanted, texts, strict=True) if text}

    def write(self, number: int, record: Any) -> None:
        text = json.dumps(record, separators=(",", ":"), sort_keys=True)
        array = self._root.array(self._path, writable=True)
        if np.asarray(array[number : number + 1])[0] != text:
            array[number : number + 1] = np.array([text])
