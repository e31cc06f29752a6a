"""A Stream of recordings as a source, so that it is correlated just as an archive is."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray
from obspy import Trace

from codaflow.config import Config
from codaflow.core.arrays import DAY, runs
from codaflow.core.days import day_date, day_number
from codaflow.errors import SourceError
from codaflow.formats.metadata import Metadata
from codaflow.formats.waveforms import channel_name
from codaflow.plurals import first_of
from codaflow.sources.base import Holdings
from codaflow.sources.continuous.choice import Offer
from codaflow.sources.continuous.source import ContinuousSource
from codaflow.sources.dates import Dates, is_plausible
from codaflow.storage.correlations.inputs import Input
from codaflow.storage.notes import FileIndex

_MARGIN = 1.0  # s on either side of a day, as an archive reads it
_MOST_NAMED = 4


class Recordings(ContinuousSource):
    """It copies the samples that it hands on, one station's day at a time."""

    def __init__(self, config: Config, traces: Sequence[Trace], metadata: Metadata) -> None:
        super().__init__(config)
        self.metadata = metadata
        self._pieces: dict[date, dict[str, list[Trace]]] = defaultdict(lambda: defaultdict(list))
        for piece in (piece for trace in traces for piece in _unmasked(trace)):
            first, last = (time.timestamp for time in (piece.stats.starttime, piece.stats.endtime))
            for day in range(math.floor(first / DAY), math.floor(last / DAY) + 1):
                self._pieces[day_date(day)][channel_name(piece)].append(piece)

    def check(self) -> None:
        if not self._pieces:
            raise SourceError("stream has no samples.")
        # A made-up stream may lie in 1970 as a whole, where ObsPy starts a trace by default.
        misdated = [day for day in sorted(self._pieces) if not is_plausible(day)]
        if 0 < len(misdated) < len(self._pieces):
            trace = next(iter(self._pieces[misdated[0]].values()))[0]
            raise SourceError(
                f"stream has a trace of {trace.id} on {misdated[0]}, which cannot be its date. "
                "Remove it, or correct its stats.starttime."
            )

    def holdings(self, index: FileIndex | None = None, dates: Dates | None = None) -> Holdings:
        """All that the stream has. There are no files, so there is no index."""
        names = sorted({name for channels in self._pieces.values() for name in channels})
        self.learn_channels(names)
        wanted = {name for name in names if self.wants_channel(*name.split("/"))}
        if not wanted:
            raise SourceError(
                "No channel of stream fits the components. It has "
                f"{first_of([name.replace('/', ' ') for name in names], _MOST_NAMED)}. "
                "Set components or single_station, or correct stats.channel."
            )
        offers: dict[date, dict[str, Offer]] = defaultdict(dict)
        by_rate: Counter[tuple[str, float]] = Counter()
        for day, channels in sorted(self._pieces.items()):
            for name in sorted(wanted & channels.keys()):
                pieces = [(one.stats.sampling_rate, _seconds(one, day)) for one in channels[name]]
                rates, seconds = zip(*pieces, strict=True)
                offers[day][name] = Offer(max(rates), round(sum(seconds)), ())
                for rate, length in pieces:
                    by_rate[name, rate] += math.ceil(length)
        # Each channel has the rate that most of its data has.
        grids = self.grids(dict(sorted(by_rate, key=lambda key: (by_rate[key], key))))
        rate = next(iter(grids.values())).rate
        days = {day: self.choose_inputs(day, offered, rate) for day, offered in offers.items()}
        return Holdings(grids, dict.fromkeys(grids, days))

    def _read(self, key: str, source: Input, day: date) -> Iterator[Trace]:
        station, midnight = key.split("/")[0], day_number(day) * DAY
        for channel in source.details[0]:
            for piece in self._pieces[day][f"{station}/{channel.code}"]:
                rate, start = piece.stats.sampling_rate, piece.stats.starttime.timestamp - midnight
                first = max(0, math.floor((-_MARGIN - start) * rate))
                part = _part(piece, slice(first, math.ceil((DAY + _MARGIN - start) * rate)))
                part.data = _as_decoded(part.data)
                yield part


def _unmasked(trace: Trace) -> list[Trace]:
    """Not ObsPy's ``split``, which notes itself in the caller's trace."""
    if trace.data.dtype.kind not in "iuf" or not len(trace) or not trace.stats.sampling_rate > 0:
        return []  # such as a log
    if not np.ma.is_masked(trace.data):
        return [trace]
    return [_part(trace, samples) for samples in runs(~trace.data.mask)]


def _part(trace: Trace, samples: slice) -> Trace:
    stats = trace.stats
    header = {key: stats[key] for key in ("network", "station", "location", "channel")}
    start = stats.starttime + samples.start / stats.sampling_rate
    header |= {"sampling_rate": stats.sampling_rate, "starttime": start}
    return Trace(np.asarray(trace.data)[samples], header)


def _as_decoded(samples: NDArray[Any]) -> NDArray[Any]:
    """A copy, of one of the types that files give."""
    kind = next((one for one in (np.int32, np.float32) if np.can_cast(samples.dtype, one)), float)
    return samples.astype(kind)


def _seconds(trace: Trace, day: date) -> float:
    start = trace.stats.starttime.timestamp - day_number(day) * DAY
    return float(min(start + len(trace) * trace.stats.delta, DAY) - max(start, 0))
