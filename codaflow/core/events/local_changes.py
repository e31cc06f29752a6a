"""Steps in dv/v that lie under a few stations, and that the network's mean would hide.

Each station's dv/v, less that of the median station, is searched for steps. A step counts only if
the pairs themselves show it: at least two of the station's, and more than the pairs elsewhere.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, median, row_medians
from codaflow.core.events.local_steps import Steps, reading, stations_under, steps_at
from codaflow.core.events.sudden_changes import (
    BASELINE_DAYS,
    DAYS_BACK,
    FEWEST_BASELINE_DAYS,
    SAME_CHANGE_DAYS,
    SuddenChange,
    may_have_a_step,
    sudden_changes,
)
from codaflow.core.network.by_station import PairDays, station_dvv

_FEWEST_STATIONS = 3
_SIGNIFICANT = 5.0  # standard errors; more than for the network, since each station is a trial
_LOCAL_SHARE = 0.25  # of a step; where all pairs have changed by much, some always have by more


@dataclass
class LocalChange:
    """Its days count like those of the pairs."""

    onset: int
    seen: int
    stations: list[int]
    size: float
    error: float
    """As the pairs between the stations read it; of a lone station, all of its pairs."""
    elsewhere: float


class Ending(NamedTuple):
    """By this day the stations no longer stood out."""

    day: int
    has_spread: bool
    """They have not come back, but the others have followed them."""


class LocalSearch:
    def __init__(self, pairs: PairDays, smallest: float, stack_days: int = 1) -> None:
        self._pairs, self._smallest, self._stack_days = pairs, smallest, stack_days
        self._dvv, error = station_dvv(pairs)
        is_compared = np.isfinite(self._dvv).sum(axis=0) >= _FEWEST_STATIONS
        self._relative = np.where(is_compared, self._dvv - row_medians(self._dvv.T), np.nan)
        self._error = error * _excess(self._relative, error, stack_days)[:, None]
        # A change between some stations, and not at them, shows about half in each one's value.
        self._least = smallest / 2

    def changes(self) -> list[LocalChange]:
        """Each change once, with all the stations that it lies under."""
        candidates = [
            (_dated(step, series[0]), station)
            for station, series in enumerate(zip(self._relative, self._error, strict=True))
            if may_have_a_step(*series, self._least, _SIGNIFICANT)
            for step in sudden_changes(*series, self._least, self._stack_days, _SIGNIFICANT)
        ]
        found: list[LocalChange] = []
        for step, station in sorted(candidates, key=lambda one: (one[0].seen, -abs(one[0].size))):
            if not (new := self._confirmed(step, station, found)):
                continue
            if old := next((one for one in found if _is_seen_again(one, new)), None):
                old.stations = sorted({*old.stations, *new.stations})
            else:
                found.append(new)
        return found

    def ending(self, change: LocalChange) -> Ending | None:
        relative, own = (_since(values, change) for values in (self._relative, self._dvv))
        days = change.seen + np.flatnonzero(np.isfinite(relative[change.seen :]))
        for stop in range(DAYS_BACK + 1, len(days) + 1):
            recent = days[stop - DAYS_BACK : stop]
            if (relative[recent] < self._least).all():
                step = float(np.nanmedian(own[change.onset : change.seen + 1]))
                return Ending(int(recent[-1]), median(own[recent]) > max(step / 2, self._least))
        return None

    def _confirmed(
        self, step: SuddenChange, station: int, found: list[LocalChange]
    ) -> LocalChange | None:
        pairs, sign = self._pairs, float(np.sign(step.size))
        one_segment = np.zeros(self._dvv.shape, int)
        size, error = steps_at(self._relative, self._error, one_segment, step, self._stack_days)
        # A step of some days ago still shows against the baseline, but is not part of this one.
        earlier = [
            one for one in found if SAME_CHANGE_DAYS <= step.onset - one.onset < BASELINE_DAYS
        ]
        for one in (one for one in earlier if station not in one.stations):
            size[one.stations] = np.nan
        of_stations = Steps(size, error)
        of_pairs = steps_at(pairs.dvv, pairs.error, pairs.segment, step, self._stack_days)
        named = stations_under(sign, of_stations, of_pairs, pairs.stations)
        if not named[station]:
            return None
        if not (read := reading(sign, named, of_stations, of_pairs, pairs.stations)):
            return None
        least = max(self._smallest, _LOCAL_SHARE * abs(read.size))
        if abs(read.size) < self._smallest or sign * (read.size - read.elsewhere) < least:
            return None
        return LocalChange(step.onset, step.seen, np.flatnonzero(named).tolist(), *read)


def _is_seen_again(old: LocalChange, new: LocalChange) -> bool:
    """Stations see one change a few days apart. One that is much larger is news."""
    ratio = new.size / old.size
    is_alike = ratio > 1 / 2 or bool(set(old.stations) & set(new.stations))
    return abs(new.onset - old.onset) <= SAME_CHANGE_DAYS and 0 < ratio < 2 and is_alike


def _since(dvv: Floats, change: LocalChange) -> Floats:
    """Each day, how far the change's stations have moved its way since before it began."""
    own = dvv[change.stations]
    days = np.flatnonzero(np.isfinite(own[:, : change.onset]).any(axis=0))[-BASELINE_DAYS:]
    if not len(days):
        return np.full(dvv.shape[1], np.nan)
    return np.asarray(np.sign(change.size) * row_medians(own.T - row_medians(own[:, days])))


def _dated(change: SuddenChange, dvv: Floats) -> SuddenChange:
    """A weak step is seen some days after it began. Its onset is the day that fits best."""
    days = np.flatnonzero(np.isfinite(dvv[: change.seen + 1]))
    days = days[max(0, days.searchsorted(change.onset) - BASELINE_DAYS) :]
    # Where the running sum about the mean turns, with the weight of a least-squares step.
    sums = np.cumsum(dvv[days] - dvv[days].mean())[:-1] * -np.sign(change.size)
    before = np.arange(1, len(days))
    fit = sums / np.sqrt(before * (len(days) - before))
    # It needs a baseline before it, and a second day after it.
    is_allowed = (before >= min(FEWEST_BASELINE_DAYS, len(days) - 2)) & (before <= len(days) - 2)
    return replace(change, onset=int(days[1:][is_allowed][fit[is_allowed].argmax()]))


def _excess(dvv: Floats, error: Floats, stack_days: int) -> Floats:
    """How far each row's scatter exceeds its errors, since a station's pairs err together.

    A baseline alone is too short to tell: among many stations, one would often seem quiet.
    """
    if dvv.shape[1] <= stack_days:
        return np.ones(len(dvv))
    now, then = np.s_[:, stack_days:], np.s_[:, :-stack_days]
    scores = np.abs(dvv[now] - dvv[then]) / np.hypot(error[now], error[then])
    own = 1.4826 * row_medians(scores)
    return np.asarray(np.fmax(np.fmax(own, median(own[np.isfinite(own)])), 1))
