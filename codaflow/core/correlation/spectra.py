"""From a channel's day to the spectra of its windows: one transform for all bands."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # ndimage loads at first use, which most settings never come to

from codaflow.core.arrays import TINY, Bools, Complexes, Floats, Ints, Span, single
from codaflow.core.compiled import compiled
from codaflow.core.correlation.fourier import real_spectra
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.traces import band_taper

_RUNNING_MEAN = 5.0  # s
_WINDOW_TAPER = 0.04
_WHITENING_RAMP = 1 / 18  # Hz
_LEAST_POWER = 1e-6  # of the band-pass; the bins that it weakens more are left out
_SAMPLES_AT_ONCE = 320_000  # few enough to stay in the cache


class Spectra(NamedTuple):
    """One channel's day, as ``(step, window, frequency)``; zero where not ``complete``."""

    values: Complexes
    complete: Bools


def window_spectra(series: Floats, recipe: Recipe, bands: Collection[Span] = ()) -> Spectra:
    """Transform every window of a day's series that has no gap.

    With ``bands``, the bins above them are left out.
    """
    return joint_spectra(series[None], recipe, bands)[0]


def joint_spectra(series: Floats, recipe: Recipe, bands: Collection[Span] = ()) -> list[Spectra]:
    """Transform ``(component, sample)`` series, normalised as one vector so they still rotate."""
    every_bin = recipe.fft_length // 2 + 1
    bins = max((band_gain(recipe, band)[0].stop for band in bands), default=every_bin)
    length, shape = recipe.window_samples, recipe.window_starts.shape
    series, starts = single(series), recipe.window_starts.ravel()
    means, sizes = np.empty((2, len(starts), len(series)), np.float32)
    _measure(series, starts, length, means, sizes)
    complete = np.asarray(np.isfinite(means).all(axis=1))
    values = np.zeros((len(series), len(starts), bins), np.complex64)
    rows = np.flatnonzero(complete)
    # Sizes near one keep float32 powers finite, for counts and metres per second alike.
    size = float(sizes[rows].mean(dtype=np.float64)) if len(rows) else 1.0
    scale = np.float32(1 / max(size, TINY))
    at_once = 8 * max(1, _SAMPLES_AT_ONCE // (8 * length))  # the FFT takes eight rows in one go
    for first in range(0, len(rows), at_once):
        some = rows[first : first + at_once]
        windows = np.empty((len(series), len(some), length), np.float32)
        _cut(series, starts[some], means[some], scale, windows)
        _normalize(windows, recipe)
        _taper(windows)
        for spectra, own in zip(values, windows, strict=True):
            spectra[some] = real_spectra(own, recipe.fft_length, bins)
    return [Spectra(one.reshape(*shape, -1), complete.reshape(shape)) for one in values]


def in_band(spectra: Spectra, recipe: Recipe, band: Span) -> Spectra:
    """Only the bins that the band needs."""
    return spectra._replace(values=spectra.values[..., band_gain(recipe, band)[0]].copy())


def whiten(spectra: Spectra, recipe: Recipe, band: Span) -> Spectra:
    """Bring a band's bins to unit amplitude."""
    scale = band_gain(recipe, band)[1] / np.maximum(np.abs(spectra.values), TINY)
    return spectra._replace(values=spectra.values * scale)


def filter_band(spectra: Spectra, recipe: Recipe, band: Span) -> Spectra:
    """Whiten a band's bins, or only band-pass them if the recipe has no whitening."""
    if recipe.whitening:
        return whiten(spectra, recipe, band)
    return spectra._replace(values=spectra.values * band_gain(recipe, band)[1])


@cache
def band_gain(recipe: Recipe, band: Span) -> tuple[slice, Floats]:
    """The bins that a band needs, and the gain of its filter at each."""
    if recipe.whitening:
        ramps = (min(_WHITENING_RAMP, 0.9 * band[0]), _WHITENING_RAMP)
        gain = band_taper(recipe.frequencies, band, ramps)
    else:
        power = butterworth_power(recipe, band)
        gain = np.sqrt(power) * (power >= _LEAST_POWER * power.max())
    inside = np.flatnonzero(gain)
    bins = slice(int(inside[0]), int(inside[-1]) + 1)
    return bins, gain[bins].astype(np.float32)


@cache
def butterworth_power(recipe: Recipe, band: Span) -> Floats:
    """The squared gain of an eight-corner band-pass, at every bin."""
    warped, low, high = (np.tan(np.pi * f / recipe.rate) for f in (recipe.frequencies, *band))
    ratio = np.abs(warped**2 - low * high) / np.maximum(warped * (high - low), TINY)
    return np.asarray(1 / (1 + np.minimum(ratio, 1e12) ** 16))


@compiled
def _measure(series: Floats, starts: Ints, length: int, means: Floats, sizes: Floats) -> None:
    """The mean and the mean size of each ``(window, component)``."""
    for window in range(len(starts)):
        for component in range(len(series)):
            samples = series[component, starts[window] : starts[window] + length]
            total = size = np.float32(0)
            for i in range(len(samples)):
                total, size = total + samples[i], size + abs(samples[i])
            means[window, component], sizes[window, component] = total / length, size / length


@compiled
def _cut(series: Floats, starts: Ints, means: Floats, scale: np.float32, windows: Floats) -> None:
    for window in range(len(starts)):
        for component in range(len(series)):
            samples = series[component, starts[window] : starts[window] + windows.shape[2]]
            mean = means[window, component]
            for i in range(len(samples)):
                windows[component, window, i] = (samples[i] - mean) * scale


def _normalize(windows: Floats, recipe: Recipe) -> None:
    """Tame earthquakes in ``(component, window, sample)`` data, in place."""
    if recipe.normalization == "none":
        return
    if recipe.normalization == "clip":
        # The level ignores the outer percentiles, or an earthquake would set its own limit.
        probes = windows[..., :: max(1, windows.shape[-1] // 5000)].copy()
        trim = probes.shape[-1] // 100
        kept = probes.shape[-1] - 2 * trim
        probes.partition(trim)
        probes[..., trim:].partition(kept - 1)
        variance = probes[..., trim : trim + kept].var(axis=-1, keepdims=True)
        limit = recipe.clip_level * np.sqrt(variance.sum(axis=0)) + 1e-12
        if len(windows) == 1:
            # Limits that are plain numbers clip several times faster.
            for window, own in zip(windows[0], limit.ravel().tolist(), strict=True):
                window.clip(-own, own, out=window)
        else:
            windows *= limit / np.maximum(_size(windows), limit)
        return
    size = _size(windows)
    if recipe.normalization == "running_mean":
        size = scipy.ndimage.uniform_filter1d(size, 2 * round(_RUNNING_MEAN * recipe.rate / 2) + 1)
    windows /= np.maximum(size, 1e-9)


def _size(windows: Floats) -> Floats:
    return np.asarray(np.abs(windows[0]) if len(windows) == 1 else np.sqrt((windows**2).sum(0)))


def _taper(windows: Floats) -> None:
    ramp = _ramp(windows.shape[-1])
    windows[..., : len(ramp)] *= ramp
    windows[..., -len(ramp) :] *= ramp[::-1].copy()


@cache
def _ramp(length: int) -> Floats:
    width = _WINDOW_TAPER * (length - 1)
    return single(np.sin(np.arange(int(width) + 1) * (np.pi / 2 / width)) ** 2)
