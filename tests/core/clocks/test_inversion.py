from itertools import combinations

import numpy as np
import pytest

from codaflow.core.clocks.inversion import invert_clocks
from codaflow.core.clocks.pair_offsets import PairOffsets
from tests.support import rms

DAYS = np.arange(120)
SIGMA = 0.006


def truth(count, **faults):
    clocks = np.zeros((count, len(DAYS)))
    for name, values in faults.items():
        clocks[int(name[1:])] = values
    return clocks


def observe(clocks, links=None, present=None, seed=0):
    """Pair offsets, each relative to its own first 30 days."""
    links = np.array(links or list(combinations(range(len(clocks)), 2)))
    offsets = clocks[links[:, 1]] - clocks[links[:, 0]]
    offsets += np.random.default_rng(seed).normal(0, SIGMA, offsets.shape)
    if present is not None:
        offsets[~present[links].all(axis=1)] = np.nan
    reference = np.isfinite(offsets) & (np.isfinite(offsets).cumsum(axis=1) <= 30)
    offsets -= np.mean(offsets, axis=1, where=reference, keepdims=True)
    return PairOffsets(links, offsets, np.full_like(offsets, SIGMA), reference)


def invert(pairs, trusted=()):
    return invert_clocks(pairs, np.isin(np.arange(pairs.stations.max() + 1), trusted))


def relative(clocks):
    return clocks - clocks[:, :30].mean(axis=1, keepdims=True)


@pytest.mark.parametrize("count", [5, 8])
def test_a_drift_and_a_jump_are_put_on_the_right_stations(count):
    clocks = truth(count, s1=0.007 * DAYS, s3=-0.4 * (DAYS >= 70))
    found = invert(observe(clocks))
    misfit = found.offset - relative(clocks)
    assert rms(misfit) < 0.005
    assert 0.88 <= np.mean(np.abs(misfit) < 2 * found.error) <= 0.99
    assert np.flatnonzero(found.suspect.any(axis=1)).tolist() == [1, 3]
    assert np.flatnonzero(found.suspect[3])[0] == 70
    assert not found.ambiguous.any()


def test_a_jump_within_the_reference_is_dated_to_the_jump():
    found = invert(observe(truth(4, s1=0.5 * (DAYS >= 10))))
    assert np.array_equal(found.suspect[1], DAYS >= 10)


def test_good_clocks_are_not_suspect():
    assert not invert(observe(truth(6))).suspect.any()


def test_a_wrong_pair_is_outvoted():
    pairs = observe(truth(6, s2=0.3 * (DAYS >= 50)))
    pairs.offset[4, 60:] += 0.65  # a skipped cycle
    assert rms(invert(pairs).offset - truth(6, s2=0.3 * (DAYS >= 50))) < 0.005


def test_trusted_stations_overrule_a_majority():
    late = 0.3 * (DAYS >= 50)
    clocks = truth(5, s0=late, s1=late, s2=late)
    assert rms(invert(observe(clocks), trusted=[4]).offset - clocks) < 0.005
    assert invert(observe(clocks)).offset[4, -1] == pytest.approx(-0.3, abs=0.02)


def test_a_lone_pair_is_ambiguous_until_one_end_is_trusted():
    clocks = truth(2, s1=0.4 * (DAYS >= 50))
    found = invert(observe(clocks))
    assert found.ambiguous.all()
    assert found.suspect[:, 50:].all()
    assert not found.suspect[:, :50].any()
    assert np.all(np.abs(found.offset - clocks)[:, 50:] < 2 * found.error[:, 50:])
    settled = invert(observe(clocks), trusted=[0])
    assert not settled.ambiguous.any()
    assert rms(settled.offset - clocks) < 0.007


def test_each_part_of_a_split_network_finds_its_own_clocks():
    clocks = truth(8, s1=0.2 * (DAYS >= 40), s4=-0.3 * (DAYS >= 60), s7=0.5 * (DAYS >= 80))
    links = [*combinations(range(3), 2), *combinations(range(3, 6), 2), (6, 7)]
    found = invert(observe(clocks, links), trusted=[0])
    assert rms((found.offset - clocks)[:6]) < 0.007
    assert np.flatnonzero(found.ambiguous.any(axis=1)).tolist() == [6, 7]


def test_on_sparse_days_the_clock_that_was_right_anchors_the_other():
    clocks = truth(5, s1=0.3 * (DAYS >= 40))
    present = np.ones(clocks.shape, bool)
    present[2:, 60:70] = present[:, 90] = False
    found = invert(observe(clocks, present=present))
    assert np.array_equal(np.isfinite(found.offset), present)
    assert rms((found.offset - clocks)[:2, 60:70]) < 0.01


def test_a_station_that_joins_during_a_fault_is_not_blamed():
    clocks = truth(4, s1=0.006 * DAYS)
    present = np.ones(clocks.shape, bool)
    present[3, :60] = False
    found = invert(observe(clocks, present=present))
    assert rms(found.offset - relative(clocks)) < 0.007
    assert np.flatnonzero(found.suspect.any(axis=1)).tolist() == [1]


def test_an_offset_that_differs_between_bands_is_no_clock():
    one, other = (observe(truth(4, s0=size * (DAYS >= 50))) for size in (0.1, -0.25))
    both = PairOffsets(*(np.concatenate([vars(one)[k], vars(other)[k]]) for k in vars(one)))
    assert invert(one).suspect[0, 50:].all()
    assert not invert(both).suspect.any()
