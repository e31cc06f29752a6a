import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from sklearn import metrics
from sklearn.neighbors import KNeighborsRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from codaflow.core.discrimination import evaluation
from codaflow.core.discrimination.calibration import Calibration
from codaflow.core.discrimination.grnn import GRNNClassifier, regress
from codaflow.core.discrimination.metric import Metric
from codaflow.core.discrimination.model import Examples, Model
from codaflow.core.discrimination.preprocessing import Preprocessing
from codaflow.core.discrimination.swarm import swarm_minimum
from tests.support import rms


def examples(seed, events=60, separation=1.5, scatter=0.5):
    """Three stations an event. The classes differ along the first of four features."""
    generator = np.random.default_rng(seed)
    targets = (np.arange(events) % 3 == 0).astype(float)
    sources = generator.standard_normal((events, 4))
    sources[:, 0] += separation * targets
    groups = np.repeat(np.arange(events), 3)
    features = sources[groups] + scatter * generator.standard_normal((len(groups), 4))
    return Examples(features, targets[groups], groups)


@parametrize_with_checks([GRNNClassifier(iterations=2)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@given(st.integers(0, 999), st.floats(0.3, 5))
def test_network_equals_gaussian_weighted_neighbours(seed, width):
    (known, targets, _), new = examples(seed, 10), examples(seed + 1, 5).features
    peer = KNeighborsRegressor(len(known), weights=lambda d: np.exp(-(d**2) / (2 * width**2)))
    expected = peer.fit(known, targets).predict(new)
    assert regress(new, known, targets, width) == pytest.approx(expected, abs=1e-9)


def test_held_out_outputs_leave_the_whole_event_out():
    features, targets, events = examples(0, 12)
    network = GRNNClassifier(width=0.8).fit(features, targets, events)
    for event in range(12):
        own = events == event
        expected = regress(features[own], features[~own], targets[~own], 0.8)
        assert network.held_out_[own] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_swarm_finds_the_width_that_a_fine_grid_finds(seed):
    data = examples(seed)

    def error(width):
        return rms(GRNNClassifier(width).fit(*data).held_out_ - data.targets)

    assert error(None) < min(map(error, np.geomspace(0.05, 3, 60))) + 1e-4


def test_twin_records_of_an_event_do_not_shrink_the_width():
    features, targets, events = examples(0, scatter=0.01)
    assert GRNNClassifier().fit(features, targets).width_ < 0.3
    assert GRNNClassifier().fit(features, targets, events).width_ > 0.5


@given(st.integers(0, 999), st.floats(-4, 4))
def test_swarm_finds_the_deepest_of_many_minima(seed, centre):
    def rastrigin(place):
        return (place - centre) ** 2 - 10 * np.cos(2 * np.pi * (place - centre))

    found = swarm_minimum(rastrigin, (-5, 5), np.random.default_rng(seed), 30, 60)
    assert found == pytest.approx(centre, abs=0.01)


def test_swarm_keeps_to_its_bounds():
    assert swarm_minimum(lambda place: place, (2, 3), np.random.default_rng(0), 8, 30) == 2


def test_calibration_recovers_a_known_curve():
    generator = np.random.default_rng(0)
    scores = generator.standard_normal(20_000)
    truth = generator.random(len(scores)) < special.expit(2 * scores - 1)
    assert Calibration.fit(scores, truth.astype(float)) == pytest.approx((2, -1), abs=0.08)


def test_probabilities_match_frequencies_among_new_events():
    model, new = Model.train(examples(0, 300), Preprocessing("paper")), examples(1, 3000)
    for said, truth in (
        (model.record_probabilities(new.features), new.targets),
        (model.event_probabilities(new.features, new.events), new.targets[::3]),
    ):
        for part in np.array_split(np.argsort(said), 4):
            assert said[part].mean() == pytest.approx(truth[part].mean(), abs=0.08)


def test_whitening_discounts_what_differs_between_stations():
    features, _, events = examples(0, scatter=0.1)
    features[:, 3] = np.random.default_rng(5).standard_normal(len(events))
    weights = np.linalg.norm(Metric.fit(features, events, whiten=True).whitening, axis=1)
    assert weights[3] < weights[:3].min() / 3


def test_missing_feature_is_filled_from_its_relatives():
    features, _, events = examples(0, 300)
    features[:, 1] = features[:, 0]
    metric = Metric.fit(features, events, whiten=False)
    filled = metric.apply(np.array([[2.0, np.nan, 0, 0], [np.nan] * 4]))
    assert filled[0, 1] == pytest.approx(filled[0, 0], rel=0.05)
    assert not filled[1].any()


@given(st.integers(0, 999), st.integers(7, 60))
def test_split_keeps_events_whole_and_both_classes_on_both_sides(seed, events):
    data = examples(0, events)
    tested = evaluation.split_by_event(data, seed)
    assert not set(data.events[tested]) & set(data.events[~tested])
    assert set(data.targets[tested]) == set(data.targets[~tested]) == {0, 1}
    assert tested.mean() == pytest.approx(0.2, abs=0.1)


def test_metrics_are_the_papers_with_labels_one_and_two():
    data = examples(0, 9)
    outputs = np.random.default_rng(0).random(27)
    found = evaluation.score_outputs(data, outputs, outputs[::3])
    scores = dict(zip(evaluation.METRICS, found, strict=True))
    for name, peer in {
        "mae": metrics.mean_absolute_error,
        "mape": metrics.mean_absolute_percentage_error,
        "mse": metrics.mean_squared_error,
        "rmse": metrics.root_mean_squared_error,
        "r2": metrics.r2_score,
    }.items():
        assert scores[name] == pytest.approx(peer(data.targets + 1, outputs + 1))


def test_no_model_beats_chance_when_only_the_event_can_be_recognised():
    draws = [examples(seed, 90, separation=0, scatter=0.01) for seed in range(8)]
    scores = np.mean([evaluation.score_split(data, Preprocessing(), 0) for data in draws], axis=0)
    assert scores[:, evaluation.METRICS.index("auc")].max() < 0.65
