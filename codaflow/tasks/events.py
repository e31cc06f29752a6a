"""Relating dv/v to a catalogue. What is slow to import waits until there is work for it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.core.arrays import Floats
from codaflow.core.catalog import Catalog, NearbyEvents
from codaflow.core.environment.weather import Weather
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.replacement import withdraw
from codaflow.storage.results.groups import published_fingerprint
from codaflow.tasks.run_state import Run


@dataclass(eq=False)
class Nearby:
    """The catalogue's events near the network, and the fingerprint of each band that has dv/v."""

    catalog: Catalog
    km: Floats
    bands: dict[str, str]


@dataclass(eq=False)
class EventWork:
    band: str
    events: NearbyEvents
    fingerprint: str
    weather: Weather | None

    def __str__(self) -> str:
        return self.band


@task(**in_the_flow("find events"))
def find_events(run: Run) -> Nearby | None:
    """``None`` without a catalogue, or without dv/v to relate it to."""
    config, root = run.config, run.root
    measured = {band: published_fingerprint(root, f"network/{band}") for band in config.bands}
    bands = {band: found for band, found in measured.items() if found and config.events.catalog}
    withdraw(root, [f"events/{band}" for band in config.bands if band not in bands])
    if not bands:
        return None
    from codaflow.sources.earthquakes import EventSearch

    search = EventSearch(run.source, root, list(bands))
    catalog = search.nearby()
    run.summary.notes += search.notes
    return None if catalog is None else Nearby(catalog, search.distances(catalog), bands)


@task(**in_the_flow("plan events"))
def plan_events(run: Run, nearby: Nearby, explosions: Mapping[int, float]) -> list[EventWork]:
    """``explosions`` has the probability of an explosion, by an event's place in the catalogue."""
    probability = np.array([explosions.get(row, np.nan) for row in range(len(nearby.catalog))])
    events = NearbyEvents(nearby.catalog, nearby.km, probability)
    inputs = fingerprint(run.config.events.model_dump(exclude={"catalog"}), events.plain())
    weather = run.weather.weather if run.weather else None
    inputs = fingerprint(inputs, run.weather.fingerprint) if run.weather else inputs
    wanted = {band: fingerprint(measured, inputs) for band, measured in nearby.bands.items()}
    return [
        EventWork(band, events, wanted[band], weather)
        for band in wanted
        if published_fingerprint(run.root, f"events/{band}") != wanted[band]
    ]


@task(**on_a_worker("events", "Testing dv/v at earthquakes"))
def relate_events(config: Config, work: EventWork) -> None:
    from codaflow.tasks.work.event_steps import EventSteps

    EventSteps(config, work.band, work.events, work.fingerprint).publish(work.weather)
