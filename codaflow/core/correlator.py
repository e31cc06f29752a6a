"""All of one day's correlations, with each station prepared once for every band and pair."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints, Span
from codaflow.core.choices import USABLE_BAND
from codaflow.core.correlate import (
    Recipe,
    Spectra,
    autocorrelate,
    cross_correlate,
    in_band,
    joint_spectra,
    whiten,
    window_spectra,
)
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.core.sensors import along


class Motion(NamedTuple):
    """One component's day at the working rate, or the reason that there is none.

    ``reason`` also explains the steps that a damaged file left without a window.
    """

    series: Floats | None
    recorded_rate: float = 0.0
    reason: Reason = Reason.GAPS


class Correlated(NamedTuple):
    """One product's day: ``(step, lag)`` values, and each step's window count and reason."""

    values: Floats | None
    windows: Ints | int
    reason: Ints | Reason


class DayCorrelator:
    """Takes a day's stations one by one, keeping only the bins that the bands need."""

    def __init__(self, recipe: Recipe, bands: Mapping[str, tuple[Span, set[Product]]]) -> None:
        """``bands`` has each band's range and wanted products, by name."""
        self._recipe = recipe
        self._ranges = {name: band for name, (band, _) in bands.items()}
        self._wanted = {name: products for name, (_, products) in bands.items()}
        self._letters: dict[str, set[str]] = defaultdict(set)
        for product in set().union(*self._wanted.values()):
            for station, letter in product.ends:
                self._letters[station].add(letter)
        self._motions: dict[tuple[str, str], Motion] = {}
        self._whitened: dict[tuple[Span, str, str], Spectra] = {}
        self._horizontal: dict[tuple[Span, str], list[Spectra]] = {}
        self._autocorrelations: dict[tuple[Span, Product], tuple[Floats, Ints]] = {}

    def add(self, station: str, motions: Mapping[str, Motion]) -> None:
        """Prepare a station's motions, keyed by Z, N, E, 1, 2 or 3."""
        recipe = self._recipe
        for letter in self._letters[station] & motions.keys():
            series = motions[letter].series
            self._remember(station, letter, motions[letter])
            if series is None:
                continue
            spectra = window_spectra(series, recipe)
            itself = Product(2 * letter, f"{station}:{station}")
            for name, band in self._ranges.items():
                own = in_band(spectra, recipe, band)
                self._whitened[band, station, letter] = whiten(own, recipe, band)
                if itself in self._wanted[name]:
                    self._autocorrelations[band, itself] = autocorrelate(spectra, recipe, band)
        if self._letters[station] & {"R", "T"} and "N" in motions:
            self._add_horizontals(station, motions["N"], motions["E"])

    def correlate(
        self, name: str, azimuths: Mapping[str, tuple[float, float]]
    ) -> Iterator[tuple[Product, Correlated]]:
        """A band's wanted products. ``azimuths`` has each pair's radial direction at both ends."""
        band, batch = self._ranges[name], []
        for product in sorted(self._wanted[name]):
            if obstacles := self._obstacles(product, band, azimuths):
                yield product, Correlated(None, 0, max(obstacles))
            elif product.is_autocorrelation:
                yield product, self._result(product, *self._autocorrelations[band, product])
            elif product.is_rotated:
                ends = zip(product.ends, azimuths[product.pair], strict=True)
                channels = [self._turned(band, *end, radial) for end, radial in ends]
                values, counts = cross_correlate(channels, np.array([[0, 1]]), self._recipe, band)
                yield product, self._result(product, values[0], counts[0])
            else:
                batch.append(product)
        if batch:
            used = sorted({end for product in batch for end in product.ends})
            index = {end: position for position, end in enumerate(used)}
            pairs = np.array([[index[end] for end in product.ends] for product in batch])
            channels = [self._whitened[band, *end] for end in used]
            results = cross_correlate(channels, pairs, self._recipe, band)
            for product, *result in zip(batch, *results, strict=True):
                yield product, self._result(product, *result)

    def _remember(self, station: str, letter: str, motion: Motion) -> None:
        """Keep what is known about a motion, but not its samples."""
        if motion.series is not None:
            motion = motion._replace(series=np.empty(0))
        self._motions[station, letter] = motion

    def _add_horizontals(self, station: str, north: Motion, east: Motion) -> None:
        for letter in "RT":
            self._remember(station, letter, east if east.series is None else north)
        if north.series is not None and east.series is not None:
            both = joint_spectra(np.stack([north.series, east.series]), self._recipe)
            for band in self._ranges.values():
                self._horizontal[band, station] = [in_band(one, self._recipe, band) for one in both]

    def _turned(self, band: Span, station: str, letter: str, radial: float) -> Spectra:
        if letter not in "RT":
            return self._whitened[band, station, letter]
        # Whitening is not linear, so it has to follow the rotation, pair by pair.
        north, east = self._horizontal[band, station]
        values = along(north.values, east.values, radial + 90 * (letter == "T"))
        return whiten(north._replace(values=values), self._recipe, band)

    def _obstacles(
        self, product: Product, band: Span, azimuths: Mapping[str, tuple[float, float]]
    ) -> list[Reason]:
        reasons = []
        for end in product.ends:
            motion = self._motions[end]
            if motion.series is None:
                reasons.append(motion.reason)
            elif band[1] > USABLE_BAND * motion.recorded_rate * 1.001:
                reasons.append(Reason.LOW_RATE)
        if product.is_rotated and product.pair not in azimuths:
            reasons.append(Reason.NO_METADATA)
        return reasons

    def _result(self, product: Product, values: Floats, counts: Ints) -> Correlated:
        why_none = max(self._motions[end].reason for end in product.ends)
        return Correlated(values, counts, np.where(counts > 0, Reason.OK, why_none))
