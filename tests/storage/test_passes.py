"""A pass that goes on from an earlier one gives what a single pass gives, and reads little."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest

from codaflow.core.clocks.inversion import ClockPass, follow_clocks, invert_clocks
from codaflow.core.clocks.pair_offsets import PairOffsets
from codaflow.core.environment.watching import judge
from codaflow.core.network.mean import mean_and_levels
from codaflow.core.network.pair_levels import PairValues
from codaflow.core.resuming import checkpoint_steps, step_marks
from codaflow.core.stations.view import Known
from codaflow.core.stations.walk import StationCheckpoint, worth_keeping
from codaflow.storage.passes import Inputs, resumed, resumed_network
from codaflow.storage.root import Root
from codaflow.storage.states import read_state, write_state
from tests.climate import decline, explained, quake, site

STATIONS = np.array(list(combinations(range(5), 2)))
LATE = (STATIONS == 4).any(axis=1)
COUNT = 200
SEEDS = [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]


@pytest.fixture
def root(tmp_path):
    root = Root(tmp_path / "store.zarr")
    root.prepare({"bands": {}})
    return root


def runs(rng):
    """Each run's length, and the step that has changed since the run before."""
    for count in [*np.sort(rng.integers(1, 170, 8)), 175, 176, 140, COUNT]:
        yield int(count), max(0, count - rng.choice([1, 3, 14, 40, 120]))


def pair_values(rng):
    """With a late station, segments that come and go, missing days and a gap of all pairs."""
    shape = len(STATIONS), COUNT
    segment = (rng.random(shape) < 0.02).cumsum(axis=1) % 3
    dvv = 0.002 * np.sin(np.arange(COUNT) / 20) + 0.003 * segment + rng.normal(0, 3e-4, shape)
    dvv[rng.random(shape) < 0.1] = dvv[LATE, :90] = dvv[:, 120:131] = np.nan
    return PairValues(dvv, rng.uniform(1e-4, 3e-4, shape), rng.uniform(0, 1e-4, shape), segment)


def resumed_mean(root, values, starts):
    def read(times):
        starts.append(times.start)
        return PairValues._make(one[:, times] for one in values)

    inputs = Inputs("", step_marks(np.array(values)))
    return resumed_network(root, "network", inputs, read, STATIONS, 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_network_mean_and_the_levels_are_those_of_one_pass(root, seed):
    rng, starts = np.random.default_rng(seed), []
    whole = pair_values(rng)
    for count, changed in runs(rng):
        whole.dvv[:, changed] += rng.normal(0, 3e-4, len(STATIONS))
        values = PairValues._make(one[:, :count] for one in whole)
        found = resumed_mean(root, values, starts)
        mean, levels = mean_and_levels(values, STATIONS, 3)
        np.testing.assert_allclose(found.mean, mean, rtol=1e-6)
        assert found.levels == levels
    assert len(levels) > 10
    assert np.count_nonzero(starts) >= 4


def test_a_new_day_of_the_network_reads_only_the_last_weeks(root):
    whole, starts = pair_values(np.random.default_rng(0)), []
    for count in range(180, COUNT):
        resumed_mean(root, PairValues._make(one[:, :count] for one in whole), starts)
        assert len(starts) == 1 or starts[-1] >= count - 30


def pair_offsets(rng):
    """A late station with its own reference. A wrong clock is left with one partner for a time."""
    shape, steps = (len(STATIONS), COUNT), np.arange(COUNT)
    clocks = np.zeros((5, COUNT))
    clocks[0, 20:] = 0.4
    reference = np.where(LATE[:, None], (steps >= 160) & (steps < 180), steps < 10)
    offset = clocks[STATIONS[:, 1]] - clocks[STATIONS[:, 0]] + rng.normal(0, 0.005, shape)
    offset -= (offset * reference).sum(axis=1, keepdims=True) / reference.sum(axis=1)[:, None]
    offset[rng.random(shape) < 0.1] = offset[LATE, :160] = np.nan
    offset[np.isin(STATIONS, [1, 3]).any(axis=1), 30:150] = np.nan
    return PairOffsets(STATIONS, offset, np.full(shape, 0.005), reference)


def resumed_clocks(root, pairs, trusted):
    inputs = Inputs("", step_marks(np.array([pairs.offset, pairs.reference])))
    return resumed(
        root, "clock", inputs, partial(follow_clocks, pairs, trusted), [ClockPass]
    ).clocks


@pytest.mark.parametrize("seed", SEEDS)
def test_the_clocks_are_those_of_one_pass(root, seed):
    rng, trusted = np.random.default_rng(seed), np.zeros(5, bool)
    whole = pair_offsets(rng)
    for count, changed in runs(rng):
        whole.offset[:, changed] += rng.normal(0, 0.02, len(STATIONS))
        pairs = whole.take(np.arange(count))
        clocks = resumed_clocks(root, pairs, trusted)
        np.testing.assert_allclose(clocks, invert_clocks(pairs, trusted), atol=1e-10)
    assert clocks.suspect[:, 30:150].any(axis=1).tolist() == [True, False, False, False, False]


def test_a_new_day_of_the_clocks_is_solved_alone(root, monkeypatch):
    whole, trusted, taken = pair_offsets(np.random.default_rng(0)), np.zeros(5, bool), []
    resumed_clocks(root, whole.take(np.arange(190)), trusted)
    longer, take = whole.take(np.arange(191)), PairOffsets.take
    monkeypatch.setattr(PairOffsets, "take", lambda *call: taken.extend(call[1]) or take(*call))
    resumed_clocks(root, longer, trusted)
    assert taken == [190]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["dvv", "weather", "event"])
