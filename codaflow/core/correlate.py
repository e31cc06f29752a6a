"""Noise correlation: one transform per channel for all bands, one inverse per pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from codaflow.core.arrays import DAY, TINY, Bools, Complexes, Floats, Ints, Span, batches
from codaflow.core.choices import Normalization
from codaflow.core.traces import band_taper

_CLIP = 3.0  # standard deviations
_RUNNING_MEAN = 5.0  # s
_WINDOW_TAPER = 0.04
_WHITENING_RAMP = 1 / 18  # Hz
_PRODUCT_BYTES = 2**26


@dataclass(frozen=True)
class Recipe:
    """How a day is cut into windows and correlated. Times are in seconds."""

    rate: float
    window: float
    max_lag: float
    step: int = DAY
    normalization: Normalization = "clip"

    @property
    def steps(self) -> int:
        return DAY // self.step

    @property
    def window_samples(self) -> int:
        return round(self.window * self.rate)

    @property
    def lag_samples(self) -> int:
        return round(self.max_lag * self.rate)

    @property
    def fft_length(self) -> int:
        # Whitening depends on the frequency grid; this one makes results match MSNoise's.
        return fft.next_fast_len(self.window_samples + 1)

    @property
    def frequencies(self) -> Floats:
        return fft.rfftfreq(self.fft_length, 1 / self.rate)


class Spectra(NamedTuple):
    """One channel's day, as ``(step, window, frequency)``; zero where not ``complete``."""

    values: Complexes
    complete: Bools


def window_spectra(series: Floats, recipe: Recipe) -> Spectra:
    """Transform every window of a day's series that has no gap."""
    return joint_spectra(series[None], recipe)[0]


def joint_spectra(series: Floats, recipe: Recipe) -> list[Spectra]:
    """Transform ``(component, sample)`` series, normalised as one vector so they still rotate."""
    length = recipe.window_samples
    per_step = int(recipe.step * recipe.rate + 1e-6) // length
    starts = np.round(np.arange(recipe.steps) * recipe.step * recipe.rate).astype(int)
    windows = np.stack([series[:, start : start + per_step * length] for start in starts], axis=1)
    windows = windows.reshape(len(series), recipe.steps, per_step, length)
    complete = np.asarray(np.isfinite(windows).all(axis=(0, -1)))
    values = np.zeros((*windows.shape[:-1], len(recipe.frequencies)), np.complex64)
    if complete.any():
        kept = windows[:, complete]
        kept -= kept.mean(axis=-1, keepdims=True)
        # Sizes near one keep float32 powers finite, for counts and metres per second alike.
        kept /= max(float(np.abs(kept[..., ::16]).mean()), TINY)
        kept = _normalized(kept, recipe)
        kept *= signal.windows.tukey(length, 2 * _WINDOW_TAPER).astype(np.float32)
        values[:, complete] = fft.rfft(kept, recipe.fft_length)
    return [Spectra(component, complete) for component in values]


def in_band(spectra: Spectra, recipe: Recipe, band: Span) -> Spectra:
    """Only the bins that the band needs."""
    return spectra._replace(values=spectra.values[..., _whitening(recipe, band)[0]].copy())


def whiten(spectra: Spectra, recipe: Recipe, band: Span) -> Spectra:
    """Bring a band's bins to unit amplitude."""
    scale = _whitening(recipe, band)[1] / np.maximum(np.abs(spectra.values), TINY)
    return spectra._replace(values=spectra.values * scale)


