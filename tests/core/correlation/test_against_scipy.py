"""The quick loops against the method of release 0.1.0, in plain SciPy and double precision."""

import numpy as np
import obspy
import pytest
from scipy import signal

from codaflow.core.correlation.cross_spectra import cross_correlate
from codaflow.core.correlation.fourier import real_spectra
from codaflow.core.correlation.high_pass import high_pass
from codaflow.core.correlation.preprocess import Segment, day_series, live_segments
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.correlation.resample import resample
from codaflow.core.correlation.spectra import band_gain, in_band, whiten, window_spectra


def kaiser_sinc(distance):
    """The anti-alias filter of release 0.1.0, at distances in samples of the lower rate."""
    inside = np.clip(1 - (distance / 13) ** 2, 0, None)
    return np.sinc(distance) * np.i0(7.9 * np.sqrt(inside)) * (inside > 0)


def high_passed(samples, rate):
    ramp = round(20 * rate)
    levelled = samples - np.linspace(samples[:ramp].mean(), samples[-ramp:].mean(), len(samples))
    levelled *= np.insert(np.hanning(2 * ramp), ramp, np.ones(len(samples) - 2 * ramp))
    sections = signal.butter(4, 0.01, "high", fs=rate, output="sos")
    return signal.sosfiltfilt(sections, levelled, padtype=None)


@pytest.mark.parametrize("rate", [1, 10, 19.999, 20, 40.000016, 50, 62.5, 99.99, 100, 125, 1000])
@pytest.mark.parametrize("count", [1, 5, 30_001])
def test_each_resampled_value_is_the_filters_sum_up_to_both_ends(rate, count):
    random = np.random.default_rng(0)
    samples = random.integers(-1000, 1000, int(count * rate / 20) + 2, dtype="i4")
    found, width = resample(samples, rate, 20, 0.0137, count, 300.0), max(rate / 20, 1)
    assert len(found) == count
    for index in {0, count - 1, *random.integers(count, size=50)}:
        centre = (0.0137 + index / 20) * rate
        taps = int(centre) + np.arange(-int(14 * width), int(14 * width))
        weights = kaiser_sinc((taps - centre) / width)
        expected = np.average(samples.take(taps, mode="clip") - 300, weights=weights)
        # Over a few samples, a rate that is nearly round may be taken as round.
        assert found[index] == pytest.approx(expected, abs=0.05 if count > 5 else 0.3)


def test_the_high_pass_leaves_no_trace_of_an_offset_and_a_trend():
    samples = np.random.default_rng(0).standard_normal(20_000) + np.linspace(300, -900, 20_000)
    found = samples.astype(np.float32)
    high_pass(found, 20)
    np.testing.assert_allclose(found, high_passed(samples, 20), atol=2e-4)


@pytest.mark.parametrize("length", [343, 490])
def test_a_windows_spectrum_owes_nothing_to_its_partner(length):
    sizes = np.array([1, 1e9, 0, 1e-6, 5], np.float32)[:, None]
    windows = np.random.default_rng(0).standard_normal((5, 340), np.float32) * sizes
    error = np.abs(real_spectra(windows, length, length // 2 + 1) - np.fft.rfft(windows, length))
    assert (error <= 3e-5 * sizes).all()


@pytest.mark.parametrize("start", range(1000, 1100, 11))
def test_a_constant_run_is_found_wherever_it_lies_among_small_counts(start):
    samples = np.random.default_rng(0).integers(0, 2, 5000, dtype="i4")
    samples[start : start + 201] = 7
    parts = live_segments([Segment(0, 100, samples)])
    assert [len(part.samples) for part in parts] == [start, 5000 - start - 201]


def plain_spectra(counts, recipe):
    weights = kaiser_sinc(np.arange(-65, 66) / 5)
    series = signal.resample_poly(
        counts * 1.0, 1, 5, window=weights / weights.sum(), padtype="edge"
    )
    windows = signal.detrend(high_passed(series, 20).reshape(-1, 36_000), type="constant")
    probes = np.sort(windows[:, ::7])[:, 51:-51]
    limit = 3 * probes.std(axis=1, keepdims=True)
    tapered = windows.clip(-limit, limit) * signal.windows.tukey(36_000, 0.08)
    return np.fft.rfft(tapered, recipe.fft_length)


def test_a_real_pair_correlates_as_in_plain_scipy(volcano):
    recipe, hours = Recipe(20, 1800, 120), 6
    days = [
        obspy.read(path)[0].data[: hours * 360_000]
        for path in sorted(volcano.glob("data/*/UV0*/*/*"))
    ]
    first, second = (plain_spectra(counts, recipe) for counts in days)
    series = [day_series(live_segments([Segment(0, 100, counts)]), 20) for counts in days]
    for band in (0.1, 1.0), (1.0, 2.0), (4.0, 8.0):
        spectra = [in_band(window_spectra(one, recipe, [band]), recipe, band) for one in series]
        white = [whiten(one, recipe, band) for one in spectra]
        found = cross_correlate(white.__getitem__, np.array([[0, 1]]), recipe, band)[0][0, 0]
        bins, taper = band_gain(recipe, band)
        cross = np.zeros(len(recipe.frequencies), complex)
        cross[bins] = np.exp(1j * np.angle(first.conj() * second))[:, bins].mean(axis=0) * taper**2
        expected = np.roll(np.fft.irfft(cross, recipe.fft_length), 2400)[:4801]
        expected *= recipe.fft_length / 2 / np.sum(taper**2)
        # This is r > 0.999999, and rules out a shift or a stretch too.
        assert np.linalg.norm(found - expected) < 1e-3 * np.linalg.norm(expected)
