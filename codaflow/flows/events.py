"""The events stage of a run."""

from codaflow.flows.workers import Workers
from codaflow.storage.sources.base import Source
from codaflow.storage.store.root import Root


def update_events(source: Source, root: Root, workers: Workers) -> list[str]:
    """Bring ``events/<band>`` up to date. Returns notes for the run's summary."""
    return []
