"""Settling which column is which: by heading, by the user's list, or by the values."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise, product

import numpy as np

from codaflow.errors import TableError
from codaflow.formats.catalogs import headings
from codaflow.formats.catalogs.headerless import EXAMPLE, guess_order
from codaflow.formats.catalogs.sample import CLOCK, DATE, DATE_AND_CLOCK, Sample
from codaflow.formats.tables import Table

_PARTS = {"month": 12, "day": 31, "hour": 24, "minute": 60, "second": 61}  # and their limits
# SE may be a standard error, unless it follows the minutes.
_FOLLOWS = {
    **dict.fromkeys(("se", "sc", "seg"), ("minute", "time")),
    "mn": ("hour",),
    "ho": ("day", "date"),
}
_WHOLE_TIME = r"\d{4}.*[T ](?!0?0:00(:00)?$)\d\d?:\d"
_LONE_NUMBER = r"^\d\d?(\.0*)?$"

_Candidates = dict[str, list[int]]


def assign_columns(table: Table, named: Sequence[str]) -> list[str]:
    """Fill ``table.columns``. Returns a remark for each guess.

    Further magnitudes, for rows that lack the first, are called "magnitude 2" and so on.
    """
    remarks: list[str] = []
    if table.header and not named:
        _HeaderReader(table, remarks).settle()
    elif named:
        table.columns = _positions(named)
    else:
        order, remark = guess_order(table)
        table.columns = _positions(order)
        remarks.append(remark)
    lacking = [column for column in ("latitude", "longitude") if column not in table.columns]
    if not table.columns.keys() & {"time", "date", "year"}:
        lacking.append("time")
    if lacking:
        raise TableError(
            f"{table.name} has no column called {lacking[0]}. "
            f"Rename it in the header, or name all columns in order, {EXAMPLE}."
        )
    _note_short_rows(table)
    for index, name in enumerate(named):
        if headings.spaced(name) in ("depth m", "depth km"):  # this overrules the file's heading
            table.header = [*table.header, *[""] * (index + 1 - len(table.header))]
            table.header[index] = name
    return remarks


def _positions(names: Sequence[str]) -> dict[str, int]:
    positions = {}
    for index, name in enumerate(name.strip().lower() for name in names):
        if name in ("", "-", "skip"):
            continue
        meaning = headings.meaning(name)
        if not meaning or not meaning.certain:
            raise TableError(f'"{name}" is not a column. Use skip, {", ".join(headings.COLUMNS)}.')
        positions[meaning.column] = index
    return positions


def _note_short_rows(table: Table) -> None:
    """Between spaces, a missing value moves all that follow it into the wrong columns."""
    if table.separator != " " or not table.rows:
        return
    sample = Sample(table)
    usual = int(np.median([len(row) for row in table.rows]))
    # Words at the end of a row, such as a region's name, may be absent without harm.
    while usual and not sample.looks(usual - 1, r"^[+-]?\.?\d"):
        usual -= 1
    usual = min(usual, len(table.header) or max(table.columns.values()) + 1)
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) < usual:
            table.problems[line] = f"it has {len(row)} values where most rows have {usual}"


class _HeaderReader:
    """Takes the columns that the headings name, then looks for missing ones among the others."""

    def __init__(self, table: Table, remarks: list[str]) -> None:
        self.table, self.remarks, self.header = table, remarks, table.header
        self.sample = Sample(table)
        self.meanings = [headings.meaning(heading) for heading in table.header]
        self.columns: dict[str, int] = {}

    def settle(self) -> None:
        candidates = self._candidates()
        self._pair_date_and_time(candidates)
        magnitudes = self._ranked_magnitudes(candidates)
        for column, indexes in candidates.items():
            if column != "magnitude" and indexes:
                self._take(column, indexes[0])
        for count, index in enumerate(magnitudes, 1):
            self.columns["magnitude" if count == 1 else f"magnitude {count}"] = index
        if len(magnitudes) == 1:
            self._take("magnitude", magnitudes[0])
        self.table.columns = self.columns
        if not self.table.rows:
            return
        self._allow_further_magnitudes()
        self._reinterpret_time_columns()
        self._find_time()
        if {"latitude", "longitude"} <= self.columns.keys():
            self._look_for("magnitude", -3, 10)
            self._look_for("depth", -800_000, 800_000)

    def _take(self, column: str, index: int) -> None:
        self.columns[column] = index
        meaning = self.meanings[index]
        if not (meaning and meaning.certain and meaning.column == column):
            self.remarks.append(f'its column "{self.header[index]}" was taken as {column}')

    def _candidates(self) -> _Candidates:
        """For each column, the positions that may hold it, the likeliest first."""
        ranked = defaultdict(list)
        previous = ""
        for index, (heading, meaning) in enumerate(zip(self.header, self.meanings, strict=True)):
            column = meaning.column if meaning else ""
            key = headings.spaced(heading)
            # These letters mean one thing among the parts of a time, and another elsewhere.
            if key in ("mm", "m") and previous in ("year", "hour", "time"):
                if self.sample.whole(index, 0, 60) and (key == "mm" or previous != "time"):
                    column = "month" if previous == "year" else "minute"
            elif key == "h" and previous == "day":
                column = "hour"
            elif key == "ms" and previous == "second" and self.sample.whole(index, 0, 999):
                column = "millisecond"
            elif key in _FOLLOWS and previous not in _FOLLOWS[key]:
                column, meaning = "", None
            if meaning and column != meaning.column:
                meaning = self.meanings[index] = headings.Meaning(column, 0, whole=True)
            if meaning and self._values_fit(index, meaning):
                local = column in ("date", "time") and not self._is_utc(index)
                ranked[column].append((local, meaning.rank, index))
            previous = column
        return {column: [one[2] for one in sorted(found)] for column, found in ranked.items()}

    def _is_utc(self, index: int) -> bool:
        return headings.states_utc(self.header[index]) or self.sample.looks(index, r"\dZ$")

    def _values_fit(self, index: int, meaning: headings.Meaning) -> bool:
        if meaning.column == "type":  # it may be the type of the magnitude
            return not self.sample.mostly(index, headings.is_scale)
        if meaning.whole or not self.table.rows:
            return True
        if meaning.column in ("date", "time"):
            digits = r"|^\d" if meaning.certain else ""
            return self.sample.looks(index, f"{DATE}|{CLOCK}{digits}")
        if meaning.column == "magnitude" and not meaning.certain:
            return self.sample.fits(index, -9.99, 10, spared=0.5, filled=0)
        return self.sample.looks(index, r"\d") or not self.sample.cells(index)

    def _ranked_magnitudes(self, candidates: _Candidates) -> list[int]:
        """One without a scale is the agency's choice. The others go by scale."""
        second_solution = len(self.header)
        for column in ("latitude", "depth"):
            # After lat_orig, a centroid_lat begins another solution, with its own magnitudes.
            first, *others = candidates.get(column, [0])
            if others and others[0] > first and not self.meanings[first].whole:  # type: ignore[union-attr]
                second_solution = min(second_solution, others[0])

        def rank(index: int) -> tuple[bool, bool, int]:
            meaning = self.meanings[index]
            unscaled = headings.spaced(self.header[index]) == "xm"  # Kandilli's largest of all
            guessed = not (unscaled or (meaning and meaning.certain))
            return index > second_solution, guessed, headings.scale_rank(self.header[index])

        return sorted(candidates.get("magnitude", []), key=rank)

    def _allow_further_magnitudes(self) -> None:
        """The ISC's rows repeat the header's last three columns for each further magnitude."""
        if [heading.lower() for heading in self.header[-3:]] != ["author", "type", "mag"]:
            return
        rows = zip(self.table.lines, self.table.rows, strict=True)
        extra = {line: len(row) - len(self.header) for line, row in rows}
        if lines := [line for line, count in extra.items() if count > 0 and count % 3 == 0]:
            self.remarks.append("where a row has several magnitudes, the first was taken")
            for line in lines:
                self.table.problems.pop(line, None)

    def _reinterpret_time_columns(self) -> None:
        """Many languages have one word for the time and the hour, or for the date and the day."""
        columns, looks = self.columns, self.sample.looks
        for column, pattern, instead, beside in (
            ("time", _LONE_NUMBER, "hour", "minute"),
            ("date", _LONE_NUMBER, "day", "month"),
            ("time", r"^\d{4}[.,]\d+$", "year", "latitude"),
            ("date", r"^\d{4}[.,]\d+$", "year", "latitude"),
            ("hour", CLOCK, "time", "latitude"),
            ("day", DATE, "date", "latitude"),
        ):
            free = instead not in columns and beside in columns
            if column in columns and free and looks(columns[column], pattern):
                columns[instead] = columns.pop(column)

    def _find_time(self) -> None:
        columns = self.columns
        written = [columns[column] for column in ("date", "time") if column in columns]
        if "time" in columns and self.sample.looks(columns["time"], CLOCK):
            if not columns.keys() & {"date", "year"}:
                self._take_only("date", self._spare_dates())
        elif not written and "year" not in columns:
            self._take_only("date", self._spare_dates())
            written = [columns["date"]] if "date" in columns else []
        elif written and "date" not in columns and self._is_bare_date(written[0]):
            columns["date"] = columns.pop("time")
        if "year" in columns and not any(self.sample.looks(index, DATE) for index in written):
            self._find_parts(["year", *_PARTS])
        elif "date" in columns and "time" not in columns and not self._has_clock(columns["date"]):
            self._find_parts(["date", "hour", "minute", "second"])
        if not columns.keys() & {"time", "hour"} and not any(map(self._has_clock, written)):
            self._find_clock()

    def _is_bare_date(self, index: int) -> bool:
        return self.sample.looks(index, DATE) and not self._has_clock(index)

    def _has_clock(self, index: int) -> bool:
        return any(re.search(DATE_AND_CLOCK, cell) for cell in self.sample.cells(index))

    def _find_clock(self) -> None:
        clocks = [i for i in self._spare() if self.sample.looks(i, f"{CLOCK}|{DATE_AND_CLOCK}")]
        self._take_only("time", [i for i in clocks if self.sample.looks(i, ":")])
        after = self.columns.get("date", self.columns.get("day", -2)) + 1
        digits = r"^([01]?\d|2[0-3])[0-5]\d([0-5]\d(\.\d+)?)?$"
        if (
            "time" not in self.columns
            and after in self._spare()
            and self.sample.looks(after, digits)
        ):
            raise self._refusal("time", [after])

    def _spare_dates(self) -> list[int]:
        """Dates to come are in another calendar, such as Nepal's or Thailand's."""

        def is_past(cell: str) -> bool:
            year = re.search(r"\d{4}", cell)
            return bool(year and re.search(DATE, cell) and int(year[0]) <= date.today().year)

        return [index for index in self._spare() if self.sample.mostly(index, is_past)]

    def _find_parts(self, parts: list[str]) -> None:
        """A part of the time may stand, under an unknown heading, after the part before it."""
        for before, part in pairwise(parts):
            if part == "hour" and "time" in self.columns:
                return
            if part in self.columns or before not in self.columns:
                continue
            index, spare = self.columns[before] + 1, self._spare()
            check = self.sample.fits if part == "second" else self.sample.whole
            # Small numbers alone might as well be an intensity. The next part must follow.
            followed = part not in ("month", "hour") or self.sample.whole(index + 1, 0, 60)
            if index in spare and check(index, 0, _PARTS[part]) and followed:
                self._take(part, index)

    def _pair_date_and_time(self, candidates: _Candidates) -> None:
        """A file may have both local time and UTC. The date and the time must be of one kind."""
        dates, times = candidates.get("date", []), candidates.get("time", [])
        if not dates or not times or len(dates) + len(times) == 2:
            return
        for column, other in (("time", "date"), ("date", "time")):
            index = candidates[column][0]
            if self.sample.looks(index, _WHOLE_TIME) and (
                self._is_utc(index) or not self._is_utc(candidates[other][0])
            ):
                candidates[other] = []
                return

        def rank(pair: tuple[int, int]) -> tuple[bool, int]:
            return not all(map(self._is_utc, pair)), abs(pair[1] - pair[0] - 1)

        day, clock = min(product(dates, times), key=rank)
        candidates["date"], candidates["time"] = [day], [clock]
        if self._is_utc(day) != self._is_utc(clock):
            self.remarks.append(
                f'its columns "{self.header[day]}" and "{self.header[clock]}" were taken to be in '
                "the same time zone. If they are not, use --columns and --time-zone"
            )

    def _look_for(self, column: str, low: float, high: float) -> None:
        """A missing depth or magnitude must not be hiding under an unknown heading."""
        if column in self.columns:
            return
        possible = [
            index
            for index in self._spare()
            if self.sample.fits(index, low, high) and not self.sample.counts_rows(index)
        ]
        placed = [self.columns.get(name, -9) for name in ("latitude", "longitude", "magnitude")]
        likely = [index for index in possible if index - 1 in placed or index + 1 == placed[2]]
        if column == "magnitude":
            likely = [index for index in possible if not self.sample.whole(index, low, high)]
        elif len(likely) == 1 and self._is_in_km(likely[0]):
            self._take(column, likely[0])
            return
        if likely:
            raise self._refusal(column, likely)
        hint = f". If {self._quoted(possible)} holds it, use --columns" if possible else ""
        self.remarks.append(f"it has no column called {column}{hint}")

    def _is_in_km(self, index: int) -> bool:
        in_heading = "km" in headings.spaced(self.header[index]).split()
        return in_heading or self.sample.looks(index, r"(?i)\d ?km$")

    def _spare(self) -> list[int]:
        """The columns that nothing is known of."""
        return [
            index
            for index, (heading, meaning) in enumerate(zip(self.header, self.meanings, strict=True))
            if index not in self.columns.values()
            and not (meaning and meaning.column not in ("date", "time"))
            and not headings.is_something_else(heading)
        ]

    def _take_only(self, column: str, indexes: list[int]) -> None:
        if len(indexes) > 1:
            raise self._refusal(column, indexes)
        if indexes:
            self._take(column, indexes[0])

    def _quoted(self, indexes: list[int]) -> str:
        return " or ".join(f'"{self.header[index]}"' for index in indexes[:4])

    def _refusal(self, column: str, indexes: list[int]) -> TableError:
        names = {index: name for name, index in self.columns.items() if name in headings.COLUMNS}
        names[indexes[0]] = column
        order = ",".join(names.get(index, "skip") for index in range(max(names) + 1))
        return TableError(
            f"{self.table.name} has no column called {column}, but {self._quoted(indexes)} may "
            f"hold it. Rename that heading, or name the columns in order, as in --columns {order}. "
            "Write skip for a column that is not wanted."
        )
