"""A band's maps, and what spares the next run work: its kernels, and each step's solution."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.imaging.grid import Grid
from codaflow.core.imaging.inversion import Image
from codaflow.core.imaging.prior import Basis
from codaflow.storage.arrays import create, resize, write_coordinate
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.replacement import Replacement, replacing, withdraw
from codaflow.storage.results.groups import published_fingerprint, stage_group
from codaflow.storage.results.measurements import as_marks
from codaflow.storage.results.variables import DVV, Variable
from codaflow.storage.root import Root

_MAPS, _KERNELS, _SOLUTIONS = "map", "work/kernels", "work/solutions"
_VARIABLES = {
    "dvv": DVV["dvv"],
    "error": DVV["error"],
    "resolution": Variable("share of the variance of a local change that the map recovers"),
}
_SOLUTION = {"solution": Variable("two marks of the input, then the patterns' amplitudes")}
_MARKS = 2
_STEPS_PER_CHUNK = 32
GEOGRAPHIC_AXES = {
    "latitude": {"units": "degrees_north", "standard_name": "latitude", "axis": "Y"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude", "axis": "X"},
}
PROJECTED_AXES = {
    "y": {"units": "m", "standard_name": "projection_y_coordinate", "axis": "Y"},
    "x": {"units": "m", "standard_name": "projection_x_coordinate", "axis": "X"},
}


def withdraw_maps(root: Root, but: Container[str]) -> None:
    """Remove all that belongs to the maps of any other band."""
    for kind in (_MAPS, _KERNELS, _SOLUTIONS):
        bands = [name for name in root.names(kind) if name not in ("", "zarr.json")]
        withdraw(root, [f"{kind}/{band}" for band in bands if band not in but])


def read_basis(root: Root, band: str, made_from: str) -> Basis | None:
    path = f"{_KERNELS}/{band}"
    if published_fingerprint(root, path) != made_from:
        return None
    basis = Basis(*(np.asarray(root.array(f"{path}/{name}")[...]) for name in Basis._fields))
    return basis if all(np.isfinite(values).all() for values in basis) else None


def write_basis(root: Root, band: str, made_from: str, basis: Basis) -> None:
    with replacing(root) as replacement:
        staged = replacement.stage(f"{_KERNELS}/{band}")
        root.set_attributes(staged, {"fingerprint": made_from})
        for (name, values), rows in zip(basis._asdict().items(), ("cell", "path"), strict=True):
            sizes = {rows: len(values), "pattern": values.shape[1]}
            create(root, f"{staged}/{name}", sizes, "f4", values.shape)[...] = values


class MapWriter:
    """Steps come in the order of time. One that is neither kept nor written has no map."""

    def __init__(
        self, replacement: Replacement, band: str, grid: Grid, time: Ints, step: int
    ) -> None:
        self._replacement, self._root, self._band = replacement, replacement.root, band
        self._grid, self._time, self._step = grid, time, step
        self._new: dict[int, Image] = {}
        self._chunk = self.inverted = 0

    def start(self, attributes: Mapping[str, Any], kernels: str, patterns: int) -> None:
        root, path, solved = self._root, f"{_MAPS}/{self._band}", f"{_SOLUTIONS}/{self._band}"
        layout = fingerprint(kernels, int(self._time[0]), self._step)
        old = root.group_attributes(path) or {}
        carry_on = old.get("grid") == layout and (
            published_fingerprint(root, solved) == old["fingerprint"]
        )
        self._solution = np.full((_MARKS + patterns, len(self._time)), np.nan, np.float32)
        self._old = self._solution.copy()
        self._stored_steps = 0
        if carry_on:
            stored = np.asarray(root.array(f"{solved}/solution")[:, : len(self._time)])
            self._stored_steps = stored.shape[1]
            self._old[:, : self._stored_steps] = stored

        staged = self._replacement.stage(path, from_old=carry_on)
        root.set_attributes(staged, {**attributes, "grid": layout})
        write_coordinate(root, staged, "time", self._time)
        axes = PROJECTED_AXES if self._grid.projected else GEOGRAPHIC_AXES
        sizes = dict(zip(("time", *axes), (len(self._time), *self._grid.shape), strict=True))
        if not carry_on:
            for name, values in zip(axes, (self._grid.north, self._grid.east), strict=True):
                write_coordinate(root, staged, name, values, axes[name])
            for name, variable in _VARIABLES.items():
                chunks = [_STEPS_PER_CHUNK, *self._grid.shape]
                create(
                    root, f"{staged}/{name}", sizes, "f4", chunks, attributes=variable.attributes
                )
        self._arrays = {name: root.array(f"{staged}/{name}", writable=True) for name in _VARIABLES}
        for array in self._arrays.values():
            resize(array, tuple(sizes.values()))
        self._solutions = stage_group(
            self._replacement,
            solved,
            {"field": np.arange(len(self._solution)), "time": self._time},
            _SOLUTION,
            self._step,
            {"fingerprint": attributes["fingerprint"]},
        )

    def keep(self, column: int, mark: int) -> bool:
        """Keep a step's stored map, if that was made from the input that has this mark."""
        self._finish_chunks_before(column)
        is_same = np.array_equal(self._old[:_MARKS, column], as_marks(np.array(mark)))
        if is_same:
            self._solution[:, column] = self._old[:, column]
        return is_same

    def write(self, column: int, mark: int, image: Image) -> None:
        self._finish_chunks_before(column)
        self._solution[:, column] = np.append(as_marks(np.array(mark)), image.amplitudes)
        self._new[column] = image
        self.inverted += 1

    def amplitudes(self, column: int) -> Floats:
        """As they are stored, so that later steps cannot tell whether this one was kept."""
        return self._solution[_MARKS:, column].astype(float)

    def finish(self) -> None:
        self._finish_chunks_before(len(self._time) + _STEPS_PER_CHUNK - 1)
        self._solutions.update({"solution": self._solution})

    def _finish_chunks_before(self, column: int) -> None:
        while self._chunk < column // _STEPS_PER_CHUNK:
            start = self._chunk * _STEPS_PER_CHUNK
            self._write_chunk(slice(start, min(start + _STEPS_PER_CHUNK, len(self._time))))
            self._chunk, self._new = self._chunk + 1, {}

    def _write_chunk(self, steps: slice) -> None:
        is_blank = np.isnan(self._solution[0, steps])
        same_gaps = np.array_equal(is_blank, np.isnan(self._old[0, steps]))
        if same_gaps and not self._new and steps.stop <= self._stored_steps:
            return
        for name, array in self._arrays.items():
            values = np.array(array[steps])
            values[is_blank] = np.nan
            for column, image in self._new.items():
                values[column - steps.start] = getattr(image, name).reshape(self._grid.shape)
            array[steps] = values
