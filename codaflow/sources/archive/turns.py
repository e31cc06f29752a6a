"""Which files and folders of an archive a run must look at. In a large one, the old take turns."""

import re
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Bools
from codaflow.core.days import day_number
from codaflow.sources.archive.summaries import State, path_key
from codaflow.sources.dates import Dates

SMALL_ARCHIVE = 50_000  # files, all of which every run looks at
SMALL_FOLDER = 1_000  # files, which take their turn together
RECENT_DAYS = 30
TURNS = 14  # days in which every file is looked at
_YEAR = re.compile(r"(?:^|/)((?:19|20)\d\d)(?=/|$)")


def today() -> int:
    return day_number(datetime.now(UTC).date())


class Turns:
    def __init__(self, rows: NDArray[Any], last_look: int | None, asked: Dates | None) -> None:
        """``last_look`` is the last day that had one with these settings."""
        self._rows, self._asked, self.day = rows, asked, today()
        self.is_large = len(rows) > SMALL_ARCHIVE
        self._is_fresh = last_look is None
        # A run makes up for the turns of the days without one.
        missed = TURNS if last_look is None or last_look > self.day else self.day - last_look
        self._turns = [(self.day - back) % TURNS for back in range(min(missed, TURNS))]
        self.takes_all = not self.is_large or len(self._turns) == TURNS
        last = rows["last"][rows["state"] == State.SOUND]
        self._recent = int(last[last <= self.day].max(initial=0)) - RECENT_DAYS

    def may_change(self, dates: Dates) -> Bools:
        """The files that are worth a look at all, in a run over these dates."""
        state = self._rows["state"]
        is_idle = (state == State.UNWANTED) | ((state == State.UNREAD) & ~self._within(dates))
        return np.asarray(~is_idle | self._is_fresh)

    def are_urgent(self, bad_files: list[str]) -> Bools:
        """The files that wait for no turn."""
        rows = self._rows
        are_urgent = (rows["state"] != State.SOUND) | (rows["last"] >= self._recent)
        are_urgent |= np.isin(rows["path"], np.array(list(map(path_key, bad_files)), np.uint64))
        return np.asarray(are_urgent | self._within(self._asked) if self._asked else are_urgent)

    def of_files(self, keys: NDArray[np.uint64]) -> Bools:
        return np.isin(keys % TURNS, self._turns)

    def of_folder(self, folder: str) -> bool:
        return self.takes_all or path_key(folder) % TURNS in self._turns

    def is_asked_for(self, folder: str) -> bool:
        """Whether a folder may have files of the run's own dates."""
        if not self._asked:
            return False
        year = _year_of(folder)
        first, last = (day_number(one) for one in self._asked)
        return year is None or (year.start <= last + 1 and first - 1 < year.stop)

    def is_of_a_past_year(self, folder: str) -> bool:
        year = _year_of(folder)
        return year is not None and year.stop < self._recent

    def _within(self, dates: Dates) -> Bools:
        """A file may reach a little beyond the day of its name."""
        first, last = map(day_number, dates)
        return np.asarray((self._rows["last"] >= first - 1) & (self._rows["first"] <= last + 1))


def _year_of(folder: str) -> range | None:
    """The days of the year that a folder, or one above it, is named after.

    >>> _year_of("1971/XX/S1"), _year_of("XX/19710")
    (range(365, 730), None)
    """
    if not (named := _YEAR.search(folder)):
        return None
    return range(*(day_number(date(int(named[1]) + more, 1, 1)) for more in (0, 1)))
