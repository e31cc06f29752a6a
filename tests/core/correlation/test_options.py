"""Overlap, no whitening and the level of clipping, against the same steps in SciPy."""

import numpy as np
import pytest
from scipy import signal

from codaflow.core.arrays import DAY
from codaflow.core.correlation.coverage import channel_coverage
from codaflow.core.correlation.one_day import DayCorrelator, Motion
from codaflow.core.correlation.preprocess import Segment
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.products import Product
from codaflow.core.reasons import Reason

BAND, DELAY, LAG = (0.15, 0.3), 3, 30
ZZ = Product("ZZ", "X.A:X.B")


def two_stations():
    """At 1 Hz. The spectrum is steep, one hour is loud, and each station has a gap of its own."""
    white = np.random.default_rng(0).standard_normal((3, DAY))
    common, *own = signal.lfilter([1], [1, -0.9], white)
    first, second = common + own[0], 50 * (np.roll(common, DELAY) + own[1])
    first[36_000:39_600] *= 4
    first[5000:5100] = second[37_000:37_100] = np.nan
    return first.astype(np.float32), second.astype(np.float32)


def correlate(first, second, **options):
    correlator = DayCorrelator(Recipe(1, 1800, LAG, **options), [BAND], {ZZ}, {})
    correlator.add("X.A", {"Z": Motion(first, 1)})
    correlator.add("X.B", {"Z": Motion(second, 1)})
    return correlator.correlate(BAND, [ZZ], {})[ZZ]


def in_the_time_domain(first, second, advance, clip_level):
    """The coefficient of all band-passed windows together, and their number."""
    windows = np.lib.stride_tricks.sliding_window_view([first, second], 1800, axis=1)[:, ::advance]
    windows = windows[:, np.isfinite(windows).all(axis=(0, 2))].astype(float)
    windows -= windows.mean(axis=-1, keepdims=True)
    if clip_level:
        limit = clip_level * np.sort(windows)[..., 18:-18].std(axis=-1, keepdims=True)
        windows = windows.clip(-limit, limit)
    band_pass = signal.butter(8, BAND, "band", fs=1, output="sos")
    one, other = signal.sosfilt(band_pass, windows * signal.windows.tukey(1800, 0.08))
    sums = [np.sum(one * np.roll(other, -lag, axis=1)) for lag in range(-LAG, LAG + 1)]
    return sums / np.sqrt(np.sum(one**2) * np.sum(other**2)), len(one)


@pytest.mark.parametrize(
    ("options", "advance", "clip_level"),
    [
        ({}, 1800, 3),
        ({"normalization": "none"}, 1800, None),
        ({"clip_level": 0.8}, 1800, 0.8),
        ({"overlap": 0.75, "clip_level": 1.5}, 450, 1.5),
    ],
)
def test_without_whitening_windows_are_clipped_and_band_passed(options, advance, clip_level):
    expected, windows = in_the_time_domain(*two_stations(), advance, clip_level)
    values, counts, _ = correlate(*two_stations(), whitening=False, **options)
    np.testing.assert_allclose(values[0], expected, atol=3e-4)
    assert (values.argmax() - LAG, counts.tolist()) == (DELAY, [windows])


@pytest.mark.parametrize("size", [1e-20, 1e20])
def test_without_whitening_the_unit_of_the_data_does_not_matter(size):
    first, second = two_stations()
    options = {"whitening": False, "normalization": "none"}
    scaled = correlate(first * np.float32(size), second * np.float32(size), **options)
    np.testing.assert_allclose(scaled[0], correlate(first, second, **options)[0], atol=1e-5)


def test_without_whitening_a_huge_spike_costs_only_its_own_hour():
    first, second = two_stations()
    options = {"whitening": False, "normalization": "none", "step": 3600}
    expected = correlate(first, second, **options)[0]
    first[-1000] = second[-1000] = 1e12
    found = correlate(first, second, **options)[0]
    np.testing.assert_allclose(found[:-1], expected[:-1], atol=1e-5)
    assert found[-1, LAG] == pytest.approx(1, abs=1e-3)


def test_without_whitening_rotated_components_are_those_of_the_turned_motion():
    first, second = two_stations()
    across = np.random.default_rng(1).standard_normal((2, DAY)).astype(np.float32) * 20
    options, radial = {"whitening": False, "normalization": "none"}, Product("RR", ZZ.pair)
    correlator = DayCorrelator(Recipe(1, 1800, LAG, **options), [BAND], {radial}, {})
    for station, along, aside in zip(ZZ.stations, (first, second), across, strict=True):
        north, east = 0.6 * along - 0.8 * aside, 0.8 * along + 0.6 * aside
        correlator.add(station, {"N": Motion(north, 1), "E": Motion(east, 1)})
    azimuth = float(np.degrees(np.arctan2(0.8, 0.6)))
    found = correlator.correlate(BAND, [radial], {ZZ.pair: (azimuth, azimuth)})[radial]
    np.testing.assert_allclose(found[0], correlate(first, second, **options)[0], atol=1e-5)


def test_an_overlap_of_a_half_adds_the_windows_between():
    first, second = two_stations()
    later = [np.r_[one[900:], np.full(900, np.nan, np.float32)] for one in (first, second)]
    (even, evens, _), (odd, odds, _) = correlate(first, second), correlate(*later)
    values, counts, _ = correlate(first, second, overlap=0.5)
    assert counts.tolist() == [95 - 2 * 2]
    np.testing.assert_allclose(values, (evens * even + odds * odd) / counts, atol=1e-6)


@pytest.mark.parametrize("overlap", [0.01, 0.3, 1 / 3, 0.5, 0.9])
@pytest.mark.parametrize(("rate", "window"), [(20, 1800), (19.999, 1000), (2.5, 3600)])
def test_overlapping_windows_fill_their_step_and_stay_in_it(rate, window, overlap):
    recipe = Recipe(rate, window, 120, step=3600, overlap=overlap)
    starts = recipe.window_starts / rate - 3600 * np.arange(24)[:, None]
    unused = 3600 - (starts[:, -1] + window)
    assert (abs(starts[:, 0]) < 1 / rate).all()
    assert ((unused > -1 / rate) & (unused <= 0.051 * window)).all()
    assert (np.diff(starts) > 0).all()
    assert (np.diff(starts) < window * (1 - overlap) + 1 / rate).all()


@pytest.mark.parametrize(("overlap", "reason"), [(0, Reason.GAPS), (0.5, Reason.OK)])
def test_a_recording_between_two_windows_serves_only_with_overlap(overlap, reason):
    series = np.full(DAY, np.nan, np.float32)
    series[900:2700] = two_stations()[0][:1800]
    recorded, recipe = (
        [Segment(900, 1, series[900:2700])],
        Recipe(1, 1800, LAG, 3600, overlap=overlap),
    )
    coverage = channel_coverage(recorded, recorded, series, Reason.GAPS, recipe)
    assert (coverage.share[:2], coverage.reason[:2]) == ([0.5, 0], [reason, Reason.NO_DATA])
    assert correlate(series, series, step=3600, overlap=overlap)[2][0] == reason
