"""Writing the group ``noise``, a part of its days at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import DAY
from codaflow.core.noise.grid import FREQUENCIES, INTERVAL, INTERVALS
from codaflow.storage.arrays import create, resize, time_chunk, write_coordinate
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.replacement import Replacement
from codaflow.storage.results.noise import GROUP, UNITS
from codaflow.storage.results.variables import Variable
from codaflow.storage.root import Root

DAYS_PER_PART = 32
_STATIONS_PER_CHUNK = 32
_BY_DAY, _BY_INTERVAL = ("station", "time"), ("station", "interval")
_VARIABLES = {
    "psd": (
        (*_BY_DAY, "frequency"),
        Variable("power spectral density: the median of the hours, smoothed over an octave"),
    ),
    "rsam": (_BY_INTERVAL, Variable("mean absolute velocity at 2-5 Hz")),
    "dsar": (_BY_INTERVAL, Variable("ratio of the displacement at 4.5-8 Hz to that at 8-16 Hz")),
    "spectral_width": (
        ("time", "frequency"),
        Variable(
            "spectral width of the network: 0 for one coherent source, 1 for incoherent noise"
        ),
    ),
    "loud": (
        _BY_DAY,
        Variable("whether only this station is far above its usual noise level", None, "bool"),
    ),
    "weak": (
        _BY_DAY,
        Variable("whether the station is far below its usual noise level", None, "bool"),
    ),
    "change_db": (_BY_DAY, Variable("largest change from the station's usual noise level", "dB")),
    "tremor": (("time",), Variable("whether the network recorded tremor", None, "bool")),
    "tremor_hours": (("time",), Variable("hours of the day with tremor", "1", "int32")),
    "tremor_low": (("time",), Variable("lowest frequency of the tremor", "Hz")),
    "tremor_high": (("time",), Variable("highest frequency of the tremor", "Hz")),
}


def published_parts(root: Root) -> list[str]:
    """A fingerprint for each part that is published."""
    return str((root.group_attributes(GROUP) or {}).get("grid", "")).split()[1:]


def has_grid(root: Root, calibrated: Mapping[str, bool], days: range) -> bool:
    """Whether the published group has these stations and this first day, so its parts can stay."""
    return str((root.group_attributes(GROUP) or {}).get("grid")).startswith(_grid(calibrated, days))


class NoiseWriter:
    def __init__(
        self,
        replacement: Replacement,
        calibrated: Mapping[str, bool],
        days: range,
        made_from: str,
        parts: list[str],
    ) -> None:
        """``calibrated`` names the stations. Their rows are in sorted order."""
        root, self._days, names = replacement.root, days, sorted(calibrated)
        self._sizes = {"station": len(names), "frequency": len(FREQUENCIES)}
        same_grid = has_grid(root, calibrated, days)
        path = replacement.stage(GROUP, from_old=same_grid)
        grid = " ".join([_grid(calibrated, days), *parts])
        root.set_attributes(
            path, {"fingerprint": made_from, "grid": grid, "coordinates": "calibrated"}
        )
        write_coordinate(root, path, "time", np.array(days, np.int64) * DAY)
        intervals = np.arange(days.start * DAY, days.stop * DAY, INTERVAL, dtype=np.int64)
        write_coordinate(root, path, "interval", intervals, root.group_attributes(f"{path}/time"))
        if not same_grid:
            write_coordinate(root, path, "station", np.array(names))
            write_coordinate(root, path, "frequency", FREQUENCIES, {"units": "Hz"})
            self._create(root, path, [calibrated[name] for name in names])
        self._arrays = {name: root.array(f"{path}/{name}", writable=True) for name in _VARIABLES}
        for name, array in self._arrays.items():
            resize(array, self._shape(name, len(days)))

    def blank(self, days: range) -> dict[str, NDArray[Any]]:
        """Each variable over some days, with nothing known."""
        return {
            name: np.full(self._shape(name, len(days)), array.fill_value, array.dtype)
            for name, array in self._arrays.items()
        }

    def write(self, days: range, values: Mapping[str, NDArray[Any]]) -> None:
        first, stop = days.start - self._days.start, days.stop - self._days.start
        times = {"time": slice(first, stop), "interval": slice(first * INTERVALS, stop * INTERVALS)}
        for name, array in self._arrays.items():
            axes, _ = _VARIABLES[name]
            array[tuple(times.get(axis, slice(None)) for axis in axes)] = values[name]

    def _shape(self, name: str, days: int) -> tuple[int, ...]:
        sizes = {**self._sizes, "time": days, "interval": days * INTERVALS}
        return tuple(sizes[axis] for axis in _VARIABLES[name][0])

    def _create(self, root: Root, path: str, calibrated: list[bool]) -> None:
        about = {"long_name": "whether the station's levels are ground motion, and not counts"}
        sizes, count = {"station": len(calibrated)}, [len(calibrated)]
        create(root, f"{path}/calibrated", sizes, bool, count, attributes=about)[:] = calibrated
        for name, (axes, variable) in _VARIABLES.items():
            is_large = name in ("psd", "rsam", "dsar")
            chunks = list(self._shape(name, DAYS_PER_PART if is_large else time_chunk(DAY)))
            if is_large:
                chunks[0] = min(chunks[0], _STATIONS_PER_CHUNK)
            about = variable.attributes | _units(name, calibrated)
            sizes = dict(zip(axes, self._shape(name, len(self._days)), strict=True))
            create(root, f"{path}/{name}", sizes, variable.dtype, chunks, attributes=about)


def _units(name: str, calibrated: list[bool]) -> dict[str, str]:
    if name not in UNITS:
        return {}
    counts, ground = UNITS[name]
    if any(calibrated) and not all(calibrated):
        return {"units": f"{ground} where calibrated, else {counts}"}
    return {"units": ground if all(calibrated) else counts}


def _grid(calibrated: Mapping[str, bool], days: range) -> str:
    return fingerprint(dict(calibrated), days.start, _VARIABLES, FREQUENCIES.tolist())
