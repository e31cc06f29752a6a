"""Creating and updating arrays so that xarray reads them and little is rewritten."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from codaflow.core.arrays import DAY, batches
from codaflow.storage.root import Root

if TYPE_CHECKING:
    import zarr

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
    compression: Literal["zstd", "lz4"] = "zstd",
    keep_chunks: bool = False,
) -> "zarr.Array[Any]":
    """A new array in place of any old one. Unwritten floats are NaN."""
    import zarr
    from zarr.codecs import BloscCodec

    root.remove(f"{path}/zarr.json" if keep_chunks else path)
    return zarr.create_array(
        root.for_writing(path),
        shape=tuple(sizes.values()),
        dtype=dtype,
        chunks=tuple(max(1, size) for size in chunks),
        shards=tuple(shards) if shards else None,
        fill_value=np.nan if np.dtype(dtype).kind == "f" else None,
        compressors=BloscCodec(cname=compression, clevel=1, shuffle="shuffle"),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=tuple(sizes),
        attributes=attributes,
    )


def write_bytes(root: Root, path: str, content: bytes) -> None:
    """As an array of one chunk, which is whole or as it was."""
    from numcodecs import Blosc

    root.require_group(path.rpartition("/")[0])
    sizes = {f"{path.rpartition('/')[2]}_": len(content)}
    create(root, path, sizes, "u1", [len(content)], compression="lz4", keep_chunks=True)
    # zarr would make several copies of it on the way.
    root.write_file(f"{path}/c.0", Blosc("lz4", 1).encode(content))


def read_bytes(root: Root, path: str) -> bytes:
    """What ``write_bytes`` has written, if anything."""
    return root.chunks(path, ["c.0"]).get("c.0", b"") if root.has(path) else b""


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
    differs = np.asarray(array[...]) != values
    for part in batches(len(values), array.chunks[0]):
        if differs[part].any():
            array[part] = values[part]


def read_coordinate(root: Root, group: str, name: str) -> list[Any]:
    return list(np.asarray(root.array(f"{group}/{name}")[...]).tolist())


def resize(array: "zarr.Array[Any]", shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        array.resize(shape)
