"""Changes under a few stations, from pairs' dv/v with known truth."""

from itertools import combinations

import numpy as np
import pytest

from codaflow.core.events.local_changes import LocalSearch
from codaflow.core.network.by_station import PairDays, station_dvv

DAYS = np.arange(70)
STEP = 1.0 * (DAYS >= 40)
SMALLEST = 0.001


def local_changes(made, smallest):
    return LocalSearch(made, smallest).changes()


def ends_of(stations):
    return np.array(list(combinations(range(stations), 2)))


def pairs(truth, ends, noise=5e-4, seed=0):
    """Half of the noise belongs to the stations, and each pair has a level of its own."""
    random = np.random.default_rng(seed)
    shape = len(ends), truth.shape[-1]
    of_stations = random.standard_normal((ends.max() + 1, shape[1]))[ends].mean(axis=1)
    dvv = truth + noise * (0.7 * random.standard_normal(shape) + of_stations)
    dvv += random.normal(0, 0.002, (len(ends), 1))
    return PairDays(dvv, np.full(shape, noise), np.zeros(shape, int), ends)


def share(ends, stations):
    return np.isin(ends, stations).mean(axis=1)[:, None]


@pytest.mark.parametrize(
    ("count", "under"), [(9, [0, 1, 3]), (20, [4, 5, 6]), (6, [2]), (4, [0, 1])]
)
def test_a_drop_is_put_under_its_stations(count, under):
    ends = ends_of(count)
    (found,) = local_changes(pairs(-0.006 * STEP * share(ends, under), ends), SMALLEST)
    assert found.stations == under
    assert found.onset == 40
    assert found.size == pytest.approx(-0.006 if len(under) > 1 else -0.003, rel=0.25)
    assert abs(found.elsewhere) < 0.001


def test_a_drop_that_only_the_pairs_between_three_stations_read():
    ends = ends_of(9)
    truth = -0.003 * STEP * (share(ends, [2, 4, 7]) == 1)
    (found,) = local_changes(pairs(truth, ends, noise=2e-4), SMALLEST)
    assert found.stations == [2, 4, 7]
    assert found.size == pytest.approx(-0.003, rel=0.15)


def test_single_stations_show_it_too_and_its_end():
    ends = np.repeat(np.arange(6)[:, None], 2, axis=1)
    truth = 0.004 * STEP * (DAYS < 55) * share(ends, [1, 2])
    search = LocalSearch(pairs(truth, ends, noise=3e-4), SMALLEST)
    (found,) = search.changes()
    assert found.stations == [1, 2]
    assert search.ending(found) in [(57, False), (58, False)]


@pytest.mark.parametrize("seed", range(3))
def test_what_is_no_local_change(seed):
    """A drop everywhere, a pair on a wrong peak, a late station, a gap, and a new segment."""
    ends = ends_of(7)
    made = pairs(-0.005 * (DAYS >= 25) * np.ones((len(ends), 1)), ends, seed=seed)
    made.dvv[0, 50:] += 0.01
    made.dvv[share(ends, [3])[:, 0] > 0, :35] = np.nan
    made.dvv[share(ends, [4])[:, 0] > 0, 20:30] = np.nan
    renewed = share(ends, [5])[:, 0] > 0
    made.dvv[renewed, 45:] += 0.01
    made.segment[renewed, 45:] = 46
    assert local_changes(made, SMALLEST) == []


def test_noise_alone_gives_none_even_without_a_smallest_change():
    for seed in range(3):
        assert local_changes(pairs(np.zeros((1, 270)), ends_of(20), 1e-3, seed), 0) == []


def test_a_stations_error_is_its_scatter():
    ends, random = ends_of(8), np.random.default_rng(1)
    shape = len(ends), 300
    noise = PairDays(
        random.normal(0, 1e-3, shape), np.full(shape, 1e-3), np.zeros(shape, int), ends
    )
    dvv, error = (values[:, 20:] for values in station_dvv(noise))
    assert dvv.std(axis=1).mean() / error.mean() == pytest.approx(1, abs=0.1)


def test_no_data_and_two_stations_give_none():
    assert local_changes(pairs(np.full((1, 30), np.nan), ends_of(4)), SMALLEST) == []
    assert local_changes(pairs(-0.01 * STEP[None], ends_of(2)), SMALLEST) == []


def test_a_weak_step_is_dated_to_its_day_though_it_is_seen_later():
    ends = ends_of(9)
    truth = -0.002 * STEP * share(ends, [0, 1, 3])
    found = [local_changes(pairs(truth, ends, seed=n), SMALLEST)[0] for n in range(8)]
    seen_late = [change for change in found if change.seen > 44]
    assert len(seen_late) >= 3
    assert {change.onset for change in seen_late} == {40}


def test_a_drop_holds_while_it_lasts_and_is_not_back_when_it_spreads():
    ends = ends_of(9)
    local = -0.006 * STEP * share(ends, [0, 1, 3])
    for truth, ending in ((local, None), (np.where(DAYS >= 55, -0.006, local), (57, True))):
        search = LocalSearch(pairs(truth, ends, noise=2e-4), SMALLEST)
        assert search.ending(search.changes()[0]) == ending


@pytest.mark.parametrize("sizes", [(-0.004, -0.016), (-0.016, -0.005)])
def test_a_second_drop_at_other_stations_is_a_change_of_its_own(sizes):
    ends = ends_of(9)
    truth = sizes[0] * STEP * share(ends, [0]) + sizes[1] * (DAYS >= 44) * share(ends, [8])
    found = local_changes(pairs(truth, ends, noise=3e-4), SMALLEST)
    assert [(one.stations, one.onset) for one in found] == [([0], 40), ([8], 44)]
    np.testing.assert_allclose([one.size for one in found], np.array(sizes) / 2, rtol=0.25)


@pytest.mark.parametrize("under", [[0], [0, 1]])
def test_one_noisy_pair_neither_hides_a_drop_nor_sets_its_size(under):
    ends = np.vstack([[0, 0], ends_of(9)]) if under == [0] else ends_of(9)
    for seed in range(3):
        made = pairs(-0.006 * STEP * share(ends, under), ends, noise=3e-4, seed=seed)
        made.error[0] = 0.005
        made.dvv[0] += np.random.default_rng(seed).normal(0, 0.005, len(DAYS))
        (found,) = local_changes(made, SMALLEST)
        assert (found.stations, found.size) == (under, pytest.approx(-0.003, rel=0.2))


def test_a_drop_in_the_middle_which_all_pairs_read_in_part():
    ends = ends_of(9)
    under_stations = np.array([2, 3, 2, 3, 8, 3, 2, 3, 2]) * -0.001
    truth = STEP * under_stations[ends].mean(axis=1)[:, None]
    (found,) = local_changes(pairs(truth, ends, noise=3e-4), SMALLEST)
    assert found.stations == [4]
