"""The Hilbert-Huang transform and sample entropy, against their definitions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import pdist

from codaflow.core.discrimination.emd import decompose, instantaneous
from codaflow.core.discrimination.entropy import sample_entropy
from tests.support import rms

TIME = np.arange(4000) / 50
INNER = slice(400, -400)


def extrema(samples):
    return 1 + np.flatnonzero((samples[1:-1] > samples[:-2]) & (samples[1:-1] > samples[2:]))


def test_modes_are_the_known_components_fastest_first():
    parts = [
        (1 + 0.3 * np.sin(0.4 * TIME)) * np.sin(2 * np.pi * 5.1 * TIME),
        np.sin(2 * np.pi * 1.1 * TIME + np.sin(0.3 * TIME)),
        np.sin(2 * np.pi * 0.23 * TIME),
    ]
    for mode, part in zip(decompose(sum(parts) + TIME / 40, 3), parts, strict=True):
        assert rms((mode - part)[INNER]) < 0.03


@given(st.integers(0, 999))
def test_first_mode_matches_plain_sifting_away_from_the_ends(seed):
    samples = mode = np.random.default_rng(seed).standard_normal(1200)
    for _ in range(10):
        envelopes = [CubicSpline(at, mode[at]) for at in (extrema(mode), extrema(-mode))]
        mode = mode - np.mean([envelope(np.arange(1200)) for envelope in envelopes], axis=0)
    assert decompose(samples, 1)[0, INNER] == pytest.approx(mode[INNER], abs=1e-6)


def test_modes_of_noise_cross_zero_between_extrema_and_halve_in_frequency():
    modes = decompose(np.random.default_rng(0).standard_normal(4000), 4)
    crossings = np.count_nonzero(np.diff(np.sign(modes)), axis=1)
    turns = [len(extrema(mode)) + len(extrema(-mode)) for mode in modes]
    assert crossings == pytest.approx(turns, rel=0.03)
    assert crossings[:-1] / crossings[1:] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("samples", [np.zeros(99), np.arange(99.0), np.hanning(99)])
def test_a_trend_has_no_modes(samples):
    assert decompose(samples, 3).shape == (0, 99)


def test_frequency_and_energy_of_a_modulated_chirp():
    amplitude = 2 + np.sin(0.3 * TIME)
    frequency, energy = instantaneous(amplitude * np.cos(2 * np.pi * (2 + TIME / 20) * TIME), 50)
    assert frequency[INNER] == pytest.approx((2 + (TIME[:-1] + 0.01) / 10)[INNER], abs=0.02)
    assert energy[INNER] == pytest.approx(amplitude[INNER] ** 2, rel=0.01)


@given(st.integers(0, 999), st.integers(8, 400), st.integers(1, 3), st.booleans())
def test_sample_entropy_equals_counting_every_pair(seed, length, order, with_ties):
    series = np.random.default_rng(seed).standard_normal(length).cumsum()
    series = series.round() if with_ties else series
    runs = np.lib.stride_tricks.sliding_window_view(series, order + 1)
    shorter, longer = (
        np.sum(pdist(runs[:, :size], "chebyshev") <= 0.2 * series.std())
        for size in (order, order + 1)
    )
    expected = -math.log(longer / shorter) if longer else math.nan
    assert sample_entropy(series, order) == pytest.approx(expected, nan_ok=True)


def test_sample_entropy_of_white_noise_has_its_analytic_value():
    noise = np.random.default_rng(0).standard_normal(4000)
    assert sample_entropy(noise) == pytest.approx(-math.log(special.erf(0.1)), abs=0.03)
