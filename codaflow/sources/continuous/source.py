"""What the sources of continuous waveforms share: a day's inputs, and their correlations."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from itertools import combinations
from typing import TYPE_CHECKING

from codaflow.config.correlation import DEFAULT_MAX_LAG, DEFAULT_RATE
from codaflow.core.arrays import DAY, Span
from codaflow.core.choices import without_unused_options
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.days import day_number, noon
from codaflow.core.products import Correlated, Product
from codaflow.sources.base import Batch, Grid, Source
from codaflow.sources.continuous.channels import HORIZONTAL, Channel
from codaflow.sources.continuous.choice import ChannelChoice, Offer, group_of
from codaflow.sources.continuous.orientation import VERTICAL
from codaflow.storage.correlations.inputs import FilePart, Input, Inputs
from codaflow.storage.fingerprint import fingerprint

if TYPE_CHECKING:
    from obspy import Trace

    from codaflow.core.noise.grid import DayNoise
    from codaflow.sources.continuous.noise import NoiseMeter

MOST_STATIONS = 2000
_WORKING_BYTES = 700 * 10**6  # the libraries, one station's samples, and a batch of pairs
_BYTES_PER_PRODUCT = 600
_BYTES_PER_REPEATED_SAMPLE = 16


class ContinuousSource(Source):
    """Inputs are keyed ``station/Z``, ``station/1``, ... and ``station/H`` for both horizontals."""

    _meter: "NoiseMeter | None" = None

    @abstractmethod
    def _read(self, key: str, source: Input, day: date) -> Iterable["Trace"]:
        """An input's traces. Whatever is wrong with them goes into ``self.problems[key]``."""

    def cut(self, inputs: Mapping[date, Inputs], span: Span) -> list["Trace"]:
        """The chosen channels' records between two POSIX times."""
        from obspy import UTCDateTime

        from codaflow.formats.waveforms import channel_name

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

    def _read_part(self, key: str, source: Input, day: date, span: Span) -> Iterable["Trace"]:
        """Traces that cover at least a span of POSIX times within the day."""
        return self._read(key, source, day)

    @cached_property
    def _choice(self) -> ChannelChoice:
        return ChannelChoice(self.config, lambda: self.metadata)

    def wants_channel(self, station: str | None, code: str | None) -> bool:
        """Whether a channel may be of use; what is unknown may be."""
        if station is not None and not self._fits(station, self.config.source.stations):
            return False
        return code is None or self._choice.may_serve(code)

    def learn_channels(self, names: Iterable[str]) -> None:
        """Of every ``station/code`` that the source has, wanted or not, before any is chosen."""
        self._choice.learn(one for one in names if self.wants_channel(one.split("/")[0], None))

    def left_out(self, used: set[str], days: Collection[date]) -> list[str]:
        return self._choice.left_out(used, noon(min(days)), noon(max(days))) if days else []

    def grids(self, rates: Mapping[str, float]) -> dict[str, Grid]:
        """Each band's grid, given the sampling rate of every channel."""
        config, settings = self.config, self.config.correlation
        fastest = max(rates, key=lambda name: rates[name])
        rate = settings.sampling_rate or min(DEFAULT_RATE, float(f"{rates[fastest]:.4g}"))
        max_lag = settings.max_lag or DEFAULT_MAX_LAG
        station, code = fastest.split("/")
        seed_id = f"{station}{'.' * (3 - station.count('.'))}{code}"
        recipe = settings.recipe(rate, max_lag)
        options, grids = without_unused_options(vars(recipe)), {}
        for name, band in config.bands.items():
            config.check_band_fits(name, rates[fastest], max_lag, f"{seed_id} is sampled at")
            config.check_band_fits(name, rate, max_lag, "correlation.sampling_rate is")
            made_by = fingerprint(options, band.range, settings.remove_response)
            grids[name] = Grid(rate, recipe.lag_samples, config.step, made_by)
        return grids

    def choose_inputs(self, day: date, offers: Mapping[str, Offer], rate: float) -> Inputs:
        """For each station and component, the channels of the one instrument that serves best."""
        inputs, rotated = {}, set("RT") & set("".join(self.config.correlation.components))
        for (station, group), chosen in self._choice.best(offers, noon(day), rate).items():
            files = sorted({file for offer in chosen.values() for file in offer.files})
            channels = [self._choice.describe(station, code, group, noon(day)) for code in chosen]
            placed = rotated and group == HORIZONTAL
            place = self.metadata.place(station, noon(day)) if placed else None
            seconds = sum(min(offer.seconds, DAY) for offer in chosen.values())
            # Only where there are any, so that the days without keep their fingerprints.
            clock_errors = self.known_clock_errors(station, day)
            details = (channels, place, clock_errors) if clock_errors else (channels, place)
            parts = _merged([part for offer in chosen.values() for part in offer.parts])
            codes = " ".join(chosen)
            inputs[f"{station}/{group}"] = Input(tuple(files), details, seconds, codes, parts)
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
        needs = ((product, _keys(product)) for product in candidates)
        return {p: needed for p, needed in needs if keys.issuperset(needed) and self.wants(p)}

    def check_size(self, keys: frozenset[str]) -> None:
        if (count := len({key.split("/")[0] for key in keys})) > MOST_STATIONS:
            raise self.config.error(
                f"{count:,} stations fit source.stations on one day, but the limit is "
                f"{MOST_STATIONS:,}. Choose fewer, or split the network into projects."
            )

    def wants_input(self, key: str) -> bool:
        station, group = key.split("/")
        return group in self._choice.groups and self.wants_channel(station, None)

    def produce(
        self,
        day: date,
        grids: Mapping[str, Grid],
        inputs: Mapping[str, Inputs],
        wanted: Sequence[Batch],
    ) -> Iterator[dict[Product, Correlated]]:
        # Only workers come here. Planning a run has no need to wait for SciPy and Numba.
        from codaflow.core.correlation.one_day import DayCorrelator
        from codaflow.sources.continuous.motions import MotionReader
        from codaflow.sources.continuous.spill import Spill

        settings, first = self.config.correlation, wanted[0].band
        grid = grids[first]
        recipe = settings.recipe(grid.rate, grid.lag_samples / grid.rate)
        ranges = {band: self.config.bands[band].range for band, _ in wanted}
        products = {product for batch in wanted for product in batch.products}
        reader = MotionReader(settings, self.metadata, day, recipe)
        with Spill(self._room_for_spectra(wanted, recipe)) as kept:
            correlator = DayCorrelator(recipe, set(ranges.values()), products, kept)
            for key in sorted({key for product in products for key in _keys(product)}):
                traces, channels, clock_errors = self._recording(key, inputs[first][key], day)
                damaged = bool(self.problems.get(key))
                meter = self._meter if self.gives_noise(key) else None
                motions = reader.motions(key, channels, traces, damaged, clock_errors, meter)
                correlator.add(key.split("/")[0], motions)
                del traces, motions  # before the next station's are read
            self.coverage |= reader.coverage
            rotated = {product.pair: product for product in products if product.is_rotated}
            paths = {
                pair: self.metadata.path(*p.stations, noon(day)) for pair, p in rotated.items()
            }
            azimuths = {pair: (path.leaving, path.arriving) for pair, path in paths.items() if path}
            for band, batch in wanted:
                yield correlator.correlate(ranges[band], batch, azimuths)

    @property
    def noise_component(self) -> str:
        groups = self._choice.groups
        return VERTICAL if VERTICAL in groups else min(groups)

    def listen(self) -> None:
        from codaflow.sources.continuous.noise import NoiseMeter

        self._meter = NoiseMeter()

    def noise(self, day: date, inputs: Inputs) -> "DayNoise":
        from codaflow.core.correlation.preprocess import live_segments
        from codaflow.sources.continuous.motions import segments_of

        assert self._meter is not None
        stations = {key.split("/")[0]: key for key in inputs}
        for station, key in stations.items():
            if not self._meter.has(station):
                traces, (channel, *_), clock_errors = self._recording(key, inputs[key], day)
                recorded = segments_of(traces, day, clock_errors)[f"{station}/{channel.code}"]
                self._meter.add(station, channel.code, live_segments(recorded))
                del traces, recorded  # before the next station's are read
        return self._meter.result(stations)

    def _recording(
        self, key: str, source: Input, day: date
    ) -> tuple[list["Trace"], list[Channel], Sequence[Span]]:
        """An input's traces, the channels that were taken, and their known clock errors."""
        traces = list(self._read(key, source, day))
        channels, _, *clock_errors = self.used.get(key, source).details
        return traces, channels, clock_errors[0] if clock_errors else ()

    def _room_for_spectra(self, wanted: Sequence[Batch], recipe: Recipe) -> int:
        bookkeeping = _BYTES_PER_PRODUCT * sum(len(batch.products) for batch in wanted)
        # Overlapping windows hold the same samples again, and so do the spectra that are in work.
        repeated = max(0, recipe.window_starts.size * recipe.window - DAY) * recipe.rate
        working = _WORKING_BYTES + round(_BYTES_PER_REPEATED_SAMPLE * repeated)
        return self.config.cluster.memory_bytes - working - bookkeeping


def _merged(parts: list[FilePart]) -> tuple[FilePart, ...]:
    """Channels whose records alternate are read once."""
    merged: list[FilePart] = []
    for part in sorted(parts):
        if merged and merged[-1].path == part.path and part.start <= merged[-1].stop:
            merged[-1] = merged[-1]._replace(stop=max(part.stop, merged[-1].stop))
        else:
            merged.append(part)
    return tuple(merged)


@cache
def _key(station: str, letter: str) -> str:
    """Cached, so that all pairs of a station share one string."""
    return f"{station}/{group_of(letter)}"


def _keys(product: Product) -> tuple[str, ...]:
    first, second = product.ends
    return _key(*first), _key(*second)
