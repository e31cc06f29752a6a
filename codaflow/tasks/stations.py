"""From all bands' correlations to the faults and epochs of the stations."""

from dataclasses import dataclass

from prefect import task

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.core.stations.faults import channels_of, station_of
from codaflow.formats.metadata import Change
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources.dates import Dates
from codaflow.sources.proposal import listed
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.results.faults import StoredFaults
from codaflow.tasks.run_state import Run
from codaflow.tasks.work.bands import BandInput

# Raise this when a change to the science should redo the stored faults.
_SCIENCE_VERSION = 1


@dataclass(eq=False)
class StationWork:
    bands: list[BandInput]
    changes: dict[str, list[Change]]
    """What the inventory says of each station."""
    setup: str
    """A fingerprint of what the faults depend on, beside each day's data."""
    fingerprint: str

    def __str__(self) -> str:
        return ", ".join(band.name for band in self.bands)


@task(**in_the_flow("plan stations"))
def plan_stations(run: Run) -> list[StationWork]:
    """Also reads what is stored of each band, for the later stages."""
    config, source = run.config, run.source
    run.bad_files = dict(run.holdings.problems)
    for name in config.bands:
        stored = BandCorrelations(run.root, name)
        if marks := stored.read_marks():
            found = (problem for mark in marks.values() for problem in mark.problems)
            run.bad_files |= {path: message for path, message in found if source.still_has(path)}
            run.bands.append(BandInput.of(source, name, stored.layout, marks))
    channels = {one for band in run.bands for p in band.distances for one in channels_of(p)}
    stations = sorted(set(map(station_of, channels)))
    _note_unknown_names(run, stations)
    _note_metadata(run, stations)
    changes = {name: source.metadata.changes(name, source.uses_channel) for name in stations}
    settings = [
        [
            band.name,
            band.layout.settings,
            config.bands[band.name].model_dump(exclude={"by_frequency"}),
        ]
        for band in run.bands
    ]
    limits = config.dvv.max_stretch, config.dvv.max_offset, Dates.of(config)
    choice = config.source.stations, config.correlation.model_dump()
    setup = fingerprint(_SCIENCE_VERSION, settings, limits, choice)
    data = [
        [band.layout.days, band.day_marks.tolist(), sorted(band.distances.items())]
        for band in run.bands
    ]
    excluded = [one.model_dump() for one in config.exclude]
    run.faults = fingerprint(setup, data, changes, excluded)
    if not run.bands or StoredFaults(run.root).fingerprint == run.faults:
        return []
    return [StationWork(run.bands, changes, setup, run.faults)]


@task(**on_a_worker("stations", "Checking stations"))
def find_station_faults(config: Config, work: StationWork) -> None:
    from codaflow.tasks.work.station_faults import StationFaults  # SciPy is slow to import

    StationFaults(config, work.bands, work.changes).renew(work.setup, work.fingerprint)


def _note_unknown_names(run: Run, stations: list[str]) -> None:
    """A misspelt name would otherwise do nothing, and say nothing."""
    named = {
        "clock.trusted": run.config.clock.trusted,
        "clock.corrections": list(run.source.clock_table),
        "[[exclude]]": [pattern for one in run.config.exclude for pattern in one.stations],
    }
    for setting, patterns in named.items():
        for pattern in patterns:
            if not any(station_matches(name, [pattern]) for name in stations):
                run.summary.notes.append(f'{setting} has "{pattern}", which names no station.')


def _note_metadata(run: Run, stations: list[str]) -> None:
    """A station that the inventory lacks would get the coda of an unknown distance, unnoticed."""
    metadata, inventory = run.source.metadata, run.config.source.inventory
    run.summary.notes += metadata.notes
    unknown = [name for name in stations if not metadata.has(name)]
    if not inventory or not unknown:
        return
    if len(unknown) < len(stations):
        run.summary.notes.append(f"source.inventory lacks {listed(unknown)}. Add what is missing.")
        return
    theirs = sorted({".".join(filter(None, [e.network, e.station])) for e in metadata.epochs})
    run.summary.notes.append(
        f"source.inventory matches no station. It has {listed(theirs) or 'none'}, but the data "
        f"has {listed(stations)}. Make the network and station codes agree."
    )
