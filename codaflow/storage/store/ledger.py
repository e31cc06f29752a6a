"""Which of a day's correlations are out of date, and the record that marks a day complete."""

from collections.abc import Callable, Mapping
from typing import Any

from codaflow.core.correlator import Correlated
from codaflow.core.products import Product
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.sources.base import Gap, Input, Inputs, Source
from codaflow.storage.store.correlations import BandCorrelations

Needs = Mapping[Product, tuple[str, ...]]


_OVERHANG = 60.0  # s that a neighbouring day's file may add


def lost_inputs(record: Mapping[str, Any], inputs: Inputs) -> list[str]:
    """The inputs that a stored day was made from, but that the source no longer has."""
    return [key for key, entry in record["inputs"].items() if _is_lost(entry, inputs.get(key))]


def _is_lost(entry: Mapping[str, Any], source: Input | None) -> bool:
    """Whether files are gone, and their data with them. A file repacked or replaced is not."""
    if source is None:
        return bool(entry["seconds"] > _OVERHANG or not (entry["seconds"] or entry["problems"]))
    gone = entry["files"].keys() - _stamps(source).keys()
    return bool(gone and source.seconds < entry["seconds"] - _OVERHANG)


def _stamps(source: Input) -> dict[str, str]:
    return {fingerprint(file.path): file.stamp for file in source.files}


def has_gaps(record: Mapping[str, Any]) -> bool:
    return any(entry["gaps"] for entry in record["inputs"].values())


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
        self._entries = band.records.read([day]).get(day, {}).get("inputs", {})
        made_from = {}
        for key, source in inputs.items():
            entry = self._entries[key] = _entry(source, self._entries.get(key))
            entry["revision"] += any(has_filled(tuple(gap)) for gap in entry["gaps"])
            made_from[key] = fingerprint(entry["files"], entry["details"], entry["revision"])
        self._marks = {
            product: int(fingerprint([made_from[key] for key in keys]), 16) >> 1
            for product, keys in needs.items()
        }
        stored = band.read_state(list(needs), range(day, day + 1)).fingerprint[:, 0]
        self.stale = {p for p, mark in zip(needs, stored, strict=True) if mark != self._marks[p]}
        # A run that died before its record took along what it had found wrong or missing.
        unread = {key for key in inputs if not self._entries[key]["read"]}
        self.stale |= {p for p, keys in needs.items() if unread.intersection(keys)}
        # What is stored is better than anything that the remains of an input would give.
        lost = {key for key, source in inputs.items() if _is_lost(self._entries[key], source)}
        self.stale -= {
            p for p, mark in zip(needs, stored, strict=True) if mark and lost.intersection(needs[p])
        }

    def write(self, results: Mapping[Product, Correlated], source: Source) -> None:
        """Store the stale products, and what was wrong with their inputs."""
        for key in {key for product in results for key in self._needs[product]}:
            own = {file.path for file in self._inputs[key].files}
            problems = sorted({one for one in source.problems.get(key, []) if one.path in own})
            self._entries[key] |= {
                "problems": problems,
                "gaps": source.gaps.get(key, []),
                "read": True,
            }
        self._band.write_day(self._day, {p: (self._marks[p], one) for p, one in results.items()})

    def finish(self, planned: str) -> None:
        """Mark the day complete."""
        self._band.records.write(self._day, {"fingerprint": planned, "inputs": self._entries})


def _entry(source: Input, old: dict[str, Any] | None) -> dict[str, Any]:
    files, details = _stamps(source), fingerprint(source.details)
    if old and (_is_lost(old, source) or (old["details"], old["files"]) == (details, files)):
        return old
    # Files that have only been removed leave what was made from them, unless one was damaged.
    if old and files.items() < old["files"].items() and not old["problems"]:
        return old
    unread = {"revision": 0, "read": False, "problems": [], "gaps": []}
    return {"files": files, "details": details, "seconds": source.seconds, **unread}
