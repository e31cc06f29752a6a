from itertools import pairwise

import numpy as np
import pytest
from scipy import fft, io

from codaflow.core.dvv.wavelet import wavelet
from codaflow.core.matching.coda import Frame, Search
from codaflow.core.matching.template import Template
from codaflow.core.network.one_frequency import mean_at_frequency
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.results import PairResults, Plan
from codaflow.core.spectrum.by_frequency import by_frequency
from codaflow.core.spectrum.frequencies import centre_frequencies
from codaflow.core.stations.faults import StationEffects
from codaflow.core.traces import band_pass, lag_axis
from codaflow.core.tracking.pair import complete, renew
from codaflow.core.tracking.record import Setup
from codaflow.synthetic import pair_correlations
from tests import years
from tests.core.pairs import EVOLVING, FIRST_30, LOW, trailing_mean
from tests.core.spectrum.records import joined, measured_spectrum, parts, two_changes
from tests.core.tracking.test_growing import RATE, SEARCH, each_rule, troubled

WIDE = Search((0.5, 2.0), (10.0, 50.0))
DAYS = np.arange(70)


def against_the_first(correlations, search, rate=10.0):
    """The other rows in the band, and the first as their template."""
    traces, rate = band_pass(correlations, rate, search.band, search.reach)
    return traces[1:], Template(traces[0], Frame(search, traces.shape[1], rate))


@pytest.mark.parametrize(
    "rule",
    [FIRST_30, EVOLVING, ReferenceRule("period", period=(5, 25)), ReferenceRule("all")],
    ids=lambda rule: rule.kind,
)
def test_each_part_of_the_band_shows_its_own_change_through_a_clock_jump(rule):
    changed = DAYS >= 35
    days = two_changes(0.002 * changed, -0.003 * changed, 0.6 * (DAYS >= 55), WIDE.band, noise=0.05)
    dvv = measured_spectrum(days, WIDE, rule).dvv
    change = dvv[:, 45:] - dvv[:, :30].mean(axis=1, keepdims=True)
    lower, upper = parts(WIDE.band)
    np.testing.assert_allclose(change[lower], 0.002, atol=2e-4)
    np.testing.assert_allclose(change[upper], -0.003, atol=2e-4)


def test_a_rolling_reference_shows_the_recent_change_only():
    days = two_changes(0.002 * (DAYS >= 30), 0 * DAYS, 0 * DAYS, WIDE.band, noise=0.05)
    dvv = measured_spectrum(days, WIDE, ReferenceRule("rolling", 20)).dvv
    lower, upper = parts(WIDE.band)
    np.testing.assert_allclose(dvv[lower, 39], 0.002, atol=2e-4)
    np.testing.assert_allclose(dvv[lower, -1], 0, atol=2e-4)
    np.testing.assert_allclose(dvv[upper, 20:], 0, atol=2e-4)


def test_a_frequency_whose_phase_wraps_against_the_whole_band_is_found():
    days = two_changes([0, 0.012], [0, -0.012], [0, 0], WIDE.band, noise=0.01)
    fit = by_frequency(*against_the_first(days, WIDE), np.array([0.012]))
    np.testing.assert_allclose(fit.dvv[0, parts(WIDE.band)[1]], -0.012, atol=2e-4)


@pytest.mark.parametrize("sides", ["both", "negative"])
def test_a_uniform_change_is_the_same_up_to_the_edges_of_the_band(sides):
    search, truth = Search(LOW.band, LOW.coda, sides), np.array([0, -0.015, 0.0007, 0.01])
    days = pair_correlations(truth, 0 * truth, noise=0)
    pair = days[1:], Template(days[0], Frame(search, days.shape[1], 10))
    misfit = by_frequency(*pair, truth[1:] + 5e-4).dvv - truth[1:, None]
    assert np.abs(misfit).max() < 1e-4
    np.testing.assert_allclose(wavelet(*pair, truth[1:] + 5e-4).dvv, truth[1:], atol=1e-5)


def test_on_a_steep_spectrum_each_value_belongs_to_its_own_frequency():
    def truth(frequency):
        return 0.004 * np.log2(frequency)

    lags, random = lag_axis(1401, 10), np.random.default_rng(0)
    frequencies = fft.rfftfreq(4001, 0.1)[100:1100, None]
    fits = []
    for phases in random.uniform(0, 2 * np.pi, (4, len(frequencies), 1)):
        days = [
            (np.cos(2 * np.pi * frequencies * (1 + dvv) * lags + phases) / frequencies**3).sum(0)
            for dvv in (0, truth(frequencies))
        ]
        template = Template(days[0], Frame(WIDE, len(lags), 10))
        fits.append(by_frequency(days[1][None], template, np.zeros(1)).dvv[0])
    misfit = np.array(fits) - truth(centre_frequencies(WIDE.band))
    assert abs(misfit[:, 1:-1].mean()) < 1.5e-4


def test_an_offset_that_is_left_is_not_taken_for_a_change():
    days = pair_correlations([0, 0.003], [0, 0.02], band=WIDE.band, noise=0.005)
    days[:, :1200] *= 0.4  # a weak side makes an offset look like a stretch
    pair = against_the_first(days, WIDE)
    fit = wavelet(*pair, np.array([0.0025]))
    assert fit.dvv[0] == pytest.approx(0.003, abs=3e-5)
    assert fit.offset[0] == pytest.approx(0.02, abs=0.001)
    np.testing.assert_allclose(by_frequency(*pair, fit.dvv).dvv, 0.003, atol=5e-5)