def cross_correlate(
    channels: Sequence[Spectra], pairs: Ints, recipe: Recipe, band: Span
) -> tuple[Floats, Ints]:
    """Correlate ``(pair, 2)`` indices into whitened channels.

    Returns ``(pair, step, lag)`` coefficients, NaN without a common window, and the
    ``(pair, step)`` window counts. A positive lag reached the second channel later:

    >>> recipe, band = Recipe(rate=2, window=600, max_lag=10), (0.1, 0.8)
    >>> noise = np.random.default_rng(0).standard_normal(2 * DAY).astype(np.float32)
    >>> days = noise, np.roll(noise, 6)
    >>> channels = [in_band(window_spectra(day, recipe), recipe, band) for day in days]
    >>> channels = [whiten(channel, recipe, band) for channel in channels]
    >>> correlations, windows = cross_correlate(channels, np.array([[0, 1]]), recipe, band)
    >>> float(correlations.argmax() / recipe.rate - recipe.max_lag), int(windows[0, 0])
    (3.0, 144)
    """
    bins, taper = _whitening(recipe, band)
    complete = np.stack([channel.complete for channel in channels])
    counts = (complete[pairs[:, 0]] & complete[pairs[:, 1]]).sum(axis=-1)
    result = np.empty((len(pairs), recipe.steps, 2 * recipe.lag_samples + 1), np.float32)
    firsts, seconds = np.unique(pairs[:, 0]), np.unique(pairs[:, 1])
    rows_at_once = max(1, _PRODUCT_BYTES // (8 * len(taper) * len(seconds)))
    for step in range(recipe.steps):
        right = np.stack([channels[index].values[step].T for index in seconds], axis=-1)
        for rows in (firsts[part] for part in batches(len(firsts), rows_at_once)):
            left = np.stack([channels[index].values[step].T for index in rows], axis=1)
            products = left.conj() @ right  # (frequency, first, second), summed over windows
            chosen = np.flatnonzero(np.isin(pairs[:, 0], rows))
            for some in (chosen[part] for part in batches(len(chosen), 64)):
                full = np.zeros((len(some), recipe.fft_length // 2 + 1), np.complex64)
                first, second = pairs[some].T
                full[:, bins] = products[
                    :, rows.searchsorted(first), seconds.searchsorted(second)
                ].T
                result[some, step] = _lags(full, recipe)
    zero_lag = 2 * float(np.sum(taper**2)) / recipe.fft_length
    result /= np.where(counts > 0, counts * zero_lag, np.nan).astype(np.float32)[..., None]
    return result, counts


def autocorrelate(spectra: Spectra, recipe: Recipe, band: Span) -> tuple[Floats, Ints]:
    """Band-passed ``(step, lag)`` autocorrelations, one at zero lag, and window counts.

    Whitening would leave nothing of an autocorrelation but the band's own ringing.
    """
    power = (spectra.values.real**2 + spectra.values.imag**2).sum(axis=1, dtype=np.float64)
    result = _lags(power * _butterworth_power(recipe, band), recipe)
    counts = spectra.complete.sum(axis=-1)
    peaks = np.where(counts > 0, np.maximum(result[:, recipe.lag_samples], TINY), np.nan)
    return (result / peaks[:, None]).astype(np.float32), counts


def _normalized(windows: Floats, recipe: Recipe) -> Floats:
    """Tame earthquakes in ``(component, window, sample)`` data."""
    size = np.abs(windows[0]) if len(windows) == 1 else np.sqrt((windows**2).sum(axis=0))
    if recipe.normalization == "running_mean":
        size = ndimage.uniform_filter1d(size, 2 * round(_RUNNING_MEAN * recipe.rate / 2) + 1)
    if recipe.normalization != "clip":
        return np.asarray(windows / np.maximum(size, 1e-9))
    # The level ignores the outer percentiles, or an earthquake would set its own limit.
    probes = np.sort(windows[..., :: max(1, windows.shape[-1] // 5000)], axis=-1)
    trim = probes.shape[-1] // 100
    variance = probes[..., trim : probes.shape[-1] - trim].var(axis=-1, keepdims=True).sum(axis=0)
    limit = _CLIP * np.sqrt(variance) + 1e-12
    return np.asarray(windows * (limit / np.maximum(size, limit)))


@cache
def _whitening(recipe: Recipe, band: Span) -> tuple[slice, Floats]:
    ramps = (min(_WHITENING_RAMP, 0.9 * band[0]), _WHITENING_RAMP)
    taper = band_taper(recipe.frequencies, band, ramps)
    inside = np.flatnonzero(taper)
    bins = slice(inside[0], inside[-1] + 1)
    return bins, taper[bins].astype(np.float32)


@cache
def _butterworth_power(recipe: Recipe, band: Span) -> Floats:
    sections = signal.butter(8, band, "bandpass", fs=recipe.rate, output="sos")
    _, response = signal.sosfreqz(sections, recipe.frequencies, fs=recipe.rate)
    return np.asarray(np.abs(response) ** 2)


def _lags(spectra: Complexes | Floats, recipe: Recipe) -> Floats:
    circular = fft.irfft(spectra, recipe.fft_length)
    half = recipe.lag_samples
    return np.concatenate([circular[:, -half:], circular[:, : half + 1]], axis=-1)
