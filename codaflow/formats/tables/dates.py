"""Dates and times as any locale writes them."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np
from dateutil import parser

from codaflow.formats.tables.months import in_english
from codaflow.formats.tables.numbers import Ambiguous
from codaflow.formats.time_zones import ABBREVIATIONS

_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?[-/.月] ?(\d{1,4})[日.]?(?!\d)(.*)")
_ISO = re.compile(r"(-?\d{4}-\d\d-\d\d(T([01]\d|2[0-3]):\d\d:[0-5]\d(\.\d{1,9})?)?)Z?", re.ASCII)
_STATED_ZONE = re.compile(
    r"(Z|UTC?|GMT|:\d\d([.,]\d+)? ?([AP]M)? ?[+-]\d\d?(:?\d\d)?|[CT][+-][\d:]+)\)?$"
)
_NAMED_ZONE = re.compile(rf"(?<![A-Z])({'|'.join(ABBREVIATIONS)})(?=\)?$)")
_TIME = re.compile(
    r"(?:- )?[T ,_]*(?:(\d{1,2})[:.h时時] ?(\d{1,2})"
    r"(?:[:.m分] ?(\d{1,2}(?:[.,]\d+)?)[s秒]?|分)?(?:頃|ごろ)?"
    r" ?([AP])?(?:\.?M\.?)?)?"
    r" ?\(?(?:Z|UTC?|GMT)?(?:([+-])(\d{1,2}):?(\d\d)?)?\)?",
    re.IGNORECASE,
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_REMEDY = "Write dates as 2020-01-31."


def date_reader(column: list[str]) -> Callable[[str], datetime | np.datetime64]:
    """A reader of UTC times that takes the order of day and month from the whole column.

    >>> date_reader(["01/02/2024", "01/31/2024"])("01/02/2024 1:30 PM")
    datetime.datetime(2024, 1, 2, 13, 30)
    """
    matches = (_NUMERIC_DATE.fullmatch(cell) for cell in column)
    year_last = [match for match in matches if match and len(match[1]) <= 2]
    day_first = any(int(match[1]) > 12 for match in year_last)
    month_first = any(int(match[3]) > 12 for match in year_last)
    # Twelve digits are a date with hours and minutes, or milliseconds from before September 2001.
    counts_milliseconds = any(re.fullmatch(r"[3-9]\d{11}|1\d{12}", cell) for cell in column)

    def read(cell: str) -> datetime | np.datetime64:
        if iso := _ISO.fullmatch(cell):
            return np.datetime64(iso[1], "us")  # which, unlike datetime, goes back before year 1
        if counts_milliseconds and re.fullmatch(r"-?\d{9,13}", cell):
            return np.datetime64(int(cell), "ms")
        match = _NUMERIC_DATE.fullmatch(cell)
        if not match:
            return _spelled_out(cell)
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) > 2:
            return datetime(first, second, third) + _time_of_day(match[5])
        if len(match[4]) < 3:
            raise Ambiguous(f"has a year of two digits. {_REMEDY}")
        if day_first and month_first:
            raise Ambiguous(f"is in a column with both the day and the month first. {_REMEDY}")
        # Nobody puts the month first between points.
        if not (day_first or month_first or match[2] == "." or first == second):
            raise Ambiguous(f"may have the day or the month first. {_REMEDY}")
        month, day = (first, second) if month_first else (second, first)
        return datetime(third, month, day) + _time_of_day(match[5])

    return read


def states_zone(cell: str) -> bool:
    """
    >>> states_zone("2020-01-31 08:00+08"), states_zone("2020-01-31 08:00")
    (True, False)
    """
    end = cell[-40:].upper()
    return bool(_STATED_ZONE.search(end) or _NAMED_ZONE.search(end))


def _time_of_day(text: str) -> timedelta:
    text = _NAMED_ZONE.sub(lambda zone: f"{ABBREVIATIONS[zone[0]]:+03}", text.strip())
    if re.fullmatch(r"\d\d?:\d\d\.\d", text):
        raise Ambiguous("has lost its hour, as in a spreadsheet. Save times as hh:mm:ss.0.")
    match = _TIME.fullmatch(text)
    if not match:
        if zone := re.search(r"\b[A-Z]{3,4}$", text):
            raise Ambiguous(
                f"is in {zone[0]}, which can mean several time zones. Write it as +08:00."
            )
        raise ValueError(text)
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 61:
        raise ValueError(text)
    if match[4]:
        hour = hour % 12 + 12 * (match[4].upper() == "P")
    ahead = timedelta(hours=int(match[6] or 0), minutes=int(match[7] or 0))
    local = timedelta(hours=hour, minutes=minute, seconds=second)
    return local + ahead if match[5] == "-" else local - ahead


def _spelled_out(cell: str) -> datetime:
    """Month names, compact ISO, POSIX time, and the day counts that spreadsheets keep."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):
        return _SPREADSHEET_EPOCH + timedelta(days=float(cell.replace(",", ".")))
    if serial := re.fullmatch(r"(\d{5}) (\d\d?:.*)", cell):
        return _SPREADSHEET_EPOCH + timedelta(days=int(serial[1])) + _time_of_day(serial[2])
    if compact := re.fullmatch(r"(\d{8})(?:[T _]?(\d\d):?(\d\d)(?::?(\d\d.*))?)?", cell):
        clock = ":".join(part for part in compact.groups()[1:] if part)
        return datetime.strptime(compact[1], "%Y%m%d") + _time_of_day(clock)
    if ordinal := re.fullmatch(r"(\d{4}-\d{3})([T ].*)?", cell):
        return datetime.strptime(ordinal[1], "%Y-%j") + _time_of_day(ordinal[2] or "")
    if re.fullmatch(r"\d{9,10}([.,]\d+)?", cell):
        return datetime(1970, 1, 1) + timedelta(seconds=float(cell.replace(",", ".")))
    if len(cell) > 60 or not re.search(r"[^\W\d]{3}", cell):
        raise ValueError(cell)
    spelled, clock = re.fullmatch(r"(?s)(.*?)((?:\d{1,2}:\d\d.*)?)", cell).groups()  # type: ignore[union-attr]
    spelled = in_english(spelled)
    # Two defaults show up a date that lacks a part, which dateutil would fill in silently.
    day, again = (parser.parse(spelled, default=datetime(n, n, n), ignoretz=True) for n in (1, 2))
    if day != again:
        raise ValueError(cell)
    if not re.search(r"\d{3}", spelled):
        raise Ambiguous(f"has a year of two digits. {_REMEDY}")
    return day + _time_of_day(clock)
