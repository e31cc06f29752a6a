"""Noise correlation: cross-spectra summed over windows, then one short inverse per pair."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from codaflow.core.arrays import TINY, Bools, Complexes, Floats, Ints, Span, batches, single
from codaflow.core.compiled import compiled
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.correlation.spectra import Spectra, band_gain, butterworth_power

_TILE_BYTES = 2**25
_MOST_IN_A_TILE = 16  # channels
_BINS_AT_ONCE = 64
_TRACES_AT_ONCE = 16


def cross_correlate(
    channel: Callable[[int], Spectra], pairs: Ints, recipe: Recipe, band: Span
) -> tuple[Floats, Ints]:
    """Correlate ``(pair, 2)`` numbers of filtered channels, fetching only a few at a time.

    Returns ``(pair, step, lag)`` coefficients, NaN without a common window, and the
    ``(pair, step)`` window counts. With or without whitening, a channel correlated with itself
    gives one at zero lag. A positive lag reached the second channel later:

    >>> from codaflow.core.correlation.spectra import in_band, whiten, window_spectra
    >>> recipe, band = Recipe(rate=2, window=600, max_lag=10), (0.1, 0.8)
    >>> noise = np.random.default_rng(0).standard_normal(2 * 86_400).astype(np.float32)
    >>> days = noise, np.roll(noise, 6)
    >>> channels = [in_band(window_spectra(day, recipe), recipe, band) for day in days]
    >>> channels = [whiten(channel, recipe, band) for channel in channels]
    >>> pairs = np.array([[0, 1]])
    >>> correlations, windows = cross_correlate(channels.__getitem__, pairs, recipe, band)
    >>> float(correlations.argmax() / recipe.rate - recipe.max_lag), int(windows[0, 0])
    (3.0, 144)
    """
    result = np.empty((len(pairs), recipe.steps, 2 * recipe.lag_samples + 1), np.float32)
    counts = np.empty((len(pairs), recipe.steps), int)
    zoom = _zoom(recipe, band)
    size = min(_MOST_IN_A_TILE, max(2, _TILE_BYTES // channel(pairs[0, 0]).values.nbytes))
    for served, firsts, left in _tiles(channel, pairs[:, 0], size):
        for among, seconds, right in _tiles(channel, pairs[served, 1], size):
            rows, ends = served[among], np.stack([firsts[among], seconds], axis=1)
            common = left.complete[ends[:, 0]] & right.complete[seconds]
            counts[rows] = common.sum(axis=-1)
            if recipe.whitening:
                energies = np.maximum(counts[rows], 1)
            else:
                first, second = left.energies()[ends[:, 0]], right.energies()[seconds]
                product = first.sum(axis=-1, where=common) * second.sum(axis=-1, where=common)
                energies = np.maximum(np.sqrt(product), TINY)
            for step in range(recipe.steps):
                sums = np.empty((len(rows), len(zoom.before)), np.complex64)
                scales = single(1 / energies[:, step])
                _mean_cross_spectra(left.parts[step], right.parts[step], ends, scales, sums)
                for part in batches(len(rows), _TRACES_AT_ONCE):
                    result[rows[part], step] = zoom.lags(sums[part])
    result[counts == 0] = np.nan
    return result, counts


def autocorrelate(spectra: Spectra, recipe: Recipe, band: Span) -> tuple[Floats, Ints]:
    """Band-passed ``(step, lag)`` autocorrelations, one at zero lag, and window counts.

    Whitening would leave nothing of an autocorrelation but the band's own ringing.
    """
    power = (spectra.values.real**2 + spectra.values.imag**2).sum(axis=1, dtype=np.float64)
    circular = fft.irfft(power * butterworth_power(recipe, band), recipe.fft_length)
    half, counts = recipe.lag_samples, spectra.complete.sum(axis=-1)
    result = np.concatenate([circular[:, -half:], circular[:, : half + 1]], axis=-1)
    peaks = np.where(counts > 0, np.maximum(result[:, half], TINY), np.nan)
    return (result / peaks[:, None]).astype(np.float32), counts


class _Tile(NamedTuple):
    """A few channels."""

    parts: Floats
    """``(step, block of bins, channel, window, real or imaginary, bin)``, padded with zeros."""
    complete: Bools

    def energies(self) -> Floats:
        """Of each ``(channel, step, window)``. As float64, since two of them are multiplied."""
        in_blocks = np.vecdot(self.parts, self.parts).sum(axis=(1, -1), dtype=np.float64)
        return np.asarray(in_blocks.swapaxes(0, 1))


def _tiles(
    channel: Callable[[int], Spectra], wanted: Ints, size: int
) -> Iterator[tuple[Ints, Ints, _Tile]]:
    """``size`` channels at a time, with the rows of ``wanted`` that they serve and their places."""
    distinct, places = np.unique(wanted, return_inverse=True)
    for part in batches(len(distinct), size):
        values, complete = zip(*map(channel, distinct[part].tolist()), strict=True)
        steps, windows, bins = values[0].shape
        blocks = math.ceil(bins / _BINS_AT_ONCE)
        parts = np.empty((steps, blocks, len(values), windows, 2, _BINS_AT_ONCE), np.float32)
        for place, one in enumerate(values):
            _lay_out(np.ascontiguousarray(one, np.complex64), parts, place)
        rows = np.flatnonzero((places >= part.start) & (places < part.stop))
        yield rows, places[rows] - part.start, _Tile(parts, np.stack(complete))


@compiled
def _lay_out(values: Complexes, parts: Floats, channel: int) -> None:
    steps, windows, bins = values.shape
    for step in range(steps):
        for window in range(windows):
            for block in range(parts.shape[1]):
                start, target = block * _BINS_AT_ONCE, parts[step, block, channel, window]
                inside = min(_BINS_AT_ONCE, bins - start)
                for i in range(inside):
                    value = values[step, window, np.uint64(start + i)]
                    target[0, i], target[1, i] = value.real, value.imag
                for i in range(inside, _BINS_AT_ONCE):
                    target[0, i] = target[1, i] = 0


@compiled
def _mean_cross_spectra(
    left: Floats, right: Floats, ends: Ints, scales: Floats, means: Complexes
) -> None:
    """Sum ``conj(left) * right`` over windows, and scale it.

    A block of all channels stays in the cache while every pair uses it.
    """
    blocks, _, windows, _, bins = left.shape
    real, imaginary = np.empty(bins, np.float32), np.empty(bins, np.float32)
    for block in range(blocks):
        for pair in range(len(ends)):
            one, other = ends[pair, 0], ends[pair, 1]
            for i in range(bins):
                real[i] = imaginary[i] = 0
            for window in range(windows):
                for i in range(bins):
                    a, b = left[block, one, window, 0, i], left[block, one, window, 1, i]
                    c, d = right[block, other, window, 0, i], right[block, other, window, 1, i]
                    real[i] += a * c + b * d
                    imaginary[i] += a * d - b * c
            start, scale = block * bins, scales[pair]
            for i in range(min(bins, means.shape[1] - start)):
                means[pair, np.uint64(start + i)] = complex(real[i] * scale, imaginary[i] * scale)


class _Zoom(NamedTuple):
    """Bluestein's chirp transform: the inverse FFT of a band's bins at the kept lags alone."""

    before: Complexes
    chirp: Complexes
    after: Complexes

    def lags(self, spectra: Complexes) -> Floats:
        work = np.zeros((len(spectra), len(self.chirp)), np.complex64)
        np.multiply(spectra, self.before, out=work[:, : len(self.before)])
        work = fft.fft(work, overwrite_x=True)
        work *= self.chirp
        work = fft.ifft(work, overwrite_x=True)
        return np.asarray((work[:, : len(self.after)] * self.after).real)


@cache
def _zoom(recipe: Recipe, band: Span) -> _Zoom:
    """Every whitened window has the same energy, so that is divided out here."""
    bins, gain = band_gain(recipe, band)
    energy = float(np.sum(gain**2)) if recipe.whitening else 1.0
    half, period = recipe.lag_samples, 2 * recipe.fft_length
    numbers, lags = np.arange(bins.start, bins.stop), np.arange(-half, half + 1)

    def turned(steps: Ints) -> Complexes:
        return np.exp(2j * np.pi * (steps.astype(np.int64) ** 2 % period) / period)

    # 2 * bin * lag = bin² + lag² - (lag - bin)², which makes the sum a convolution.
    chirp = np.zeros(fft.next_fast_len(len(numbers) + 2 * half, real=True), complex)
    shifts = np.arange(1 - len(numbers), len(lags))
    chirp[shifts] = turned(shifts - half - bins.start).conj()
    once = np.where(numbers * 2 == recipe.fft_length, 0.5, 1.0)
    parts = turned(numbers) * once, fft.fft(chirp), turned(lags) / energy
    return _Zoom(*(part.astype(np.complex64) for part in parts))
