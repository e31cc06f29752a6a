"""Event results as CSV."""

from collections.abc import Sequence
from typing import TextIO

from codaflow.errors import StoreError
from codaflow.formats.output import write_rows
from codaflow.storage.results.event_rows import event_rows
from codaflow.storage.results.events import TABLES
from codaflow.storage.root import Root


def has_events(root: Root, bands: Sequence[str]) -> bool:
    return any(root.has(f"events/{band}") for band in bands)


def write_events_csv(root: Root, bands: Sequence[str], table: str, stream: TextIO) -> None:
    """``events``, ``unexplained`` or ``zones``, for all bands. A missing value is an empty cell."""
    if not has_events(root, bands):
        raise StoreError(f"{root.location} has no events. Set events.catalog, and run again.")
    rows = ((band, *row.values()) for band in bands for row in event_rows(root, band, table))
    write_rows(stream, ["band", TABLES[table].dimension, *TABLES[table].variables], rows)
