"""What was known before each part of the record, so that a run need not start from day one."""

from dataclasses import dataclass, field
from typing import Any

from codaflow.core.noise.usual import Usual
from codaflow.core.noise.verdicts import Judge
from codaflow.storage.noise.days import PATH
from codaflow.storage.packing import packed, unpacked
from codaflow.storage.records import Records
from codaflow.storage.root import Root


@dataclass
class Checkpoint:
    judge: Judge = field(default_factory=Judge)
    calibrated: dict[str, bool] = field(default_factory=dict)
    """For each station so far, whether it has had a response on any day."""


class Checkpoints:
    """They only save work. ``made_from`` is a fingerprint of all the days before the part."""

    def __init__(self, root: Root) -> None:
        self._records = Records(root, f"{PATH}/usual")

    def read(self, part: int, made_from: str) -> Checkpoint | None:
        written_for, levels, width, calibrated = self._records.read(part, [None] * 4)
        if written_for != made_from:
            return None
        judge = Judge({name: _usual(*one) for name, one in levels.items()}, _usual(*width))
        return Checkpoint(judge, calibrated)

    def write(self, part: int, made_from: str, known: Checkpoint) -> None:
        levels = {name: _plain(one) for name, one in known.judge.levels.items()}
        self._records.prepare()
        self._records.write(part, [made_from, levels, _plain(known.judge.width), known.calibrated])


def _plain(usual: Usual) -> list[Any]:
    # The days were stored in half precision, so that loses nothing.
    first_days = [packed(day, "<f2") for day in usual.first_days]
    return [packed(usual.values, "<f4"), usual.days, first_days]


def _usual(values: list[Any], days: int, first_days: list[Any]) -> Usual:
    return Usual(unpacked(values), days, [unpacked(day) for day in first_days])
