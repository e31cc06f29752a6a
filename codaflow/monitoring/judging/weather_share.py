"""How much of a step in dv/v the weather explains."""

from typing import NamedTuple

import numpy as np

from codaflow.core.events.sudden_changes import BASELINE_DAYS, SuddenChange
from codaflow.monitoring.daily_dvv import DailyDvv
from codaflow.storage.bare_group import Group
from codaflow.storage.results.explained import explained_path, weather_terms
from codaflow.storage.root import Root

_WORTH_SAYING = 0.25  # of the step


class WeatherShare(NamedTuple):
    remark: str = ""
    change: float | None = None
    explains_it: bool = False


def weather_share(
    root: Root, series: DailyDvv, step: SuddenChange, smallest: float
) -> WeatherShare:
    """It explains a step if what is left would be no finding, and is less than half."""
    path = explained_path(series.band, of_groups=series.group is not None)
    if not root.has(path):
        return WeatherShare()
    explained = Group(root, path)
    labels = ({"group": series.group} if series.group else {}) | {"component": series.component}
    try:
        where = [explained.labels(name).index(label) for name, label in labels.items()]
    except ValueError:  # its task has failed
        return WeatherShare()
    if not (names := weather_terms(explained.attributes["terms"])):
        return WeatherShare()
    measured = np.flatnonzero(np.isfinite(series.dvv))
    before = measured[measured < step.onset][-BASELINE_DAYS:]
    after = measured[(measured >= step.onset) & (measured <= step.seen)]
    stored_days = explained.times().astype("datetime64[D]").astype(int)
    places = series.first_day + np.r_[before, after] - stored_days[0]
    is_stored = (places >= 0) & (places < len(stored_days))
    terms = {
        name: np.where(is_stored, explained.read(name, *where).take(places, mode="clip"), np.nan)
        for name in names
    }
    changes = {
        name: float(v[len(before) :].mean() - v[: len(before)].mean()) for name, v in terms.items()
    }
    total = sum(changes.values())
    if not any(np.isfinite(values).any() for values in terms.values()):
        return WeatherShare()
    if np.isnan(total):
        return WeatherShare(" There is no weather data for these days yet.")
    if total / step.size < _WORTH_SAYING:
        return WeatherShare(" The weather does not explain it.", total)
    from codaflow.core.environment.summary import TERM_WORDS  # SciPy is slow to import

    main = max(changes, key=lambda name: changes[name] / step.size)
    amount = f"{100 * total:+.2f} %, mostly from {TERM_WORDS.get(main, main)}"
    if abs(step.size - total) < min(max(smallest, 4 * step.error), abs(step.size) / 2):
        return WeatherShare(f" The weather explains it: the model gives {amount}.", total, True)
    return WeatherShare(f" The weather accounts for {amount}, but not for the rest.", total)