def test_an_explanation_from_stored_blocks_is_that_of_one_pass(root, monkeypatch, change):
    dvv, weather, _ = site(8, days=1000)
    dvv += quake(1000, 600.5) + decline(1000, 690, -2e-3)
    events, fits, blocks = [600.5], {}, {}
    explained(dvv[:960], weather[:957], events, fits=fits, blocks=blocks)
    write_state(root, "blocks", "", blocks)
    if change == "event":
        events.append(780.2)
    else:
        {"dvv": dvv, "weather": weather}[change].iloc[780] = np.nan
    whole, firsts, errors = explained(dvv, weather, events, fits=fits), [], judge.residual_errors
    monkeypatch.setattr(judge, "residual_errors", lambda *c: firsts.append(c[1]) or errors(*c))
    found = explained(dvv, weather, events, fits=fits, blocks=read_state(root, "blocks", "", ()))
    assert firsts == [727, 818, 909]
    assert (len(whole.drops), whole.spells[0].onset < 727 < whole.spells[0].last) == (1, True)
    np.testing.assert_equal(found._asdict(), whole._asdict())


def test_no_checkpoint_is_wanted_after_it_was_dropped():
    for count in range(1, 3000):
        assert checkpoint_steps(count) <= checkpoint_steps(count - 1) | {count}


def test_the_stations_always_keep_a_checkpoint_from_before_the_late_days():
    kept = [StationCheckpoint(-17, -11, Known())]
    for day in range(1, 60):
        kept = worth_keeping([*kept, StationCheckpoint(day - 9, day - 3, Known())], day - 10)
        assert len(kept) <= 3
        assert day - 20 <= kept[0].horizon < day - 10
        assert kept[-1].horizon == day - 3


def test_a_mark_changes_with_any_value_of_its_step_and_with_their_order():
    values = np.random.default_rng(0).normal(size=(2, 3, 4)).astype(np.float32)
    other = values.copy()
    other[0, :2, 1] *= -1
    other[1, :, 2] = values[1, ::-1, 2]
    other[1, 2, 3] = np.nextafter(values[1, 2, 3], np.float32(9))
    assert (step_marks(values) == step_marks(other)).tolist() == [True, False, False, False]
