"""The stations' faults, as their task left them for the measuring tasks."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from codaflow.core.arrays import DAY, Ints
from codaflow.core.stations.faults import Faults
from codaflow.storage.packing import as_text, from_text
from codaflow.storage.replacement import replacing
from codaflow.storage.results.groups import stage_group
from codaflow.storage.results.variables import Variable
from codaflow.storage.root import Root

_PATH = "work/faults"
_VARIABLES = {
    "shift": Variable("clock error against the other stations", "s"),
    "turn": Variable("turn of phase", "rad"),
    "refusal": Variable("the reason why its pairs are refused, or zero", None, "int32"),
    "has_rival": Variable("whether its partner may be the one that turned", None, "bool"),
    "epoch": Variable("the station's epoch", None, "int32"),
}


@dataclass(frozen=True)
class StationNews:
    """Something that happened to a station, on days counted from 1970."""

    kind: str
    station: str
    first: int
    last: int
    detail: str = ""
    """The other station, the distance in km, the channel codes, or the angle in degrees."""


class StoredFaults:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._about = root.group_attributes(_PATH) or {}
        self.fingerprint: str | None = self._about.get("fingerprint")
        self.first_day: int = self._about.get("first_day", 0)

    @property
    def news(self) -> list[StationNews]:
        return [StationNews(**one) for one in json.loads(self._about["news"])]

    def day_marks(self, days: range) -> Ints:
        """A fingerprint of what the faults do to the pairs on each day. Zero means nothing."""
        marks = from_text(self._about["day_marks"], "<u4")
        return marks[days.start - self.first_day : days.stop - self.first_day].astype(np.int64)

    def read(self, days: range | None = None, channels: Sequence[str] | None = None) -> Faults:
        names = np.asarray(self._root.array(f"{_PATH}/channel")[...]).tolist()
        wanted = set(names if channels is None else channels)
        rows = np.array([row for row, name in enumerate(names) if name in wanted], int)
        steps, times = DAY // self._about["step"], slice(None)
        if days is not None:
            times = slice(
                (days.start - self.first_day) * steps, (days.stop - self.first_day) * steps
            )
        arrays = {name: self._root.array(f"{_PATH}/{name}") for name in _VARIABLES}
        values = {name: np.asarray(one.oindex[rows, times]) for name, one in arrays.items()}
        return Faults([names[row] for row in rows], **values)


def write_faults(
    root: Root,
    faults: Faults,
    days: range,
    max_offset: float,
    news: Sequence[StationNews],
    fingerprint: str,
) -> None:
    steps = faults.shift.shape[1] // len(days)
    about = {
        "fingerprint": fingerprint,
        "first_day": days.start,
        "step": DAY // steps,
        "news": json.dumps([asdict(one) for one in news]),
        "day_marks": as_text(_day_marks(faults, steps, max_offset), "<u4"),
    }
    time = np.arange(days.start * steps, days.stop * steps) * (DAY // steps)
    with replacing(root) as replacement:
        axes = {"channel": faults.channels, "time": time}
        group = stage_group(replacement, _PATH, axes, _VARIABLES, DAY // steps, about)
        group.update({name: getattr(faults, name) for name in _VARIABLES})


def _day_marks(faults: Faults, steps: int, max_offset: float) -> Ints:
    matter = faults.matter(max_offset)
    names = np.array([zlib.crc32(name.encode()) for name in faults.channels], float)
    marks = np.zeros(matter.shape[1] // steps, "<u4")
    days, rows, times = np.nonzero(matter.reshape(len(matter), -1, steps).swapaxes(0, 1))
    at = rows, days * steps + times
    found = [np.nan_to_num(faults.shift[at]), faults.turn[at], faults.refusal[at], faults.epoch[at]]
    values = np.array([names[rows], times, *found], float)
    edges = days.searchsorted(np.arange(len(marks) + 1)).tolist()
    for day in np.unique(days).tolist():
        marks[day] = zlib.crc32(values[:, edges[day] : edges[day + 1]].tobytes())
    return marks
