"""Event results as CSV."""

import csv
from collections.abc import Sequence
from typing import TextIO

from codaflow.errors import StoreError
from codaflow.storage.events import event_rows
from codaflow.storage.exports.output import spreadsheet_text
from codaflow.storage.store.events import TABLES
from codaflow.storage.store.root import Root


def write_events_csv(root: Root, bands: Sequence[str], table: str, stream: TextIO) -> None:
    """``events``, ``unexplained`` or ``zones``, for all bands. A missing value is an empty cell."""
    if not any(root.has(f"events/{band}") for band in bands):
        raise StoreError(f"{root.location} has no events. Set events.catalog, and run.")
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["band", TABLES[table].dimension, *TABLES[table].variables])
    for band in bands:
        for row in event_rows(root, band, table):
            cells = (band, *row.values())
            writer.writerow(spreadsheet_text(c) if isinstance(c, str) else c for c in cells)
