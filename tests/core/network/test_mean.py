from itertools import combinations

import numpy as np
import pytest

from codaflow.core.network.mean import network_mean
from tests.support import rms

STATIONS = np.array(list(combinations(range(6), 2)))
DAYS = np.arange(400)
TRUTH = 0.002 * np.sin(DAYS / 40)


def noisy(truth, sigma, seed=0, stations=STATIONS):
    random = np.random.default_rng(seed)
    errors = sigma * random.lognormal(0, 0.4, (len(stations), 1)) * np.ones(len(DAYS))
    return truth + errors * random.standard_normal(errors.shape), errors


def coverage(mean):
    return np.mean(np.abs(mean.dvv - TRUTH) < 2 * mean.error)


@pytest.mark.parametrize("count", [1, 3, 15])
@pytest.mark.parametrize("sigma", [1e-4, 1e-3])
def test_the_error_is_calibrated_with_gaps(count, sigma):
    dvv, errors = noisy(TRUTH, sigma, stations=STATIONS[:count])
    dvv[1:][np.random.default_rng(1).random(dvv[1:].shape) < 0.15] = np.nan
    mean = network_mean(dvv, errors, STATIONS[:count])
    assert 0.88 <= coverage(mean) <= 0.99
    assert rms(mean.dvv - TRUTH) < 1.35 * np.sum(errors[:, 0] ** -2.0) ** -0.5
    assert np.array_equal(mean.pairs, np.isfinite(dvv).sum(axis=0))


def test_errors_that_a_station_gives_all_its_pairs_do_not_average_away():
    random = np.random.default_rng(2)
    shared = random.normal(0, 3e-4, (6, len(DAYS)))[STATIONS].sum(axis=1)
    dvv = TRUTH + shared + random.normal(0, 2e-4, shared.shape)
    errors = np.full_like(dvv, np.sqrt(2 * 3e-4**2 + 2e-4**2))
    assert 0.88 <= coverage(network_mean(dvv, errors, STATIONS)) <= 0.99


def test_a_wild_pair_hardly_moves_the_mean():
    dvv, errors = noisy(TRUTH, 2e-4)
    dvv[0, 100:] += 0.015
    dvv[1, 200:230] = np.random.default_rng(3).uniform(-0.02, 0.02, 30)
    assert rms(network_mean(dvv, errors, STATIONS).dvv - TRUTH) < 1e-4


@pytest.mark.parametrize("late", [1, 12])
def test_pairs_that_join_with_a_later_reference_make_no_step(late):
    truth = -0.004 * (DAYS >= 100)
    dvv, errors = noisy(truth, 1e-4)
    dvv[:late, :200] = np.nan
    dvv[:late] += 0.004
    mean = network_mean(dvv, errors, STATIONS).dvv
    assert mean[200:210].mean() == pytest.approx(-0.004, abs=1e-4)
    assert mean[-50:].mean() == pytest.approx(-0.004, abs=1e-4)


def test_pairs_that_join_during_an_outage_make_no_step():
    truth = -0.003 * (DAYS >= 100)
    dvv, errors = noisy(truth, 1e-4)
    dvv[:7, :200] = dvv[7:, 195:230] = np.nan
    dvv[:7] += 0.003
    assert np.nanmax(np.abs(network_mean(dvv, errors, STATIONS).dvv - truth)) < 3e-4


def test_sensitive_pairs_that_leave_and_return_make_no_step():
    dvv, errors = noisy(np.linspace(0.4, 1.6, 15)[:, None] * -0.004 * (DAYS >= 100), 1e-4)
    dvv[8:, 200:300] = np.nan
    mean = network_mean(dvv, errors, STATIONS).dvv
    for step in (200, 300):
        assert abs(mean[step : step + 10].mean() - mean[step - 10 : step].mean()) < 1e-4
    assert abs(mean[290:300].mean() - mean[190:200].mean()) < 1e-4


def test_a_sudden_change_comes_through_at_once():
    mean = network_mean(*noisy(-0.002 * (DAYS >= 100), 1e-4), STATIONS).dvv
    assert mean[[99, 100]] == pytest.approx([0, -0.002], abs=1e-4)


def test_a_day_without_pairs_is_missing():
    dvv, errors = noisy(TRUTH, 1e-4)
    dvv[:, 7] = np.nan
    mean = network_mean(dvv, errors, STATIONS)
    assert np.flatnonzero(np.isnan(mean.dvv)).tolist() == [7]
    assert mean.pairs[7] == 0


def test_the_mean_stands_still_while_its_last_pair_does():
    """Monthly dates; all pairs fall by their own amounts, and then all but one stop."""
    dvv = np.full((3, 3600), np.nan)
    dvv[:, ::30] = np.outer([-0.008, -0.005, -0.002], np.clip(np.arange(120) / 40 - 0.25, 0, 1))
    dvv[1:, 1800:] = np.nan
    mean = network_mean(dvv, 0 * dvv + 2e-4, STATIONS[:3]).dvv[::30]
    np.testing.assert_allclose(mean[60:], mean[60], atol=1e-8)
    assert mean[60] == pytest.approx(mean[59], abs=2 * 2e-4)


def test_a_pair_that_is_dated_long_before_the_others_sets_no_level():
    dvv, errors = noisy(TRUTH, 1e-4)
    early = np.full((len(dvv), 500), np.nan)
    early[0, :15] = 0.003
    mean = network_mean(np.hstack([early, dvv]), np.hstack([0 * early + 1e-4, errors]), STATIONS)
    assert np.mean(mean.dvv[500:] - TRUTH) == pytest.approx(0, abs=5e-5)
