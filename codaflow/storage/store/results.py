"""Writing the groups that users read. Each appears complete or not at all."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.store.arrays import (
    create,
    resize,
    time_chunk,
    write_changed,
    write_coordinate,
)
from codaflow.storage.store.root import Root
from codaflow.storage.store.variables import Variable

PAIRS_PER_CHUNK = 256


def published_fingerprint(root: Root, path: str) -> str | None:
    return (root.group_attributes(path) or {}).get("fingerprint")


class GroupWriter:
    def __init__(self, root: Root, path: str, variables: Mapping[str, Variable]) -> None:
        self._arrays = {name: root.array(f"{path}/{name}", writable=True) for name in variables}

    def write(self, values: Mapping[str, NDArray[Any]], where: tuple[Any, ...] = ()) -> None:
        """Write variables over all time, at ``where`` in the dimensions before it."""
        for name, array in self._arrays.items():
            write_changed(array, where, np.asarray(values[name]).astype(array.dtype))


@contextmanager
def publishing(
    root: Root,
    path: str,
    coordinates: Mapping[str, ArrayLike],
    variables: Mapping[str, Variable],
    step: int,
    attributes: Mapping[str, Any],
) -> Iterator[GroupWriter]:
    """Replace a group whose variables all span ``coordinates``, of which time is the last."""
    axes = {name: np.asarray(values) for name, values in coordinates.items()}
    sizes = {name: len(values) for name, values in axes.items()}
    limits = {"component": 1, "pair": PAIRS_PER_CHUNK}
    chunks = [min(size, limits.get(name, size)) for name, size in sizes.items()]
    chunks[-1] = time_chunk(step)
    # Where only later days were added, the chunks that are there stay.
    starts = {
        name: values.tolist()[: 1 if name == "time" else None] for name, values in axes.items()
    }
    grid = fingerprint(starts, step, variables)
    same_grid = (root.group_attributes(path) or {}).get("grid") == grid
    with root.replacing(path, from_old=same_grid) as staged:
        root.set_attributes(staged, {**attributes, "grid": grid})
        for name, values in axes.items():
            write_coordinate(root, staged, name, values)
        for name, variable in variables.items():
            at = f"{staged}/{name}"
            if same_grid:
                resize(root.array(at, writable=True), tuple(sizes.values()))
            else:
                create(root, at, sizes, variable.dtype, chunks, attributes=variable.attributes)
        yield GroupWriter(root, staged, variables)
