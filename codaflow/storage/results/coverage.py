"""What each station recorded, gathered from the days' records and kept for the next run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.stations.conditions import OF_REASON, Condition
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.correlations.ledger import OVERHANG
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.packing import as_text, from_text
from codaflow.storage.replacement import replacing
from codaflow.storage.results import variables
from codaflow.storage.results.groups import stage_group
from codaflow.storage.root import Root

_PATH = "work/coverage"
_VARIABLES = {name: variables.STATIONS[name] for name in ("availability", "condition")}

UnpairedDays = dict[int, dict[str, float]]
"""For days without any pair, the seconds of each input."""


@dataclass
class Recorded:
    """``(input, time)`` values. Inputs are named ``station/Z``, ``station/H``, or ``station/``."""

    inputs: list[str]
    availability: Floats
    condition: Ints


def note_unpaired_days(root: Root, days: UnpairedDays) -> None:
    """Such a day has no record of its own, and its station would seem to have had no data."""
    if days:
        write_note(root, "unpaired", sorted((unpaired_days(root) | days).items()))


def unpaired_days(root: Root) -> UnpairedDays:
    return dict(read_note(root, "unpaired", []))


def renew_coverage(
    root: Root, bands: Sequence[str], days: range, marks: Ints, step: int
) -> Recorded:
    """Only the days whose ``marks`` have changed are read again."""
    steps, stored = DAY // step, [BandCorrelations(root, name) for name in bands]
    rows, old_marks = _kept_rows(root, days, step)
    unpaired = unpaired_days(root)
    for column in np.flatnonzero((marks != old_marks) | np.isin(days, list(unpaired))).tolist():
        entries = {
            k: one for band in stored for k, one in band.inputs.read(days[column], {}).items()
        }
        entries = entries or {k: {"seconds": s} for k, s in unpaired.get(days[column], {}).items()}
        times = slice(column * steps, (column + 1) * steps)
        for row in rows.values():
            row[:, times] = 0
        for name, values in _of_one_day(entries).items():
            if name not in rows:
                rows[name] = np.zeros((2, len(days) * steps), np.float32)
            rows[name][0, times], rows[name][1, times] = values
    names = sorted(rows)
    availability, condition = np.stack([rows[name] for name in names], axis=1)
    about = {"first_day": days.start, "step": step, "marks": as_text(marks, "<i8")}
    axes = {
        "channel": np.array(names),
        "time": np.arange(days.start * steps, days.stop * steps) * step,
    }
    with replacing(root) as replacement:
        group = stage_group(replacement, _PATH, axes, _VARIABLES, step, about)
        group.update({"availability": availability, "condition": condition})
    return Recorded(names, availability, condition.astype(int))


def _kept_rows(root: Root, days: range, step: int) -> tuple[dict[str, Floats], Ints]:
    """Each input's availability and condition as the last run left them, and the days' marks."""
    about, marks = root.group_attributes(_PATH) or {}, np.zeros(len(days), np.int64)
    if (about.get("first_day"), about.get("step")) != (days.start, step):
        return {}, marks
    old = from_text(about["marks"], "<i8")[: len(days)]
    marks[: len(old)] = old
    names = np.asarray(root.array(f"{_PATH}/channel")[...]).tolist()
    steps = DAY // step
    values, kept = np.zeros((len(names), 2, len(days) * steps), np.float32), len(old) * steps
    for field, name in enumerate(_VARIABLES):
        values[:, field, :kept] = root.array(f"{_PATH}/{name}")[:, :kept]
    return dict(zip(names, values, strict=True)), marks


def _of_one_day(entries: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    found: dict[str, tuple[Any, Any]] = {}
    for key, entry in entries.items():
        _, _, after = key.partition("/")
        if ":" in after:  # an imported stack names its pair
            found |= {f"{station}/": (1, Condition.UNCHECKED) for station in after.split(":")}
        elif entry["seconds"] <= OVERHANG and not entry.get("problems"):
            continue
        elif "coverage" in entry:
            share, reasons = entry["coverage"]
            found[key] = share, OF_REASON[reasons]
        else:  # it was in no pair, or release 0.1.0 read it
            missing = sum(stop - start for _, start, stop in entry.get("gaps", ()))
            share = np.clip((entry["seconds"] - missing) / (2 * DAY if after == "H" else DAY), 0, 1)
            found[key] = round(share, 3), Condition.UNCHECKED
    return found
