import json

import numpy as np
import pytest

from codaflow.core.environment import training
from codaflow.core.environment.fitting.fit import Fit
from codaflow.core.environment.series import Series
from codaflow.core.environment.watching.scan import scan
from tests.climate import ZERO, decline, explained, quake, site
from tests.quakes import DAY, trailing_mean

TWO_YEARS = ZERO, ZERO + 729 * DAY


def test_heat_and_water_are_told_apart_and_the_error_covers_the_wander():
    dvv, weather, truth = site(1, wander=1e-4)
    found = explained(dvv, weather, train=TWO_YEARS)
    assert np.std(found.terms["water"] - truth["water"]) < 0.3 * truth["water"].std()
    background = sum(found.terms[name] for name in ("heat", "water", "season"))
    assert np.std((background - truth.sum(axis=1))[730:]) < 1e-4
    assert not found.terms["trend"].any()
    assert 0.6 < np.sqrt(np.mean((found.residual / found.residual_error)[730:] ** 2)) < 1.3
    assert set(found.verdict[:730]) == {"not_judged"}
    assert set(found.verdict[730:]) == {"quiet"}


def test_a_decline_is_found_through_a_stack_with_gaps():
    dvv, weather, _ = site(2, noise=3e-4)
    daily = dvv.to_numpy() + decline(1096, 900)
    daily[np.random.default_rng(0).random(1096) < 0.3] = np.nan
    (spell,) = explained(trailing_mean(daily, 10), weather, stack=10, train=TWO_YEARS).spells
    assert spell.onset == pytest.approx(900, abs=25)
    assert 900 < spell.seen < 990
    assert abs(spell.size + 1e-3) < 2 * spell.error < 6e-4


@pytest.mark.parametrize("onset", [400.3, 800.7])
def test_a_drop_is_sized_among_decoys_within_and_after_training(onset):
    dvv, weather, _ = site(3)
    true = quake(1096, onset)
    events = [*np.arange(20.5, 1090, 47), onset]
    found = explained(dvv + true, weather, events, train=TWO_YEARS)
    (drop,) = found.drops
    assert (drop.onset, drop.seen) == (pytest.approx(onset), int(onset) + 2)
    assert drop.size == pytest.approx(-3e-3, rel=0.1)
    assert drop.recovery_days == pytest.approx(
        np.argmax(true[int(onset) + 1 :] > -3e-3 / np.e), 0.4
    )
    assert np.std((found.terms["earthquakes"] - true)[drop.seen :]) < 1e-4
    assert not found.spells


def test_small_earthquakes_do_not_explain_a_decline_away():
    dvv, weather, _ = site(4)
    found = explained(dvv + decline(1096, 900), weather, np.arange(850.5, 1000, 4), train=TWO_YEARS)
    assert not found.drops
    assert 900 < found.spells[0].seen < 950


def test_a_missed_storm_and_a_wild_day_are_no_trend():
    dvv, weather, _ = site(5)
    wettest = 760 + weather["precipitation"].iloc[760:1000].rolling(5).sum().argmax()
    weather.iloc[wettest - 10 : wettest + 5] = np.nan
    dvv.iloc[1050] += 0.01
    assert set(explained(dvv, weather, train=TWO_YEARS).verdict[730:]) == {"quiet"}


def test_a_well_and_a_trend_earn_their_place():
    dvv, weather, _ = site(6)
    well = site(7, noise=0, wander=1)[0].to_numpy()
    weather["well"] = 30 + well
    found = explained(dvv - 5e-4 * well + 1e-3 * np.arange(1096) / 365, weather, train=TWO_YEARS)
    assert np.std(found.terms["well"] + 5e-4 * well) < 5e-5
    assert found.terms["trend"][365] == pytest.approx(1e-3, rel=0.2)
    assert not found.spells


def test_a_rolling_reference_is_applied_to_the_terms():
    dvv, weather, _ = site(10)
    rolled = dvv - dvv.rolling(60, min_periods=1).mean().shift()
    found = explained(rolled, weather, rolling=60, train=TWO_YEARS)
    assert found.residual[730:].std() < 0.3 * rolled[730:].std()
    assert not found.spells


def test_later_days_change_nothing_and_stored_fits_are_used(monkeypatch):
    dvv, weather, _ = site(8, days=800)
    dvv += quake(800, 600.5) + decline(800, 690, -2e-3)
    weather.iloc[650:656] = np.nan
    fits, events = {}, [600.5, 720.2]
    whole = explained(dvv, weather, events, fits=fits)
    assert (len(whole.drops), len(whole.spells)) == (1, 1)
    stored = json.dumps({key: fit.plain() for key, fit in fits.items()})
    monkeypatch.setattr(training, "fit_terms", None)
    for days in (604, 660, whole.spells[0].seen + 4, 800):
        fits = {key: Fit.from_plain(plain) for key, plain in json.loads(stored).items()}
        part = explained(dvv[:days], weather[: days - 3], events, fits=fits)
        assert set(part.verdict[-3:]) == {"awaiting_weather"}
        assert part.verdict[:-3].tolist() == whole.verdict[: days - 3].tolist()
        for name in ("residual", "residual_error", "score"):
            assert getattr(part, name)[:-3] == pytest.approx(
                getattr(whole, name)[: days - 3], rel=1e-6, nan_ok=True
            )


def test_tomorrows_earthquake_does_not_excuse_todays_step():
    dvv = np.random.default_rng(0).normal(0, 1e-4, 460) - 2e-3 * (np.arange(460) >= 450)
    series = Series(ZERO, DAY, dvv, np.zeros(460), np.ones(460, bool))
    model = training.Trainer(series, None, {}).model(training.Period(0, 400, 400, 460), [], [])
    today, later = (
        scan(model, np.arange(stop), [], np.array([446.5, 451.4]), False).step_rival[451]
        for stop in (452, 460)
    )
    assert today == pytest.approx(later)


@pytest.mark.slow
@pytest.mark.parametrize("returns", [False, True])
def test_unrest_is_not_absorbed_and_then_read_backwards(returns):
    dvv, weather, _ = site(9, days=2600)
    unrest = decline(2600, 900) - returns * decline(2600, 1400)
    found = explained(dvv + unrest, weather)
    assert [spell.size < 0 for spell in found.spells] == [True]
    assert not found.spells[0].ongoing
    assert found.residual[1600:2000].mean() == pytest.approx(unrest[-1], abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "wander"), [(3e-4, 0), (1e-4, 1e-4)])
def test_declines_are_found_in_time_and_quiet_years_are_quiet(noise, wander):
    found = false = 0
    for seed in range(100, 110):
        dvv, weather, _ = site(seed, noise=noise, wander=wander)
        fits = {}
        false += len(explained(dvv, weather, fits=fits).spells)
        spells = explained(dvv + decline(1096, 1005), weather, fits=fits).spells
        found += any(spell.seen > 1005 and spell.size < 0 for spell in spells)
    assert found >= 9
    assert false <= 0.2 * 10 * 1.5
