"""From source files to stored correlations. The work is what is wanted minus what is stored."""

from functools import cache, partial

from prefect import task

from codaflow.config import Config
from codaflow.core.days import day_number
from codaflow.errors import SourceError
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources import open_source
from codaflow.sources.base import Batch
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.correlations.ledger import DayUpdate
from codaflow.storage.noise.days import NoiseUpdate
from codaflow.storage.notes import FileIndex
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run
from codaflow.tasks.work.missing_days import DayWork, MissingDays

__all__ = ["DayWork", "correlate_day", "plan_days"]


@task(**in_the_flow("plan days"))
def plan_days(run: Run, index: FileIndex, dates: Dates) -> list[DayWork]:
    """Compare what the source holds with what is stored, and make room for the rest."""
    try:
        run.holdings = run.source.holdings(index, dates)
    except SourceError as error:
        # An archive that has been cleared out leaves its stored days to be measured.
        if not all(BandCorrelations(run.root, name).exists for name in run.config.bands):
            raise
        run.source_problem = str(error)
        return []
    missing = MissingDays(run.source, run.root, run.holdings)
    days = missing.find(dates)
    run.summary.notes += run.source.left_out(missing.stations, missing.days)
    if not missing.days and not run.summary.failures:
        run.summary.notes.append("The source has no data on the dates that were asked for.")
    if missing.days and not any(work.bands for work in days) and not run.stored_stations():
        raise run.config.error(
            "no two chosen stations have the chosen components on the same day. Check "
            'source.stations and [correlation]; for one station, set single_station = ["ZZ"].'
        )
    return days


@task(**on_a_worker("correlate", "Correlating"))
def correlate_day(config: Config, work: DayWork) -> int:
    """Correlate, or import, whatever is out of date. Returns how many correlations were made."""
    source, root, updates = open_source(config), Root(config.store), {}
    has_filled, products = cache(partial(source.has_filled, work.day)), cache(source.products)
    number, noise = day_number(work.day), None
    if work.noise:
        noise = NoiseUpdate(root, number, work.noise.inputs, source.gives_noise, has_filled)
        if noise.to_read:
            source.listen()
    wanted: list[Batch] = []
    for name, band in work.bands.items():
        stored, needs = BandCorrelations(root, name), products(frozenset(band.inputs))
        updates[name] = DayUpdate(stored, number, band.inputs, needs, has_filled)
        wanted += [Batch(name, batch) for batch in stored.batches(updates[name].stale)]
    if wanted:
        grids = {name: band.grid for name, band in work.bands.items()}
        inputs = {name: band.inputs for name, band in work.bands.items()}
        bands = (batch.band for batch in wanted)
        for results in source.produce(work.day, grids, inputs, wanted):
            updates[next(bands)].write(
                results, source.problems, source.gaps, source.used, source.coverage
            )
            del results  # before the next batch is made
    for name, update in updates.items():
        update.finish(work.bands[name].fingerprint)
    if work.noise and noise:
        if noise.to_read:
            noise.take(source.noise(work.day, noise.to_read), source.problems, source.gaps)
        noise.finish(work.noise.fingerprint)
    return sum(len(batch.products) for batch in wanted)
