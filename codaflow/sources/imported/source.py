"""A folder of correlations that another program has made, one for each pair and day."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from codaflow.core.arrays import DAY
from codaflow.core.products import Correlated, Product
from codaflow.formats.files import Folder
from codaflow.sources.base import Batch, Grid, Source
from codaflow.storage.correlations.inputs import Input, Inputs
from codaflow.storage.fingerprint import fingerprint


def oriented(component: str, stations: Sequence[str]) -> tuple[Product, bool]:
    """The product as the store names it, and whether that has the stations in the other order.

    >>> oriented("ZN", ["XX.B", "XX.A"])
    (Product(component='NZ', pair='XX.A:XX.B'), True)
    """
    is_flipped = stations[0] > stations[1]
    order = slice(None, None, -1 if is_flipped else 1)
    return Product(component[order], ":".join(stations[order])), is_flipped


class ImportedSource(Source):
    """Inputs are keyed ``component/pair``."""

    @cached_property
    def _folder(self) -> Folder:
        return Folder(self.config.source.path)

    def products(self, keys: frozenset[str]) -> dict[Product, tuple[str, ...]]:
        return {Product(*key.split("/")): (key,) for key in keys}

    def still_has(self, path: str) -> bool:
        return self._folder.has(path)

    def wants_input(self, key: str) -> bool:
        return self.wants(Product(*key.split("/")))

    def produce(
        self,
        day: date,
        grids: Mapping[str, Grid],
        inputs: Mapping[str, Inputs],
        wanted: Sequence[Batch],
    ) -> Iterator[dict[Product, Correlated]]:
        for band, products in wanted:
            keys = {product: "/".join(product) for product in products}
            yield {p: self._import(k, inputs[band][k], grids[band], day) for p, k in keys.items()}

    @abstractmethod
    def _import(self, key: str, source: Input, grid: Grid, day: date) -> Correlated: ...

    def _grid(self, band: str, shape: tuple[float, int], *made_by: object) -> Grid:
        """For files of this rate, with so many samples on each side of zero lag."""
        rate, lag_samples = shape
        if max_lag := self.config.correlation.max_lag:
            lag_samples = min(lag_samples, round(max_lag * rate))
        self.config.check_band_fits(band, rate, lag_samples / rate, "the stacks are sampled at")
        return Grid(rate, lag_samples, DAY, fingerprint(*made_by, rate, lag_samples))

    def _wanted(self, offered: set[Product], what: str) -> set[Product]:
        """Those that the settings choose. ``what`` names one of them in the error."""
        if wanted := set(filter(self.wants, offered)):
            return wanted
        example = min(offered)
        raise self.config.error(
            f"no {what} fits source.stations and [correlation]. It has "
            f"{example.component} of {example.pair}, which needs that component in correlation."
            f"{'single_station' if example.is_single_station else 'components'}."
        )

    def _known_offset(self, product: Product, day: date) -> float:
        """The seconds by which known clock errors delay a correlation."""
        first, second = (self._clock_error(station, day) for station in product.stations)
        return second - first

    def _clock_error(self, station: str, day: date) -> float:
        """A day's stack cannot be split, so the error that held longest stands for the day."""
        if not (pieces := self.known_clock_errors(station, day)):
            return 0.0
        lengths = np.diff([start for start, _ in pieces], append=DAY)
        return pieces[int(lengths.argmax())][1]
