"""What is stored of each band, as the stages after correlating need it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codaflow.config import Config
from codaflow.config.dvv_plan import is_too_far, pair_search
from codaflow.core.arrays import Ints
from codaflow.core.days import day_number
from codaflow.core.matching.coda import Search
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.sources.base import Source
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations, DayMark, Layout, State


@dataclass(eq=False)
class BandInput:
    name: str
    layout: Layout
    distances: dict[Product, float | None]
    """Of the products that the settings want. In km, where the coda depends on it."""
    day_marks: Ints
    """A fingerprint for each day, from the first that is stored to the last."""

    @classmethod
    def of(
        cls, source: Source, name: str, layout: Layout, marks: dict[int, DayMark]
    ) -> "BandInput":
        every = (Product(c, pair) for c in layout.components for pair in layout.pairs if pair)
        has_coda = source.config.bands[name].coda is not None
        distances = {p: None if has_coda else source.distance(p) for p in every if source.wants(p)}
        if not distances:
            raise source.config.error(
                f"source.stations and [correlation] choose none of the stored pairs of the band "
                f"{name}, such as {next(filter(None, layout.pairs))}. Check their patterns."
            )
        day_marks = [marks[day].made_from if day in marks else 0 for day in layout.day_range]
        return cls(name, layout, distances, np.array(day_marks))


def joined_marks(bands: Sequence[BandInput], days: range) -> Ints:
    """A fingerprint of all bands' data on each of these days, and zero where there is none."""
    marks = np.zeros(len(days), np.int64)
    for number, band in enumerate(bands):
        _, ours, theirs = np.intersect1d(days, band.layout.day_range, return_indices=True)
        marks[ours] ^= band.day_marks[theirs] >> number % 8
    return marks


def stored_search(
    config: Config, band: str, layout: Layout, product: Product, distance: float | None
) -> Search | None:
    """``None`` for a pair whose coda lies beyond its lags."""
    max_lag = layout.lag_samples / layout.rate
    if is_too_far(config, band, distance, max_lag):
        return None
    return pair_search(config, band, product, distance, max_lag)


def chosen_state(
    config: Config, stored: BandCorrelations, products: list[Product], days: Ints
) -> State:
    """As stored, but without the days that the settings leave out."""
    state = stored.read_state(products, days)
    first, last = map(day_number, Dates.of(config))
    outside = np.repeat((days < first) | (days > last), stored.layout.steps)
    state.reason[:, outside], state.windows[:, outside] = Reason.NO_DATA, 0
    return state
