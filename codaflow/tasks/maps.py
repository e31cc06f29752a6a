"""From the pairs' dv/v to a map for each step."""

from dataclasses import dataclass

from prefect import task

from codaflow.config import Config
from codaflow.config.map import Map
from codaflow.config.values import seconds
from codaflow.core.choices import BLIND_TO_CLOCKS
from codaflow.core.imaging.geometry import Geometry
from codaflow.errors import CodaflowError
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.results.groups import published_fingerprint
from codaflow.storage.results.maps import withdraw_maps
from codaflow.tasks.run_state import Run
from codaflow.tasks.work.map_geometry import map_geometry
from codaflow.tasks.work.map_inverting import MapChoice, publish_map

# Raise this when a change to the science should redo stored kernels and maps.
_SCIENCE_VERSION = 1


@dataclass(eq=False)
class MapWork:
    choice: MapChoice
    geometry: Geometry

    def __str__(self) -> str:
        return self.choice.band


@task(**in_the_flow("plan maps"))
def plan_maps(run: Run) -> list[MapWork]:
    settings = run.config.map
    measured = {band: published_fingerprint(run.root, f"dvv/{band}") for band in run.config.bands}
    withdraw_maps(run.root, but=[band for band in measured if measured[band] and settings])
    if settings is None:
        return []
    # The stations' fingerprint covers their coordinates and their moves.
    stations, work = published_fingerprint(run.root, "stations"), []
    for band in (band for band in run.bands if measured[band.name]):
        wanted = fingerprint(_SCIENCE_VERSION, measured[band.name], stations, settings.model_dump())
        if published_fingerprint(run.root, f"map/{band.name}") == wanted:
            continue
        try:
            method, stack = _method(run.config), _stack(run.config, settings)
            geometry, left_out, notes = map_geometry(
                run.config, run.source.metadata, band, settings
            )
        except CodaflowError:
            # An old map would pass for today's. The other bands are still mapped.
            withdraw_maps(run.root, but=[name for name in measured if name != band.name])
            with run.postponing_errors():
                raise
            continue
        run.summary.notes += [note for note in notes if note not in run.summary.notes]
        made_from = fingerprint(_SCIENCE_VERSION, geometry)
        choice = MapChoice(band.name, method, stack, left_out, made_from, wanted)
        work.append(MapWork(choice, geometry))
    return work


@task(**on_a_worker("map", "Mapping dv/v"))
def invert_map(config: Config, work: MapWork) -> int:
    """Returns how many steps were inverted."""
    return publish_map(config, work.choice, work.geometry)


def _method(config: Config) -> str:
    for method in config.dvv.methods:
        if method not in BLIND_TO_CLOCKS:
            return method
    raise config.error(
        f"[map] cannot use {' or '.join(config.dvv.methods)}, because a clock error would look "
        'like a change in dv/v under that station. Add "joint" to dvv.methods.'
    )


def _stack(config: Config, settings: Map) -> str:
    stacks = {seconds(stack): stack for stack in config.dvv.stacks}
    length = seconds(settings.stack) if settings.stack else max(stacks)
    if length not in stacks:
        raise config.error(
            f"map.stack is {settings.stack}, but dvv.stacks has only "
            f"{', '.join(config.dvv.stacks)}. Choose one of those, or add it there."
        )
    return stacks[length]
