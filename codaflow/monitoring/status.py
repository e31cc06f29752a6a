"""What a store says of its findings, coverage, refusals, clocks and dv/v, as plain data."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version

from pydantic import TypeAdapter

from codaflow.config import Config
from codaflow.errors import StoreError
from codaflow.monitoring.alerts.outbox import Outbox
from codaflow.monitoring.findings import of_runs
from codaflow.monitoring.findings.acknowledgements import acknowledged
from codaflow.monitoring.findings.finding import Finding, Kind, needing_attention
from codaflow.monitoring.findings.register import Register, read_register
from codaflow.monitoring.health import read_run_record
from codaflow.monitoring.summaries import BandStatus, ClockFault, Health, StationFault, Tally
from codaflow.monitoring.user_state import UnstoredFailure
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.repair.damage import find_damage
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.groups import published_fingerprint, result_groups
from codaflow.storage.root import Root

_TALLY = TypeAdapter(Tally)


@dataclass
class Status:
    store: str
    findings: list[Finding]
    past_findings: list[Finding]
    """What is over, or too old to open a finding."""
    bands: list[BandStatus]
    suspect_clocks: list[ClockFault]
    ambiguous_clocks: list[str]
    """Stations whose clocks could not be told apart when they were last measured."""
    bad_files: dict[str, str]
    health: Health
    station_faults: list[StationFault]
    damaged: list[str]
    """Files of the store itself, where they were looked for."""

    @property
    def problems(self) -> list[str]:
        """What an operator has to look into now."""
        return [finding.text for finding in needing_attention(self.findings)]

    @property
    def clock_doubt(self) -> str:
        return (
            f"codaflow cannot tell which of {', '.join(self.ambiguous_clocks)} has the right time, "
            "because too few clocks agree. If you know a good clock, add it to clock.trusted."
        )


def read_status(
    config: Config, damaged: Sequence[str] = (), wrong_settings: str | None = None
) -> Status:
    """The findings of the last run, and those that have come about since without one."""
    root = Root(config.store)
    tally, register = read_whole(root, result_groups(root), lambda: _results(config, root))
    record, known, outbox = read_run_record(config, root), acknowledged(root), Outbox(root)
    record = replace(record, failure=record.failure or wrong_settings)
    waiting = len(outbox.pending) if config.alerts.webhook or config.alerts.notify else 0
    spells = list(of_runs.run_spells(record))
    if (unstored := UnstoredFailure(root).read()) and not record.failure:
        register.adopt(unstored)
        spells = [unstored.spell, *(one for one in spells if not one.is_same(unstored.spell))]
    if damaged:
        spells.append(of_runs.damage(list(damaged)))
    if waiting:
        spells.append(of_runs.undelivered(waiting, outbox.problem))
    if not tally.bands:
        spells.append(of_runs.no_results())
    register.update(spells, register.last_day or tally.last_day, known)
    findings = [entry.finding(known) for entry in register.open]
    silent = {str(f.station): str(f.since) for f in findings if f.kind == Kind.SILENT_STATION}
    return Status(
        root.location,
        findings,
        [entry.finding(()) for entry in register.past()],
        tally.bands,
        tally.suspect_clocks,
        tally.ambiguous_clocks,
        read_note(root, "problems", {}),
        Health(silent, record.stalled_since, record.failure, waiting),
        tally.station_faults,
        list(damaged),
    )


def checked_status(config: Config, wrong_settings: str | None = None) -> Status:
    """The same after a look for damage to the store, which a run makes only at its start."""
    damaged = find_damage(Root(config.store))
    try:
        return read_status(config, damaged, wrong_settings)
    except Exception:  # a damaged file can fail in any way
        if damaged:
            raise StoreError(of_runs.damage(damaged).text) from None
        raise


def _results(config: Config, root: Root) -> tuple[Tally, Register]:
    tally, register = _tally(root), read_register(root)
    if tally.bands and not register.judged:  # no run of this release has ended yet
        from codaflow.monitoring.judging.results import judge  # slow to import

        register.spells = judge(config, root, tally, register)
    return tally, register


def note_tally(root: Root) -> Tally:
    """Keep what the results show, so that until they change none of them need be read."""
    found = _tally(root)
    write_note(root, "tally", [results_fingerprint(root), asdict(found)])
    return found


def _tally(root: Root) -> Tally:
    made_from, noted = read_note(root, "tally", [None, None])
    if made_from == results_fingerprint(root):
        return _TALLY.validate_python(noted)
    from codaflow.monitoring.tally import tally  # most calls never come here

    return tally(root)


def results_fingerprint(root: Root) -> str:
    published = [(group, published_fingerprint(root, group)) for group in result_groups(root)]
    return fingerprint(version("codaflow"), published)
