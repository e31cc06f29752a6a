"""The operator's questions, answered in words. Only a finding can call for attention."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from codaflow.config import Config
from codaflow.core.arrays import DAY
from codaflow.core.days import day_date, day_of
from codaflow.monitoring.findings.finding import Finding, Kind, headline, needing_attention
from codaflow.monitoring.status import Status
from codaflow.plurals import counted
from codaflow.report.data.gathering import Content

_LAST_DAYS = 3
_FEWEST_DAYS = 7  # a baseline, and two days to compare with it
_RECENT_DAYS = 30
_MOST_NAMED = 3
_OF_GROUND = (Kind.DVV_CHANGE, Kind.DVV_TREND, Kind.TREMOR)
_OF_DATA = (Kind.RUN_FAILED, Kind.SOURCE_UNAVAILABLE, Kind.NO_NEW_DATA)
_OF_SENSORS = (Kind.SILENT_STATION, Kind.REVERSED_STATION, Kind.MISDATED_DATA, Kind.STATION_CHANGED)

Level = Literal["good", "attention", "unknown"]


@dataclass
class Answer:
    level: Level
    headline: str
    lines: list[str] = field(default_factory=list)


def all_answers(content: Content, config: Config) -> dict[str, Answer]:
    return {
        "ground": _ground(content),
        "data": _data(content.status, config),
        "stations": _stations(content.status),
        "clock": _clocks(content, config),
        "refused": _refusals(content.status),
    }


def data_end(content: Content) -> int | None:
    """The end of the last day with data, in POSIX seconds."""
    return max(((day_of(band.last) + 1) * DAY for band in content.status.bands), default=None)


def _ground(content: Content) -> Answer:
    status = content.status
    lines = [
        f"Band {band.band}, {one.component}, {one.stack} stack: {100 * one.dvv:+z.3f} % "
        f"± {100 * one.error:.3f} % on {one.time.replace('T', ' ')} ({one.method})."
        for band in status.bands
        for one in band.latest
    ]
    if not lines:
        return Answer("unknown", "Cannot tell: there is no valid dv/v")
    last = max(day_of(band.last) for band in status.bands)
    found = _of(status.findings, _OF_GROUND)
    newest_first = sorted(found, key=lambda one: one.since or "", reverse=True)
    earlier = [f"Earlier: {one.text}" for one in _of(status.past_findings, _OF_GROUND)]
    changes = [*(one.text for one in newest_first), *earlier]
    lines = [*changes, *_event_steps(content, last - _RECENT_DAYS), *lines]
    untested = _untested(content)
    if found:
        has_changed = any(one.kind != Kind.TREMOR for one in found)
        answer = "Yes, dv/v has changed" if has_changed else "There is tremor"
        return Answer(_level(found), answer, [*lines, *untested])
    days = [band.measured_days for band in content.stored]
    if (count := max(map(len, days))) < _FEWEST_DAYS:
        return Answer("unknown", f"Too early to tell from {counted(count, 'day')}", lines)
    if last - (newest := max(int(one[-1]) for one in days if len(one))) >= _LAST_DAYS:
        return Answer("unknown", f"Cannot tell: no valid dv/v after {day_date(newest)}", lines)
    lines = [*untested, *lines]  # it limits the headline, and a phone shows only the first line
    if any(one.band for one in _of(status.findings, [Kind.STATION_CHANGED])):
        return Answer("unknown", "No step, but the waveforms have changed", lines)
    if earlier:
        return Answer("good", f"Not now, after {counted(len(earlier), 'recent change')}", lines)
    return Answer("good", f"No change found up to {day_date(last)}", lines)


def _untested(content: Content) -> list[str]:
    """One line, if any series' newest dv/v is not tested for slow changes."""
    by_reason: dict[str, list[str]] = {}
    for band in content.stored:
        if band.name not in content.explained:
            by_reason.setdefault("yet: no run has fitted a model to dv/v", []).append(band.name)
        for one in content.explained.get(band.name, []):
            by_reason.setdefault(one.untested, []).append(f"{band.name} {one.component}")
    parts = [
        reason if len(by_reason) == 1 else f"{reason} ({_series(names)})"
        for reason, names in by_reason.items()
        if reason
    ]
    return [" ".join(f"Slow changes are not tested {part}." for part in parts)] if parts else []


