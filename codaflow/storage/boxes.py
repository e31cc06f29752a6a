"""Reading part of a numeric array straight from its chunks.

zarr spends half a millisecond on each chunk, which for small chunks is ten times the work itself.
"""

import json
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.storage.root import Root

_BYTES_AT_ONCE = 2**24


def read_box(root: Root, path: str, *where: slice, out: NDArray[Any] | None = None) -> NDArray[Any]:
    """As ``root.array(path)[where]``, for slices without a stride.

    The array must be one that ``arrays.create`` has made, without shards.
    """
    about = json.loads(root.contents(path, ["zarr.json"])["zarr.json"])
    dtype = np.dtype(about["data_type"]).newbyteorder("<")
    chunk = about["chunk_grid"]["configuration"]["chunk_shape"]
    where += (slice(None),) * (len(chunk) - len(where))
    spans = [range(size)[part] for size, part in zip(about["shape"], where, strict=True)]
    values = np.empty([len(span) for span in spans], dtype) if out is None else out
    pieces = product(*map(_pieces, spans, chunk))
    at_once = max(1, _BYTES_AT_ONCE // (dtype.itemsize * int(np.prod(chunk))))
    while batch := list(islice(pieces, at_once)):
        names = [".".join(["c", *(str(number) for number, _, _ in piece)]) for piece in batch]
        contents = root.chunks(path, names)
        for name, piece in zip(names, batch, strict=True):
            _, source, target = zip(*piece, strict=True)
            if name in contents:
                values[target] = np.frombuffer(contents[name], dtype).reshape(chunk)[source]
            else:
                values[target] = dtype.type(about["fill_value"])
    return values


def _pieces(span: range, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one dimension: each chunk's number, its wanted part, and where that goes.

    >>> list(_pieces(range(3, 6), 4))
    [(0, slice(3, 4, None), slice(0, 1, None)), (1, slice(0, 2, None), slice(1, 3, None))]
    """
    for number in range(span.start // size, -(-span.stop // size)) if span else ():
        first = number * size
        start, stop = max(span.start, first), min(span.stop, first + size)
        yield (
            number,
            slice(start - first, stop - first),
            slice(start - span.start, stop - span.start),
        )
