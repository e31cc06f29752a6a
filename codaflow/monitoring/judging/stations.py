"""What is wrong with each station's sensor and clock, and then with its data."""

from dataclasses import replace

from codaflow.core.days import day_of
from codaflow.core.stations.conditions import Condition
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.findings.register import DATES_TO_SHOW
from codaflow.monitoring.judging.conditions import condition_spells
from codaflow.monitoring.judging.station_days import StationDays
from codaflow.monitoring.summaries import ClockFault, StationFault, Tally

_CLOCK_PAUSE_DAYS = 10  # a fault that dips below the limit and returns is the same fault
_CHANGE_OPEN_DAYS = 10  # for a change that needs nothing done about it
_KINDS = {"reversed": Kind.REVERSED_STATION, "misdated": Kind.MISDATED_DATA}
_ONE_TIME_CHANGES = ("moved", "renamed", "new_instrument", "turned")


def station_spells(tally: Tally, days: StationDays, patience: int) -> list[Spell]:
    """A station may give nothing of use for ``patience`` days."""
    faults = [
        *map(_of_clock, tally.suspect_clocks),
        *(_of_fault(one, days) for one in tally.station_faults if not _is_brief(one)),
    ]
    faults = [_unless_excluded(spell, days) for spell in faults]
    return [*faults, *condition_spells(days, patience, faults)]


def _of_clock(fault: ClockFault) -> Spell:
    details = {name: getattr(fault, name) for name in ("stations", "offset", "ambiguous")}
    return Spell(
        Kind.CLOCK_FAULT,
        " ".join(fault.stations),
        fault.text,
        fault.since,
        day_of(fault.since),
        day_of(fault.until) + _CLOCK_PAUSE_DAYS,
        holds=fault.ongoing,
        latest_news=day_of(fault.until),
        stations=fault.stations,
        size=abs(fault.offset),
        details=details,
    )


def _is_brief(fault: StationFault) -> bool:
    return fault.kind in ("reversed", "ambiguous") and fault.since == fault.until


def _of_fault(fault: StationFault, days: StationDays) -> Spell:
    first, last, holds = day_of(fault.since), day_of(fault.until), fault.ongoing
    latest_news: int | None = last
    if fault.kind in _ONE_TIME_CHANGES:
        open_days = max(_CHANGE_OPEN_DAYS, DATES_TO_SHOW * days.spacing)
        holds, last, latest_news = days.last_day - first < open_days, first, first
    elif fault.kind == "misdated" and holds:
        latest_news = None  # its dates lie far back
    return Spell(
        _KINDS.get(fault.kind, Kind.STATION_CHANGED),
        " ".join(fault.stations),
        fault.text,
        fault.since,
        first,
        last,
        holds,
        latest_news,
        fault.stations,
        details={"stations": fault.stations},
    )


def _unless_excluded(spell: Spell, days: StationDays) -> Spell:
    """The last that was measured of a station goes on, even after it has been left out."""
    if any(days.latest(station) == Condition.EXCLUDED for station in spell.stations):
        return replace(spell, holds=False, ending="The station is left out by [[exclude]].")
    return spell
