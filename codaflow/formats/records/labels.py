"""The table that says which event each record shows, and what that event was."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from codaflow.core.discrimination.model import EARTHQUAKE, EXPLOSION
from codaflow.errors import TableError
from codaflow.formats.tables import read_table

_COLUMNS = {"path": ["file", "filename"], "event_id": ["event", "evid"], "label": ["class"]}


class Labelled(NamedTuple):
    path: Path
    event: str
    label: str
    line: int


def read_labels(path: Path) -> list[Labelled]:
    """Every row, checked before any record is read. Paths are relative to the table."""
    table = read_table(path, _COLUMNS, required=list(_COLUMNS))
    table.raise_problems()
    rows: list[Labelled] = []
    by_event: dict[str, Labelled] = {}
    by_file: dict[Path, Labelled] = {}
    for index, cells in enumerate(zip(*map(table.texts, _COLUMNS), strict=True)):
        name, event, label = cells
        if "" in cells:
            column = list(_COLUMNS)[cells.index("")]
            raise table.refuse(index, f"{column} is empty. Fill it in, or remove the row.")
        row = Labelled(_locate(path.parent, name), event, label.casefold(), table.lines[index])
        if row.label not in (EARTHQUAKE, EXPLOSION):
            problem = f'the label "{label[:40]}" is unknown. Use {EARTHQUAKE} or {EXPLOSION}.'
            raise table.refuse(index, problem)
        if not row.path.is_file():
            problem = f"the record {row.path} is missing. Paths are relative to the labels file."
            raise table.refuse(index, problem)
        if (first := by_event.setdefault(event, row)).label != row.label:
            problem = f"event {event} is an {first.label} on line {first.line}. Give it one label."
            raise table.refuse(index, problem)
        # The same record under two events would be tested on itself.
        if (first := by_file.setdefault(row.path.resolve(), row)) is not row:
            raise table.refuse(index, f"{name} is already on line {first.line}. List it once.")
        rows.append(row)
    return rows


def require_events(rows: Sequence[Labelled], fewest: int, path: Path) -> None:
    """Refuse rows that leave a class with fewer than ``fewest`` events."""
    if not rows:
        raise TableError(f"{path} lists no usable record. Add a row for each labelled record.")
    for label, other in ((EXPLOSION, EARTHQUAKE), (EARTHQUAKE, EXPLOSION)):
        count = len({row.event for row in rows if row.label == label})
        if not count:
            raise TableError(
                f"{path} has usable records of only one class, {other}. Add some labelled {label}."
            )
        if count < fewest:
            raise TableError(
                f"{path} has usable records of only {count} of the {fewest} {label} events that "
                "are needed to set some aside for testing. Add more events."
            )


def _locate(folder: Path, name: str) -> Path:
    """A table written on Windows has backslashes."""
    return folder / name if (folder / name).is_file() else folder / name.replace("\\", "/")
