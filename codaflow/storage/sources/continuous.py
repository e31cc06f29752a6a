"""What the sources of continuous waveforms share: choosing channels, and correlating a day."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from fnmatch import fnmatchcase
from itertools import combinations
from typing import NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime

from codaflow.config.model import DEFAULT_MAX_LAG, DEFAULT_RATE, station_matches
from codaflow.core.arrays import DAY, Span
from codaflow.core.correlate import Recipe
from codaflow.core.correlator import Correlated, DayCorrelator, Motion
from codaflow.core.days import day_number
from codaflow.core.preprocess import Segment, day_series, live_segments
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.core.sensors import remove_response, to_north_and_east
from codaflow.storage.files import File
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.sources.base import Grid, Input, Inputs, Source
from codaflow.storage.waveforms import channel_name

MOST_STATIONS = 2000
_HORIZONTAL = "H"
_SEISMOMETERS = "HLP"
_NOMINAL_AZIMUTHS = {"N": 0.0, "E": 90.0}


class Offer(NamedTuple):
    """What a source has of one channel on one day."""

    rate: float
    seconds: float
    files: tuple[File, ...]


class Channel(NamedTuple):
    """A chosen channel, with all of its metadata that affects the correlations."""

    code: str
    azimuth: float | None
    flipped: bool
    response: str


class ContinuousSource(Source):
    """Inputs are keyed ``station/Z``, ``station/1``, ... and ``station/H`` for both horizontals."""

    @abstractmethod
    def _read(self, key: str, source: Input, day: date) -> Iterable[Trace]:
        """An input's traces. Whatever is wrong with them goes into ``self.problems[key]``."""

    def cut(self, inputs: Mapping[date, Inputs], span: Span) -> list[Trace]:
        """The chosen channels' records between two POSIX times."""
        pieces = []
        for day, of_day in inputs.items():
            midnight = day_number(day) * DAY
            part = max(span[0], midnight), min(span[1], midnight + DAY - 1e-3)
            for key, source in of_day.items():
                names = {f"{key.split('/')[0]}/{channel.code}" for channel in source.details[0]}
                for trace in self._read_part(key, source, day, part):
                    piece = trace.slice(*map(UTCDateTime, part), nearest_sample=False)
                    if len(piece) and channel_name(trace) in names:
                        pieces.append(piece.copy())  # a view would keep the whole day in memory
        return pieces

    def _read_part(self, key: str, source: Input, day: date, span: Span) -> Iterable[Trace]:
        """Traces that cover at least a span of POSIX times within the day."""
        return self._read(key, source, day)

    def wants_channel(self, station: str | None, code: str | None) -> bool:
        """Whether a channel may be of use; what is unknown may be."""
        source = self.config.source
        if station is not None and not station_matches(station, source.stations):
            return False
        return code is None or (
            any(fnmatchcase(code.upper(), pattern.upper()) for pattern in source.channels)
            and any(code[-1:] in letters for letters in self._groups().values())
        )

    def grids(self, rates: Mapping[str, float]) -> dict[str, Grid]:
        """Each band's grid, given the sampling rate of every channel."""
        config, settings = self.config, self.config.correlation
        fastest = max(rates, key=lambda name: rates[name])
        rate = settings.sampling_rate or min(DEFAULT_RATE, float(f"{rates[fastest]:.4g}"))
        max_lag = settings.max_lag or DEFAULT_MAX_LAG
        station, code = fastest.split("/")
        seed_id = f"{station}{'.' * (3 - station.count('.'))}{code}"
        grids = {}
        for name, band in config.bands.items():
            config.check_band_fits(name, rates[fastest], max_lag, f"{seed_id} is sampled at")
            config.check_band_fits(name, rate, max_lag, "correlation.sampling_rate is")
            recipe = Recipe(rate, settings.window, max_lag, config.step, settings.normalization)
            made_by = fingerprint(vars(recipe), band.range, settings.remove_response)
            grids[name] = Grid(rate, recipe.lag_samples, config.step, made_by)
        return grids

    def choose_inputs(self, day: date, offers: Mapping[str, Offer], rate: float) -> Inputs:
        """For each station and component, the channels of the one instrument that serves best."""
        instruments: dict[tuple[str, str], dict[str, dict[str, Offer]]] = defaultdict(dict)
        for name, offer in sorted(offers.items()):
            station, code = name.split("/")
            for group, letters in self._groups().items():
                if code[-1] in letters:
                    instruments[station, group].setdefault(code[:-1], {})[code] = offer
        inputs = {}
        for (station, group), candidates in instruments.items():
            chosen = self._best_instrument(list(candidates.values()), rate)
            files = sorted({file for offer in chosen.values() for file in offer.files})
            channels = [self._channel(station, code, day) for code in chosen]
            rotated = group == _HORIZONTAL and set("RT") & set(
                "".join(self.config.correlation.components)
            )
            place = self.metadata.place(station, _noon(day)) if rotated else None
            seconds = sum(min(offer.seconds, DAY) for offer in chosen.values())
            inputs[f"{station}/{group}"] = Input(tuple(files), (channels, place), seconds)
        return inputs

    def products(self, keys: frozenset[str]) -> dict[Product, tuple[str, ...]]:
        settings = self.config.correlation
        stations = sorted({key.split("/")[0] for key in keys})
        candidates = [
            *(
                Product(c, f"{a}:{b}")
                for c in settings.components
                for a, b in combinations(stations, 2)
            ),
            *(Product(c, f"{a}:{a}") for c in settings.single_station for a in stations),
        ]
        needs = {product: _keys(product) for product in candidates}
        return {p: needed for p, needed in needs.items() if keys >= set(needed) and self.wants(p)}

    def check_size(self, keys: frozenset[str]) -> None:
        if (count := len({key.split("/")[0] for key in keys})) > MOST_STATIONS:
            raise self.config.error(
                f"{count:,} stations fit source.stations on one day, but the limit is "
                f"{MOST_STATIONS:,}. Choose fewer, or split the network into projects."
            )

    def wants_input(self, key: str) -> bool:
        station, group = key.split("/")
        return group in self._groups() and self.wants_channel(station, None)

    def produce(
        self,
        day: date,
        grids: Mapping[str, Grid],
        inputs: Mapping[str, Inputs],
        wanted: Mapping[str, set[Product]],
    ) -> Iterator[tuple[str, Product, Correlated]]:
        settings, first = self.config.correlation, next(iter(wanted))
        rate, lag_samples, step, _ = grids[first]
        recipe = Recipe(rate, settings.window, lag_samples / rate, step, settings.normalization)
        correlator = DayCorrelator(
            recipe, {name: (self.config.bands[name].range, wanted[name]) for name in wanted}
        )
        products = set().union(*wanted.values())
        for key in sorted({key for product in products for key in _keys(product)}):
            correlator.add(key.split("/")[0], self._motions(key, inputs[first][key], day, rate))
        paths = {
            p.pair: self.metadata.path(*p.stations, _noon(day)) for p in products if p.is_rotated
        }
        azimuths = {pair: (path.leaving, path.arriving) for pair, path in paths.items() if path}
        for name in wanted:
            for product, correlated in correlator.correlate(name, azimuths):
                yield name, product, correlated

    def _groups(self) -> dict[str, str]:
        """The wanted kinds of input, each with the last letters of the channels that make it."""
        settings = self.config.correlation
        groups = {
            _group(letter) for letter in "".join(settings.components + settings.single_station)
        }
        return {group: "NE12" if group == _HORIZONTAL else group for group in sorted(groups)}

    def _best_instrument(self, candidates: list[dict[str, Offer]], rate: float) -> dict[str, Offer]:
        patterns = self.config.source.channels
        highest = max(band.range[1] for band in self.config.bands.values())

        def too_slow(channels: dict[str, Offer]) -> bool:
            return all(0 < offer.rate < 2 * highest for offer in channels.values())

        def seconds(channels: dict[str, Offer]) -> float:
            return sum(min(offer.seconds, DAY) for offer in channels.values())

        candidates = [one for one in candidates if not too_slow(one)] or candidates
        longest = max(map(seconds, candidates))

        def rank(channels: dict[str, Offer]) -> tuple[object, ...]:
            code, offer = next(iter(channels.items()))
            return (
                seconds(channels) < longest / 2,
                [not fnmatchcase(code.upper(), pattern.upper()) for pattern in patterns],
                code[1:2] not in _SEISMOMETERS,
                offer.rate < rate * 0.999,
                abs(offer.rate - rate),
            )

        return min(candidates, key=rank)

    def _channel(self, station: str, code: str, day: date) -> Channel:
        epoch = self.metadata.channel(station, code, _noon(day))
        azimuth = _NOMINAL_AZIMUTHS.get(code[-1])
        if epoch is None:
            return Channel(code, azimuth, False, "")
        if code[-1] != "Z" and epoch.azimuth is not None:
            azimuth = epoch.azimuth
        response = epoch.response_fingerprint if self.config.correlation.remove_response else ""
        return Channel(code, azimuth, code[-1] == "Z" and (epoch.dip or 0) > 45, response)

    def _motions(self, key: str, source: Input, day: date, rate: float) -> dict[str, Motion]:
        station, group = key.split("/")
        segments = defaultdict(list)
        for trace in self._read(key, source, day):
            start = trace.stats.starttime - UTCDateTime(day)
            segments[channel_name(trace)].append(
                Segment(start, trace.stats.sampling_rate, trace.data)
            )
        lacking = Reason.UNREADABLE if self.problems.get(key) else Reason.GAPS
        channels: list[Channel] = source.details[0]
        motions = [
            self._motion(station, one, segments[f"{station}/{one.code}"], day, rate, lacking)
            for one in channels
        ]
        if group == _HORIZONTAL:
            return _north_and_east(channels, motions)
        return {group: motions[0]}

    def _motion(
        self,
        station: str,
        channel: Channel,
        segments: list[Segment],
        day: date,
        rate: float,
        lacking: Reason,
    ) -> Motion:
        live = live_segments(segments)
        recorded = sum(
            min(s.stop, DAY) - max(s.start, 0) for s in segments if s.stop > 0 and s.start < DAY
        )
        window = self.config.correlation.window
        if lacking == Reason.GAPS and not recorded:
            lacking = Reason.NO_DATA
        if lacking == Reason.GAPS and sum(s.stop - s.start for s in live) < window <= recorded:
            lacking = Reason.FLAT
        if not live:
            return Motion(None, reason=lacking)
        # A stray record at another rate must not condemn the day; a slow half of it does.
        slowest = min((s.rate for s in live if s.stop - s.start >= window), default=rate)
        series = day_series(live, rate)
        if self.config.correlation.remove_response:
            epoch = self.metadata.channel(station, channel.code, _noon(day))
            if epoch is None or epoch.response is None:
                return Motion(None, reason=Reason.NO_METADATA)
            try:
                evaluate = epoch.response.get_evalresp_response_for_frequencies
                series = remove_response(series, rate, evaluate)
            except (ValueError, NotImplementedError, IndexError):
                return Motion(None, reason=Reason.NO_METADATA)
        return Motion(-series if channel.flipped else series, slowest, lacking)


