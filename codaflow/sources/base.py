"""What every source offers to the pipeline."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatchcase
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.core.arrays import DAY
from codaflow.core.days import day_number
from codaflow.core.products import Correlated, Product, senses_motion
from codaflow.errors import CodaflowError
from codaflow.formats.files import File
from codaflow.formats.metadata import Metadata
from codaflow.sources.dates import NO_DATES, Dates
from codaflow.storage.correlations.band import DayMark
from codaflow.storage.correlations.inputs import Gap, Input, Inputs, Problem
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import Entries, FileIndex

if TYPE_CHECKING:
    from codaflow.core.correlation.coverage import Coverage
    from codaflow.core.noise.grid import DayNoise
    from codaflow.formats.clock_table import KnownErrors


class Grid(NamedTuple):
    """The shape of a band's correlations, and a fingerprint of the settings that make them."""

    rate: float
    lag_samples: int
    step: int
    settings: str


class Batch(NamedTuple):
    band: str
    products: list[Product]


@dataclass
class Holdings:
    """What a source has: each band's grid, each band's inputs by day, and files of no use."""

    grids: dict[str, Grid]
    days: dict[str, Mapping[date, Inputs]]
    problems: list[Problem] = field(default_factory=list)
    unsettled: Dates = NO_DATES
    """The days whose gaps may have been filled without any input showing it."""
    stamps: Mapping[date, str] = field(default_factory=dict)
    """What changes whenever a day's inputs may. A day without one is planned in every run."""
    context: str = ""
    """The same for all days at once, beside ``Source.setup``."""


