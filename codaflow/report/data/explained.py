"""dv/v with its model, the model's terms and the residual, from ``explained/<band>``."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Bools, Floats, runs
from codaflow.report import palette
from codaflow.report.data.series import Bins, Curve, Times
from codaflow.report.data.stored import StoredBand
from codaflow.storage.bare_group import Group

_BYTES = 300_000  # over all bands and components
_MOST_POINTS = 4000
_FEWEST_POINTS = 8
_HALF_DAY = np.timedelta64(43_200, "s")
_VARIABLES = ("dvv", "model", "residual", "residual_error", "in_sample")

Daily = Mapping[str, NDArray[Any]]
Row = Mapping[str, Any]


@dataclass
class Periods:
    """The spans of time of one kind, which are shaded."""

    label: str
    colour: str
    starts: Times
    stops: Times


@dataclass
class Mark:
    time: np.datetime64
    text: str


@dataclass
class Panels:
    """All values are in percent."""

    dvv: Curve
    model: Curve
    terms: list[Curve]
    """Those that are not zero, without the constant."""
    colours: list[str]
    """Of the terms."""
    residual: Curve
    expected: Curve
    """Zero, with the residual's error."""
    periods: list[Periods]
    spells: list[Mark]
    """At the days on which they were found."""
    drops: list[Mark]
    note: str


@dataclass
class Explained:
    """One component of one band."""

    component: str
    summary: str
    has_model: bool
    untested: str
    """Why its newest dv/v is not tested for slow changes, as the end of a sentence."""
    panels: Panels | None
    """``None`` without a model, or without dv/v within the selected dates."""


def gather_explained(bands: Sequence[StoredBand], pages: int) -> dict[str, list[Explained]]:
    """By band. A store from 0.1.0 has none."""
    present = [band for band in bands if band.root.has(f"explained/{band.name}")]
    room = _BYTES // max(1, sum(len(band.components) for band in present))
    return {band.name: list(_components(band, room, pages)) for band in present}


