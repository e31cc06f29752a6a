"""Publishing the noise levels. They are measured in the task that correlates their day."""

from dataclasses import dataclass

from prefect import task

from codaflow.config import Config
from codaflow.core.days import day_date
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources import open_source
from codaflow.sources.dates import Dates
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.noise.days import NoiseDays
from codaflow.storage.noise.instruments import inventory_fingerprint
from codaflow.storage.noise.publishing import NoisePublisher
from codaflow.storage.replacement import withdraw
from codaflow.storage.results.groups import published_fingerprint
from codaflow.storage.results.noise import GROUP
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run

_SCIENCE_VERSION = 1


@dataclass(eq=False)
class NoiseWork:
    marks: dict[int, int]
    """A fingerprint for each day with levels."""
    settings: str
    fingerprint: str

    def __str__(self) -> str:
        return f"to {day_date(max(self.marks))}"


@task(**in_the_flow("plan noise"))
def plan_noise(run: Run) -> list[NoiseWork]:
    """Without ``[noise]`` the group is withdrawn. The days' levels stay, in case it comes back."""
    config, dates = run.config, Dates.of(run.config)
    stored = NoiseDays(run.root).read_marks() if config.noise else {}
    marks = {
        day: one.made_from
        for day, one in stored.items()
        if one.made_from and dates.has(day_date(day))
    }
    if not marks:
        withdraw(run.root, [GROUP])
        return []
    settings = fingerprint(_SCIENCE_VERSION, config.source.stations, run.source.noise_component)
    days = range(min(marks), max(marks) + 1)
    wanted = fingerprint(settings, marks, inventory_fingerprint(run.source.metadata.epochs, days))
    if published_fingerprint(run.root, GROUP) == wanted:
        return []
    return [NoiseWork(marks, settings, wanted)]


@task(**on_a_worker("noise", "Writing noise levels"))
def publish_noise(config: Config, work: NoiseWork) -> None:
    source, root = open_source(config), Root(config.store)
    publisher = NoisePublisher(root, source.metadata, work.marks, work.settings, source.gives_noise)
    publisher.publish(work.fingerprint)
