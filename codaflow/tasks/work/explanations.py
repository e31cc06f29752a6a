"""From a band's network dv/v, the weather and the earthquakes to ``explained/<band>``."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from codaflow.config import Config
from codaflow.core.arrays import DAY
from codaflow.core.days import day_date, day_number
from codaflow.core.environment.explanation import Explanation, Verdict, explain_series
from codaflow.core.environment.fitting.fit import Fit
from codaflow.core.environment.series import Series
from codaflow.core.environment.summary import summary
from codaflow.core.environment.weather import Weather
from codaflow.monitoring.daily_dvv import BandDays, DailyDvv
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.replacement import replacing
from codaflow.storage.results.explained import EXPLAINED, explained_path, term_variable
from codaflow.storage.results.groups import stage_group
from codaflow.storage.root import Root
from codaflow.storage.states import read_state, write_state

_VERDICTS = tuple(verdict.value for verdict in Verdict)


def publish_explanation(
    config: Config,
    band: str,
    weather: Weather | None,
    events: Sequence[float],
    fingerprint: str,
    *,
    of_groups: bool,
    version: int = 0,
) -> None:
    root, dates, path = (
        Root(config.store),
        config.weather.train,
        explained_path(band, of_groups=of_groups),
    )
    train = (day_number(dates[0]) * DAY, day_number(dates[1]) * DAY) if dates else None
    days, note = BandDays(root, band), f"{'group_fits' if of_groups else 'fits'}/{band}"
    measured, stored = (
        list(days.groups() if of_groups else days.network()),
        read_note(root, note, {}),
    )
    made_by = f"{version} {root.attributes().get('codaflow_version')}"
    old_blocks = read_state(root, f"passes/{path}", made_by, ()) or {}
    series, found, kept, blocks = {}, {}, {}, {}
    for daily in measured:
        name = _name(daily)
        fits = {key: Fit.from_plain(plain) for key, plain in stored.get(name, {}).items()}
        series[name] = _series(config, daily)
        blocks[name] = old_blocks.get(name, {})
        found[name] = explain_series(series[name], weather, events, train, fits, blocks[name])
        kept[name] = {key: fit.plain() for key, fit in fits.items()}
    if any(kept.values()):
        write_note(root, note, kept)
        write_state(root, f"passes/{path}", made_by, blocks)

    first = measured[0]
    about = {
        "fingerprint": fingerprint,
        "dvv_method": first.method,
        "stack_length": first.stack,
        "summary": _summary({name: summary(series[name], found[name]) for name in found}),
        "terms": list(found[_name(first)].terms),
        "spells": json.dumps([row for one in measured for row in _spells(one, found[_name(one)])]),
        "drops": json.dumps([row for one in measured for row in _drops(one, found[_name(one)])]),
    }
    kinds = EXPLAINED | {name: term_variable(name) for name in found[_name(first)].terms}
    kinds["verdict"] = kinds["verdict"]._replace(dtype="uint8", flags=_VERDICTS)
    values = [_values(series[name], found[name]) for name in found]
    axes: dict[str, Any] = {
        axis: list(dict.fromkeys(_labels(one)[axis] for one in measured)) for axis in _labels(first)
    }
    axes["time"] = (first.first_day + np.arange(len(first.dvv))) * DAY
    shape = [len(labels) for labels in axes.values()]
    with replacing(root) as replacement:
        group = stage_group(replacement, path, axes, kinds, DAY, about)
        group.update({name: np.reshape([one[name] for one in values], shape) for name in kinds})


def _labels(daily: DailyDvv) -> dict[str, str]:
    return ({"group": daily.group} if daily.group else {}) | {"component": daily.component}


def _name(daily: DailyDvv) -> str:
    return " ".join(_labels(daily).values())


def _series(config: Config, daily: DailyDvv) -> Series:
    reference, known = config.dvv.reference, np.isfinite(daily.dvv) & np.isfinite(daily.error)
    return Series(
        daily.first_day * DAY,
        DAY,
        np.where(known, daily.dvv, np.nan),
        np.where(known, daily.error, 0),
        daily.recorded,
        daily.stack_days,
        reference.seconds / DAY if reference.kind == "rolling" else 0,
    )


def _values(series: Series, found: Explanation) -> dict[str, Any]:
    codes = [_VERDICTS.index(verdict) for verdict in found.verdict]
    return {**found._asdict(), **found.terms, "dvv": series.dvv, "verdict": codes}


def _summary(by_component: dict[str, str]) -> str:
    if len(set(by_component.values())) == 1:
        return next(iter(by_component.values()))
    return " ".join(f"{component}: {text}" for component, text in by_component.items())


def _spells(daily: DailyDvv, found: Explanation) -> list[dict[str, Any]]:
    return [
        {
            **_labels(daily),
            **{
                n: str(day_date(daily.first_day + getattr(spell, n)))
                for n in ("onset", "seen", "last")
            },
            "size": float(spell.size),
            "error": float(spell.error),
            "ongoing": bool(spell.ongoing),
        }
        for spell in found.spells
        if not spell.seismic
    ]


def _drops(daily: DailyDvv, found: Explanation) -> list[dict[str, Any]]:
    return [
        {
            **_labels(daily),
            "origin_time": _iso_time((daily.first_day + drop.onset) * DAY),
            "drop": float(drop.size),
            "drop_error": float(drop.error),
            "recovery_days": float(drop.recovery_days) if np.isfinite(drop.recovery_days) else None,
        }
        for drop in found.drops
    ]


def _iso_time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(round(seconds), UTC):%Y-%m-%dT%H:%M:%SZ}"