class Source(ABC):
    knows_its_days = True
    """Whether its holdings have only the days that it has data of."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.problems: dict[str, list[Problem]] = {}
        """What ``produce`` found wrong, by the key of the input."""
        self.gaps: dict[str, list[Gap]] = {}
        """What ``produce`` found missing and may ask for again, likewise."""
        self.used: dict[str, Input] = {}
        """The alternatives that ``produce`` took in place of an input, likewise."""
        self.coverage: dict[str, Coverage] = {}
        """What ``produce`` found recorded in continuous data, likewise."""
        self._fits = cache(station_matches)

    @abstractmethod
    def check(self) -> None:
        """Refuse a source that is missing, or that a quick look shows not to fit the settings."""

    def limit(self, dates: Dates) -> Dates:
        """The dates to look at, given those of the call."""
        return dates.within(Dates.of(self.config))

    def unscanned(self, index: FileIndex, dates: Dates) -> list[File]:
        """The files that ``scan`` must look into before ``holdings`` can place them."""
        return []

    def scan(self, files: list[File]) -> Entries:
        return {}

    @abstractmethod
    def holdings(self, index: FileIndex, dates: Dates) -> Holdings: ...

    @abstractmethod
    def products(self, keys: frozenset[str]) -> dict[Product, tuple[str, ...]]:
        """The wanted products that these inputs can give, each with the inputs that it needs."""

    @abstractmethod
    def wants_input(self, key: str) -> bool:
        """Whether the settings still have a use for an input."""

    @abstractmethod
    def produce(
        self,
        day: date,
        grids: Mapping[str, Grid],
        inputs: Mapping[str, Inputs],
        wanted: Sequence[Batch],
    ) -> Iterator[dict[Product, Correlated]]:
        """The correlations of one day, batch after batch, so that only one is in memory."""

    @property
    def noise_component(self) -> str | None:
        """The one whose noise is measured, as an input's key ends. Only waveforms have one."""
        return None

    def gives_noise(self, key: str) -> bool:
        """Whether an input is the one of its station whose noise is measured."""
        return key.partition("/")[2] == self.noise_component and self.wants_input(key)

    def listen(self) -> None:
        """Have ``produce`` measure the noise of what it reads, so that nothing is read twice."""
        return

    def noise(self, day: date, inputs: Inputs) -> "DayNoise":
        """The noise of one day's inputs. Those that ``produce`` has not read are read now."""
        raise NotImplementedError

    def check_size(self, keys: frozenset[str]) -> None:
        """Refuse a day with far more inputs than any network has."""
        return

    def recorded_seconds(self, inputs: Inputs) -> dict[str, float]:
        """Of each input of a day, where that is known without reading it."""
        return {}

    def left_out(self, used: set[str], days: Collection[date]) -> list[str]:
        """A sentence on each chosen station that is not ``used``, and has no channel of use."""
        return []

    def uses_channel(self, code: str) -> bool:
        """Whether a channel with this code may have gone into the correlations."""
        settings = self.config.correlation
        letters = "".join(settings.components + settings.single_station)
        fits = any(fnmatchcase(code, pattern.upper()) for pattern in self.config.source.channels)
        return senses_motion(code) and fits and (code[-1] not in "NE12" or set(letters) != {"Z"})

    def still_has(self, path: str) -> bool:
        """Whether a file that was once found damaged is still there."""
        return True

    def asks_again(self, mark: DayMark) -> bool:
        """Whether a stored day of any age may have suffered from a fault that has passed."""
        return False

    def has_filled(self, day: date, gap: Gap) -> bool:
        """Whether data has arrived for a gap."""
        return False

    @cached_property
    def metadata(self) -> Metadata:
        if not (inventory := self.config.source.inventory):
            return Metadata()
        from codaflow.formats.inventory import read_inventory  # ObsPy is slow to import

        return read_inventory(inventory)

    @cached_property
    def clock_table(self) -> dict[str, "KnownErrors"]:
        if not (location := self.config.clock.corrections):
            return {}
        from codaflow.formats.clock_table import read_clock_table

        try:
            return read_clock_table(Path(location))
        except CodaflowError as error:
            raise self.config.error(f"clock.corrections: {error}") from None

    @cached_property
    def setup(self) -> str:
        """A fingerprint of all but the data that can change a day's inputs or products."""
        config = self.config
        source = config.source.model_dump(include={"kind", "layout", "stations", "channels"})
        bands = {name: band.range for name, band in config.bands.items()}
        settings = source, config.correlation.model_dump(), bands, bool(config.noise)
        epochs = [vars(epoch) | {"response": None} for epoch in self.metadata.epochs]
        corrections = self.clock_table and Path(str(config.clock.corrections)).read_bytes()
        return fingerprint(version("codaflow"), settings, epochs, corrections)

    def known_clock_errors(self, station: str, day: date) -> list[tuple[float, float]]:
        """For each part of a day: its start in seconds after midnight, and the clock's error.

        Empty where there is nothing to correct.
        """
        names = [name for name in self.clock_table if self._fits(station, (name,))]
        if len(names) > 1:
            raise self.config.error(
                f'clock.corrections has both "{names[0]}" and "{names[1]}", which fit {station}. '
                "Use one name for each station."
            )
        if not names:
            return []
        midnight = day_number(day) * DAY
        pieces = self.clock_table[names[0]].pieces(midnight, midnight + DAY)
        if not any(error for _, error in pieces):
            return []
        return [(start - midnight, error) for start, error in pieces]

    def distance(self, product: Product) -> float | None:
        """In km, where the places of both stations are known."""
        path = None if product.is_single_station else self.metadata.path(*product.stations)
        return path.km if path else None

    def wants(self, product: Product) -> bool:
        """Whether the settings ask for this product."""
        settings, chosen = self.config.correlation, self.config.source.stations
        first, second = product.stations
        if not (self._fits(first, chosen) and self._fits(second, chosen)):
            return False
        if first == second:
            return product.component in settings.single_station
        if product.component not in settings.components:
            return False
        if not any(self._pair_fits(first, second, pattern) for pattern in settings.pairs):
            return False
        if settings.distance_km is None:
            return True
        distance = self.distance(product)
        if distance is None:
            lost = next((s for s in product.stations if not self.metadata.place(s)), product.pair)
            raise self.config.error(
                f"correlation.distance_km needs the coordinates of {lost}. Add it to "
                "source.inventory, or leave it out of source.stations."
            )
        return settings.distance_km[0] <= distance <= settings.distance_km[1]

    def may_pair(self, station: str) -> bool:
        """Whether ``correlation.pairs`` lets a station be in any product."""
        settings = self.config.correlation
        ends = (pattern.partition(":")[::2] for pattern in settings.pairs)
        names = tuple(name or "*" for both in ends for name in both)
        return bool(settings.single_station) or self._fits(station, names)

    def _pair_fits(self, first: str, second: str, pattern: str) -> bool:
        """``A:B`` in either order; a lone ``A`` is every pair with that station."""
        if pattern == "*":
            return True
        one, _, other = pattern.partition(":")
        return any(
            self._fits(this, (one,)) and self._fits(that, (other or "*",))
            for this, that in ((first, second), (second, first))
        )
