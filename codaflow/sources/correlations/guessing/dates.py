"""Finding the date in a path."""

import re
from collections.abc import Sequence
from functools import partial

from codaflow.errors import SourceError
from codaflow.sources.correlations.layout import read_path

_YEAR = r"(?<!\d)(?P<YEAR>(?:19|20)\d\d)"
_MONTH, _MDAY = r"(?P<MONTH>0[1-9]|1[0-2])", r"(?P<MDAY>0[1-9]|[12]\d|3[01])"
_BEFORE_A_TIME = r"(?=(?:\d\d){0,3}(?!\d))"
_DATES = [
    re.compile(form)
    for form in (
        rf"{_YEAR}([-_./]?){_MONTH}\2{_MDAY}{_BEFORE_A_TIME}",
        rf"(?<!\d)(?P<MDAY>[0-3]\d)([-_.])(?P<MONTH>[0-3]\d)\2{_YEAR}(?!\d)",
        rf"{_YEAR}[-_./]?(?P<DAY>[0-2]\d\d|3[0-6]\d)(?!\d)",
        r"(?<!\d)(?P<TIMESTAMP>1\d{9})(?!\d)",
        rf"{_YEAR}[-_./]{_MONTH}(?!\d)",
        rf"(?<![^/]){_YEAR}(?=/)",
    )
]
_HOUR = r"(?P<HOUR>[01]\d|2[0-3])"
_TIME = re.compile(
    rf"(?<=DAY\}})(?:T|[-_. ]?(?=\d\d[-_.:]?\d\d)){_HOUR}"
    r"(?:[-_.:]?(?P<MINUTE>[0-5]\d)(?:[-_.:]?[0-5]\d)?)?(?!\d)"
)


def mark_dates(path: str) -> tuple[str, tuple[str, ...]]:
    """The path with the fields of its date in braces, and the texts that they replace.

    Of two different dates, the first counts.

    >>> mark_dates("2024/A_B.2024-03-01T0600")
    ('{YEAR}/A_B.{YEAR-MONTH-MDAY}{THOURMINUTE}', ('2024-03-01', '2024', 'T0600'))
    >>> mark_dates("A_B_20240301_20240307")[0]
    'A_B_{YEARMONTHMDAY}_{????????}'
    """
    values: list[str] = []
    for form in (*_DATES, _TIME):
        if first := form.search(path):
            values.append(first[0])
            path = form.sub(partial(_as_fields, first=first), path)
    return path, tuple(values)


def with_day_in_its_place(layout: str, paths: Sequence[str]) -> str:
    """Where the year comes last, the dates must show whether the day or the month is first.

    >>> with_day_in_its_place("MDAY-MONTH-YEAR", ["01-02-2024", "01-13-2024"])
    'MONTH-MDAY-YEAR'
    """
    swapped = re.sub(r"MDAY(.)MONTH(?=.YEAR)", r"MONTH\1MDAY", layout)
    if swapped == layout:
        return layout
    wrong = {one: sum(not _has_real_date(p, one) for p in paths) for one in (layout, swapped)}
    if wrong[layout] == wrong[swapped]:
        raise SourceError(f'Their dates fit both "{layout}" and "{swapped}".')
    return min(wrong, key=wrong.__getitem__)


def _has_real_date(path: str, layout: str) -> bool:
    try:
        return read_path(path, layout).day is not None
    except ValueError:
        return False


def _as_fields(match: re.Match[str], first: re.Match[str]) -> str:
    text = match[0]
    if match.groupdict() == first.groupdict():
        for name in reversed([name for name, value in match.groupdict().items() if value]):
            start, stop = (place - match.start() for place in match.span(name))
            text = text[:start] + name + text[stop:]
    return "{" + re.sub(r"\d", "?", text) + "}"
