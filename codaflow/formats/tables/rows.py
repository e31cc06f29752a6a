"""Cutting a table's text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from codaflow.errors import TableError

# A row that begins with a spreadsheet's error is damaged, and must not vanish as a comment.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")
_QUOTED_CELLS = re.compile(r'(?:(?: *+"(?:[^"]|"")*+" *+|[^"|]*+)(?:\||$))++')
_DATE_AND_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d")

_Row = tuple[int, list[str]]


def split_rows(
    text: str, separator: str, name: str, *, after: int = 0, comments: bool = False
) -> Iterator[_Row]:
    """Each row that holds anything, with its line number."""
    lines = islice(io.StringIO(text), after, None)
    if separator == " ":
        lines = (re.sub(r"\s+", " ", line).strip() for line in lines)  # type: ignore[assignment]
    # An apostrophe or quote in a comment must not open a field.
    kept = (line.lstrip("#% ") if comments else uncommented(line) for line in lines)
    if separator == "|":
        kept = (_requoted(line) for line in kept)
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    try:
        previous = 0
        for row in reader:
            cells = [_trimmed(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if reader.line_num - previous > 5 and not comments:
                raise csv.Error("a quote is never closed")
            if cells and not cells[0].lower().startswith("sep="):
                yield after + previous + 1, cells
            previous = reader.line_num
    except csv.Error as error:
        if not comments:
            raise TableError(f"{name}, line {after + previous + 1}: {error}.") from None


def uncommented(line: str) -> str:
    return "" if _COMMENT.match(line) else line


def _requoted(line: str) -> str:
    """FDSN text has no quoting, so a quote is a plain character unless it wraps a whole cell."""
    if '"' not in line or _QUOTED_CELLS.fullmatch(line.rstrip()):
        return line
    return "|".join('"' + cell.replace('"', '""') + '"' for cell in line.rstrip().split("|"))


def _trimmed(cell: str) -> str:
    """A cell without padding, or the wrapping that makes a spreadsheet treat it as text."""
    cell = cell.strip().strip("\u200b")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and cell.count("'") == 1 else cell


def without_margins(rows: list[_Row]) -> list[_Row]:
    """A headerless table without its title and empty leading columns."""
    if not rows:
        return rows
    usual = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]

    def is_data(cells: list[str]) -> bool:
        numeric = sum(cell.lstrip("+-−.")[:1].isdigit() for cell in cells)  # noqa: RUF001
        return numeric >= min(2, usual) and len(cells) >= usual / 2

    first = next((index for index, (_, cells) in enumerate(rows) if is_data(cells)), 0)
    rows = rows[first:]
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    return [(line, cells[margin:]) for line, cells in rows]


def with_whole_times(cells: list[str], width: int) -> list[str]:
    """Between spaces, a date and its time of day are two cells under one heading."""
    for index in range(min(len(cells) - 1, width)):
        if len(cells) > width and _DATE_AND_TIME.match(both := " ".join(cells[index : index + 2])):
            cells = [*cells[:index], both, *cells[index + 2 :]]
    return cells