def test_direct_waves_that_do_not_change_have_no_say():
    days = pair_correlations([0, 0.005], [0, 0], noise=0)
    lags = lag_axis(days.shape[1], 10)
    days += 100 * np.cos(2 * np.pi * 0.15 * lags) * np.exp(-((lags / 3) ** 2))
    template = Template(days[0], Frame(LOW, len(lags), 10))
    np.testing.assert_allclose(by_frequency(days[1:], template, np.zeros(1)).dvv, 0.005, atol=2e-4)


def test_maos_test_pair_gives_its_change(shared_data):
    file = io.loadmat(shared_data / "wavelet-synthetic" / "synthetic_dvov_0.05percent.mat")
    # Its first sample lies one step after zero.
    waves = np.vstack([file["ori_waveform"], file["new_waveform"]])
    waves = np.hstack([np.zeros((2, waves.shape[1] + 1)), waves / waves.std()])
    search = Search((0.5, 4.0), (10.0, 35.0), "positive")
    pair = against_the_first(waves, search, file["Fs"].item())
    assert wavelet(*pair, np.zeros(1)).dvv[0] == pytest.approx(5e-4, rel=0.1)
    np.testing.assert_allclose(by_frequency(*pair, np.zeros(1)).dvv, 5e-4, rtol=0.1)


@pytest.mark.parametrize("noise", [0.1, 1.0, 2.5])
def test_the_truth_lies_within_two_errors_at_every_frequency(noise):
    truth, scores = np.r_[0, np.linspace(-0.005, 0.005, 40)], []
    for seed in range(5):
        days = pair_correlations(truth, 0 * truth, noise=noise, rate=5, max_lag=60, seed=seed)
        days[0] = pair_correlations([0], [0], noise=0, rate=5, max_lag=60, seed=seed)[0]
        fit = by_frequency(*against_the_first(days, LOW, 5), truth[1:])
        scores.append((fit.dvv - truth[1:, None]) / fit.error)
    within = np.abs(np.concatenate(scores)) < 2
    assert 0.92 <= within.mean() <= 0.99
    assert within.mean(axis=0).min() >= 0.87


def test_an_evolving_reference_keeps_the_level_of_each_frequency():
    days = np.arange(240)
    truth = -0.006 * np.clip((days - 40) / 100, 0, 1)
    record = two_changes(truth, 0 * days, 0 * days, WIDE.band, 6.0, noise=0.2, max_lag=60)
    late = measured_spectrum(record, WIDE, EVOLVING, 6.0).dvv[:, 200:].mean(axis=1)
    lower, upper = parts(WIDE.band)
    np.testing.assert_allclose(late[lower], -0.006, atol=3e-4)
    np.testing.assert_allclose(late[upper], 0, atol=2e-4)


@pytest.mark.slow
def test_the_errors_hold_while_the_waveform_drifts():
    changes = -0.004 * np.clip((years.DAYS - 100) / 200, 0, 1), 2 * years.TRUTH
    within = []
    for seed in range(4, 7):
        waveform = years.made_up_waveform(seed)
        records = (years.changing("drifting", waveform, seed, dvv)[:500] for dvv in changes)
        found = measured_spectrum(
            joined(*records, years.BAND, years.RATE), LOW, EVOLVING, years.RATE
        )
        for rows, dvv in zip(parts(years.BAND), changes, strict=True):
            misfit = found.dvv[rows] - trailing_mean(dvv[:500], 10)
            within.append(np.abs(misfit) < 2 * found.error[rows])
    assert 0.85 <= np.mean(within) <= 0.995


@pytest.mark.slow
@each_rule
def test_a_record_measured_as_it_grows_equals_one_measured_whole(rule):
    values, count = troubled(2), len(centre_frequencies(SEARCH.band))
    setup = Setup(values.shape[1], RATE, SEARCH, Plan([], [1, 10], rule))
    reasons = np.where(np.isnan(values).all(axis=1), Reason.NO_DATA, Reason.OK)

    def measured(stops):
        old, settled = PairResults.blank(0, 2, 0, frequencies=count), None
        for since, stop in pairwise([0, *stops]):
            results = PairResults.blank(0, 2, stop, frequencies=count)
            results.values[:, :since] = old.values
            results.screening.reason[since:] = reasons[since:stop]
            effects = StationEffects.none(stop)._replace(epoch=(np.arange(stop) >= 200).astype(int))
            work = renew(results, since, effects, setup, settled)
            old, settled = results, complete(work, lambda steps: values[steps])
        return np.array(old.spectrum)

    whole = measured([300])
    assert np.isfinite(whole).mean() > 0.7
    np.testing.assert_allclose(measured([50, 140, 141, 205, 299, 300]), whole, atol=2e-5, rtol=1e-3)


def test_noisy_pairs_that_join_after_a_change_make_no_step():
    random, days = np.random.default_rng(0), np.arange(160)
    truth = -0.003 * (days >= 40)
    error = np.full((40, len(days)), 0.002)
    dvv = truth + error * random.standard_normal(error.shape)
    dvv[15:] -= truth[-1]  # their reference is their own first month
    dvv[15:, :80] = error[15:, :80] = np.nan
    stations, segment = np.arange(80).reshape(-1, 2), np.zeros(dvv.shape, int)
    mean = mean_at_frequency(dvv, error, segment, stations, 10, rolling=False)
    assert mean.dvv[120:].mean() == pytest.approx(-0.003, abs=4e-4)
