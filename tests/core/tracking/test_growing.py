"""A record that is measured as it grows gives what the whole record gives, for less reading."""

import numpy as np
import pytest

from codaflow.core.matching import alignment
from codaflow.core.matching.coda import Search
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.results import PairResults, Plan
from codaflow.core.stations.faults import StationEffects
from codaflow.core.tracking.pair import complete, renew
from codaflow.core.tracking.record import Setup
from codaflow.synthetic import pair_correlations
from tests.core.pairs import EVOLVING, FIRST_30

DAYS, RATE = 300, 5.0
SEARCH = Search((0.1, 1.0), (10.0, 40.0))
SETTLING = [
    FIRST_30,
    ReferenceRule("period", period=(100, 130)),
    ReferenceRule("rolling", 20),
    EVOLVING,
]
each_rule = pytest.mark.parametrize("rule", SETTLING, ids=lambda rule: rule.kind)


def troubled(seed):
    """A record with a wandering clock, an eruption, a noisy season, gaps and bad days."""
    random, days = np.random.default_rng(seed), np.arange(DAYS)
    offsets = np.clip(np.cumsum(random.normal(0, 0.5, DAYS) * (random.random(DAYS) < 0.08)), -1, 1)
    options = {"rate": RATE, "max_lag": 60, "noise": random.uniform(0.5, 2)}
    values = pair_correlations(0.003 * np.sin(days / 30), offsets, seed=seed, **options)
    other = pair_correlations(0 * days, offsets, seed=seed + 1000, **options)
    noise = random.permutation(other, axis=1)
    eruption, season, reversal, gap = (slice(s, s + 25) for s in random.integers(70, DAYS, 4))
    values[eruption] += other[eruption]
    values[season] += 3 * noise[season]
    values[reversal] *= -1
    lost = random.random(DAYS) < 0.08
    values[lost] = noise[lost]
    values[random.random(DAYS) < 0.02] += values.std()
    values[random.random(DAYS) < 0.02] = 0
    values[gap] = values[random.random(DAYS) < 0.1] = np.nan
    return values.astype(np.float32)


def quiet(count=DAYS):
    return pair_correlations(np.zeros(count), np.zeros(count), rate=RATE, max_lag=60)


class Growing:
    """Stands in for the store: it keeps a pair's results and state from one run to the next."""

    def __init__(self, values, rule, piece=1000, new_epoch=DAYS * 9):
        self.values, self.epoch = values, (np.arange(len(values)) >= new_epoch).astype(int)
        plan = Plan(["fpc", "joint"], [1, 10], rule)
        self.setup = Setup(values.shape[1], RATE, SEARCH, plan, piece=piece)
        self.results, self.settled = PairResults.blank(2, 2, 0), None
        self.count, self.read = 0, []

    def run(self, stop, since=None):
        since = self.count if since is None else since
        results = PairResults.blank(2, 2, stop)
        for old, new in zip(arrays(self.results), arrays(results), strict=True):
            new[1][..., :since] = old[1][..., :since]
        present = ~np.isnan(self.values[since:stop]).all(axis=1)
        results.screening.reason[since:] = np.where(present, Reason.OK, Reason.NO_DATA)
        windows = 5 + np.arange(since, stop) * 17 % 44
        results.screening.windows[since:] = np.where(present, windows, np.nan)
        effects = StationEffects.none(stop)._replace(epoch=self.epoch[:stop])
        self.read.append(0)
        work = renew(results, since, effects, self.setup, self.settled)
        self.results, self.settled, self.count = results, complete(work, self._read), stop
        return self

    def _read(self, steps):
        self.read[-1] += len(steps)
        return self.values[steps]

    def assert_as_if_whole(self):
        whole = Growing(self.values, self.setup.plan.reference)
        whole.epoch = self.epoch
        expected = arrays(whole.run(self.count).results)
        for (name, ours), (_, theirs) in zip(arrays(self.results), expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-5, rtol=1e-4, err_msg=name)


def arrays(results):
    parts = results.screening, results.match, results.measurement
    return [item for part in parts for item in part._asdict().items()]


@each_rule
@pytest.mark.parametrize("seed", range(3))
def test_a_record_measured_as_it_grows_equals_one_measured_whole(seed, rule):
    record = Growing(troubled(seed), rule, new_epoch=200 if seed == 2 else DAYS)
    for stop in np.unique([*np.random.default_rng(seed).integers(2, DAYS, 12), DAYS - 1, DAYS]):
        record.run(stop)
    record.assert_as_if_whole()


@pytest.mark.parametrize("rule", [*SETTLING, ReferenceRule("all")], ids=lambda rule: rule.kind)
def test_pieces_give_what_one_pass_does(rule):
    Growing(troubled(7), rule, piece=70).run(DAYS).assert_as_if_whole()


@pytest.mark.parametrize("rule", [FIRST_30, EVOLVING], ids=lambda rule: rule.kind)
@pytest.mark.parametrize("day", [10, 40, 200, 290])
def test_a_day_that_is_replaced_gives_what_a_fresh_record_would(day, rule):
    record = Growing(troubled(8), rule).run(DAYS)
    record.values[day] = np.nanmean(record.values[:20], axis=0)
    record.run(DAYS, since=day).assert_as_if_whole()


@each_rule
def test_day_after_day_gives_what_the_whole_record_would(rule):
    record = Growing(troubled(3), rule).run(140)
    for stop in range(141, 164):
        record.run(stop)
    record.assert_as_if_whole()


@each_rule
def test_a_new_day_reads_only_itself_and_compares_few_traces(rule, monkeypatch):
    record, scanned = Growing(quiet(252), rule).run(251), []
    real = alignment.scan
    monkeypatch.setattr(
        alignment, "scan", lambda t, *rest: scanned.append(len(t)) or real(t, *rest)
    )
    record.run(252)
    assert record.read[1] == 1
    assert sum(scanned) <= 2  # it is also the context of the period before it


@each_rule
def test_a_day_that_is_a_week_late_does_not_redo_the_record(rule):
    values = quiet()
    late, values[DAYS - 8] = values[DAYS - 8].copy(), np.nan
    record = Growing(values, rule).run(DAYS)
    values[DAYS - 8] = late
    record.run(DAYS, since=DAYS - 8).assert_as_if_whole()
    assert record.read[1] < 50


def test_a_pair_of_noise_is_not_measured_whole_until_it_finds_a_signal():
    values = quiet()
    values[:220] = np.random.default_rng(0).standard_normal(values[:220].shape)
    record = Growing(values, FIRST_30).run(219).run(220).run(230).run(DAYS)
    assert record.read[1] < 60
    assert (record.results.screening.reason[220:] == Reason.OK).all()
    record.assert_as_if_whole()
