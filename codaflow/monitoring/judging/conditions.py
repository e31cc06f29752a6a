"""Stations that have been in a bad condition for days."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.core.arrays import Bools, Ints, runs
from codaflow.core.days import day_date
from codaflow.core.stations.conditions import Condition
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.judging.station_days import StationDays

_SILENT, _CHANGED = Kind.SILENT_STATION, Kind.STATION_CHANGED
_SENTENCES = {
    Condition.NO_DATA: (_SILENT, "is silent", "The source has no data for it."),
    Condition.GAPS: (_SILENT, "has too many gaps", "Too few windows are complete."),
    Condition.FLAT: (_SILENT, "is flat", "Its signal is constant. Check the sensor."),
    Condition.UNREADABLE: (_SILENT, "has unreadable files", "`codaflow status` lists them."),
    Condition.INCOMPLETE: (_SILENT, "has a dead component", "The other components work."),
    Condition.LOW_RATE: (_SILENT, "is sampled too slowly", "No band can use its data."),
    Condition.NO_METADATA: (_SILENT, "has no metadata", "Add it to source.inventory."),
    Condition.TOO_FAR: (_SILENT, "is too far from the others", "Raise correlation.max_lag."),
    Condition.NO_REFERENCE: (_SILENT, "has no reference", 'Set dvv.reference = "evolving".'),
    Condition.NOISY: (_CHANGED, "is noisy", "The other stations are normal. Check the sensor."),
    Condition.WEAK: (_CHANGED, "has a weak signal", "Its sensor may be failing."),
    Condition.UNRELATED: (_CHANGED, "has new waveforms", 'Set dvv.reference = "evolving".'),
    Condition.AMBIGUOUS: (_CHANGED, "is rejected", "Its clock or its polarity may be wrong."),
    Condition.DUPLICATE: (_CHANGED, "is a duplicate", "Another station has the same data."),
    Condition.POLARITY: (Kind.REVERSED_STATION, "is reversed", "Its pairs are rejected."),
    Condition.CLOCK: (_CHANGED, "has a clock error", "Check its clock, or raise dvv.max_offset."),
    Condition.MISDATED: (Kind.MISDATED_DATA, "has wrong dates", "Correct the dates in its files."),
}
_PAST = {"is": "was", "has": "had"}
# The faults of sensors and clocks say more of these, where they name the station.
_TOLD_BY_FAULTS = (Condition.AMBIGUOUS, Condition.DUPLICATE, Condition.POLARITY, Condition.CLOCK)
_SOUND = (Condition.OK, Condition.UNCHECKED, Condition.EXCLUDED)
_HANDOVER_DAYS = 3
_FEWEST_SPARSE_DATES = 2
_UNEVEN_MONTHS = 2  # days by which February falls short of a spacing


def condition_spells(days: StationDays, patience: int, faults: Sequence[Spell]) -> Iterator[Spell]:
    """Each stretch of at least ``patience`` bad days, unless one of ``faults`` tells of it."""
    is_recorded = (days.conditions != Condition.NO_DATA).any(axis=0)
    fewest = patience if days.spacing == 1 else _FEWEST_SPARSE_DATES
    shortest = max(patience, days.spacing - _UNEVEN_MONTHS)
    for station, conditions in zip(days.stations, days.conditions, strict=True):
        own = [fault for fault in faults if station in fault.stations]
        is_bad = _is_bad(conditions, patience)
        if days.spacing > 1:
            is_bad = _held_between_dates(_is_bad(conditions[is_recorded], fewest), is_recorded)
        for run in runs(is_bad):
            # Days on which the whole network was down, or that nothing vouches for, do not count.
            known = conditions[run][is_recorded[run] & (conditions[run] != Condition.UNCHECKED)]
            if len(known) < fewest or run.stop - run.start < shortest:
                continue
            cause = Condition(Counter(known[::-1][:fewest].tolist()).most_common(1)[0][0])
            first, holds = days.first_day + run.start, run.stop == len(conditions)
            spell = _spell(station, cause, conditions[run], first, holds)
            is_replaced = abs(days.replaced.get(station, 0) - first) <= _HANDOVER_DAYS or (
                holds and days.replaced.get(station, 0) > first
            )
            if not (cause == Condition.NO_DATA and is_replaced) and not _is_told(spell, cause, own):
                yield spell


def never_seen(config: Config, days: StationDays) -> Iterator[Spell]:
    """The stations that the settings name in full, but that are in no pair."""
    named = {name: f"groups.{group}" for group, names in config.groups.items() for name in names}
    if config.correlation.pairs == ("*",) and not config.correlation.distance_km:
        named |= dict.fromkeys(config.source.stations, "source.stations")
    for name, setting in named.items():
        is_pattern = bool(set(name) & set("*?["))
        if not is_pattern and not any(station_matches(one, [name]) for one in days.stations):
            text = f"{name} is in {setting}, but has never given usable data."
            yield Spell(
                Kind.SILENT_STATION, name, text, stations=[name], details={"stations": [name]}
            )


def _is_bad(conditions: Ints, patience: int) -> Bools:
    """From the station's first day on. A few unchecked days do not end a fault."""
    has_started = np.logical_or.accumulate(conditions != Condition.NO_DATA)
    is_bad = has_started & ~np.isin(conditions, _SOUND)
    for run in runs(conditions == Condition.UNCHECKED):
        if run.start and run.stop - run.start <= patience:
            is_bad[run] = is_bad[run.start - 1] and conditions[run.start - 1] != Condition.NO_DATA
    return np.asarray(is_bad)


def _held_between_dates(is_bad: Bools, is_date: Bools) -> Bools:
    """Each date's verdict stands until the next date.

    >>> _held_between_dates(np.array([True, False]), np.array([0, 1, 0, 1, 0], bool)).tolist()
    [False, True, True, False, False]
    """
    return np.asarray(np.append(False, is_bad)[np.cumsum(is_date)])


def _is_told(spell: Spell, cause: Condition, faults: Sequence[Spell]) -> bool:
    if any(fault.kind == Kind.MISDATED_DATA for fault in faults if fault.holds or not spell.holds):
        return True  # its days are missing because they lie 20 years back
    overlapping = (one.first <= spell.last and spell.first <= one.last for one in faults)
    is_named = any(fault.holds for fault in faults) if spell.holds else any(overlapping)
    return cause in _TOLD_BY_FAULTS and is_named


def _spell(station: str, cause: Condition, conditions: Ints, first: int, holds: bool) -> Spell:
    kind, state, remedy = _SENTENCES[cause]
    onset, last = first + int((conditions == cause).argmax()), first + len(conditions) - 1
    verb, _, rest = state.partition(" ")
    text = f"{station} {_PAST[verb]} {rest} from {day_date(onset)} to {day_date(last)}."
    latest_news: int | None = last
    if holds:
        text = f"{station} {state} since {day_date(onset)}. {remedy}"
        # A station that is long gone has been taken away. One that still sends something has not.
        latest_news = onset if cause == Condition.NO_DATA else None
    if onset > first:
        text += f" Its problems began on {day_date(first)}."
    return Spell(
        kind,
        station if kind == Kind.SILENT_STATION else f"{station} signal",
        text,
        str(day_date(first)),
        first,
        last,
        holds,
        latest_news,
        [station],
        details={"stations": [station], "condition": cause.label},
    )
