"""Each station's condition, day by day."""

import json
from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import DAY, Ints
from codaflow.core.stations.conditions import Condition
from codaflow.monitoring.summaries import Tally
from codaflow.storage.correlations.spacing import date_spacing
from codaflow.storage.root import Root


@dataclass
class StationDays:
    stations: list[str]
    first_day: int
    """Counted from 1970."""
    conditions: Ints
    """``(station, day)``."""
    replaced: dict[str, int]
    """The stations that go on under another name, each with the day of the change."""
    spacing: int = 1
    """The days from one date with data to the next."""

    @property
    def last_day(self) -> int:
        return self.first_day + int(self.conditions.shape[1]) - 1

    def latest(self, station: str) -> Condition:
        if station not in self.stations:
            return Condition.NO_DATA
        return Condition(self.conditions[self.stations.index(station), -1])


def read_station_days(root: Root, tally: Tally) -> StationDays:
    if not root.has("stations/condition"):
        return _from_valid_days(tally)
    names, time, steps = (
        np.asarray(root.array(f"stations/{name}")[...]) for name in ("station", "time", "condition")
    )
    by_day = steps.reshape(len(names), len(np.unique(time // DAY)), -1)
    # With steps under a day, the last day is not judged until some station has reached its end.
    if min(by_day.shape[1:]) > 1 and (by_day[:, -1, -1] == Condition.NO_DATA).all():
        by_day = by_day[:, :-1]
    # A day is sound if any of its steps is. Else it has its commonest fault, with data if any.
    counts = np.array([(by_day == condition).sum(axis=-1) for condition in Condition])
    counts[Condition.NO_DATA] = 0
    conditions = np.where(counts[Condition.OK] > 0, Condition.OK, counts.argmax(axis=0))
    news = json.loads((root.group_attributes("stations") or {})["news"])
    replaced = {n["detail"]: n["last"] for n in news if n["kind"] in ("renamed", "duplicate")}
    return StationDays(
        names.tolist(), int(time[0]) // DAY, conditions, replaced, date_spacing(root)
    )


def _from_valid_days(tally: Tally) -> StationDays:
    """A store of release 0.1.0 has no conditions until its next run."""
    stations = sorted(name for name, day in tally.last_valid.items() if day)
    last_valid = np.array([tally.last_valid[name] for name in stations], int)
    days = np.arange(last_valid.min(initial=tally.last_day), tally.last_day + 1)
    conditions = np.where(days <= last_valid[:, None], Condition.OK, Condition.NO_DATA)
    return StationDays(stations, int(days[0]), conditions, {})
