"""Running one of the flows from a command: its server, its progress and its summary."""

import atexit
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import typer

from codaflow.errors import CodaflowError, SourceError, StoreBusyError, StoreError

if TYPE_CHECKING:
    from codaflow.config import Config
    from codaflow.tasks.run_state import Summary

_QUIET_SECONDS = 0.4

FlowName = Literal["update", "backfill"]


def run_flow(name: FlowName, config_file: Path, **parameters: Any) -> None:
    """Print what the flow does and what it did."""
    _collect_garbage_seldom()
    from codaflow.runtime.processes.threads import limit_blas_threads
    from codaflow.runtime.signals import Stopped, stoppable

    limit_blas_threads()
    try:
        with stoppable():
            with _first_sign_of_life():
                config = _checked_settings(config_file)
            summary = _call(name, config_file, config, parameters)
    except Stopped as stop:
        print("Stopped. The finished work is stored. Run again to continue.", file=sys.stderr)
        raise typer.Exit(stop.exit_status) from None
    from codaflow.cli.summary import print_summary

    print_summary(summary, config)
    if summary.failures:
        raise typer.Exit(1)


@contextmanager
def _first_sign_of_life() -> Iterator[None]:
    """After the checks, or sooner if they are slow. A call refused at once has no output."""
    checked, is_refused = threading.Event(), False

    def speak() -> None:
        checked.wait(_QUIET_SECONDS)
        if not is_refused:
            with suppress(BrokenPipeError):
                print("Starting...", flush=True)

    speaker = threading.Thread(target=speak)
    speaker.start()
    try:
        yield
    except BaseException:
        is_refused = True
        raise
    finally:
        checked.set()
        speaker.join()


def _checked_settings(config_file: Path) -> "Config":
    """The flow checks all this too, but only after a server has started."""
    from codaflow.monitoring.concluding import report_failure, send_failure
    from codaflow.report.refreshing import load_for_a_run, refresh
    from codaflow.sources import open_source
    from codaflow.storage.lock import locked
    from codaflow.storage.root import Root

    config = load_for_a_run(config_file)
    with ExitStack() as stack:
        try:
            Root(config.store).check()
            stack.enter_context(locked(config.store))
        except StoreError as error:
            if not isinstance(error, StoreBusyError):
                send_failure(config, str(error))
            raise
        try:
            open_source(config).check()
        except CodaflowError as error:
            report_failure(config, str(error), of_source=isinstance(error, SourceError))
            refresh(config)
            raise
    return config


def _call(
    name: FlowName, config_file: Path, config: "Config", parameters: dict[str, Any]
) -> "Summary":
    from codaflow.cli.progress import progress_of_a_run
    from codaflow.runtime.progress import showing_progress
    from codaflow.runtime.server import beat_often, prefect_api, quieten_prefect

    quieten_prefect()
    beat_often()
    with (
        ExitStack() as stack,
        prefect_api(partial(_get_ready, stack, config, parameters.get("workers")), recording=False),
        progress_of_a_run() as progress,
        showing_progress(progress),
    ):
        from prefect import tags

        from codaflow.flows import update
        from codaflow.flows.session import RunFailed
        from codaflow.runtime.tagging import TAG

        try:
            with tags(TAG):
                summary: Summary = getattr(update, name)(str(config_file.absolute()), **parameters)
        except RunFailed as failed:
            return failed.summary
    return summary


def _get_ready(stack: ExitStack, config: "Config", workers: int | None) -> None:
    """Import what every run needs, and then fork a worker that has it all."""
    from codaflow.runtime.processes.runner import first_worker_forked
    from codaflow.runtime.processes.unused import hide_dask
    from codaflow.runtime.runners import usable_cores

    import_module("codaflow.flows.update")
    import_module("zarr")
    if config.cluster.kind == "processes":
        hide_dask()
        stack.enter_context(first_worker_forked(workers or usable_cores()))


def _collect_garbage_seldom() -> None:
    """Prefect's modules and the list of files are many lasting objects, and no garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
