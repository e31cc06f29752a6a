"""Recent changes in dv/v that no clock can have caused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from codaflow.config import Config
from codaflow.core.days import day_date, day_of
from codaflow.core.events.local_changes import LocalChange, LocalSearch
from codaflow.core.events.sudden_changes import (
    BASELINE_DAYS,
    LONGEST_DAYS,
    SAME_CHANGE_DAYS,
    SuddenChange,
    sudden_changes,
)
from codaflow.monitoring.daily_dvv import BandDays, DailyDvv
from codaflow.monitoring.event_sentences import describe_event
from codaflow.monitoring.events import explaining_event
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.judging.joining import one_for_each_change
from codaflow.monitoring.judging.tremor import tremor_remark
from codaflow.monitoring.judging.weather_share import WeatherShare, weather_share
from codaflow.monitoring.summaries import BandStatus
from codaflow.storage.correlations.spacing import date_spacing
from codaflow.storage.root import Root

_LOOKBACK_DAYS = 240
_MOST_NAMED = 10


def ground_spells(
    config: Config,
    root: Root,
    bands: Sequence[BandStatus],
    after: int,
    tremors: Sequence[Spell],
    open_spells: Sequence[Spell],
) -> list[Spell]:
    """For the network, each group, and a few stations: one spell for each change, however many
    bands and components show it."""
    found: list[Spell] = []
    followed: list[Spell] = []
    smallest = config.alerts.min_change
    lookback = max(_LOOKBACK_DAYS, BASELINE_DAYS * date_spacing(root))
    for band in bands:
        days = BandDays(root, band.band, after - lookback)
        steps = _Steps(root, band, smallest, tremors)
        for series in days.network():
            search = LocalSearch(days.pairs(series.component), smallest, series.stack_days)
            found += [*steps.of_mean(series), *steps.under_stations(series, search, days.stations)]
            followed += _followed(open_spells, series, search, days.stations, smallest)
        for series in days.groups():
            found += steps.of_mean(series)
    spells = one_for_each_change(found)
    return spells + [old for old in followed if not any(map(old.is_same, spells))]


def _followed(
    spells: Sequence[Spell],
    series: DailyDvv,
    search: LocalSearch,
    names: list[str],
    smallest: float,
) -> Iterator[Spell]:
    """A local change near a limit may not be found again. It stays open until it has ended."""
    for spell in (one for one in spells if one.place):
        about, stations = spell.details, [names.index(n) for n in spell.stations if n in names]
        is_ours = (spell.band, about["component"]) == (series.band, series.component)
        onset, seen = (day - series.first_day for day in (day_of(str(spell.since)), spell.last))
        if is_ours and stations and onset > 0 and abs(about["change"]) >= smallest:
            size, error, elsewhere = (about[name] for name in ("change", "error", "elsewhere"))
            change = LocalChange(onset, seen, stations, size, error, elsewhere)
            ending = _local_ending(series, search, change)
            yield replace(spell, holds=not ending, ending=ending)


@dataclass
class _Steps:
    root: Root
    band: BandStatus
    smallest: float
    tremors: Sequence[Spell]

    def of_mean(self, series: DailyDvv) -> Iterator[Spell]:
        for change in sudden_changes(series.dvv, series.error, self.smallest, series.stack_days):
            weather = weather_share(self.root, series, change, self.smallest)
            ending = _ending(series, change.onset, change.back)
            if series.group is None:
                yield self._spell(series, change, ending, weather)
            else:
                place = f" in the group {series.group}"
                spell = self._spell(series, change, ending, weather, place)
                yield replace(spell, subject=f"group {series.group}")

    def under_stations(
        self, series: DailyDvv, search: LocalSearch, stations: list[str]
    ) -> Iterator[Spell]:
        for local in search.changes():
            names = [stations[n] for n in local.stations]
            ending = _local_ending(series, search, local)
            place, remark = f" under {_listed(names)}", _local_remark(local)
            spell = self._spell(series, local, ending, WeatherShare(), place, remark)
            spell.details |= {"stations": names, "elsewhere": local.elsewhere}
            subject = "local fall" if local.size < 0 else "local rise"
            yield replace(spell, subject=subject, stations=names)

    def _spell(
        self,
        series: DailyDvv,
        change: SuddenChange | LocalChange,
        ending: str,
        weather: WeatherShare,
        place: str = "",
        remark: str = "",
    ) -> Spell:
        onset, seen = series.first_day + change.onset, series.first_day + change.seen
        text = (
            f"dv/v {'fell' if change.size < 0 else 'rose'} by {100 * abs(change.size):.2f} % "
            f"± {100 * change.error:.2f} %{place}, starting on {day_date(onset)} "
            f"(band {series.band}, {series.component}).{remark}"
        )
        event = explaining_event(self.root, series.band, day_date(seen))
        if event:
            text += f" It may be due to {describe_event(event)}."
        text += weather.remark + tremor_remark(self.tremors, onset, seen, self.band.range_hz)
        details: dict[str, Any] = {"component": series.component, "method": series.method}
        details |= {"change": change.size, "error": change.error, "event": event}
        details |= {"weather_change": weather.change, "is_weather": weather.explains_it}
        details["group"] = series.group
        return Spell(
            Kind.DVV_CHANGE,
            "",
            text,
            str(day_date(onset)),
            onset - SAME_CHANGE_DAYS,
            seen,
            holds=not ending,
            latest_news=seen,
            band=series.band,
            ending=ending,
            details=details,
        )


def _listed(names: Sequence[str]) -> str:
    """
    >>> _listed(["A"]), _listed(["A", "B", "C"])
    ('A', 'A, B and C')
    """
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more stations"]
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _local_remark(local: LocalChange) -> str:
    remark = f" Elsewhere it changed by {100 * local.elsewhere:+z.2f} %."
    if len(local.stations) == 1:
        remark += " No other station shows it, so also check this station's sensor and site."
    return remark


def _local_ending(series: DailyDvv, search: LocalSearch, change: LocalChange) -> str:
    ending = search.ending(change)
    if ending and ending.has_spread:
        day = day_date(series.first_day + ending.day)
        return (
            f"It is no longer local: by {day} the other stations had changed as much. "
            "dv/v has not recovered."
        )
    return _ending(series, change.onset, ending.day if ending else None)


def _ending(series: DailyDvv, onset: int, back: int | None) -> str:
    if back is not None:
        day = day_date(series.first_day + back)
        return f"This change is over: by {day} dv/v was back near its earlier level."
    if np.flatnonzero(np.isfinite(series.dvv)).max(initial=0) - onset > LONGEST_DAYS:
        return f"After {LONGEST_DAYS} days, the new level counts as normal."
    return ""
