"""How far apart the dates of imported correlations are. The days between them lack nothing."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise
from statistics import median_low

from codaflow.storage.notes import read_note, write_note
from codaflow.storage.root import Root

_NOTE = "date_spacing"
_LATEST_DATES = 30
_USUAL_SHARE = 0.9


def usual_spacing(days: Iterable[int]) -> int:
    """The days that seldom pass without a new date, lately. For daily data with gaps it is 1.

    >>> usual_spacing([0, 31, 59, 90]), usual_spacing([0, 1, 2, 40, 41])
    (31, 1)
    """
    gaps = sorted(later - day for day, later in pairwise(sorted(set(days))[-_LATEST_DATES:]))
    if not gaps or median_low(gaps) == 1:
        return 1
    return gaps[int(_USUAL_SHARE * len(gaps))]


def note_spacing(root: Root, dates: Iterable[tuple[Hashable, int]]) -> None:
    """Keep that of the typical pair, given each correlation's pair and day."""
    days = defaultdict(list)
    for pair, day in dates:
        days[pair].append(day)
    spacing = median_low(map(usual_spacing, days.values()))
    if spacing != read_note(root, _NOTE, 1):
        write_note(root, _NOTE, spacing)


def date_spacing(root: Root) -> int:
    """In days. The note stays behind when a store moves on to another kind of source."""
    settings = (root.group_attributes("") or {}).get("settings", {})
    is_imported = settings.get("source", {}).get("kind") == "correlations"
    return int(read_note(root, _NOTE, 1)) if is_imported else 1


def longest_pause(spacing: int) -> int:
    """The days without data that are no fault. One date may be missing, as one day may.

    >>> longest_pause(1), longest_pause(7)
    (0, 12)
    """
    return 2 * (spacing - 1)
