"""From a table's rows to events: each row is kept, or is accounted for."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Bools, Ints
from codaflow.core.catalog import Catalog, Times, wrap_longitude
from codaflow.errors import TableError
from codaflow.formats.catalogs.headings import is_scale
from codaflow.formats.catalogs.measures import coordinate, depths, magnitudes
from codaflow.formats.catalogs.times import origin_times
from codaflow.formats.tables import Table
from codaflow.formats.tables.header import plain_letters

_OTHER_NAMES = {
    "earthquake": "eq,ke,se,天然地震,地震,sismo,terremoto,seisme,erdbeben,deprem,gempa,gempa bumi",
    "quarry blast": "qb,quarry,tir de carriere,steinbruchsprengung,voladura,scoppio in cava",
    "explosion": "explosion,ex,kh,sh,kx,sx,爆破,疑爆,爆炸,発破,explosao,detonacao,"
    "esplosione,sprengung,patlatma,patlama,ledakan",
    "mining explosion": "km,sm,tir de mine",
    "nuclear explosion": "nt,kn,sn",
}
_TYPES = {name: kind for kind, names in _OTHER_NAMES.items() for name in names.split(",")}
_LONGEST_TEXT = 200
_REVISED_WITHIN = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Reading:
    """A catalogue in order of time, and what became of the rows that it came from."""

    name: str
    catalog: Catalog
    rows: int = 0
    unreadable: Sequence[str] = ()
    mended: Sequence[str] = ()
    duplicates: int = 0
    withdrawn: int = 0
    remarks: Sequence[str] = ()

    def summary(self) -> str:
        counts = {
            "unreadable": len(self.unreadable),
            "duplicate or superseded": self.duplicates,
            "withdrawn": self.withdrawn,
        }
        lost = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        return f"{self.name}: {self.rows:,} rows, {len(self.catalog):,} events{lost}."

    def details(self, most: int | None = None) -> list[str]:
        """A line for each guess, and for each of the first rows that were skipped or mended."""
        lines = [f"{self.name}: {remark}." for remark in self.remarks]
        for fate, rows in (("skipped", self.unreadable), ("kept without that value", self.mended)):
            lines += [f"{self.name}, {row}; {fate}." for row in rows[:most]]
            if most is not None and len(rows) > most:
                lines.append(f"{self.name}: {len(rows) - most:,} more; see `codaflow catalog`.")
        return lines


def read_events(table: Table, zone: tzinfo | None, remarks: Sequence[str] = ()) -> Reading:
    remarks = list(remarks)
    mended: dict[int, str] = {}
    time, timed = origin_times(table, zone, remarks, mended)
    latitude, longitude = (coordinate(table, name, remarks) for name in ("latitude", "longitude"))
    magnitude = magnitudes(table, remarks, mended)
    depth = depths(table, magnitude, remarks, mended)
    types = _types(table)
    ids = np.array([text[-_LONGEST_TEXT:] for text in table.texts("id")], str)
    events = Catalog(time, latitude, wrap_longitude(longitude), depth, magnitude, types, ids)
    for wrong, problem in (
        (np.isnat(time), "it has no valid time"),
        (~(np.abs(latitude) <= 90), "it has no latitude between -90 and 90"),
        (~((longitude >= -180) & (longitude <= 360)), "it has no longitude between -180 and 360"),
    ):
        for row in np.flatnonzero(wrong):
            table.problems.setdefault(table.lines[row], problem)
    readable = np.flatnonzero(~np.isin(table.lines, list(table.problems)))
    unreadable = _by_line(table, table.problems)
    _refuse_if_misread(table, unreadable)
    latest = _latest_versions(events, readable, _updated(table))
    deleted = np.array([text.lower() == "deleted" for text in table.texts("status")], bool)
    existing = latest[~(deleted | (types == "not existing"))[latest]]
    kept = _distinct(events, existing, timed)
    return Reading(
        table.name,
        events[kept],
        len(table.rows),
        unreadable,
        _by_line(table, {line: why for line, why in mended.items() if line not in table.problems}),
        duplicates=len(readable) - len(latest) + len(existing) - len(kept),
        withdrawn=len(latest) - len(existing),
        remarks=remarks,
    )


def _by_line(table: Table, problems: dict[int, str]) -> list[str]:
    return [f"{table.unit} {line}: {problem}" for line, problem in sorted(problems.items())]


def _refuse_if_misread(table: Table, unreadable: list[str]) -> None:
    """If most rows fail, the columns were misunderstood, and the other rows are in doubt too."""
    if not unreadable:
        return
    # Notes and rules around a table are named too, but say nothing about its columns.
    notes = sum(
        sum(bool(re.match(r"[+-]?\d", cell)) for cell in row) < 2
        for line, row in zip(table.lines, table.rows, strict=True)
        if line in table.problems
    )
    if len(unreadable) == len(table.rows):
        problem = f"{table.name} has no row that can be read: {unreadable[0]}."
    elif 2 * len(unreadable) > len(table.rows) + notes and not table.unit.startswith("event"):
        problem = (
            f"{table.name}: {len(unreadable):,} of its {len(table.rows):,} rows cannot be read. "
            f"The first is {unreadable[0]}."
        )
    else:  # a bulletin may well list more events than it locates
        return
    if not table.unit.startswith("event"):
        problem += " Correct the rows, or name the columns in order with --columns."
    raise TableError(problem)


def _types(table: Table) -> NDArray[np.str_]:
    """QuakeML's word for each kind of event. Some tables have the magnitude's scale instead."""
    texts = table.texts("type")
    names = {}
    for text in set(texts):
        kind = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", text[:_LONGEST_TEXT]).lower())
        names[text] = "" if is_scale(kind) else _TYPES.get(plain_letters(kind).rstrip("."), kind)
    return np.array([names[text] for text in texts], str)


def _updated(table: Table) -> Times:
    """When each row was written. A fault here costs no event."""
    try:
        return replace(table, problems={}).times("updated")
    except TableError:
        return np.zeros(len(table.rows), "datetime64[us]")


def _latest_versions(events: Catalog, rows: Ints, updated: Times) -> Ints:
    """Of rows with one id, the last updated, or else the last in the file."""
    rows = rows[np.lexsort((events.time[rows], events.id[rows]))]
    ids = events.id[rows]
    # Some catalogues number their events anew each year.
    same = (ids[1:] == ids[:-1]) & (ids[1:] != "") & (np.diff(events.time[rows]) < _REVISED_WITHIN)
    event = np.cumsum(np.append(True, ~same))[: len(rows)]
    order = np.lexsort((rows, updated[rows].astype(np.int64), event))
    return np.asarray(rows[order][np.diff(event, append=-1) != 0])


def _distinct(events: Catalog, rows: Ints, timed: Bools) -> Ints:
    """In order of time, without repeats. Two shocks known only by their day may look alike."""
    measures = events.magnitude, events.longitude, events.latitude
    keys = [np.nan_to_num(values[rows], nan=-99) for values in measures]
    order = np.lexsort((-rows, *keys, events.time[rows]))
    rows = rows[order]
    same = np.diff(events.time[rows]).astype(np.int64) == 0
    same &= (np.diff(np.array(keys)[:, order]) == 0).all(axis=0)
    ids = events.id[rows]
    same &= (ids[1:] == ids[:-1]) | (ids[1:] == "") | (ids[:-1] == "")
    return np.asarray(rows[np.append(True, ~(same & timed[rows[1:]]))[: len(rows)]])
