"""Numbers as any locale writes them."""

import math
import re
from collections.abc import Callable, Iterable

_SPACING = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")  # noqa: RUF001
_HEMISPHERE = re.compile(r"(?:([NSEW]) ?)?(.*?) ?°? ?([NSEW])?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_PLAIN = re.compile(r"-?\d{1,15}(\.(\d{1,2}|\d{4,}))?")  # most cells, and never in doubt
_NUMBER = re.compile(r"[+-]?[\d.,]*\d[.,]?([eE][+-]?\d+)?")
_SEXAGESIMAL = re.compile(
    r"(?P<before>[NSEW+-])? ?(?P<degrees>\d{1,3}) ?[°o˚度d: -] ?"
    r"(?P<minutes>\d\d?(?:[.,]\d+)?) ?(?:['′’´分m: -] ?"  # noqa: RUF001
    r"(?:(?P<seconds>\d\d?(?:[.,]\d+)?) ?(?:[\"”秒s]|['′’]{2})?)?)? ?(?P<after>[NSEW])?"  # noqa: RUF001
)
_HEMISPHERE_WORDS = {
    "N": "north norte nord 北緯 北纬 LU",
    "S": "south sur sud sul 南緯 南纬 LS",
    "E": "east este est leste 東経 东经 東經 BT",
    "W": "west oeste ouest ovest 西経 西经 西經 BB",
}
_LETTERS = {
    word.lower(): letter
    for letter, words in _HEMISPHERE_WORDS.items()
    for word in (letter, *words.split())
}
_WORD_AT_END = re.compile(r"^[^\W\d]+|[^\W\d度分秒]+$")


class Ambiguous(Exception):
    """A value has two readings, and nothing else in the table decides between them."""


def number_reader(column: list[str], table: list[str], separator: str) -> Callable[[str], float]:
    """A reader that takes the decimal mark from the column, or else from the table around it.

    >>> number_reader(["1.234", "7.649.794"], [], ";")("1.234")
    1234.0
    """
    marks = _decimal_marks(set(column))
    around = _decimal_marks(table)

    def read(cell: str) -> float:
        if _PLAIN.fullmatch(cell):
            return float(cell)
        text, sign = _bare(cell)
        if not _NUMBER.fullmatch(text):
            raise ValueError(cell)
        mark = _decimal_mark(text) or _undecided_mark(text, marks, around, separator)
        whole, _, fraction = text.partition(mark)
        grouping = "," if mark == "." else "."
        if grouping in whole and not _GROUPED.fullmatch(whole):
            raise ValueError(cell)
        value = float(whole.replace(grouping, "") + ("." + fraction if fraction else ""))
        if not math.isfinite(value):
            raise ValueError(cell)
        return sign * value

    return read


def degrees_reader(column: list[str], table: list[str], separator: str) -> Callable[[str], float]:
    """A reader of decimal degrees, or of degrees, minutes and seconds. South and west are negative.

    >>> read = degrees_reader([], [], ",")
    >>> read("4°30'36\\"S"), read("W 106 15.0"), read("7.25 LS")
    (-4.51, -106.25, -7.25)
    """
    decimal = number_reader(column, table, separator)

    def read(cell: str) -> float:
        if _PLAIN.fullmatch(cell):
            return float(cell)
        text = cell.replace("−", "-").replace("–", "-").replace(" \u0301", "'")  # noqa: RUF001
        if not re.search(r"m ?[\d.,]+s$", text):  # there, s is for seconds
            text = _WORD_AT_END.sub(lambda word: _LETTERS.get(word[0].lower(), word[0]), text)
        # The º that many type for ° has become an o by now.
        text = re.sub(r"(?<=\d)[o度](?= ?[NSEWO]?$)", "°", text)
        if re.search(r"^O ?\d|\d\W*O$", text):
            raise Ambiguous("has an O, which is west in Spanish but east in German. Write W or E.")
        parts = _SEXAGESIMAL.fullmatch(text)
        if not parts:
            value = decimal(text)
            return -abs(value) if text.endswith(("S", "W")) else value
        minutes, seconds = (
            float((parts[part] or "0").replace(",", ".")) for part in ("minutes", "seconds")
        )
        if minutes > 60 or seconds > 60 or (seconds and minutes % 1):
            raise ValueError(cell)
        value = round(int(parts["degrees"]) + minutes / 60 + seconds / 3600, 10)
        return -value if {parts["before"], parts["after"]} & {"-", "S", "W"} else value

    return read


def _bare(cell: str) -> tuple[str, int]:
    """The digits of a cell, and the sign that a hemisphere gives them."""
    text = cell.replace("−", "-").replace("–", "-")  # noqa: RUF001
    if text[-1:].isdigit() and text[0] not in "NSEW":
        return _SPACING.sub("", text), 1
    before, digits, after = _HEMISPHERE.fullmatch(text.replace("\n", " ")).groups()  # type: ignore[union-attr]
    return _SPACING.sub("", digits), -1 if (before or after) in ("S", "W") else 1


def _decimal_mark(text: str) -> str | None:
    """The mark that this number proves to be the decimal one, if any."""
    if grouped := _GROUPED.fullmatch(text):
        return None if not grouped[2] else "," if grouped[1] == "." else "."
    last = max(text.rfind("."), text.rfind(","))
    return text[last] if last >= 0 else None


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    texts = (_bare(cell)[0] for cell in cells if 0 < len(cell) < 100)
    plain = (text for text in texts if _NUMBER.fullmatch(text) and not _is_date(text))
    return {mark for text in plain if (mark := _decimal_mark(text))}


def _is_date(text: str) -> bool:
    return text.count(".") == 2 and "," not in text and not _GROUPED.fullmatch(text)


def _undecided_mark(text: str, column: set[str], table: set[str], separator: str) -> str:
    """The decimal mark for a number such as 1,234."""
    if not (grouped := _GROUPED.fullmatch(text)):
        return "."
    if len(column) == 1:
        return next(iter(column))
    own = grouped[1]
    if own in table or (not table and (own == "." or separator == ";")):
        return own
    raise Ambiguous(
        f"is ambiguous, because {own!r} may mark decimals or thousands. Save the table without "
        "thousands separators."
    )
