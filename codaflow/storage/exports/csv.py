"""Results as long tables: one row for each value, with a column for each dimension."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import xarray as xr

from codaflow.core.arrays import batches
from codaflow.formats.output import spreadsheet_text, whole_file
from codaflow.storage.exports.events import has_events, write_events_csv
from codaflow.storage.exports.optional import OPTIONAL, bands_to_export, bands_with
from codaflow.storage.results import events, variables
from codaflow.storage.results.explained import EXPLAINED
from codaflow.storage.results.reader import Store
from codaflow.storage.results.views.times import time_labels
from codaflow.storage.root import Root

_TABLES: dict[str, Iterable[str]] = {
    "dvv": variables.DVV,
    "network": variables.NETWORK,
    "screening": variables.SCREENING,
    "clock": variables.CLOCK,
    "explained": EXPLAINED,
    "groups": variables.NETWORK,
    "map": ("dvv", "error", "resolution", "resolved"),
    "spectrum": ("dvv", "error", "pairs", "depth_km", "depth_top_km", "depth_bottom_km"),
}
_ROWS_AT_ONCE = 1_000_000


def stored_tables(root: Root) -> list[str]:
    bands = Store(root).bands
    is_explained = all(root.has(f"explained/{band}") for band in bands)  # not in an old store
    tables = [name for name in _TABLES if name != "explained" or is_explained]
    tables = [name for name in tables if name not in OPTIONAL or bands_with(root, name)]
    return [*tables, *(events.TABLES if has_events(root, bands) else ())]


def export_csv(root: Root, table: str, path: Path) -> None:
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        write_csv(root, table, stream)


def write_csv(root: Root, table: str, stream: TextIO) -> None:
    """One of ``stored_tables``, for all bands. A missing value is an empty cell."""
    store = Store(root)
    if table not in _TABLES:
        write_events_csv(root, store.bands, table, stream)
        return
    for number, piece in enumerate(_pieces(root, table)):
        names = {
            name: [spreadsheet_text(text) for text in piece[name].values.tolist()]
            for name in piece.dims
            if name != "time" and piece[name].dtype.kind in "OUT"
        }
        labelled = piece.assign_coords(names)
        columns = [name for name in _TABLES[table] if name in piece]  # an old store has fewer
        columns += piece.attrs.get("terms", [])
        frame = labelled[columns].to_dataframe([str(name) for name in piece[columns[0]].dims])
        frame[columns].to_csv(stream, header=number == 0, float_format="%.7g", lineterminator="\n")


def _pieces(root: Root, table: str) -> Iterator[xr.Dataset]:
    """Parts of a table that fit in memory, with times as text."""
    store = Store(root)
    if table == "clock":
        yield _with_time_labels(store.clock())
        return
    for band in bands_to_export(root, table) if table in OPTIONAL else store.bands:
        dataset = _with_time_labels(getattr(store, table)(band))
        along = "time" if table == "map" else "pair"
        count = dataset.sizes.get(along, 1)
        size = max(1, _ROWS_AT_ONCE * count // next(iter(dataset.values())).size)
        for part in batches(count, size):
            piece = dataset.isel({along: part}, missing_dims="ignore")
            if table == "map":
                piece["resolved"] = piece["resolution"] >= piece.attrs["min_resolution"]
            yield piece.expand_dims(band=[band])


def _with_time_labels(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_coords(time=time_labels(dataset["time"]))