def _noon(day: date) -> float:
    return float(UTCDateTime(day).timestamp + DAY / 2)


def _group(letter: str) -> str:
    return _HORIZONTAL if letter in "NERT" else letter


def _keys(product: Product) -> tuple[str, ...]:
    return tuple(f"{station}/{_group(letter)}" for station, letter in product.ends)


def _north_and_east(channels: list[Channel], motions: list[Motion]) -> dict[str, Motion]:
    """Use channels that point north and east as they are, and turn any others."""
    known = {
        c.azimuth % 360: m for c, m in zip(channels, motions, strict=True) if c.azimuth is not None
    }
    lacking = Reason.NO_METADATA if len(known) < len(channels) else Reason.NO_DATA
    usable = {azimuth: motion for azimuth, motion in known.items() if motion.series is not None}
    if known.keys() <= {0.0, 90.0} or known.keys() >= {0.0, 90.0} or len(usable) < 2:
        if known.keys() - {0.0, 90.0}:
            lacking = max([lacking, *(m.reason for m in known.values() if m.series is None)])
        missing = Motion(None, reason=lacking)
        return {
            letter: known.get(azimuth, missing) for letter, azimuth in _NOMINAL_AZIMUTHS.items()
        }
    (first, one), (second, other), *_ = usable.items()
    if abs(np.sin(np.radians(first - second))) < 0.5:
        return dict.fromkeys("NE", Motion(None, reason=Reason.NO_METADATA))
    turned = to_north_and_east(np.array([one.series, other.series]), (first, second))
    rate, reason = min(one.recorded_rate, other.recorded_rate), max(one.reason, other.reason)
    return {
        letter: Motion(series, rate, reason) for letter, series in zip("NE", turned, strict=True)
    }
