"""What is left of dv/v once the weather, the seasons and earthquakes are taken out."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from codaflow.core.days import day_date, day_of
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.judging.joining import one_for_each_change
from codaflow.monitoring.judging.tremor import tremor_remark
from codaflow.monitoring.summaries import BandStatus
from codaflow.storage.bare_group import Group
from codaflow.storage.results.explained import explained_path
from codaflow.storage.root import Root

_WEATHER_LAG_DAYS = 14  # reanalyses come up to a week late
_MORE_THAN_STEPS = 1.5


def residual_spells(
    root: Root, bands: Sequence[BandStatus], steps: Sequence[Spell], tremors: Sequence[Spell]
) -> list[Spell]:
    """Slow changes, but for those that ``steps`` tell of already."""
    explained = [band for band in bands if root.has(f"explained/{band.band}")]
    trends = [
        _trend(band, row, tremors)
        for band in bands
        for of_groups in (False, True)
        if (about := root.group_attributes(explained_path(band.band, of_groups=of_groups)))
        for row in json.loads(about["spells"])
    ]
    slow = [trend for trend in trends if not _is_a_step(trend, steps)]
    return [*one_for_each_change(slow), *_late_weather(root, explained)]


def _trend(band: BandStatus, row: dict[str, Any], tremors: Sequence[Spell]) -> Spell:
    onset, seen, last = (day_of(row[name]) for name in ("onset", "seen", "last"))
    group, way = row.get("group"), "fall" if row["size"] < 0 else "rise"
    place = f" in the group {group}" if group else ""
    details = {"component": row["component"], "group": group}
    text = (
        f"dv/v has {'fallen' if row['size'] < 0 else 'risen'} by {100 * abs(row['size']):.3f} % "
        f"± {100 * row['error']:.3f} %{place} since about {row['onset']} "
        f"(band {band.band}, {row['component']}). The model does not explain this slow change."
    )
    return Spell(
        Kind.DVV_TREND,
        f"{way}{place}",
        text + tremor_remark(tremors, onset, seen, band.range_hz),
        row["onset"],
        seen,
        last,
        row["ongoing"],
        last,
        band=band.band,
        ending="" if row["ongoing"] else f"This change stopped after {row['last']}.",
        size=abs(row["size"]),
        details=details | {"change": row["size"], "error": row["error"]},
    )


def _is_a_step(trend: Spell, steps: Sequence[Spell]) -> bool:
    first, change = day_of(str(trend.since)), float(trend.details["change"])
    during = [
        step.details["change"]
        for step in steps
        if first <= step.last and step.first <= trend.last and not step.details["is_weather"]
        if step.details["group"] == trend.details["group"] and not step.stations
    ]
    stepped = float(sum(during))
    return stepped * change > 0 and abs(change) < _MORE_THAN_STEPS * abs(stepped)


def _late_weather(root: Root, bands: Sequence[BandStatus]) -> Iterator[Spell]:
    """Without the weather no day is judged, and that must not look like a quiet time."""
    firsts = []
    for band in bands:
        explained = Group(root, f"explained/{band.band}")
        is_waiting = (explained.meanings("verdict") == "awaiting_weather").any(axis=0)
        waiting = explained.times()[is_waiting].astype("datetime64[D]").astype(int)
        if len(waiting) > _WEATHER_LAG_DAYS:
            firsts.append(int(waiting[0]))
    if firsts:
        since = day_date(min(firsts))
        text = (
            f"weather.file has no data from {since} on, so these days are not tested for slow "
            "changes. Update the file."
        )
        yield Spell(Kind.SOURCE_UNAVAILABLE, "weather", text, str(since))
