"""A table from text or a workbook, and the values of its columns."""

import csv
import io
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Floats
from codaflow.errors import TableError
from codaflow.formats.tables.dates import date_reader
from codaflow.formats.tables.header import Aliases
from codaflow.formats.tables.layout import (
    Columns,
    Header,
    find_header,
    likeliest_separator,
    opening,
)
from codaflow.formats.tables.numbers import Ambiguous, degrees_reader, number_reader
from codaflow.formats.tables.rows import split_rows, with_whole_times, without_margins
from codaflow.formats.tables.workbooks import is_workbook, read_sheets
from codaflow.formats.text import decode, read_bytes

_MOST_ROWS = 5_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_LONGEST_VALUE = 200  # characters of a number or date
_SAMPLED_ROWS = 200
_RARE = 0.02
_BLANKS = frozenset({"", "-", "--", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null", "nat"})

_Value = TypeVar("_Value")


@dataclass
class Table:
    """Rows of text. ``columns`` gives the position of each name found in the header.

    A table without a header has no ``columns`` until the caller assigns them. A cell that cannot
    be read becomes missing and is noted in ``problems``, by line. A column that could be read in
    two ways raises ``TableError``.
    """

    name: str
    separator: str
    header: list[str]
    columns: dict[str, int]
    lines: list[int]
    rows: list[list[str]]
    problems: dict[int, str] = field(default_factory=dict)
    unit: str = "line"
    """What ``lines`` counts."""
    preamble: list[str] = field(default_factory=list)
    """The lines above the header."""

    def heading(self, column: str) -> str:
        """What the header calls a column; blank where it has none."""
        index = self.columns.get(column, -1)
        return self.header[index] if 0 <= index < len(self.header) else ""

    def texts(self, column: str) -> list[str]:
        """A column's cells, or blanks where the table has no such column."""
        index = self.columns.get(column, -1)
        return [row[index] if 0 <= index < len(row) else "" for row in self.rows]

    def with_cells(self, cells: list[str], column: str = "value") -> "Table":
        """This table with ``cells`` as one more column. The two share their ``problems``."""
        # The first rows stay whole, because they show the table's decimal mark.
        rows = [[cell, *row] for cell, row in zip(cells, self.rows[:_SAMPLED_ROWS], strict=False)]
        rows += ([cell] for cell in cells[_SAMPLED_ROWS:])
        return replace(self, header=[], columns={column: 0}, rows=rows)

    def numbers(self, column: str) -> Floats:
        """A column of numbers; blanks are NaN."""
        return self._floats(column, number_reader)

    def degrees(self, column: str) -> Floats:
        """A column of latitudes or longitudes, such as -4.58, 4.58 S or 4°34'52"S."""
        return self._floats(column, degrees_reader)

    def times(self, column: str) -> NDArray[np.datetime64]:
        """A column of dates or times in UTC; blanks are NaT."""
        return np.array(self._read(column, date_reader), "datetime64[us]")

    def refuse(self, row: int, problem: str) -> TableError:
        return TableError(f"{self.name}, {self.unit} {self.lines[row]}: {problem}")

    def raise_problems(self) -> None:
        """For tables in which every row matters."""
        for line, problem in sorted(self.problems.items())[:1]:
            raise TableError(f"{self.name}, {self.unit} {line}: {problem}.")

    def _floats(
        self, column: str, reader: Callable[[list[str], list[str], str], Callable[[str], float]]
    ) -> Floats:
        sample = [cell for row in self.rows[:_SAMPLED_ROWS] for cell in row]
        values = self._read(column, lambda cells: reader(cells, sample, self.separator))
        return np.array(values, np.float64)

    def _read(
        self, column: str, make_reader: Callable[[list[str]], Callable[[str], _Value]]
    ) -> list[_Value | None]:
        cells = [unicodedata.normalize("NFKC", cell).strip() for cell in self.texts(column)]
        cells = ["" if cell.lower() in _BLANKS else cell for cell in cells]
        read = make_reader([cell for cell in cells if cell])
        values: list[_Value | None] = []
        doubts = []
        for row, cell in enumerate(cells):
            try:
                if len(cell) > _LONGEST_VALUE:
                    raise ValueError(cell)
                values.append(read(cell) if cell else None)
            except Ambiguous as error:
                doubts.append((row, f'{column} "{cell[:40]}" {error}'))
                values.append(None)
            except (ValueError, OverflowError):
                self.problems.setdefault(self.lines[row], f'{column} "{cell[:40]}" cannot be read')
                values.append(None)
        # A rare doubt is a damaged row; a common one is the way that the column is written.
        if len(doubts) > _RARE * len(cells):
            raise self.refuse(*doubts[0])
        for row, doubt in doubts:
            self.problems.setdefault(self.lines[row], doubt.rstrip("."))
        return values


def read_table(path: Path, aliases: Aliases, required: Sequence[str] = ()) -> Table:
    """Read a file whose columns go by the keys of ``aliases``, or by any of their other names."""
    return parse_table_bytes(read_bytes(path), str(path), aliases, required)


def parse_table_bytes(
    content: bytes, name: str, columns: Columns, required: Sequence[str] = ()
) -> Table:
    """As ``read_table``, from the bytes of a text file or of an .xlsx workbook."""
    if not is_workbook(content):
        return parse_table(decode(content, name), name, columns, required)
    sheets = read_sheets(content, name)
    tables = {title: _sheet_table(rows, name, columns) for title, rows in sheets.items()}
    if not tables:
        raise TableError(f"{name} is empty.")
    most = max(len(table.columns) for table in tables.values())
    titles = [title for title, table in tables.items() if len(table.columns) >= 0.7 * most]
    titles = [title for title in titles if tables[title].rows] or titles[:1]
    if len(titles) > 1:
        raise TableError(
            f'{name} has a table on both sheets "{titles[0]}" and "{titles[1]}". '
            "Put all rows on one sheet, or hide the sheets that are not wanted."
        )
    return _with_required(tables[titles[0]], required)


def _sheet_table(rows: list[list[str]], name: str, aliases: Columns) -> Table:
    if not any(any(row[1:]) for row in rows):  # lines of text, pasted into the first column
        table = _parse("\n".join("".join(row) for row in rows), name, aliases, _SEPARATORS)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        table = _parse(text.getvalue(), name, aliases, ["\t"])
    return replace(table, unit="row")


def parse_table(text: str, name: str, aliases: Columns, required: Sequence[str] = ()) -> Table:
    r"""As ``read_table``, from text.

    >>> text = "Our stations\n\nSTA;Lat (°)\nHEK;63,99\n"
    >>> table = parse_table(text, "stations.csv", {"station": ["sta"], "latitude": ["lat"]})
    >>> table.texts("station"), table.numbers("latitude")
    (['HEK'], array([63.99]))
    """
    return _with_required(_parse(text, name, aliases, _SEPARATORS), required)


def _with_required(table: Table, required: Sequence[str]) -> Table:
    if missing := [column for column in required if column not in table.columns]:
        raise TableError(
            f"{table.name} has no column called {missing[0]}. "
            f"Give it a header with {', '.join(required)}."
        )
    return table


def _parse(text: str, name: str, aliases: Columns, separators: Sequence[str]) -> Table:
    if text.count("\n") > _MOST_ROWS:
        raise TableError(f"{name} has more than the limit of {_MOST_ROWS:,} rows.")
    start = opening(text)
    found = find_header(start, name, aliases, separators)
    columns, header_line, separator, header, _ = found or Header(
        {}, 0, likeliest_separator(start, name, separators), [], []
    )
    rows = [
        (line, cells)
        for line, cells in split_rows(text, separator, name, after=header_line)
        if cells != header
    ]
    if not header:
        rows = without_margins(rows)
    elif separator == " " and not {"date", "time"} <= columns.keys():
        rows = [(line, with_whole_times(cells, len(header))) for line, cells in rows]
    table = Table(name, separator, header, columns, [r[0] for r in rows], [r[1] for r in rows])
    table.preamble = start.split("\n")[: max(header_line - 1, 0)]
    _note_ragged_rows(table)
    return table


def _note_ragged_rows(table: Table) -> None:
    """Extra cells mean that the named columns may have slipped, as after a decimal comma."""
    if table.header and table.separator != " ":
        for line, row in zip(table.lines, table.rows, strict=True):
            if len(row) > len(table.header):
                table.problems[line] = (
                    f"it has {len(row)} cells, but the header has {len(table.header)}; "
                    f"quote values that hold a {table.separator!r}"
                )
