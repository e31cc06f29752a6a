"""Each day's noise as it was measured. A day's task alone writes its record, and its mark last."""

from collections.abc import Callable
from typing import Any

import numpy as np

from codaflow.core.noise.grid import CELLS, HOURS, DayNoise, Levels
from codaflow.storage.correlations.band import READER, DayMark
from codaflow.storage.correlations.inputs import Gap, Input, Inputs, Problem
from codaflow.storage.correlations.ledger import is_lost, renewed_entry
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.packing import packed, unpacked
from codaflow.storage.records import Records
from codaflow.storage.root import Root

PATH = "work/noise"
# Half precision is within 0.03 dB, up to 128 dB.
_TYPES = {"power": "<f2", "steady": "<f2", "rsam": "<f4", "dsar": "<f4"}


class NoiseDays:
    """A mark's ``made_from`` is zero for a day on which no station has levels."""

    def __init__(self, root: Root) -> None:
        self.marks, self.records = Records(root, f"{PATH}/marks"), Records(root, f"{PATH}/days")

    def prepare(self) -> None:
        self.records.prepare()
        self.marks.prepare()

    def read_marks(self) -> dict[int, DayMark]:
        return {day: DayMark(*mark) for day, mark in self.marks.read_all().items()}

    def restore_mark(self, day: int) -> None:
        """One that fits no plan, so that the day is published and is looked at again."""
        if record := self.records.read(day):
            self.marks.write(day, _mark(record, ""))

    def read(self, day: int, wants_input: Callable[[str], bool]) -> DayNoise:
        record = self.records.read(day) or _blank()
        levels = {
            key.split("/")[0]: Levels(one["code"], *(unpacked(one[name]) for name in _TYPES))
            for key, one in sorted(record["levels"].items())
            if wants_input(key)
        }
        return DayNoise(levels, unpacked(record["width"]))


class NoiseUpdate:
    """Brings one day's noise up to date. What was made from files that are gone is kept."""

    def __init__(
        self,
        root: Root,
        day: int,
        inputs: Inputs,
        wants_input: Callable[[str], bool],
        has_filled: Callable[[Gap], bool],
    ) -> None:
        self._days, self._day = NoiseDays(root), day
        self._record = self._days.records.read(day) or _blank()
        entries, levels = self._record["inputs"], self._record["levels"]
        wanted = sorted(filter(wants_input, levels))
        lost = {key for key in wanted if is_lost(entries[key], inputs.get(key))}
        self._wants_input = wants_input
        self._stale = set()
        for key in inputs.keys() - lost:
            entry = entries[key] = renewed_entry(inputs[key], entries.get(key))
            if _is_stale(entry, inputs[key], has_filled):
                self._stale.add(key)
        self.to_read: Inputs = {}
        """The spectral width needs every station, even if only one has changed."""
        if self._stale or (wanted != self._record["in_width"] and not lost):
            self.to_read = {key: one for key, one in inputs.items() if key not in lost}

    def take(
        self, noise: DayNoise, problems: dict[str, list[Problem]], gaps: dict[str, list[Gap]]
    ) -> None:
        """The noise of ``to_read``, and what was wrong with those inputs."""
        record = self._record
        for key in self._stale:
            found = {"problems": sorted(set(problems.get(key, []))), "gaps": gaps.get(key, [])}
            found |= {"alternatives": _alternatives(self.to_read[key])}
            record["inputs"][key] |= {**found, "read": True, "reader": READER}
            record["levels"].pop(key, None)
            if one := noise.levels.get(key.split("/")[0]):
                values = {name: packed(getattr(one, name), kind) for name, kind in _TYPES.items()}
                record["levels"][key] = {"code": one.code, **values}
        read = sorted(key for key in self.to_read if key.split("/")[0] in noise.levels)
        has_all = all(key in read for key in record["levels"] if self._wants_input(key))
        if has_all or len(read) > len(record["in_width"]):
            record |= {"width": packed(noise.width, "<f2"), "in_width": read}

    def finish(self, planned: str) -> None:
        self._days.records.write(self._day, self._record)
        self._days.marks.write(self._day, _mark(self._record, planned))


def _mark(record: dict[str, Any], planned: str) -> DayMark:
    entries = record["inputs"].values()
    made_from = int(fingerprint(record["levels"], record["width"]), 16) if record["levels"] else 0
    problems = [problem for entry in entries for problem in entry["problems"]]
    return DayMark(planned, made_from, any(entry["gaps"] for entry in entries), problems, READER)


def _is_stale(entry: dict[str, Any], source: Input, has_filled: Callable[[Gap], bool]) -> bool:
    return (
        not entry["read"]
        or entry["alternatives"] != _alternatives(source)
        or bool(entry["problems"] and entry["reader"] < READER)
        or any(has_filled(tuple(gap)) for gap in entry["gaps"])
    )


def _alternatives(source: Input) -> list[str]:
    return [one.channels for one in source.alternatives]


def _blank() -> dict[str, Any]:
    width = packed(np.full((HOURS, CELLS), np.nan), "<f2")
    return {"inputs": {}, "levels": {}, "width": width, "in_width": []}
