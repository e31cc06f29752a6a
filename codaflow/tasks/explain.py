"""Explaining each band's dv/v. What is slow to import waits until there is work for it."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.core.catalog import posix_seconds, shaking
from codaflow.core.environment.weather import Weather
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.replacement import withdraw
from codaflow.storage.results.explained import explained_path
from codaflow.storage.results.groups import group_stations, published_fingerprint
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run

_SCIENCE_VERSION = 1


@dataclass(eq=False)
class ExplainWork:
    band: str
    weather: Weather | None
    fingerprint: str
    of_groups: bool

    def __str__(self) -> str:
        return f"{self.band}, groups" if self.of_groups else self.band


@task(**in_the_flow("plan explanations"))
def plan_explanations(run: Run) -> list[ExplainWork]:
    root, settings, work = run.root, run.config.weather, []
    weather = run.weather.weather if run.weather else None
    for band, of_groups in product(run.config.bands, (False, True)):
        path = explained_path(band, of_groups=of_groups)
        measured = published_fingerprint(root, f"{'groups' if of_groups else 'network'}/{band}")
        if not measured:
            withdraw(root, [path])
            continue
        if of_groups and not group_stations(root, band):
            continue
        events = published_fingerprint(root, f"events/{band}")
        content = run.weather and run.weather.fingerprint
        wanted = fingerprint(_SCIENCE_VERSION, measured, events, content, settings.train)
        if published_fingerprint(root, path) != wanted:
            work.append(ExplainWork(band, weather, wanted, of_groups))
    return work


@task(**on_a_worker("explain", "Explaining dv/v"))
def explain_band(config: Config, work: ExplainWork) -> None:
    from codaflow.tasks.work.explanations import publish_explanation

    events = _earthquakes(Root(config.store), work.band)
    publish_explanation(
        config,
        work.band,
        work.weather,
        events,
        work.fingerprint,
        of_groups=work.of_groups,
        version=_SCIENCE_VERSION,
    )


def _earthquakes(root: Root, band: str) -> list[float]:
    """POSIX times, the strongest shaking first."""
    if not root.has(f"events/{band}"):
        return []
    from codaflow.storage.results.reader import open_group

    events = open_group(root, f"events/{band}")
    order = np.argsort(
        -shaking(events["magnitude"].values, events["distance_km"].values), stable=True
    )
    times = posix_seconds(events["origin_time"].values)
    return [float(times[row]) for row in order if not events["blast"].values[row]]
