"""The network's dv/v at each frequency of a band, and the depths of those frequencies."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.config.depth import DEFAULT_VS
from codaflow.config.dvv_plan import band_frequencies
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.imaging.depth import Depths, Layers, half_space_depths, layered_depths
from codaflow.core.network.mean import NetworkMean, NetworkPass, PairReader
from codaflow.core.network.one_frequency import mean_at_frequency
from codaflow.core.products import station_numbers
from codaflow.core.resuming import step_marks
from codaflow.errors import CodaflowError
from codaflow.formats.velocity_model import read_velocity_model
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.arrays import read_coordinate
from codaflow.storage.correlations.band import BandCorrelations, Block
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.passes import Inputs, resumed_network
from codaflow.storage.replacement import replacing, withdraw
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.groups import band_fingerprint, published_fingerprint, stage_group
from codaflow.storage.results.measurements import Fields
from codaflow.storage.results.spectra import SPECTRUM, PairSpectra, read_depths, write_depths
from codaflow.storage.root import Root
from codaflow.tasks.measure import wanted_band
from codaflow.tasks.run_state import Run

_SCIENCE_VERSION = 1


@dataclass(eq=False)
class Ground:
    """The layers of a model file, or else a half-space."""

    description: str
    layers: Layers | None = None


@dataclass(eq=False)
class SpectrumWork:
    band: str
    blocks: list[Block]
    ground: Ground
    made_from: dict[str, str]
    """Fingerprints of the means' input and of the depths'. Either is redone without the other."""

    def __str__(self) -> str:
        return self.band


@task(**in_the_flow("plan spectra"))
def plan_spectra(run: Run) -> list[SpectrumWork]:
    config, root, work = run.config, run.root, []
    measured = {
        name: band_fingerprint(root, name) for name, one in config.bands.items() if one.by_frequency
    }
    withdraw(root, [f"spectrum/{name}" for name in config.bands if not measured.get(name)])
    if not measured:
        return []
    ground, faults = _ground(config), StoredFaults(root)
    if faults.fingerprint != run.faults:
        return []
    for band in (band for band in run.bands if band.name in measured):
        # After a failed task, the blocks do not hold what the band's results were made from.
        if measured[band.name] != wanted_band(config, band, faults)[0]:
            continue
        layers = ground.layers and np.array(ground.layers).tolist()
        frequencies = band_frequencies(config, band.name)
        made_from = {
            "means_from": fingerprint(_SCIENCE_VERSION, measured[band.name]),
            "depths_from": fingerprint(
                _SCIENCE_VERSION, frequencies, layers, config.depth.vs, ground.description
            ),
        }
        if published_fingerprint(root, f"spectrum/{band.name}") != fingerprint(made_from):
            blocks = BandCorrelations(root, band.name).blocks(band.distances)
            work.append(SpectrumWork(band.name, blocks, ground, made_from))
    return work


@task(**on_a_worker("spectrum", "Averaging dv/v by frequency"))
def publish_spectrum(config: Config, work: SpectrumWork) -> None:
    root, path = Root(config.store), f"spectrum/{work.band}"
    old = root.group_attributes(path) or {}
    frequencies = np.array(band_frequencies(config, work.band))
    if old.get("depths_from") == work.made_from["depths_from"]:
        depths = read_depths(root, path)
    else:
        depths = _depths(config, frequencies, work.ground)
    labels = partial(read_coordinate, root, f"screening/{work.band}")
    components, time = labels("component"), labels("time")
    attributes = work.made_from | {
        "fingerprint": fingerprint(work.made_from),
        "stack_length": max(config.dvv.stacks, key=seconds),
        "relative_to": config.dvv.reference.describe(),
        "depth_model": work.ground.description,
    }
    with replacing(root) as replacement:
        axes: dict[str, Any] = {"component": components, "frequency": frequencies, "time": time}
        means_from = work.made_from["means_from"]
        group = stage_group(
            replacement, path, axes, SPECTRUM, config.step, attributes, [means_from]
        )
        write_depths(root, group.path, depths)
        for index, component in enumerate([] if means_from in group.kept else components):
            group.update(_means(config, work, index, component)._asdict(), (index,))


def _ground(config: Config) -> Ground:
    if not config.depth.model:
        default = "" if config.depth.vs else " (a default; set [depth] for your site)"
        return Ground(
            f"a uniform half-space with Vs = {config.depth.vs or DEFAULT_VS:g} km/s{default}"
        )
    path = Path(config.depth.model)
    layers, assumed = read_velocity_model(path)
    speeds = f"Vs from {layers.vs.min():.3g} to {layers.vs.max():.3g} km/s"
    parts = [path.name, speeds, f"its last layer from {layers.top[-1]:.3g} km down", *assumed]
    return Ground(", ".join(parts), layers)


def _depths(config: Config, frequencies: Floats, ground: Ground) -> Depths:
    if ground.layers is None:
        return half_space_depths(frequencies, config.depth.vs or DEFAULT_VS)
    try:
        return layered_depths(frequencies, ground.layers)
    except CodaflowError as error:
        raise CodaflowError(f"{config.depth.model}: {error}") from None


def _means(config: Config, work: SpectrumWork, index: int, component: str) -> NetworkMean:
    """Over ``(frequency, time)``."""
    root, band, dvv = Root(config.store), work.band, config.dvv
    pairs, time = (read_coordinate(root, f"screening/{band}", name) for name in ("pair", "time"))
    first = (time[0] - BandCorrelations(root, band).layout.days[0] * DAY) // config.step
    stored = PairSpectra(
        root,
        band,
        work.blocks,
        slice(first, first + len(time)),
        Fields.count(len(dvv.methods), len(dvv.stacks)),
        len(band_frequencies(config, band)),
    )
    segment = np.asarray(root.array(f"screening/{band}/segment")[index])
    stations, steps = station_numbers(pairs)[1], max(map(seconds, dvv.stacks)) // config.step
    setup, rolling = fingerprint(_SCIENCE_VERSION, pairs), dvv.reference.kind == "rolling"
    segment_marks = step_marks(segment, seed=1)

    def mean(number: int, values: tuple[Floats, Floats]) -> NetworkMean:
        inputs = Inputs(setup, step_marks(np.array(values)) + segment_marks)

        def follow(read: PairReader, shifted: Ints) -> NetworkPass:
            name = f"spectrum/{band}/{component}-{number}-{'shifted' if len(shifted) else 'plain'}"
            own = inputs.with_setup(shifted.tolist())
            return resumed_network(root, name, own, read, stations, steps)

        return mean_at_frequency(*values, segment, stations, steps, rolling=rolling, follow=follow)

    means = [mean(*one) for one in enumerate(stored.read(component, pairs))]
    return NetworkMean(*np.array(means).swapaxes(0, 1))
