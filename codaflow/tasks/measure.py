"""From stored correlations to screening and dv/v, for one block of pairs at a time."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from prefect import task

from codaflow.config import Config
from codaflow.core.arrays import Ints
from codaflow.core.days import day_date
from codaflow.core.products import Product
from codaflow.core.stations.history import ROLLOVER
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations, Block
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import write_note
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.groups import band_fingerprint
from codaflow.storage.results.measurements import measurements_group
from codaflow.tasks.publish import BandWork
from codaflow.tasks.run_state import Run
from codaflow.tasks.work.bands import BandInput

# Raise this when a change to the science should redo stored dv/v.
_SCIENCE_VERSION = 2
_BY_FREQUENCY_VERSION = 1


def measuring_settings(config: Config, band: str) -> str:
    """A fingerprint of every setting that affects a band's dv/v but not its correlations."""
    sections = [one.model_dump() for one in (config.bands[band], config.screening, config.dvv)]
    # Left out where it is off, so that what was measured before it existed stays valid.
    if sections[0].pop("by_frequency"):
        sections.append({"by_frequency": _BY_FREQUENCY_VERSION})
    return fingerprint(_SCIENCE_VERSION, sections, Dates.of(config))


def wanted_band(config: Config, band: BandInput, faults: StoredFaults) -> tuple[str, Ints]:
    """The fingerprint that a band's results must have, and one for each of its days."""
    day_marks = band.day_marks ^ faults.day_marks(band.layout.day_range)
    wanted = fingerprint(
        [band.layout.days, day_marks.tolist()],
        sorted(band.distances.items()),
        [band.layout.settings, measuring_settings(config, band.name)],
    )
    return wanted, day_marks


@dataclass(eq=False)
class BlockWork:
    band: str
    block: Block
    distances: Mapping[Product, float | None]
    day_marks: Ints
    """A fingerprint for each day, from the first that is stored to the last."""

    def __str__(self) -> str:
        (component, first), *others = self.block.products
        more = f" and {len(others)} more" if others else ""
        return f"{self.band} {component} {first}{more}"


class MeasuringPlan:
    """The blocks to measure, and the bands to publish afterwards."""

    def __init__(self) -> None:
        self.blocks: list[BlockWork] = []
        self.bands: list[BandWork] = []

    def complete_bands(self, measured: Container[BlockWork]) -> list[BandWork]:
        """A band with a block that failed keeps its old results."""
        failed = {block.band for block in self.blocks if block not in measured}
        return [work for work in self.bands if work.band not in failed]


@task(**in_the_flow("plan blocks"))
def plan_blocks(run: Run) -> MeasuringPlan:
    """What it takes to bring the results up to the stored correlations and the stations' faults."""
    plan, faults = MeasuringPlan(), StoredFaults(run.root)
    if run.bands and faults.fingerprint == run.faults:  # else their task has failed
        run.bad_files |= _misdated_files(run, faults)
        for band in run.bands:
            _plan_band(run, band, faults, plan)
    write_note(run.root, "problems", run.bad_files)
    return plan


@task(**on_a_worker("measure", "Measuring dv/v"))
def measure_block(config: Config, work: BlockWork) -> int:
    """Returns how many pairs were measured: none, if nothing of theirs has changed."""
    from codaflow.tasks.work.block_measuring import BlockMeasurer  # Numba is slow to import

    settings = measuring_settings(config, work.band)
    return BlockMeasurer(config, work.band, work.block, work.distances).run(
        settings, work.day_marks
    )


def _plan_band(run: Run, band: BandInput, faults: StoredFaults, plan: MeasuringPlan) -> None:
    wanted, day_marks = wanted_band(run.config, band, faults)
    if band_fingerprint(run.root, band.name) == wanted:
        return
    run.root.require_group(measurements_group(band.name))
    blocks = BandCorrelations(run.root, band.name).blocks(band.distances)
    for block in blocks:
        own = {product: band.distances[product] for product in block.products}
        plan.blocks.append(BlockWork(band.name, block, own, day_marks))
    plan.bands.append(BandWork(band.name, blocks, wanted))


def _misdated_files(run: Run, faults: StoredFaults) -> dict[str, str]:
    files: dict[str, str] = {}
    for news in (one for one in faults.news if one.kind == "misdated"):
        for day in range(news.first, news.last + 1):
            problem = (
                f"dated {day_date(day)}, which is 1,024 weeks before {day_date(day + ROLLOVER)}"
            )
            for held in run.holdings.days.values():
                for key, source in held.get(day_date(day), {}).items():
                    if key.partition("/")[0] == news.station:
                        files |= dict.fromkeys((file.path for file in source.files), problem)
    return files
