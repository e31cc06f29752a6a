"""A job is one task run's work: small plain data that names itself, and knows how to run."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any, ClassVar

from prefect import Task, task

from codaflow.config import Config
from codaflow.storage.store.root import Root
from codaflow.tasks.policy import RETRYABLE


class Job(ABC):
    kind: ClassVar[str]
    """The name of its Prefect task."""

    def __init__(self, config: Config, subject: str) -> None:
        self.config, self.name = config, f"{self.kind} {subject}".strip()

    @property
    def root(self) -> Root:
        return Root(self.config.store)

    @abstractmethod
    def run(self) -> Any:
        """Do the work. Running it again, after a failure at any point, is safe."""


def run_job(job: Job) -> Any:
    return job.run()


@cache
def prefect_task(kind: str) -> Task[[Job], Any]:
    made: Task[[Job], Any] = task(name=kind, task_run_name="{job.name}", **RETRYABLE)(run_job)
    made.task_key = f"codaflow-{kind}"
    return made
