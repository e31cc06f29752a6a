"""The flow that brings a store up to date."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from datetime import date
from pathlib import Path

from prefect import flow

from codaflow.config import load_config
from codaflow.flows.pipeline import Pipeline, Summary
from codaflow.flows.workers import Progress, Workers
from codaflow.storage.sources import open_source
from codaflow.storage.sources.base import Dates
from codaflow.storage.store.lock import locked

progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
"""Where a terminal wants to hear of progress. Flow parameters must be plain data."""


class RunFailed(Exception):
    """Some tasks failed. Everything that the others made is stored."""

    def __init__(self, summary: Summary) -> None:
        named = "; ".join(f"{task}: {cause}" for task, cause in summary.failures[:5])
        super().__init__(f"{len(summary.failures)} failed: {named}")
        self.summary = summary


@flow(name="codaflow-update", persist_result=False)
def update(
    config_file: str, start: date | None = None, end: date | None = None, workers: int | None = None
) -> Summary:
    """Correlate what is new between two UTC dates, then measure dv/v over all stored days."""
    with running(config_file, workers) as pipeline:
        pipeline.correlate(pipeline.plan(Dates(start or date.min, end or date.max)))
        pipeline.measure()
    return pipeline.summary


@contextmanager
def running(config_file: str, workers: int | None) -> Iterator[Pipeline]:
    """A pipeline that has its store to itself. Prefect alone would not notice a failed task."""
    source = open_source(load_config(Path(config_file)))
    source.check()
    with locked(source.config.store), closing(Workers(workers, progress.get())) as pool:
        pipeline = Pipeline(source, pool)
        yield pipeline
    if pipeline.summary.failures:
        raise RunFailed(pipeline.summary)
