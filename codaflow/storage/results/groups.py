"""Writing the groups that users read. Each appears complete or not at all."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.core.arrays import batches
from codaflow.storage.arrays import create, resize, time_chunk, write_coordinate
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.replacement import Replacement
from codaflow.storage.results.variables import Variable
from codaflow.storage.root import Root

PAIRS_PER_CHUNK = 256
_VALUES_PER_CHUNK, _MOST_JOINED = 2**16, 32
_MEASURED = ("screening", "dvv", "network")
KINDS_BY_BAND = (*_MEASURED, "events", "explained", "groups", "explained_groups", "map", "spectrum")
"""The results that have a group for each band."""


def published_fingerprint(root: Root, path: str) -> str | None:
    return (root.group_attributes(path) or {}).get("fingerprint")


def band_groups(band: str) -> list[str]:
    """The groups of a band's results, which are replaced together."""
    return [f"{kind}/{band}" for kind in _MEASURED]


def result_groups(root: Root) -> list[str]:
    """Every group of results that the latest run may have published."""
    bands = root.attributes()["settings"]["bands"]
    by_band = [f"{kind}/{band}" for band in bands for kind in KINDS_BY_BAND]
    return [*by_band, "clock", "stations", "noise"]


def band_fingerprint(root: Root, band: str) -> str | None:
    """``None`` unless all of the band's groups are there, and were made from the same input."""
    found = {published_fingerprint(root, path) for path in band_groups(band)}
    return found.pop() if len(found) == 1 else None


def group_stations(root: Root, band: str) -> dict[str, list[str]]:
    """The groups that are published for a band, in the order of their dimension."""
    attributes = root.group_attributes(f"groups/{band}") or {}
    # Their task may have failed, and left the groups of an earlier run.
    is_current = attributes.get("made_from") == published_fingerprint(root, f"network/{band}")
    return dict(json.loads(attributes["stations"])) if attributes and is_current else {}


class GroupWriter:
    def __init__(
        self, root: Root, path: str, variables: Mapping[str, Variable], kept: Sequence[str]
    ) -> None:
        self.arrays = {name: root.array(f"{path}/{name}", writable=True) for name in variables}
        self.path, self.kept = path, kept
        """Where it is staged, and the ``parts`` of the group that this one started as a copy of."""

    def write(self, values: Mapping[str, NDArray[Any]], where: tuple[Any, ...]) -> None:
        for name, array in self.arrays.items():
            array[where] = np.asarray(values[name]).astype(array.dtype)

    def update(self, values: Mapping[str, NDArray[Any]], where: tuple[Any, ...] = ()) -> None:
        """Write over all time, at ``where`` in the dimensions before it, the chunks that differ."""
        for name, array in self.arrays.items():
            old, new = (
                np.asarray(array[(*where, ...)]),
                np.asarray(values[name]).astype(array.dtype),
            )
            differs = (old != new) & ((old == old) | (new == new))
            for part in batches(new.shape[-1], array.chunks[-1]):
                if differs[..., part].any():
                    array[(*where, ..., part)] = new[..., part]


def stage_group(
    replacement: Replacement,
    path: str,
    coordinates: Mapping[str, ArrayLike],
    variables: Mapping[str, Variable],
    step: int,
    attributes: Mapping[str, Any],
    parts: Sequence[str] = (),
) -> GroupWriter:
    """Lay out a group whose variables all span ``coordinates``, of which time is the last.

    ``parts`` has a fingerprint for each chunk of time, by which the next writer can skip it.
    """
    root = replacement.root
    axes = {name: np.asarray(values) for name, values in coordinates.items()}
    sizes = {name: len(values) for name, values in axes.items()}
    limits = {"component": 1, "pair": PAIRS_PER_CHUNK, "channel": PAIRS_PER_CHUNK}
    chunks = [min(size, limits.get(name, size)) for name, size in sizes.items()]
    chunks[-1] = time_chunk(step)
    # A few series are read whole, and each chunk costs as much to open as thousands of values.
    joined = 1 if "pair" in sizes else _VALUES_PER_CHUNK // max(1, math.prod(chunks))
    chunks[-1] *= min(max(joined, 1), _MOST_JOINED)
    # Where only later days were added, the chunks that are there stay.
    starts = {
        name: values.tolist()[: 1 if name == "time" else None] for name, values in axes.items()
    }
    grid = fingerprint(starts, step, variables, *(chunks if joined > 1 else ()))
    old_grid, *old_parts = (root.group_attributes(path) or {}).get("grid", "none").split()
    same_grid = old_grid == grid
    staged = replacement.stage(path, from_old=same_grid)
    root.set_attributes(staged, {**attributes, "grid": " ".join([grid, *parts])})
    for name in ["time"] if same_grid else axes:
        write_coordinate(root, staged, name, axes[name])
    if not same_grid:
        for name, variable in variables.items():
            at = f"{staged}/{name}"
            create(root, at, sizes, variable.dtype, chunks, attributes=variable.attributes)
    writer = GroupWriter(root, staged, variables, old_parts if same_grid else [])
    for array in writer.arrays.values():
        resize(array, tuple(sizes.values()))
    return writer
