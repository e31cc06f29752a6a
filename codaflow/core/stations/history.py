"""What a station's dates and channel codes show: new instruments, and misdated files."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Ints

ROLLOVER = 1024 * 7  # days
_LASTING = 5  # days; the choice of channel may fall back to another for a day or two
_LONGEST_PAUSE = 60  # days
_ISOLATED = 365  # days


class Spell(NamedTuple):
    """Consecutive days, counted from 1970, on which a station recorded the same channels."""

    first: int
    last: int
    channels: str
    """Their codes; blank where the store does not have them."""
    details: str
    """A fingerprint of their codes and metadata, which stands in where the codes are missing."""


def extended(spells: Sequence[Spell], day: int, channels: str, details: str) -> list[Spell]:
    """With one later day added."""
    new = Spell(day, day, channels, "" if channels else details)
    if spells and spells[-1].last == day - 1 and spells[-1][2:] == new[2:]:
        return [*spells[:-1], spells[-1]._replace(last=day)]
    return [*spells, new]


def before(spells: Sequence[Spell], day: int) -> list[Spell]:
    return [one._replace(last=min(one.last, day - 1)) for one in spells if one.first < day]


def days_of(spells: Sequence[Spell]) -> Ints:
    return np.concatenate([np.zeros(0, int), *(np.arange(s.first, s.last + 1) for s in spells)])


def channel_changes(spells: Sequence[Spell]) -> list[tuple[int, str, str]]:
    """The days on which other channels took over for good, with the codes before and after.

    >>> days = [(0, 9, "BHZ"), (10, 11, "HHZ"), (12, 19, "BHZ"), (20, 29, "EHZ")]
    >>> channel_changes([Spell(*one, "") for one in days])
    [(20, 'BHZ', 'EHZ')]
    """
    changes: list[tuple[int, str, str]] = []
    current: Spell | None = None
    for _, group in groupby(spells, lambda one: one[2:]):
        run = list(group)
        if len(days_of(run)) < _LASTING:
            continue
        is_comparable = current and bool(current.channels) == bool(run[0].channels)
        if current and is_comparable and current[2:] != run[0][2:]:
            changes.append((run[0].first, current.channels, run[0].channels))
        current = run[0]
    return changes


def misdated(days: Ints) -> Bools:
    """Which of a station's rising days are dated 1,024 weeks early, after a GPS week rollover.

    Such days stand alone in time, and 1,024 weeks later they carry on where the others stop.

    >>> misdated(np.array([12_835, 12_836, 20_001, 20_002])).tolist()
    [True, True, False, False]
    """
    wrong = np.zeros(len(days), bool)
    edges = [0, *(np.flatnonzero(np.diff(days) > _ISOLATED) + 1).tolist(), len(days)]
    for start, stop in pairwise(edges):
        corrected, later = days[start:stop] + ROLLOVER, days[stop:]
        earlier = later[later <= corrected[:1].max(initial=0)]
        carries_on = len(earlier) and corrected[0] - earlier[-1] <= _LONGEST_PAUSE
        # The day of the rollover, and that of the repair, have both dates.
        wrong[start:stop] = carries_on and np.isin(corrected, later).sum() <= min(
            2, len(corrected) // 2 + 1
        )
    return wrong
