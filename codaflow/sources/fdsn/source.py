"""Continuous waveforms from an FDSN data centre. Nothing is kept but their correlations."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

from obspy import Trace

from codaflow.core.arrays import DAY, Span
from codaflow.core.days import day_date, day_number
from codaflow.core.products import senses_motion, station_name
from codaflow.errors import SourceError
from codaflow.formats.files import File
from codaflow.formats.metadata import Epoch, Metadata
from codaflow.sources.base import Holdings
from codaflow.sources.continuous.choice import Offer
from codaflow.sources.continuous.source import ContinuousSource
from codaflow.sources.dates import Dates
from codaflow.sources.fdsn.dataselect import Dataselect
from codaflow.sources.fdsn.gaps import SHORTEST_GAP, find_gaps, gap_seconds
from codaflow.sources.fdsn.login import eida_token
from codaflow.sources.fdsn.routing import Router
from codaflow.sources.fdsn.station_list import (
    epochs_in,
    fetch_station_list,
    keep_station_list,
    kept_station_list,
)
from codaflow.sources.lazy_days import LazyDays
from codaflow.storage.correlations.band import DayMark
from codaflow.storage.correlations.inputs import Gap, Input, Inputs, Problem
from codaflow.storage.notes import FileIndex, read_note, write_note
from codaflow.storage.records import Records
from codaflow.storage.root import Root

_RECENT_DAYS = 30
_MOST_GAPS = 8


class DataCentre(ContinuousSource):
    """An input's "files" are its channels. Its gaps are remembered, and asked for again."""

    knows_its_days = False
    _documents: list[str] | None = None

    @cached_property
    def _router(self) -> Router:
        return Router(self.config)

    @cached_property
    def _dataselect(self) -> Dataselect:
        return Dataselect(self._router)

    def ask_for_stations(self) -> list[str]:
        """Only planning does this. Workers and the report read what it kept in the store."""
        self._documents = fetch_station_list(self._router, self.config)
        return self._documents

    @cached_property
    def metadata(self) -> Metadata:
        if self.config.source.inventory:
            return super().metadata
        if self._documents is None:
            self._documents = kept_station_list(self.config) or self.ask_for_stations()
        # Empty metadata would pass for stations without places, and change every pair's coda.
        if not self._documents:
            raise self._no_channels()
        return Metadata(epochs_in(self._documents))

    @cached_property
    def channels(self) -> list[tuple[str, Epoch]]:
        """Every wanted epoch, with its channel's name."""
        found = []
        for epoch in self.metadata.epochs:
            station = station_name(epoch.network or "", epoch.station, epoch.location or "")
            if epoch.channel and epoch.rate and self.wants_channel(station, epoch.channel):
                found.append((f"{station}/{epoch.channel}", epoch))
        if not found:
            raise self._no_channels()
        return found

    def check(self) -> None:
        _ = self._router, eida_token()

    def limit(self, dates: Dates) -> Dates:
        return dates  # an open end of the call's own has a meaning here, so holdings limits them

    def holdings(self, index: FileIndex, dates: Dates) -> Holdings:
        problems = self._renew_station_list()
        self.learn_channels(
            f"{station_name(one.network or '', one.station, one.location or '')}/{one.channel}"
            for one in self.metadata.epochs
            if one.channel
        )
        rates = {name: epoch.rate for name, epoch in sorted(self.channels, key=lambda c: c[1].rate)}
        grids = self.grids(rates)
        rate, source = next(iter(grids.values())).rate, self.config.source
        today = datetime.now(UTC).date()
        closed = min(max(epoch.end for _, epoch in self.channels) - 1, day_number(today) * DAY)
        last = min(day_date(int(closed // DAY)), dates.last, source.end or date.max)
        if dates.last == date.max and not source.include_today:
            last = min(last, today - timedelta(1))
        recent = last - timedelta(_RECENT_DAYS - 1)
        first = max(dates.first, source.start or date.min)
        if first == date.min:
            first = self._first_day(recent)
        opened = max(min(epoch.start for _, epoch in self.channels), 0)
        numbers = range(max(day_number(first), math.floor(opened / DAY)), day_number(last) + 1)
        # The station list alone says what a day has, and that is a part of the setup.
        stamps = dict.fromkeys(map(day_date, numbers), "listed")
        days = LazyDays(
            stamps, lambda day: self._choose_with_alternatives(day, self._offers(day), rate)
        )
        unsettled = Dates(recent if dates.first == date.min else first, last)
        return Holdings(grids, dict.fromkeys(grids, days), problems, unsettled, stamps)

    def asks_again(self, mark: DayMark) -> bool:
        settings = self.config.correlation
        needs_metadata = settings.remove_response or set("RT") & set("".join(settings.components))
        # In the first release, every task asked for the station list, and believed an empty one.
        is_suspect = not mark.reader and needs_metadata and not self.config.source.inventory
        return bool(mark.problems or is_suspect)

    def has_filled(self, day: date, gap: Gap) -> bool:
        name, start, end = gap
        left = find_gaps(self._dataselect.fetch(name, day, (start, end)).traces, day, (start, end))
        return gap_seconds(left) < end - start - min(SHORTEST_GAP, end - start) / 2

    def cut(self, inputs: Mapping[date, Inputs], span: Span) -> list[Trace]:
        pieces = []
        for day, of_day in inputs.items():
            for key, source in of_day.items():
                for one in (source, *source.alternatives):
                    if found := super().cut({day: {key: one}}, span):
                        pieces += found
                        break
        return pieces

    def _renew_station_list(self) -> list[Problem]:
        if self.config.source.inventory:
            return []
        if documents := self.ask_for_stations():
            keep_station_list(self.config, documents)
            return []
        self._documents = kept_station_list(self.config)
        return [Problem(self.config.source.path, "it listed no stations; its last list is used")]

    def _no_channels(self) -> SourceError:
        source = self.config.source
        return SourceError(
            f"{source.inventory or source.path} lists no channel, with its sampling rate, that "
            "fits source.stations, source.channels and the components. Check them."
        )

    def _first_day(self, otherwise: date) -> date:
        """With no start at all, begin where the first run did."""
        root = Root(self.config.store)
        if not (first := read_note(root, "first_day")):
            # Release 0.1.0 kept it in the index of files.
            first = Records(root, "work/index").read(0, {}).get("first day", str(otherwise))
            write_note(root, "first_day", first)
        return date.fromisoformat(first)

    def _offers(self, day: date) -> dict[str, Offer]:
        midnight = day_number(day) * DAY
        return {
            name: Offer(epoch.rate, DAY, (File(name, ""),))
            for name, epoch in self.channels
            if epoch.start < midnight + DAY and epoch.end > midnight
        }

    def _choose_with_alternatives(
        self, day: date, offers: Mapping[str, Offer], rate: float
    ) -> Inputs:
        """A station list does not say which channels have data, so the others are kept in order."""
        inputs = chosen = self.choose_inputs(day, offers, rate)
        slowest = 2 * max(band.range[1] for band in self.config.bands.values())
        while chosen:
            taken = {file.path for one in chosen.values() for file in one.files}
            offers = {
                name: offer
                for name, offer in offers.items()
                if name not in taken and offer.rate >= slowest and senses_motion(name.split("/")[1])
            }
            chosen = self.choose_inputs(day, offers, rate)
            for key in chosen.keys() & inputs.keys():
                alternatives = (*inputs[key].alternatives, chosen[key])
                inputs[key] = inputs[key]._replace(alternatives=alternatives)
        return inputs

    def _read(self, key: str, source: Input, day: date) -> list[Trace]:
        """As in an archive, the first instrument with at least half as much data as any other."""
        self.gaps[key] = []
        waiting = [source, *source.alternatives]
        read: list[tuple[Input, list[Trace], float]] = []
        while True:
            one = waiting.pop(0)
            read.append((one, *self._read_instrument(key, one, day)))
            longest = max(seconds for *_, seconds in read)
            read = [found for found in read if found[2] >= longest / 2]
            best, traces, seconds = read[0]
            if all(seconds >= other.seconds / 2 for other in waiting):
                self.used[key] = best
                return traces

    def _read_instrument(self, key: str, source: Input, day: date) -> tuple[list[Trace], float]:
        """Its traces, and the seconds that they cover, summed over its channels."""
        traces, seconds = [], 0.0
        for name, _ in source.files:
            found = self._dataselect.fetch(name, day, (0, DAY))
            gaps = find_gaps(found.traces, day, (0, DAY))
            # The day's end is the likeliest to be filled, and then the longest gaps.
            gaps.sort(key=lambda gap: (gap[1] < DAY, gap[0] - gap[1]))
            self.gaps[key] += [(name, *gap) for gap in gaps[:_MOST_GAPS]]
            if found.damage and gaps:
                self.problems.setdefault(key, []).append(Problem(name, f"on {day}: {found.damage}"))
            traces += found.traces
            seconds += DAY - gap_seconds(gaps)
        return traces, seconds

    def _read_part(self, key: str, source: Input, day: date, span: Span) -> Iterator[Trace]:
        midnight = day_number(day) * DAY
        for name, _ in source.files:
            part = span[0] - midnight, span[1] - midnight
            yield from self._dataselect.fetch(name, day, part).traces
