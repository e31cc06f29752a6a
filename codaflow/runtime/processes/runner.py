"""Prefect's process pool, with less to pay for the first worker and for each task."""

import copy
import multiprocessing
import ssl
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from prefect import Task
from prefect.context import SettingsContext, get_settings_context
from prefect.settings import Settings
from prefect.task_runners import ProcessPoolTaskRunner

from codaflow.runtime.processes.threads import may_fork
from codaflow.runtime.processes.unused import drops_events, uses_dask
from codaflow.runtime.processes.worker import call_in_stage, in_stage, prepare_worker

_Result = TypeVar("_Result")
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_forked: dict[int, tuple["LocalProcesses", ExitStack]] = {}
"""By its size, the pool that was started ahead of the flow, and what ends it."""


@contextmanager
def local_processes(workers: int) -> Iterator[ProcessPoolTaskRunner]:
    runner, stack = _forked.pop(workers) if workers in _forked else _start(workers)
    with stack:
        yield runner


@contextmanager
def first_worker_forked(workers: int) -> Iterator[None]:
    """Around a flow: its next pool of this size begins with a copy of this process.

    That worker need not import Prefect. Within the flow it would be too late, since there are
    threads and the store's lock by then. Further workers are spawned, when there is work for them.
    """
    if not may_fork():
        yield
        return
    runner, stack = _start(workers)
    with stack:
        stack.callback(_forked.clear)
        runner.fork_worker()
        _forked[workers] = runner, stack
        yield


def _start(workers: int) -> tuple["LocalProcesses", ExitStack]:
    stack = ExitStack()
    runner = LocalProcesses(
        workers, initializer=prepare_worker, initargs=(uses_dask(), drops_events())
    )
    return stack.enter_context(runner), stack


class LocalProcesses(ProcessPoolTaskRunner):
    _ours: Settings | None = None
    _theirs: Settings

    def submit(self, task: Task[..., Any], *arguments: Any, **options: Any) -> Any:
        staged = copy.copy(task)
        staged.fn = in_stage(task.name, task.fn)
        context = get_settings_context()
        if context.settings is not self._ours:
            self._ours, self._theirs = context.settings, _for_workers(context.settings)
        with _WholeSettings(**dict(context) | {"settings": self._theirs}):
            return super().submit(staged, *arguments, **options)

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """On a worker, but as no task run. Should Prefect's insides change, in this process."""
        executor = getattr(self, "_executor", None)
        if not isinstance(executor, ProcessPoolExecutor):
            return function(*arguments)
        return executor.submit(call_in_stage, function.__name__, function, *arguments).result()

    def fork_worker(self) -> None:
        """Prefect has no option for this. Should its insides change, all workers are spawned."""
        executor: Any = getattr(self, "_executor", None)
        if not (spawning := getattr(executor, "_mp_context", None)):
            return
        executor._mp_context = multiprocessing.get_context("fork")
        try:
            # The only other thread is this runner's, which waits for the workers' messages.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                executor.submit(int).exception()
        finally:
            executor._mp_context = spawning


class _WholeSettings(SettingsContext):
    """Prefect's settings, pickled as they are for a worker on this machine.

    Prefect would take them apart for each task, and the worker would read and validate them anew.
    """

    def serialize(self, *_: Any, **__: Any) -> dict[str, Any]:
        return dict(self)


def _for_workers(settings: Settings) -> Settings:
    """Each task loads all certificates twice, even for plain HTTP, where a single one will do."""
    url, folder = urlsplit(settings.api.url or ""), ssl.get_default_verify_paths().capath
    if url.scheme == "http" and url.hostname in _LOOPBACK and folder:
        with suppress(OSError, StopIteration):
            one = str(next(Path(folder).glob("*.0")))
            ssl.create_default_context(cafile=one)
            api = settings.api.model_copy(update={"ssl_cert_file": one})
            return settings.model_copy(update={"api": api})
    return settings
