"""Renewing the stored faults of the stations, from the first day that has changed."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codaflow.config import Config
from codaflow.core.arrays import DAY, Complexes, Ints, batches
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.core.resuming import same_steps
from codaflow.core.stations import links
from codaflow.core.stations.faults import Faults, channels_of, station_of
from codaflow.core.stations.links import Axis, Link, Step
from codaflow.core.stations.tracker import StationTracker
from codaflow.core.stations.twins import find_twins
from codaflow.core.stations.view import Known
from codaflow.core.stations.walk import (
    MEMORY_DAYS,
    StationCheckpoint,
    follow_stations,
    worth_keeping,
)
from codaflow.formats.metadata import Change
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.results.faults import StationNews, StoredFaults, write_faults
from codaflow.storage.root import Root
from codaflow.storage.states import read_large_state, write_large_state
from codaflow.tasks.work.bands import BandInput, chosen_state, joined_marks, stored_search
from codaflow.tasks.work.station_records import StationRecords, renewed_spells

_STATE = "tracker"
_LATE_DAYS = 10  # data may come so late without the whole record being read again
_OPEN_DAYS = 2  # the files of today and yesterday often change again
_STEPS_AT_ONCE = 8


@dataclass
class _Memory:
    """What one run leaves for the next."""

    setup: str = ""
    first_day: int = 0
    data_marks: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    refusal_marks: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Like ``data_marks``, a fingerprint for each day."""
    distances: dict[str, float] = field(default_factory=dict)
    """By pair, where they are known: they choose the links and their lags."""
    spells: dict[str, Any] = field(default_factory=dict)
    twins: dict[str, str] = field(default_factory=dict)
    """For a station that was refused as a duplicate, the one that was kept."""
    checkpoint: StationCheckpoint | None = None
    older: list[StationCheckpoint] = field(default_factory=list)
    """For data that comes late."""


