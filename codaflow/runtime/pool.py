"""One pool of workers for a whole run.

``WorkerPool.map`` is Prefect's ``Task.map`` with three differences. Only a few task runs are
queued at a time, so that memory does not grow with the span. A killed worker costs its own task
run, not the pool. And a failed task run is recorded while the others go on.
"""

import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from typing import Any, Generic, NamedTuple, TypeVar
from uuid import UUID

from prefect import Task
from prefect.client.schemas.objects import State, StateDetails, TaskRunResult
from prefect.futures import PrefectFuture
from prefect.states import Completed
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote
from prefect.utilities.engine import collect_task_run_inputs_sync

from codaflow.config import Config
from codaflow.config.operation import Cluster
from codaflow.errors import CodaflowError, ConfigError, SourceError
from codaflow.runtime.processes.runner import LocalProcesses
from codaflow.runtime.progress import progress_display
from codaflow.runtime.runners import task_runner, usable_cores
from codaflow.runtime.signals import raise_if_stopped
from codaflow.runtime.tagging import without_our_tag

_Work = TypeVar("_Work")
_Result = TypeVar("_Result")
_REMOTE_QUEUE = 256
_MOST_EDGES = 100  # each is sent with every state of the task run that it leads to


class Failure(NamedTuple):
    task: str
    cause: str


class Stage(list[State[Any]], Generic[_Work, _Result]):
    """A stage that has ended. As a later task's ``wait_for``, it makes an edge in the UI."""

    def __init__(self) -> None:
        super().__init__()
        self.results: dict[_Work, _Result] = {}
        """Of the task runs that succeeded."""

    def add_edge(self, run: UUID | None) -> None:
        """From a task run, or from a child flow's run."""
        # Always as completed: a failure is in the pool's record, and must not stop later stages.
        self.append(Completed(data=True, state_details=StateDetails(task_run_id=run)))
        del self[:-_MOST_EDGES]


class WorkerPool:
    """It starts with its first task, so a run with nothing to do starts no process."""

    def __init__(
        self, size: int | None, cluster: Cluster, before_start: Callable[[], None] = lambda: None
    ) -> None:
        # The size of a remote cluster is not known here, so keep plenty queued for it.
        self.size = size or (_REMOTE_QUEUE if cluster.address else usable_cores())
        self.failures: list[Failure] = []
        self.succeeded = 0
        self._cluster, self._before_start = cluster, before_start
        self._progress = progress_display()
        self._announced: set[str] = set()
        self._runner: TaskRunner[Any] | None = None
        self._stack = ExitStack()

    def map(
        self,
        task: Task[[Config, _Work], _Result],
        config: Config,
        work: Sequence[_Work],
        *,
        wait_for: object = (),
        each: Callable[[_Work, _Result], None] | None = None,
    ) -> Stage[_Work, _Result]:
        """Run ``task(config, work)`` for each piece of work, and wait for all of them.

        The stage follows the task that returned ``work``, and those of ``wait_for``. ``each`` is
        called with every result as it arrives.
        """
        self.announce(task, len(work))
        inputs = collect_task_run_inputs_sync(work, max_depth=0)
        inputs |= collect_task_run_inputs_sync(wait_for, max_depth=1)
        upstream = {one.id for one in inputs if isinstance(one, TaskRunResult)}
        stage: Stage[_Work, _Result] = Stage()
        for piece, future in self._run(task, config, work, upstream):
            raise_if_stopped()
            stage.add_edge(future.task_run_id)
            if self._progress:
                self._progress.advance(str(task.description))
            try:
                result = future.result()
            except (ConfigError, SourceError):
                raise  # every other task run would meet the same
            except Exception as error:
                self.failures.append(Failure(f"{task.name} {piece}", _cause(error)))
                continue
            self.succeeded += 1
            stage.results[piece] = result
            if each:
                each(piece, result)
        if not work:
            for task_run in upstream:
                stage.add_edge(task_run)
        return stage

    def call(self, function: Callable[[Config], _Result], config: Config) -> _Result:
        """For a task of the flow's process, once the stages are over: ``function(config)``.

        A local worker that has done tasks has the libraries loaded, so it is asked. Without one,
        or if it is killed, this process does the work.
        """
        if isinstance(self._runner, LocalProcesses):
            with suppress(BrokenProcessPool):
                return self._runner.call(function, config)
        self.close()
        raise_if_stopped()
        return function(config)

    def announce(self, task: Task[..., Any], total: int) -> None:
        """Show a task's progress. Call it first where several ``map`` calls share the total."""
        if self._progress and total and task.name not in self._announced:
            self._announced.add(task.name)
            self._progress.begin(str(task.description), total)

    def close(self) -> None:
        self._runner = None
        self._stack.close()

    def _run(
        self, task: Task[..., Any], config: Config, work: Sequence[_Work], upstream: set[UUID]
    ) -> Iterator[tuple[_Work, PrefectFuture[Any]]]:
        """Each piece of work with its future, as they end."""
        ended: queue.SimpleQueue[tuple[_Work, PrefectFuture[Any]]] = queue.SimpleQueue()

        def submit(piece: _Work) -> None:
            # Quoted, or Prefect would search every list of files for futures. Dask would turn the
            # quote into a plain tuple.
            is_dask = self._cluster.kind == "dask"
            parameters = {"config": config, "work": piece if is_dask else quote(piece)}
            edges: Any = {"work": {TaskRunResult(id=task_run) for task_run in upstream}}
            with without_our_tag():
                future = self._started().submit(task, parameters, dependencies=edges)
            future.add_done_callback(lambda _: ended.put((piece, future)))

        waiting, running = list(reversed(work)), 0
        interrupted: list[_Work] = []
        while waiting or running:
            while waiting and running <= self.size and not interrupted:
                submit(waiting.pop())
                running += 1
            piece, future = ended.get()
            running -= 1
            if _lost_its_worker(future):
                interrupted.append(piece)
            else:
                yield piece, future
            # A killed worker takes the others with it. Alone, each piece shows if it was to blame.
            while interrupted and not running:
                self.close()
                submit(interrupted.pop(0))
                yield ended.get()
                if not interrupted:
                    self.close()

    def _started(self) -> TaskRunner[Any]:
        if self._runner is None:
            self._before_start()
            self._runner = self._stack.enter_context(task_runner(self._cluster, self.size))
        return self._runner


def _lost_its_worker(future: PrefectFuture[Any]) -> bool:
    try:
        future.result()
    except Exception as error:
        return isinstance(error, BrokenProcessPool)
    return False


def _cause(error: Exception) -> str:
    if isinstance(error, BrokenProcessPool):
        return "its worker was killed, perhaps for lack of memory. Try fewer --workers."
    plain = isinstance(error, CodaflowError | OSError)
    return str(error) if plain else f"{type(error).__name__}: {error}"
