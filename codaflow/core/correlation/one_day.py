"""All of one day's correlations, with each station prepared once for every band and pair."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from codaflow.core.arrays import Floats, Ints, Span
from codaflow.core.choices import USABLE_BAND
from codaflow.core.correlation.cross_spectra import autocorrelate, cross_correlate
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.correlation.sensors import along
from codaflow.core.correlation.spectra import (
    Spectra,
    filter_band,
    in_band,
    joint_spectra,
    window_spectra,
)
from codaflow.core.products import Correlated, Product
from codaflow.core.reasons import Reason

_End = tuple[str, str]
"""A station, and the letter of one of its components."""


class Motion(NamedTuple):
    """One component's day at the working rate, or the reason that there is none.

    ``reason`` also explains the steps that a damaged file left without a window.
    """

    series: Floats | None
    recorded_rate: float = 0.0
    reason: Reason = Reason.GAPS


class SpectraStore(Protocol):
    def __getitem__(self, key: Hashable, /) -> Spectra: ...
    def __setitem__(self, key: Hashable, spectra: Spectra, /) -> None: ...


class DayCorrelator:
    """Takes a day's stations one by one, keeping only the bins that the bands need."""

    def __init__(
        self, recipe: Recipe, bands: Collection[Span], products: set[Product], kept: SpectraStore
    ) -> None:
        """``kept`` is where the spectra wait until their pairs are correlated."""
        self._recipe, self._bands, self._products, self._kept = recipe, bands, products, kept
        self._letters: dict[str, set[str]] = defaultdict(set)
        for product in products:
            for station, letter in product.ends:
                self._letters[station].add(letter)
        self._motions: dict[_End, Motion] = {}
        self._autocorrelations: dict[tuple[Span, Product], tuple[Floats, Ints]] = {}

    def add(self, station: str, motions: Mapping[str, Motion]) -> None:
        """Prepare a station's motions, keyed by Z, N, E, 1, 2 or 3."""
        recipe = self._recipe
        for letter in self._letters[station] & motions.keys():
            series = motions[letter].series
            self._remember(station, letter, motions[letter])
            if series is None:
                continue
            itself = Product(2 * letter, f"{station}:{station}")
            spectra = window_spectra(
                series, recipe, () if itself in self._products else self._bands
            )
            for band in self._bands:
                self._kept[band, station, letter] = filter_band(
                    in_band(spectra, recipe, band), recipe, band
                )
                if itself in self._products:
                    self._autocorrelations[band, itself] = autocorrelate(spectra, recipe, band)
        if self._letters[station] & {"R", "T"} and "N" in motions:
            self._add_horizontals(station, motions["N"], motions["E"])

    def correlate(
        self, band: Span, products: Collection[Product], azimuths: Mapping[str, tuple[float, float]]
    ) -> dict[Product, Correlated]:
        """``azimuths`` has each rotated pair's radial direction at both ends."""
        results, batch = {}, []
        ends = sorted(self._motions)
        numbers = {end: number for number, end in enumerate(ends)}
        obstacles = {end: self._obstacle(end, band) for end in ends}
        for product in products:
            first, second = product.ends
            reasons = [one for one in (obstacles[first], obstacles[second]) if one is not None]
            if product.is_rotated and product.pair not in azimuths:
                reasons.append(Reason.NO_METADATA)
            if reasons:
                results[product] = Correlated(None, 0, max(reasons))
            elif first == second:
                results[product] = self._result(product, *self._autocorrelations[band, product])
            elif product.is_rotated:
                results[product] = self._rotated(product, band, azimuths[product.pair])
            else:
                batch.append((product, (numbers[first], numbers[second])))
        if batch:
            plain, pairs = zip(*batch, strict=True)
            values, counts = cross_correlate(
                lambda number: self._kept[band, *ends[number]], np.array(pairs), self._recipe, band
            )
            why_none = np.array([self._motions[end].reason for end in ends])[np.array(pairs)]
            codes = np.where(counts > 0, Reason.OK, why_none.max(axis=1, keepdims=True))
            results.update(zip(plain, map(Correlated, values, counts, codes), strict=True))
        return results

    def _remember(self, station: str, letter: str, motion: Motion) -> None:
        """Keep what is known about a motion, but not its samples."""
        if motion.series is not None:
            motion = motion._replace(series=np.empty(0))
        self._motions[station, letter] = motion

    def _add_horizontals(self, station: str, north: Motion, east: Motion) -> None:
        for letter in "RT":
            self._remember(station, letter, east if east.series is None else north)
        if north.series is not None and east.series is not None:
            both = joint_spectra(np.stack([north.series, east.series]), self._recipe, self._bands)
            for band in self._bands:
                for axis, spectra in zip(("north", "east"), both, strict=True):
                    self._kept[band, station, axis] = in_band(spectra, self._recipe, band)

    def _rotated(self, product: Product, band: Span, radials: tuple[float, float]) -> Correlated:
        ends = zip(product.ends, radials, strict=True)
        channels = [self._turned(band, *end, radial) for end, radial in ends]
        values, counts = cross_correlate(
            channels.__getitem__, np.array([[0, 1]]), self._recipe, band
        )
        return self._result(product, values[0], counts[0])

    def _turned(self, band: Span, station: str, letter: str, radial: float) -> Spectra:
        if letter not in "RT":
            return self._kept[band, station, letter]
        # Whitening is not linear, so it has to follow the rotation, pair by pair.
        north, east = (self._kept[band, station, axis] for axis in ("north", "east"))
        values = along(north.values, east.values, radial + 90 * (letter == "T"))
        return filter_band(north._replace(values=values), self._recipe, band)

    def _obstacle(self, end: _End, band: Span) -> Reason | None:
        motion = self._motions[end]
        if motion.series is None:
            return motion.reason
        return Reason.LOW_RATE if band[1] > USABLE_BAND * motion.recorded_rate * 1.001 else None

    def _result(self, product: Product, values: Floats, counts: Ints) -> Correlated:
        why_none = max(self._motions[end].reason for end in product.ends)
        return Correlated(values, counts, np.where(counts > 0, Reason.OK, why_none))
