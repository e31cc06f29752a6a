"""The start and the end of a run: what it records of itself, its findings and its report."""

from contextlib import suppress

from prefect import task

from codaflow.errors import CodaflowError, SourceError
from codaflow.monitoring.concluding import conclude, report_failure
from codaflow.monitoring.findings.of_runs import DIED
from codaflow.monitoring.health import note_stop, was_cut_short
from codaflow.report.refreshing import refresh
from codaflow.runtime.pool import WorkerPool
from codaflow.runtime.signals import raise_if_stopped
from codaflow.runtime.task_options import in_the_flow
from codaflow.sources.dates import Dates
from codaflow.storage.repair.damage import note_soundness
from codaflow.storage.repair.mending import mend
from codaflow.storage.replacement import clear_staging
from codaflow.tasks.run_state import Run
from codaflow.tasks.source_loss import note_source_state


def take_over(run: Run) -> None:
    """Prepare the store, and tell if the run before this one died."""
    run.root.prepare(run.config.recorded())
    run.summary.notes += mend(run.root)
    clear_staging(run.root)
    if was_cut_short(run.root):
        report_failure(run.config, DIED)


@task(**in_the_flow("findings"))
def make_findings(run: Run, pool: WorkerPool, dates: Dates, *, history: bool) -> list[str]:
    """Returns notes for the summary. With ``history``, nothing is alerted about the data."""
    raise_if_stopped()
    clear_staging(run.root)
    note_source_state(run, dates)
    failure = str(run.postponed) if run.postponed else run.summary.failure
    if run.summary.pairs_measured and not failure:
        note_soundness(run.root)
    return conclude(run.config, failure=failure, history=history, call=pool.call)


@task(**in_the_flow("report"))
def refresh_report(run: Run, pool: WorkerPool) -> list[str]:
    return pool.call(refresh, run.config)


def leave(run: Run) -> None:
    """After a stop. The findings stay as they were."""
    with suppress(OSError, CodaflowError):
        note_stop(run.root)


def abandon(run: Run, error: Exception) -> None:
    """Record and report why the run cannot go on, as far as the store still allows."""
    with suppress(OSError, CodaflowError):
        run.root.attributes()
        clear_staging(run.root)
    cause = str(error) if isinstance(error, CodaflowError | OSError) else repr(error)
    report_failure(run.config, cause, of_source=isinstance(error, SourceError))
