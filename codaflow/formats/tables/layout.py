"""Finding a table's separator and header."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from codaflow.formats.tables.header import Aliases, Recogniser, by_aliases
from codaflow.formats.tables.rows import split_rows, uncommented, with_whole_times

_HEADER_WITHIN = 60  # lines with numbers in them, apart from comments
_LONGEST_PREAMBLE = 2000  # lines
_PLAIN_VALUE = re.compile(r"[^\s;|,]*(\d,\d+)?( [\d:.]+)?")

Columns = Aliases | Recogniser


class Header(NamedTuple):
    columns: dict[str, int]
    line: int
    separator: str
    cells: list[str]
    next_row: list[str]


def _holds_numbers(line: str) -> bool:
    return bool(re.search(r"\d", uncommented(line)))


def opening(text: str) -> str:
    """The lines in which the header may be: any preamble, and the first rows."""
    lines = text[:400_000].split("\n")[:_LONGEST_PREAMBLE]
    numbered = [index for index, line in enumerate(lines) if _holds_numbers(line)]
    return "\n".join(lines[: numbered[_HEADER_WITHIN]] if numbered[_HEADER_WITHIN:] else lines)


def find_header(
    start: str, name: str, aliases: Columns, separators: Sequence[str]
) -> Header | None:
    """The line, and the separator, that give the most known headings."""
    recognise = aliases if callable(aliases) else by_aliases(aliases)
    # One familiar word in a title or a row is not yet a header.
    least = 2 if callable(aliases) else min(2, len(aliases))
    lines, found = start.split("\n"), []
    for separator in separators:
        rows = list(split_rows(start, separator, name, comments=True))
        data = [(line, cells) for line, cells in rows if _holds_numbers(lines[line - 1])]
        for line, cells in rows:
            header = _with_units(cells) if separator == " " else cells
            if len(columns := recognise(header)) >= max(1, least):
                next_row = next((row for number, row in data if number > line), [])
                found.append(Header(columns, line, separator, header, next_row))
    parted = any(one.separator != " " and len(one.next_row) > 2 for one in found)

    def rank(one: Header) -> tuple[bool, int, bool, int]:
        # Words between spaces are more likely a title, or headings of several words, if the rows
        # have another width and another separator, or if they match no better.
        width = len(with_whole_times(one.next_row, len(one.cells)))
        misfit = one.separator == " " and parted and width != len(one.cells)
        return not misfit, len(one.columns), one.separator != " ", -one.line

    return max(found, key=rank, default=None)


def _with_units(words: list[str]) -> list[str]:
    """Between spaces, a unit in brackets belongs to the heading before it."""
    headings: list[str] = []
    for word in words:
        if headings and word.startswith(("(", "[")):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def likeliest_separator(start: str, name: str, separators: Sequence[str]) -> str:
    start = "\n".join(filter(_holds_numbers, start.split("\n"))) or start

    def score(separator: str) -> Any:
        rows = [cells for _, cells in split_rows(start, separator, name, comments=True)]
        plain = [
            np.mean([bool(_PLAIN_VALUE.fullmatch(cell)) for cell in row]) * (len(row) > 1)
            for row in rows
        ]
        return np.median(plain or [0])

    return max(separators, key=score)
