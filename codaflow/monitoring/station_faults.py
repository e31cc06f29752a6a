"""The published faults and changes of the stations and their clocks, in sentences."""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from codaflow.core.arrays import runs
from codaflow.core.clocks.inversion import since_start
from codaflow.core.days import day_date
from codaflow.core.stations.history import ROLLOVER
from codaflow.monitoring.summaries import ClockFault, StationFault
from codaflow.storage.bare_group import Group, iso_labels
from codaflow.storage.results.faults import StationNews

_NEW_EPOCH = "Its pairs get a new reference, and their dv/v continues from that of the network."


def station_faults(stations: Group) -> list[StationFault]:
    """The latest first, and those that go on before all others."""
    last_day = int(stations.times()[-1].astype("datetime64[D]").astype(int))
    news = (StationNews(**one) for one in json.loads(stations.attributes["news"]))
    faults = [*_faults_of_phase(stations), *(_from_news(one, last_day) for one in news)]
    return sorted(faults, key=lambda fault: (fault.ongoing, fault.until), reverse=True)


def _faults_of_phase(stations: Group) -> Iterator[StationFault]:
    times = iso_labels(stations.times())
    phase, is_reversed, ambiguous = map(stations.read, ("phase", "reversed", "ambiguous"))
    in_doubt = defaultdict(list)
    for row, name in enumerate(stations.labels("station")):
        steps = np.flatnonzero(np.isfinite(phase[row]) | ambiguous[row])
        turned = (np.nan_to_num(phase[row]) != 0) & ~is_reversed[row]
        for kind, holds in (
            ("reversed", is_reversed[row]),
            ("turned", turned),
            ("ambiguous", ambiguous[row]),
        ):
            for run in runs(holds[steps]):
                span = times[steps[run][0]], times[steps[run][-1]], run.stop == len(steps)
                if kind == "ambiguous":
                    in_doubt[span].append(name)
                    continue
                verb, angle = "is" if span[2] else "was", phase[row, steps[run][-1]]
                text = f"{name} {verb} reversed"
                if kind == "turned":
                    text = f"The phase of {name} {verb} shifted by {angle:+.0f}°"
                yield StationFault(kind, [name], *span, f"{text} {_when(*span)}.")
    for span, names in in_doubt.items():
        text = (
            f"{' or '.join(names)} may have a reversed sensor, a new sensor or a wrong clock "
            f"{_when(*span)}. codaflow cannot tell which."
        )
        yield StationFault("ambiguous", names, *span, text)


def _from_news(news: StationNews, last_day: int) -> StationFault:
    name, first, last = news.station, day_date(news.first), day_date(news.last)
    ongoing = False
    match news.kind:
        case "moved":
            text = f"{name} moved by {news.detail} km on {first}. {_NEW_EPOCH}"
        case "renamed":
            text = f"{name} replaced {news.detail} on {first}. {_NEW_EPOCH}"
        case "duplicate":
            ongoing = news.last >= last_day
            text = (
                f"{name} and {news.detail} have the same data from {first} to {last}, so only "
                f"{news.detail} is used on these days. If the station was renamed, remove the old "
                "name from source.stations, or add it to [[exclude]]."
            )
        case "misdated":
            ongoing = news.last + ROLLOVER >= last_day
            text = (
                f"{name} has data dated {first} to {last}, which is 1,024 weeks too early (a GPS "
                "week rollover). This data is not used. Correct the dates in the files."
            )
        case _:
            codes = f" ({news.detail})" if news.detail else ""
            text = f"{name} has a new instrument{codes} since {first}. {_NEW_EPOCH}"
    return StationFault(news.kind, [name], str(first), str(last), ongoing, text)


def _when(since: str, until: str, ongoing: bool) -> str:
    if ongoing:
        return f"since {since}"
    return f"on {since}" if since == until else f"from {since} to {until}"


def clock_faults(clock: Group) -> tuple[list[ClockFault], list[str]]:
    """In the same order, and the stations whose last measured offset is ambiguous."""
    times, stations, faults = iso_labels(clock.times()), clock.labels("station"), []
    offset, error, suspect, ambiguous = map(clock.read, ("offset", "error", "suspect", "ambiguous"))
    in_doubt = [
        station
        for row, station in enumerate(stations)
        if ambiguous[row, np.isfinite(offset[row])][-1:].any()
    ]
    offset = since_start(offset, error)
    shared: dict[tuple[int, int, bool], list[int]] = {}
    for row, station in enumerate(stations):
        steps = np.flatnonzero(np.isfinite(offset[row]))
        for run in runs(suspect[row, steps]):
            during, ongoing = steps[run], run.stop == len(steps)
            if ambiguous[row, during].all():
                shared.setdefault((during[0], during[-1], ongoing), []).append(row)
                continue
            during = during[~ambiguous[row, during]]
            at = during[-1] if ongoing else during[np.abs(offset[row, during]).argmax()]
            span = times[steps[run][0]], times[steps[run][-1]], ongoing
            faults.append(
                ClockFault([station], False, *span, float(offset[row, at]), float(error[row, at]))
            )
    for (first, last, ongoing), rows in shared.items():
        apart = 2 * np.abs(offset[rows, first : last + 1]).max(axis=0)
        size = float(apart[-1] if ongoing else np.nanmax(apart))
        names = [stations[row] for row in rows]
        faults.append(ClockFault(names, True, times[first], times[last], ongoing, size, size / 2))
    faults.sort(key=lambda fault: (fault.ongoing, fault.until), reverse=True)
    return faults, in_doubt