def _components(band: StoredBand, room: int, pages: int) -> Iterator[Explained]:
    group = Group(band.root, f"explained/{band.name}")
    about = band.root.group_attributes(group.path) or {}
    components, days = group.labels("component"), group.times()
    terms = [name for name in about["terms"] if name != "constant"]
    stored = {"verdict": group.meanings("verdict"), "model": group.read("model")}
    if np.isfinite(stored["model"]).any():
        stored |= {name: group.read(name) for name in (*_VARIABLES, *terms) if name not in stored}
    bytes_per_point = 8 + 2 * (len(_VARIABLES) + len(terms))
    points = pages * int(np.clip(room // bytes_per_point, _FEWEST_POINTS, _MOST_POINTS))
    window = band.selection.steps(days)
    bins = Bins(days, points, window)
    method = f"the {about['dvv_method']} method, on the {about['stack_length']} stack"
    is_behind = bool((band.measured_days > days[-1].astype("datetime64[D]").astype(int)).any())
    for number, component in enumerate(components):
        daily = {name: values[number] for name, values in stored.items()} | {"time": days}
        has_model, panels = bool(np.isfinite(daily["model"]).any()), None
        if has_model and np.isfinite(daily["dvv"][window]).any():
            spells, drops = (
                [row for row in json.loads(about[name]) if row["component"] == component]
                for name in ("spells", "drops")
            )
            panels = explained_panels(daily, terms, spells, drops, bins, method)
        summary = _own_summary(about["summary"], component, components)
        yield Explained(component, summary, has_model, _untested(daily, is_behind), panels)


def explained_panels(
    daily: Daily,
    terms: Sequence[str],
    spells: Sequence[Row],
    drops: Sequence[Row],
    bins: Bins,
    method: str,
) -> Panels:
    """``daily`` has ``time`` and the group's variables of one component, with verdicts as words.

    ``terms`` are without the constant. ``spells`` and ``drops`` are as in the group's attributes.
    """

    def percent(name: str) -> Floats:
        return bins.mean((100 * daily[name]).astype(np.float32))

    def is_shown(time: np.datetime64) -> bool:
        return bool(bins.bounds[0] <= time <= bins.bounds[-1] + _HALF_DAY)

    further = [name for name in terms if name not in palette.TERMS]
    spare = palette.FURTHER_TERMS
    colours = palette.TERMS | {name: spare[n % len(spare)] for n, name in enumerate(further)}
    curves = [Curve(name, bins.time, percent(name)) for name in terms]
    used = [curve for curve in curves if np.nan_to_num(curve.value).any()]
    error = percent("residual_error")
    return Panels(
        Curve("dv/v", bins.time, percent("dvv")),
        Curve("model", bins.time, percent("model")),
        used,
        [colours[curve.label] for curve in used],
        Curve("residual", bins.time, percent("residual")),
        Curve("one standard deviation", bins.time, 0 * error, error),
        list(_periods(daily, spells, bins)),
        [mark for mark in map(_spell_mark, spells) if is_shown(mark.time)],
        [mark for mark in map(_drop_mark, drops) if is_shown(mark.time)],
        f"dv/v is measured by {method}. {bins.note()}".strip(),
    )


def _periods(daily: Daily, spells: Sequence[Row], bins: Bins) -> Iterator[Periods]:
    # A day without data has no verdict of its own, and does not break a period.
    known = daily["verdict"] != "no_data"
    days, verdict, fitted = (daily[name][known] for name in ("time", "verdict", "in_sample"))
    slow = np.array([[row["onset"], row["last"]] for row in spells], "datetime64[s]")
    kinds = (
        ("training period", palette.GREY, _runs(days, fitted)),
        ("not tested", palette.YELLOW, _runs(days, (verdict == "not_judged") & ~fitted)),
        ("no weather data yet", palette.GREEN, _runs(days, verdict == "awaiting_weather")),
        ("slow change", palette.VERMILION, slow.reshape(-1, 2)),
    )
    for label, colour, spans in kinds:
        starts = np.maximum(spans[:, 0] - _HALF_DAY, bins.bounds[0])
        stops = np.minimum(spans[:, 1] + _HALF_DAY, bins.bounds[-1])
        if (shown := starts < stops).any():
            yield Periods(label, colour, starts[shown], stops[shown])


def _runs(days: Times, flags: Bools) -> Times:
    """The first and the last day of each run of true flags."""
    ends = [(days[run.start], days[run.stop - 1]) for run in runs(flags)]
    return np.array(ends, "datetime64[s]").reshape(-1, 2)


def _spell_mark(row: Row) -> Mark:
    size, error = 100 * row["size"], 100 * row["error"]
    text = f"Detected on {row['seen']}: {size:+.3f} % ± {error:.3f} % since about {row['onset']}"
    return Mark(np.datetime64(row["seen"], "s"), text)


def _drop_mark(row: Row) -> Mark:
    size, error, origin = 100 * row["drop"], 100 * row["drop_error"], row["origin_time"]
    text = f"Earthquake on {origin[:10]}: {size:+.3f} % ± {error:.3f} % after one day"
    return Mark(np.datetime64(origin.removesuffix("Z"), "s"), text)


def _own_summary(summary: str, component: str, components: Sequence[str]) -> str:
    """The stored text names each component, unless it is the same for all.

    >>> _own_summary("EN: Little. Or none. ZZ: Much.", "EN", ["EN", "ZZ"])
    'Little. Or none.'
    """
    _, *parts = re.split(f"(?:^| )({'|'.join(map(re.escape, components))}): ", summary)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(component, summary)


def _untested(daily: Daily, is_behind: bool) -> str:
    known = daily["verdict"] != "no_data"
    days, verdict = daily["time"][known], daily["verdict"][known]
    if not len(days):
        return ""
    if not np.isfinite(daily["model"]).any():
        return "yet: the record is too short"
    if verdict[-1] == "not_judged":
        return "yet: too few days have passed since the training period"
    if verdict[-1] == "awaiting_weather":
        first = _runs(days, verdict == "awaiting_weather")[-1, 0]
        return f"from {str(first)[:10]} on: there is no weather data yet"
    return f"after {str(days[-1])[:10]}: no run has modelled the later days" if is_behind else ""