def _series(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} series"


def _event_steps(content: Content, after: int) -> Iterator[str]:
    """The test at a known origin time also finds steps that are too small for a finding."""
    for band in content.bands:
        for earthquake in band.earthquakes:
            if earthquake.significant and day_of(str(earthquake.time)) > after:
                yield f"{earthquake.text} (band {band.name})."


def _data(status: Status, config: Config) -> Answer:
    """The page adds the data's age by the reader's clock."""
    found = [one for one in _of(status.findings, _OF_DATA) if not one.band]
    if not status.bands:
        return Answer(_level(found), "There are no results yet")
    last = max(band.last for band in status.bands)[:10]
    if found:
        return Answer(_level(found), f"{headline(found)}; the data ends on {last}")
    if config.source.has_ended:
        return Answer(
            "good", f"The record ended on {last}", [f"source.end is {config.source.end}."]
        )
    return Answer("good", f"There is data up to {last}")


def _stations(status: Status) -> Answer:
    earlier = [one.text for one in _of(status.past_findings, _OF_SENSORS)]
    if found := _of(status.findings, _OF_SENSORS):
        return Answer(_level(found), f"Yes: {_named(found)}", earlier)
    return (
        Answer("good", "No fault found", earlier)
        if status.bands
        else Answer("unknown", "Cannot tell yet")
    )


def _clocks(content: Content, config: Config) -> Answer:
    if config.source.is_one_sided:
        warning = "A clock error would look like a change in dv/v."
        return Answer("unknown", "Cannot tell: the correlations have only one side", [warning])
    status = content.status
    found = _of(status.findings, [Kind.CLOCK_FAULT])
    # Not by its text, which an earlier release may have worded differently.
    open_since = {(one.station, one.since) for one in found}
    earlier = [
        fault.text
        for fault in status.suspect_clocks
        if (None if fault.stations[1:] else fault.stations[0], fault.since) not in open_since
    ]
    lines = earlier + ([status.clock_doubt] if status.ambiguous_clocks else [])
    if found:
        return Answer(_level(found), f"Yes: {_named(found)}", lines)
    if content.clocks is None:
        return Answer("unknown", "Cannot tell: no valid pair of two stations")
    if earlier:
        return Answer("good", f"Not now, after {counted(len(earlier), 'earlier fault')}", lines)
    if max((len(band.measured_days) for band in content.stored), default=0) < _LAST_DAYS:
        return Answer("unknown", "Too early to tell", ["A clock is compared with its first days."])
    return Answer("good", "No fault found", lines)


def _refusals(status: Status) -> Answer:
    if not status.bands:
        return Answer("unknown", "Nothing has been screened yet")
    valid, total = (
        sum(getattr(band, name) for band in status.bands) for name in ("valid", "total")
    )
    unit = status.bands[0].unit
    lines = [f"{band.title}: {band.coverage}." for band in status.bands]
    meanings = {one.reason: one.explanation for band in status.bands for one in band.refusals}
    lines += [f"{reason}: {meaning}" for reason, meaning in meanings.items()]
    if status.bad_files:
        lines.append(f"{counted(len(status.bad_files), 'file')} could not be used.")
    found = [one for one in _of(status.findings, [Kind.NO_NEW_DATA]) if one.band]
    refused = f"{total - valid:,}" if valid < total else "None"
    return Answer(_level(found) if found else "good", f"{refused} of {counted(total, unit)}", lines)


def _of(findings: Sequence[Finding], kinds: Sequence[Kind]) -> list[Finding]:
    return [finding for finding in findings if finding.kind in kinds]


def _level(found: Sequence[Finding]) -> Level:
    """What is acknowledged calls for no attention, and is not good either."""
    return "attention" if needing_attention(found) else "unknown"


def _named(found: Sequence[Finding]) -> str:
    names = sorted({one.station or "" for one in found})
    if "" in names or len(names) > _MOST_NAMED:
        return counted(len(found), "finding")
    return ", ".join(names)
