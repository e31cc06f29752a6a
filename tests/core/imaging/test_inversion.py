"""Maps of known changes under nine stations 6 km apart, and under less tidy networks."""

import numpy as np
import pytest

from codaflow.core.imaging.inversion import MIN_RESOLUTION, PRIOR_SIZES
from codaflow.core.imaging.kernels import Medium
from codaflow.core.imaging.series import MapSeries
from codaflow.core.network.pair_levels import PairValues
from tests.core.imaging.truth import DEFAULT_MEDIUM, Layout, scores

ERROR = 5e-5
CENTRE, CORNER = 4, 8
STEPS = np.arange(40)[:, None]


@pytest.fixture(scope="module")
def nine():
    return Layout()


@pytest.fixture
def random():
    return np.random.default_rng(18)


def contrast(images, step):
    return np.ptp(images.dvv[step][images.resolution[step] >= MIN_RESOLUTION])


@pytest.mark.parametrize(
    "places", [[(0, 0)], [(0, 0), (0, 6)], [(0, east) for east in range(0, 30, 6)], None]
)
def test_a_uniform_change_maps_to_itself(nine, random, places):
    layout = Layout(places, single_station=True) if places else nine
    images = layout.maps(-0.003 + layout.noise(random, 3, 5e-6), 5e-6)
    np.testing.assert_allclose(images.dvv, -0.003, rtol=0.02)
    assert (images.error > 0).all()
    assert ((images.resolution >= 0) & (images.resolution <= 1)).all()


@pytest.mark.parametrize("kind", [DEFAULT_MEDIUM, Medium(3.0, 60.0), "diffusion", "ray"])
def test_a_drop_is_placed_whatever_the_true_kernel(nine, random, kind):
    places = random.uniform(-6, 6, (8, 2))
    for place in places:
        dvv = nine.seen(place, kind)
        images = nine.maps(dvv + nine.noise(random, 1, dvv.std() / 5, 0.1), dvv.std() / 5)
        assert nine.miss(images, place) <= 3
        assert scores(images).min() < -3


@pytest.mark.parametrize(("share", "understated"), [(0, 1), (0.3, 1), (0.15, 2)])
def test_noise_stays_within_two_errors(nine, random, share, understated):
    images = nine.maps(nine.noise(random, 120, understated * ERROR, share), ERROR)
    assert np.mean(np.abs(scores(images)) <= 2) >= 0.95
    assert scores(images).std() > 0.75


def test_the_damping_eases_on_the_first_step_of_a_change(nine, random):
    dvv = nine.seen((1, -2)) * (STEPS >= 39) + nine.noise(random, 40, ERROR)
    images = nine.maps(dvv, ERROR)
    assert np.median(images.prior_size) == PRIOR_SIZES[0] < images.prior_size[-1]
    assert nine.miss(images, (1, -2))[-1] <= 3


def test_only_cells_in_or_near_the_network_are_resolved(nine):
    resolved = nine.maps(np.zeros((1, 36)), ERROR).resolution[0] >= MIN_RESOLUTION
    outside = np.abs(nine.points).max(axis=1) - 6
    assert resolved[outside < 0].all()
    assert not resolved[outside > 3].any()


def test_one_wild_pair_paints_nothing(nine, random):
    dvv = nine.noise(random, 6, ERROR) + 0.01 * np.eye(36)[::6]
    assert np.abs(nine.maps(dvv, ERROR).dvv).max() < 6 * ERROR


def test_single_stations_alone_place_a_drop(random):
    layout = Layout(single_station=True)
    is_single = layout.stations[:, 0] == layout.stations[:, 1]
    dvv = np.where(is_single, layout.seen((6, 0)), np.nan) + layout.noise(random, 1, ERROR)
    images = layout.maps(dvv, ERROR)
    assert layout.miss(images, (6, 0)) <= 3
    assert images.dvv.min() < dvv[0, is_single].min()


@pytest.mark.parametrize("has_new_segment", [False, True])
def test_another_zero_paints_nothing_and_a_later_drop_is_seen_in_full(
    nine, random, has_new_segment
):
    dvv = -0.003 * (STEPS >= 4) + nine.seen((6, 6)) * (STEPS >= 30) + nine.noise(random, 40, ERROR)
    later = nine.of_station(CORNER) & (STEPS >= 8)
    shifted = dvv + 0.003 * later
    if not has_new_segment:
        shifted[:8, nine.of_station(CORNER)] = np.nan
    images, whole = nine.maps(shifted, ERROR, later * has_new_segment), nine.maps(dvv, ERROR)
    assert np.abs(images.dvv[4:30] + 0.003).max() < 8 * ERROR
    assert nine.miss(images, (6, 6))[30:].max() <= 3
    assert contrast(images, -1) == pytest.approx(contrast(whole, -1), rel=0.2)


def test_a_station_that_joins_above_a_drop_does_not_erase_it(nine, random):
    dvv = nine.seen((0, 0)) * (STEPS >= 4) + nine.noise(random, 40, ERROR)
    late = nine.of_station(CENTRE)
    dvv[:, late] = np.where(STEPS >= 8, dvv[:, late] - nine.seen((0, 0))[late], np.nan)
    images = nine.maps(dvv, ERROR)
    assert np.median(nine.miss(images, (0, 0))[25:]) <= 3
    before, after = (np.mean([contrast(images, s + k) for k in range(10)]) for s in (8, 28))
    assert after > 0.75 * before


def test_when_every_pair_starts_anew_the_last_map_is_carried_on(nine, random):
    dvv = (nine.seen((3, 0)) - 0.002) * ((STEPS >= 4) & (STEPS < 20))
    images = nine.maps(dvv + nine.noise(random, 40, ERROR), ERROR, STEPS >= 20)
    assert np.isnan(images.dvv[20:25]).all()
    assert images.dvv[25:].mean() == pytest.approx(images.dvv[4:20].mean(), rel=0.1)


def observed_by(nine, is_founder, values, paths):
    """What the inversion is given on the second of two like steps."""
    series, seen = MapSeries(nine.basis[1], nine.stations, nine.stations[paths], is_founder, 1), []
    for step in (0, 1):
        series.advance(step, values, paths, lambda one: seen.append(one) or nine.basis[1][0])
    return seen[-1]


def test_components_are_averaged_by_their_errors(nine):
    dvv, error = np.repeat([1e-3, 2e-3], 36), np.repeat([1e-4, 2e-4], 36)
    values = PairValues(dvv, error, np.zeros(72), np.zeros(72, int))
    observed = observed_by(nine, np.ones(72, bool), values, np.tile(np.arange(36), 2))
    np.testing.assert_allclose(observed.dvv, np.full(36, 1.2e-3))


def test_a_rolling_reference_needs_no_level(nine):
    values = PairValues(np.linspace(0, 1e-3, 36), np.full(36, ERROR), np.zeros(36), np.arange(36))
    np.testing.assert_allclose(observed_by(nine, None, values, np.arange(36)).dvv, values.dvv)


@pytest.mark.parametrize("kind", [Medium(2.0, 2.0), Medium(3.0, 60.0)])
def test_a_clear_drop_under_a_wrong_kernel_shows_no_significant_rise(nine, random, kind):
    found = []
    for place in random.uniform(-6, 6, (8, 2)):
        dvv = nine.seen(place, kind)
        error = dvv.std() / 15
        found.append(scores(nine.maps(dvv + nine.noise(random, 1, error, 0.1), error)))
    assert np.mean(np.concatenate(found) > 2) < 0.025
    assert all(one.min() < -4 for one in found)
