import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from codaflow.core.arrays import DAY
from codaflow.core.correlation.cross_spectra import cross_correlate
from codaflow.core.correlation.high_pass import high_pass
from codaflow.core.correlation.preprocess import Segment, day_series, live_segments
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.correlation.resample import resample
from codaflow.core.correlation.spectra import band_gain, in_band, whiten, window_spectra

BAND = (0.1, 0.8)


@given(
    st.sampled_from([10, 10 / 1.004, 19.999, 20, 40.000016, 50, 62.5, 100, 250]),
    st.floats(0.02, 0.4),
    st.floats(5, 6),
)
def test_resampling_keeps_a_waves_phase_and_size(rate, share, first):
    frequency = share * min(rate, 20)
    samples = np.sin(2 * np.pi * frequency * np.arange(int(700 * rate)) / rate)
    expected = np.sin(2 * np.pi * frequency * (first + np.arange(13_000) / 20))
    np.testing.assert_allclose(resample(samples, rate, 20, first, 13_000), expected, atol=0.002)


def test_resampling_lets_no_alias_into_the_usable_band():
    samples = np.sin(2 * np.pi * 12.1 * np.arange(20_000) / 100)
    assert np.abs(resample(samples, 100, 20, 5, 3000)).max() < 2e-4


def test_short_gaps_are_filled_and_long_ones_cost_their_window():
    noise = np.random.default_rng(0).standard_normal(2 * DAY)
    edges = [(0, 4000), (4018, 9000), (9030, 2 * DAY)]
    segments = [Segment(start / 2, 2.0, noise[start:stop]) for start, stop in edges]
    complete = window_spectra(day_series(live_segments(segments), 2), Recipe(2, 1800, 60)).complete
    assert np.flatnonzero(~complete[0]).tolist() == [2]


def correlate(series, recipe, pairs):
    spectra = [in_band(window_spectra(one, recipe), recipe, BAND) for one in series]
    return cross_correlate(
        lambda i: whiten(spectra[i], recipe, BAND), np.array(pairs), recipe, BAND
    )


@pytest.mark.parametrize("normalization", ["clip", "onebit", "running_mean"])
def test_earthquakes_do_not_take_over(normalization):
    random = np.random.default_rng(0)
    noise, quakes = random.standard_normal((2, 2 * DAY)).astype(np.float32)
    quakes *= 1000 * (np.arange(2 * DAY) % 3600 // 20 == 50)
    series = [noise + quakes, np.roll(noise, 6) + np.roll(quakes, -10)]
    values, _ = correlate(series, Recipe(2, 1800, 10, normalization=normalization), [(0, 1)])
    assert values.argmax() == 20 + 6


def test_each_step_has_only_its_own_windows():
    noise = np.random.default_rng(0).standard_normal(2 * DAY).astype(np.float32)
    delayed = np.concatenate([np.roll(part, n) for n, part in enumerate(np.split(noise, 4))])
    delayed[-DAY // 2 :] = np.nan
    values, counts = correlate([noise, delayed], Recipe(2, 1800, 10, step=21_600), [(0, 1)])
    assert counts.tolist() == [[12, 12, 12, 0]]
    assert values[0, :3].argmax(axis=1).tolist() == [20, 21, 22]
    assert np.isnan(values[0, 3]).all()


def test_a_pair_does_not_depend_on_the_others_in_its_batch():
    series = np.random.default_rng(0).standard_normal((4, 2 * DAY)).astype(np.float32)
    together, _ = correlate(series, Recipe(2, 1800, 10), [(0, 1), (1, 3), (2, 3)])
    alone, _ = correlate(series, Recipe(2, 1800, 10), [(1, 3)])
    np.testing.assert_allclose(together[1], alone[0], atol=1e-7)


@pytest.mark.parametrize("band", [(0.01, 0.3), (0.5, 0.8), (0.1, 1.0)])
def test_many_pairs_give_what_a_full_inverse_transform_of_each_would(band):
    recipe = Recipe(2, 599.5, 40, step=43_200)
    series = np.random.default_rng(0).standard_normal((19, 2 * DAY)).astype(np.float32)
    series[3, 5000:9000] = np.nan
    white = [
        whiten(in_band(window_spectra(one, recipe), recipe, band), recipe, band) for one in series
    ]
    pairs = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(19, 1)))
    values, counts = cross_correlate(white.__getitem__, pairs, recipe, band)
    bins, taper = band_gain(recipe, band)
    for (first, second), found, count in zip(pairs, values, counts, strict=True):
        full = np.zeros((2, len(recipe.frequencies)), complex)
        full[:, bins] = (white[first].values.conj() * white[second].values).sum(axis=1)
        lags = np.roll(np.fft.irfft(full, recipe.fft_length), 80, axis=1)[:, :161]
        scale = recipe.fft_length / 2 / np.sum(taper**2) / count[:, None]
        np.testing.assert_allclose(found, lags * scale, atol=1e-7)
        assert count.tolist() == [72 - 4 * (3 in (first, second)), 72]


def test_the_high_pass_is_a_butterworth_run_both_ways():
    samples = np.random.default_rng(0).standard_normal(40_000).cumsum()
    samples[:400] = samples[-400:] = 0  # leaves the taper and the levelling nothing to do
    expected = signal.sosfiltfilt(
        signal.butter(4, 0.01, "high", fs=20, output="sos"), samples, padtype=None
    )
    found = samples.astype(np.float32)
    high_pass(found, 20)
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.std())


@pytest.mark.parametrize("kind", ["i4", "f8"])
def test_a_large_constant_costs_no_digits(kind):
    noise = np.random.default_rng(0).integers(-20, 20, 50_000)
    raised = (noise + 2_000_000_000).astype(kind)
    expected = resample(noise.astype("i4"), 100, 20, 0, 10_000)
    np.testing.assert_allclose(resample(raised, 100, 20, 0, 10_000, 2e9), expected, atol=1e-4)
