"""Which of a day's correlations are out of date, and the record that marks a day complete."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from codaflow.core.products import Correlated, Product
from codaflow.core.reasons import Reason
from codaflow.storage.correlations.alternatives import note_alternatives
from codaflow.storage.correlations.band import READER, BandCorrelations, DayMark
from codaflow.storage.correlations.inputs import Gap, Input, Inputs, Problem
from codaflow.storage.fingerprint import fingerprint

Needs = Mapping[Product, tuple[str, ...]]

OVERHANG = 60.0  # s that a neighbouring day's file may add


def lost_inputs(entries: Mapping[str, Any], inputs: Inputs) -> list[str]:
    """The inputs that a stored day was made from, but that the source no longer has."""
    return [key for key, entry in entries.items() if is_lost(entry, inputs.get(key))]


def is_lost(entry: Mapping[str, Any], source: Input | None) -> bool:
    """Whether files are gone, and their data with them. A file repacked or replaced is not."""
    if source is None:
        return bool(entry["seconds"] > OVERHANG or not (entry["seconds"] or entry["problems"]))
    gone = entry["files"].keys() - _stamps(source).keys()
    return bool(gone and source.seconds < entry["seconds"] - OVERHANG)


def _stamps(source: Input) -> dict[str, str]:
    return {fingerprint(file.path): file.stamp for file in source.files}


class DayUpdate:
    """Brings one band's day up to date."""

    def __init__(
        self,
        band: BandCorrelations,
        day: int,
        inputs: Inputs,
        needs: Needs,
        has_filled: Callable[[Gap], bool],
    ) -> None:
        self._band, self._day, self._inputs, self._needs = band, day, inputs, needs
        self._entries = band.inputs.read(day, {})
        made_from, misjudged = {}, _without_station_list(band, day, needs)
        for key, source in inputs.items():
            entry = self._entries[key] = renewed_entry(source, self._entries.get(key))
            note_alternatives(entry, source)
            entry["revision"] += key in misjudged or any(
                has_filled(tuple(gap)) for gap in entry["gaps"]
            )
            if entry["problems"] and entry.get("reader", 0) < READER:
                entry |= {"reader": READER, "revision": entry["revision"] + 1}
            made_from[key] = int(
                fingerprint(entry["files"], entry["details"], entry["revision"]), 16
            )
        self._made_from = made_from
        stored = band.read_state(list(needs), np.array([day])).fingerprint[:, 0].tolist()
        self.stale = {p for p, mark in zip(needs, stored, strict=True) if mark != self._mark(p)}
        # A run that died before its record took along what it had found wrong or missing.
        unread = {key for key in inputs if not self._entries[key]["read"]}
        self.stale |= {p for p, keys in needs.items() if not unread.isdisjoint(keys)}
        # What is stored is better than anything that the remains of an input would give.
        lost = {key for key, source in inputs.items() if is_lost(self._entries[key], source)}
        self.stale -= {
            p for p, mark in zip(needs, stored, strict=True) if mark and lost.intersection(needs[p])
        }

    def write(
        self,
        results: Mapping[Product, Correlated],
        problems: Mapping[str, list[Problem]],
        gaps: Mapping[str, list[Gap]],
        used: Mapping[str, Input],
        coverage: Mapping[str, tuple[list[float], list[int]]],
    ) -> None:
        """Store the stale products, and what was wrong with their inputs."""
        for key in {key for product in results for key in self._needs[product]}:
            source = self._inputs[key]
            own = {file.path for one in (source, *source.alternatives) for file in one.files}
            wrong = sorted({one for one in problems.get(key, []) if one.path in own})
            self._entries[key] |= {
                "problems": wrong,
                "gaps": gaps.get(key, []),
                "channels": used.get(key, source).channels,
                "read": True,
                **({"reader": READER} if wrong else {}),
                **({"coverage": coverage[key]} if key in coverage else {}),
            }
        ends = {key: len(np.trim_zeros(shares, "b")) for key, (shares, _) in coverage.items()}
        marked = {}
        for product, one in results.items():
            end = min(ends.get(key, 0) for key in self._needs[product])
            marked[product] = self._mark(product), one.ending_at(end, self._band.layout.steps)
        self._band.write_day(self._day, marked)

    def finish(self, planned: str) -> None:
        """Mark the day complete."""
        entries = self._entries.values()
        mark = DayMark(
            planned,
            int(fingerprint(planned, self._entries), 16) >> 1,
            any(entry["gaps"] for entry in entries),
            [problem for entry in entries for problem in entry["problems"]],
            READER,
        )
        self._band.inputs.write(self._day, self._entries)
        self._band.marks.write(self._day, mark)

    def _mark(self, product: Product) -> int:
        """A fingerprint of a product's inputs, from theirs. It is never zero, which means none."""
        keys = self._needs[product]
        return (3 * self._made_from[keys[0]] + self._made_from[keys[-1]]) % (2**63 - 1) + 1


def _without_station_list(band: BandCorrelations, day: int, needs: Needs) -> set[str]:
    """The inputs of components that the first release refused as a whole for lack of metadata.

    It did so when a station service gave one task an empty answer.
    """
    mark = band.marks.read(day)
    if mark is None or DayMark(*mark).reader:
        return set()
    reasons = band.read_state(list(needs), np.array([day])).reason
    made = {p.component for p, own in zip(needs, reasons, strict=True) if Reason.OK in own}
    return {
        key
        for product, own in zip(needs, reasons, strict=True)
        if product.component not in made and Reason.NO_METADATA in own
        for key in needs[product]
    }


def renewed_entry(source: Input, old: dict[str, Any] | None) -> dict[str, Any]:
    """What a day records of an input: the old entry, unless the input must be read again."""
    files, details = _stamps(source), fingerprint(source.details)
    if old and (is_lost(old, source) or (old["details"], old["files"]) == (details, files)):
        return old
    # Files that have only been removed leave what was made from them, unless one was damaged.
    if old and files.items() < old["files"].items() and not old["problems"]:
        return old
    unread = {"revision": 0, "read": False, "problems": [], "gaps": []}
    about = {"files": files, "details": details, "seconds": source.seconds}
    return {**about, "channels": source.channels, **unread}
