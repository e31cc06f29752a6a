"""The flows: bring a store up to date, at once or month by month."""

import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

from prefect import flow, get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.runtime import flow_run

from codaflow.errors import CodaflowError
from codaflow.flows.pipeline import Summary
from codaflow.flows.session import RunFailed, from_parent, hand_to_child, session
from codaflow.storage.sources.base import Dates


def _update_name() -> str:
    start, end = (flow_run.parameters.get(name) for name in ("start", "end"))
    today = datetime.now(UTC).date()
    return f"update {start or 'start'} to {end or today}" if start or end else f"update {today}"


@flow(name="codaflow-update", flow_run_name=_update_name, persist_result=False)
def update(
    config_file: str, start: date | None = None, end: date | None = None, workers: int | None = None
) -> Summary:
    """Correlate what is new between two UTC dates, then measure dv/v over all stored days."""
    dates = _dates(start or date.min, end or date.max)
    with session(config_file, workers, history=False) as pipeline:
        pipeline.correlate(pipeline.plan(dates))
        pipeline.measure()
    return pipeline.summary


@flow(name="codaflow-backfill", flow_run_name="backfill {start} to {end}", persist_result=False)
def backfill(config_file: str, start: date, end: date, workers: int | None = None) -> Summary:
    """The same over a long span, a month at a time. It raises no alerts about the past."""
    dates = _dates(start, end)
    with session(config_file, workers, history=True) as pipeline:
        jobs, began, done = pipeline.plan(dates), time.monotonic(), 0
        bar = create_progress_artifact(0.0, description="Correlating")
        for month, days in groupby(jobs, lambda job: f"{job.day:%Y-%m}"):
            hand_to_child(pipeline, own := list(days))
            with suppress(RunFailed):  # the other months go on, and the parent fails at the end
                backfill_month(month)
            done += len(own)
            left = timedelta(seconds=round((time.monotonic() - began) * (len(jobs) / done - 1)))
            report = f"{month}: {done} of {len(jobs)} days, {left} left"
            update_progress_artifact(bar, 100 * done / len(jobs), report)  # type: ignore[arg-type]
            get_run_logger().info(report)
            if pipeline.workers.progress:
                pipeline.workers.progress.report(report)
        if not jobs:
            update_progress_artifact(bar, 100.0, "Nothing to correlate")  # type: ignore[arg-type]
        pipeline.measure()
    return pipeline.summary


@flow(name="codaflow-backfill-month", flow_run_name="month {month}", persist_result=False)
def backfill_month(month: str) -> None:
    """One month of a backfill, on its parent's workers."""
    pipeline, jobs = from_parent()
    earlier = len(pipeline.summary.failures)
    pipeline.correlate(jobs)
    if failures := pipeline.summary.failures[earlier:]:
        raise RunFailed(Summary(failures=failures))


def _dates(start: date, end: date) -> Dates:
    if end < start:
        raise CodaflowError(f"The end, {end}, is before the start, {start}. Swap them.")
    return Dates(start, end)
