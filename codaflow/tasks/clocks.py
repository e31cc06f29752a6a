"""From every band's pair offsets to station clocks."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.core.arrays import DAY, Bools
from codaflow.core.clocks.epochs import invert_by_epoch
from codaflow.core.clocks.inversion import ClockPass, Clocks, follow_clocks
from codaflow.core.clocks.pair_offsets import Offsets
from codaflow.core.stations.states import station_states
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.passes import joined_inputs, resumed
from codaflow.storage.replacement import replacing
from codaflow.storage.results import variables
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.groups import published_fingerprint, stage_group
from codaflow.storage.results.offsets import StoredOffsets
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run


@dataclass(eq=False)
class ClockWork:
    bands: list[str]
    fingerprint: str

    def __str__(self) -> str:
        return ", ".join(self.bands)


@task(**in_the_flow("plan clocks"))
def plan_clocks(run: Run) -> list[ClockWork]:
    config = run.config
    published = {b: published_fingerprint(run.root, f"screening/{b}") for b in config.bands}
    bands = [name for name, found in published.items() if found]
    wanted = fingerprint(published, config.clock.trusted, run.faults)
    is_done = published_fingerprint(run.root, "clock") == wanted
    if is_done or not bands or StoredFaults(run.root).fingerprint != run.faults:
        return []
    return [ClockWork(bands, wanted)]


@task(**on_a_worker("clocks", "Checking clocks"))
def solve_clocks(config: Config, work: ClockWork) -> None:
    root = Root(config.store)
    offsets = StoredOffsets(root, work.bands, config.step, one_sided=config.source.is_one_sided)
    trusted = np.array([station_matches(name, config.clock.trusted) for name in offsets.names])
    stored = StoredFaults(root)
    first_step = stored.first_day * (DAY // config.step)
    stations = station_states(
        stored.read(), offsets.names, offsets.time // config.step - first_step
    )
    rises = np.diff(stations.epoch)
    inputs = joined_inputs(root, work.bands, offsets.time, config.step).with_setup(
        len(offsets.stations),
        trusted.tolist(),
        np.argwhere(rises).tolist(),
        rises[rises != 0].tolist(),
    )

    def invert(pairs: Offsets, fixed: Bools) -> Clocks:
        run = partial(follow_clocks, pairs, fixed)
        found: ClockPass = resumed(root, "clock", inputs, run, [ClockPass])
        return found.clocks

    clocks = invert_by_epoch(offsets, trusted, stations.epoch, invert)
    axes, step = {"station": np.array(offsets.names), "time": offsets.time}, config.step
    about = {"fingerprint": work.fingerprint}
    named = {"trusted": np.compress(trusted, offsets.names).tolist()}
    with replacing(root) as replacement:
        group = stage_group(replacement, "clock", axes, variables.CLOCK, step, about | named)
        group.update(clocks._asdict())
