"""Where each pair's stations stand, and which of its lags are measured."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from codaflow.config.dvv_plan import is_too_far, pair_search
from codaflow.config.model import Band, Config, Dvv
from codaflow.config.source import Source
from codaflow.core.matching.coda import Search
from codaflow.core.products import Product
from codaflow.formats.metadata import Path, Place, path_between
from codaflow.storage.results.places import COORDINATES, coordinates_of
from codaflow.storage.results.variables import Variable

_WAY_AND_CODA = {
    "distance_km": Variable("distance between the stations", "km"),
    "azimuth": Variable("azimuth from the first station to the second", "degrees"),
    "back_azimuth": Variable("azimuth from the second station to the first", "degrees"),
    "coda_start": Variable("the first lag that is measured", "s"),
    "coda_end": Variable("the last lag that is measured", "s"),
}
_OTHER_SIDES = {"positive": "negative", "negative": "positive", "both": "both"}


class PairTable:
    """From the ``settings`` that a store records, for correlations with lags up to ``max_lag``."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        band: str,
        places: Mapping[str, Place | None],
        max_lag: float,
    ) -> None:
        own, dvv = settings["bands"][band], settings["dvv"]
        self._config = Config.model_construct(
            source=Source.model_construct(**settings["source"]),
            bands={band: Band(**{key: own[key] for key in ("range", "coda", "sides", "velocity")})},
            dvv=Dvv(max_stretch=dvv["max_stretch"], max_offset=dvv["max_offset"]),
        )
        self._band, self._places, self._max_lag = band, places, max_lag

    def dataset(self, pairs: Sequence[str], *, swapped: bool = False) -> xr.Dataset:
        """With ``swapped``, the pairs are named in the other order than the store has them."""
        products = [Product("ZZ", pair) for pair in pairs]  # all components share a coda
        columns = np.array([self._row(product) for product in products]).T
        table = xr.Dataset(coords={"pair": list(pairs)})
        for (name, variable), values in zip(_WAY_AND_CODA.items(), columns, strict=True):
            table[name] = "pair", values, variable.attributes
        sides = self._config.bands[self._band].sides
        table["sides"] = "pair", [_OTHER_SIDES[sides] if swapped else sides] * len(pairs)
        for number, end in enumerate(("first", "second")):
            places = (self._places.get(product.stations[number]) for product in products)
            known = [coordinates_of(place) if place else {} for place in places]
            for name, (_, projected, units) in COORDINATES.items():
                if not projected or any(name in one for one in known):
                    values = [one.get(name, np.nan) for one in known]
                    table[f"{end}_{name}"] = "pair", values, {"units": units}
        return table

    def search(self, product: Product) -> Search:
        return pair_search(self._config, self._band, product, self._km(product), self._max_lag)

    def _row(self, product: Product) -> list[float]:
        path, distance = self._path(product), self._km(product)
        way = [path.km, path.leaving, (path.arriving + 180) % 360] if path else [np.nan] * 3
        if product.is_single_station:
            way = [0.0, np.nan, np.nan]
        # Without the group of stations, nothing tells whether the run knew the distance.
        is_known = (
            self._config.bands[self._band].coda
            or product.is_single_station
            or all(station in self._places for station in product.stations)
        )
        if not is_known or is_too_far(self._config, self._band, distance, self._max_lag):
            return [*way, np.nan, np.nan]
        return [*way, *self.search(product).coda]

    def _path(self, product: Product) -> Path | None:
        first, second = (self._places.get(station) for station in product.stations)
        if first and second and not product.is_single_station:
            return path_between(first, second)
        return None

    def _km(self, product: Product) -> float | None:
        path = self._path(product)
        return path.km if path else None