class StationFaults:
    def __init__(
        self, config: Config, bands: Sequence[BandInput], changes: Mapping[str, Sequence[Change]]
    ) -> None:
        self._config, self._root, self._changes = config, Root(config.store), changes
        self._bands, self._steps = bands, DAY // config.step
        self._stored = [BandCorrelations(self._root, band.name) for band in bands]
        spans = [band.layout.day_range for band in bands]
        self._days = range(min(one.start for one in spans), max(one.stop for one in spans))
        channels = {one for band in bands for p in band.distances for one in channels_of(p)}
        self._faults = Faults.blank(sorted(channels), len(self._days) * self._steps)
        longest = max(band.layout.lag_samples / band.layout.rate for band in bands)
        self._axis = Axis(longest, max(config.bands[band.name].range[1] for band in bands))
        self._start = self._days.start * self._steps

    def renew(self, setup: str, fingerprint: str) -> None:
        old, classes = StoredFaults(self._root), (_Memory, StationCheckpoint, Known)
        memory = read_large_state(self._root, _STATE, old.fingerprint or "", classes)
        if not memory or (memory.setup, memory.first_day) != (setup, self._days.start):
            memory = _Memory(setup, self._days.start)

        data_marks = joined_marks(self._bands, self._days)
        since = self._days.start + same_steps(memory.data_marks, data_marks)
        new_days = [
            day for day in range(since, self._days.stop) if data_marks[day - self._days.start]
        ]
        memory.spells = renewed_spells(memory.spells, self._stored, new_days, since)
        records = StationRecords(self._config, self._faults, self._days, memory.spells)
        records.refuse_known_bad()
        refusal_marks = self._refusal_marks()
        since = min(since, self._days.start + same_steps(memory.refusal_marks, refusal_marks))
        memory.data_marks, memory.refusal_marks = data_marks, refusal_marks

        self._track(memory, old, since)
        records.number_epochs(self._changes)
        news = records.news + list(self._duplicates(memory.twins))
        max_offset = self._config.dvv.max_offset
        # In this order, a crash between the two leaves a state that fits nothing.
        write_large_state(self._root, _STATE, fingerprint, memory)
        write_faults(self._root, self._faults, self._days, max_offset, news, fingerprint)

    def _track(self, memory: _Memory, old: StoredFaults, since: int) -> None:
        kept = [
            one
            for one in (*memory.older, memory.checkpoint)
            if one and one.horizon < since * self._steps and self._has_same_distances(one, memory)
        ]
        if resume := kept[-1] if kept else None:
            self._copy(old.read(), resume.time - self._start)
        else:
            memory.twins = {}
        memory.distances = self._distances()
        known = deepcopy(resume.known) if resume else Known()
        max_offset = self._config.dvv.max_offset
        tracker = StationTracker(self._axis, known, MEMORY_DAYS * self._steps, max_offset)
        first_seen = {name: spells[0].first for name, spells in memory.spells.items() if spells}
        steps = self._read_steps(resume.time if resume else self._start)
        single = (self._without_twins(step, first_seen, memory.twins) for step in steps)
        late, recent = ((self._days.stop - days) * self._steps for days in (_LATE_DAYS, _OPEN_DAYS))
        kept += follow_stations(tracker, single, self._faults, self._start, [late, recent])
        kept = worth_keeping(kept, late)
        memory.older, memory.checkpoint = kept[:-1], kept[-1] if kept else None

    def _distances(self) -> dict[str, float]:
        pairs = (item for band in self._bands for item in band.distances.items())
        return {product.pair: km for product, km in pairs if km is not None}

    def _has_same_distances(self, checkpoint: StationCheckpoint, memory: _Memory) -> bool:
        """For the pairs that have been used. A new station's pairs change nothing before it."""
        used, now = {name.rpartition("/")[2] for name in checkpoint.known.links}, self._distances()
        return all(now.get(pair) == memory.distances.get(pair) for pair in used)

    def _copy(self, old: Faults, columns: int) -> None:
        for row, channel in enumerate(old.channels):
            if (own := self._faults.rows.get(channel)) is not None:
                for name in ("shift", "turn", "refusal", "has_rival"):
                    getattr(self._faults, name)[own, :columns] = getattr(old, name)[row, :columns]

    def _refusal_marks(self) -> Ints:
        names = np.array([zlib.crc32(one.encode()) for one in self._faults.channels], np.int64)
        by_step = names @ self._faults.refusal
        return np.asarray(by_step.reshape(len(self._days), -1) @ np.arange(1, self._steps + 1))

    def _read_steps(self, first: int) -> Iterator[Step]:
        readers = [
            _LinkReader(self._config, band, stored, self._faults, self._start, self._axis)
            for band, stored in zip(self._bands, self._stored, strict=True)
        ]
        days = np.arange(first // self._steps, self._days.stop)
        days = days[joined_marks(self._bands, self._days)[days - self._days.start] != 0]
        for part in batches(len(days), max(1, _STEPS_AT_ONCE // self._steps)):
            by_band = [reader.read(days[part]) for reader in readers]
            for time in sorted({time for found in by_band for time in found if time >= first}):
                yield links.join(time, [found[time] for found in by_band if time in found])

    def _without_twins(
        self, step: Step, first_seen: Mapping[str, int], twins: dict[str, str]
    ) -> Step:
        """Of two names for the same data, the one that came first is kept."""
        refused = set()
        for pair in sorted(find_twins(step)):
            kept, other = sorted(pair, key=lambda name: (first_seen.get(name, 0), name))
            twins[other] = kept
            refused.add(other)
        if not refused:
            return step
        rows = [row for row, one in enumerate(self._faults.channels) if station_of(one) in refused]
        self._faults.refusal[rows, step.time - self._start] = Reason.DUPLICATE
        own = [n for n, link in enumerate(step.links) if refused.isdisjoint(link.product.stations)]
        return Step(step.time, [step.links[n] for n in own], step.spectra[own])

    def _duplicates(self, twins: Mapping[str, str]) -> Iterator[StationNews]:
        rows = {station_of(channel): row for row, channel in enumerate(self._faults.channels)}
        for station, kept in sorted(twins.items()):
            steps = np.flatnonzero(self._faults.refusal[rows[station]] == Reason.DUPLICATE)
            if len(steps):
                first, last = (self._days.start + steps[[0, -1]] // self._steps).tolist()
                yield StationNews("duplicate", station, first, last, kept)


class _LinkReader:
    """One band's links, for some days at a time."""

    def __init__(
        self,
        config: Config,
        band: BandInput,
        stored: BandCorrelations,
        faults: Faults,
        start: int,
        axis: Axis,
    ) -> None:
        self._config, self._band, self._stored = config, band, stored
        self._faults, self._start, self._axis = faults, start, axis
        searches = {
            product: stored_search(config, band.name, band.layout, product, distance)
            for product, distance in sorted(band.distances.items())
            if not (product.is_autocorrelation or config.source.is_one_sided)
        }
        self._links = [Link(band.name, p, links.signal_lags(s)) for p, s in searches.items() if s]
        self._products: list[Product] = [link.product for link in self._links]
        self._ends = np.array(
            [[faults.rows[c] for c in channels_of(p)] for p in self._products], int
        )
        self._chooser = links.LinkChooser(
            self._products, [band.distances[p] for p in self._products]
        )

    def read(self, days: Ints) -> dict[int, tuple[list[Link], Complexes]]:
        """The links and spectra of each step that has any, by its number since 1970."""
        layout, found = self._band.layout, {}
        days = days[(days >= layout.days[0]) & (days <= layout.days[1])]
        if not len(days) or not self._links:
            return {}
        times = (days[:, None] * layout.steps + np.arange(layout.steps)).ravel()
        present = chosen_state(self._config, self._stored, self._products, days).reason == Reason.OK
        present &= ~self._faults.refusal[:, times - self._start][self._ends].any(axis=1)
        chosen = np.array([self._chooser.choose(column) for column in present.T]).T
        rows = np.flatnonzero(chosen.any(axis=1))
        if not len(rows):
            return {}
        values = self._stored.read([self._products[row] for row in rows], days)
        usable = chosen[rows] & links.is_usable(values)
        span = self._config.bands[self._band.name].range
        for column in np.flatnonzero(usable.any(axis=0)):
            own = usable[:, column]
            spectra = links.even_spectra(values[own, column], layout.rate, span, self._axis)
            found[int(times[column])] = [self._links[row] for row in rows[own]], spectra
        return found
