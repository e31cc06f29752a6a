"""The paper's comparison of models, on splits that keep each event on one side."""

import numpy as np
from sklearn import metrics

from codaflow.core.arrays import Bools, Floats
from codaflow.core.discrimination.metric import event_means
from codaflow.core.discrimination.model import Examples, Model
from codaflow.core.discrimination.preprocessing import Preprocessing
from codaflow.core.discrimination.rivals import RIVALS

MODELS = ("pso_grnn", *RIVALS)
METRICS = ("accuracy", "balanced_accuracy", "auc", "event_auc", "mae", "mape", "rmse", "r2", "mse")
_TEST_SHARE = 0.2


def split_by_event(examples: Examples, seed: int) -> Bools:
    """Which records to test on: those of a fifth of each class's events, and at least one."""
    generator = np.random.default_rng(seed)
    tested = np.zeros(len(examples.events), bool)
    for target in (0, 1):
        events = np.unique(examples.events[examples.targets == target])
        chosen = generator.permutation(events)[: max(1, round(_TEST_SHARE * len(events)))]
        tested |= np.isin(examples.events, chosen)
    return tested


def score_split(examples: Examples, preprocessing: Preprocessing, seed: int) -> Floats:
    """``(model, metric)`` for one split. Scaling, width and calibration see no tested event."""
    tested = split_by_event(examples, seed)
    training, test = examples.take(~tested), examples.take(tested)
    model = Model.train(training, preprocessing, seed)
    by_event = model.event_probabilities(test.features, test.events)
    rows = [score_outputs(test, model.record_probabilities(test.features), by_event)]
    points = model.metric.apply(test.features)
    for rival in RIVALS.values():
        outputs = rival(model.patterns, training.targets, points, seed)
        rows.append(score_outputs(test, outputs, event_means(outputs, test.events)))
    return np.array(rows)


def score_outputs(test: Examples, outputs: Floats, by_event: Floats) -> list[float]:
    """The ``METRICS``. As in the paper, MAPE counts an earthquake as 1 and an explosion as 2."""
    truth, called = test.targets, outputs > 0.5
    errors = np.abs(outputs - truth)
    mse = float(np.mean(errors**2))
    return [
        float(np.mean(called == truth)),
        metrics.balanced_accuracy_score(truth, called),
        metrics.roc_auc_score(truth, outputs),
        metrics.roc_auc_score(event_means(truth, test.events), by_event),
        float(errors.mean()),
        float(np.mean(errors / (truth + 1))),
        mse**0.5,
        1 - mse / float(truth.var()),
        mse,
    ]
