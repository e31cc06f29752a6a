"""All that the published results show to be wrong."""

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.findings.register import Register
from codaflow.monitoring.judging.bands import band_spells
from codaflow.monitoring.judging.conditions import never_seen
from codaflow.monitoring.judging.groups import groups_without_pairs
from codaflow.monitoring.judging.residual import residual_spells
from codaflow.monitoring.judging.station_days import StationDays, read_station_days
from codaflow.monitoring.judging.stations import station_spells
from codaflow.monitoring.judging.steps import ground_spells
from codaflow.monitoring.judging.tremor import tremor_spells
from codaflow.monitoring.summaries import Tally
from codaflow.storage.correlations.spacing import date_spacing
from codaflow.storage.results.noise import read_verdicts
from codaflow.storage.root import Root

_WITHOUT_DATA = (Kind.SILENT_STATION, Kind.MISDATED_DATA)


def judge(config: Config, root: Root, tally: Tally, register: Register) -> list[Spell]:
    """The spells that hold, those of the recent days, and those that have a finding to close."""
    patience = max(1, seconds(config.alerts.silent_after) // DAY)
    register.spacing = date_spacing(root)
    after, days = register.recent_after(tally.last_day), read_station_days(root, tally)
    noise = read_verdicts(root) if config.noise else None
    tremors = tremor_spells(noise) if noise else []
    open_spells = [entry.spell for entry in register.open]
    steps = ground_spells(config, root, tally.bands, after, tremors, open_spells)
    causes = [
        *steps,
        *residual_spells(root, tally.bands, steps, tremors),
        *tremors,
        *station_spells(tally, days, patience),
        *never_seen(config, days),
        *groups_without_pairs(root, tally.bands),
    ]
    of_bands = [s for band in tally.bands for s in band_spells(root, band, days.last_day, patience)]
    spells = causes + [spell for spell in of_bands if not _has_cause(spell, causes, days, after)]
    return [
        spell
        for spell in spells
        if (spell.holds and spell.kind != Kind.DVV_CHANGE)
        or spell.is_news_after(after)
        or any(map(spell.is_same, open_spells))
    ]


def _has_cause(of_band: Spell, causes: list[Spell], days: StationDays, after: int) -> bool:
    """Whether another finding already tells why a band is as it is."""
    holding = [spell for spell in causes if spell.holds]
    if of_band.kind == Kind.STATION_CHANGED:
        return any(spell.kind in (Kind.DVV_CHANGE, Kind.TREMOR) for spell in holding)
    recent = [spell for spell in holding if spell.is_news_after(after)]
    without_data = {
        station for spell in holding if spell.kind in _WITHOUT_DATA for station in spell.stations
    }
    is_told = any(spell.kind in _WITHOUT_DATA for spell in recent)
    return is_told and len(set(days.stations) - without_data) < 2
