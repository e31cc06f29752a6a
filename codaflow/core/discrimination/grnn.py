"""The general regression neural network, as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_consistent_length, check_random_state
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from codaflow.core.arrays import Floats, Ints, batches
from codaflow.core.discrimination.calibration import Calibration, log_odds
from codaflow.core.discrimination.swarm import swarm_minimum

_BATCH = 2000  # rows of distances held at once
_WIDTHS = (0.01, 1.0)  # the swarm's range, as shares of the typical distance between patterns


class GRNNClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Two classes by kernel regression, with calibrated probabilities.

    Without a ``width``, a particle swarm finds the one with the least error when each group of
    ``fit`` is predicted from the others. Scale the features first.

    Fitted attributes: ``width_``, ``calibration_``, ``patterns_``, ``targets_``, and
    ``held_out_``, the network's output for each pattern without its group.

    >>> points = [[0.0], [0.2], [0.4], [3.0], [3.2], [3.4]]
    >>> GRNNClassifier().fit(points, list("aaabbb")).predict([[0.1], [2.9]]).tolist()
    ['a', 'b']
    """

    def __init__(
        self,
        width: float | None = None,
        particles: int = 8,
        iterations: int = 12,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.width = width
        self.particles = particles
        self.iterations = iterations
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """``groups`` names each row's event; by default each row is its own."""
        points, labels = validate_data(self, X, y, dtype=np.float64, copy=True)
        check_classification_targets(labels)
        if type_of_target(labels) != "binary":
            raise ValueError("Only binary classification is supported.")
        self.classes_, targets = np.unique(labels, return_inverse=True)
        names = np.arange(len(points)) if groups is None else np.asarray(groups)
        check_consistent_length(points, names)
        events = np.unique(names, return_inverse=True)[1]
        if len(self.classes_) < 2 or events.max() < 1:
            raise ValueError("The data hold one class or one group; two of each are needed.")
        if self.width is not None and not self.width > 0:
            raise ValueError(f"width must be positive or None, not {self.width}.")

        self.patterns_, self.targets_ = points, targets.astype(np.float64)
        self.width_ = self.width or self._best_width(events)
        parts = (self._distances_apart(rows, events) for rows in batches(len(points), _BATCH))
        self.held_out_ = np.concatenate([_average(d, self.targets_, self.width_) for d in parts])
        self.calibration_ = Calibration.fit(log_odds(self.held_out_), self.targets_)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        outputs = regress(points, self.patterns_, self.targets_, self.width_)
        second = self.calibration_.probability(log_odds(outputs))
        return np.column_stack([1 - second, second])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _best_width(self, events: Ints) -> float:
        generator = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        rows = generator.permutation(len(events))[:_BATCH]
        typical = float(np.sqrt(2 * self.patterns_.var(axis=0).sum())) or 1.0
        distances = (self._distances_apart(rows, events) / typical**2).astype(np.float32)

        def error(log_width: float) -> float:
            outputs = _average(distances, self.targets_, float(np.exp(log_width)))
            return float(np.sqrt(np.mean((outputs - self.targets_[rows]) ** 2)))

        low, high = np.log(_WIDTHS)
        best = swarm_minimum(error, (low, high), generator, self.particles, self.iterations)
        return typical * float(np.exp(best))

    def _distances_apart(self, rows: slice | Ints, events: Ints) -> Floats:
        distances = cdist(self.patterns_[rows], self.patterns_, "sqeuclidean")
        distances[events[rows, None] == events] = np.inf
        return _beyond_nearest(distances)


def regress(points: Floats, patterns: Floats, targets: Floats, width: float) -> Floats:
    """The network's output: the mean of ``targets``, weighted by a Gaussian of the distance.

    >>> regress(np.array([[1.0], [900.0]]), np.array([[0.0], [2.0]]), np.array([0.0, 1.0]), 1.0)
    array([0.5, 1. ])
    """
    parts = (cdist(points[rows], patterns, "sqeuclidean") for rows in batches(len(points), _BATCH))
    return np.concatenate([_average(_beyond_nearest(part), targets, width) for part in parts])


def _beyond_nearest(distances: Floats) -> Floats:
    """Squared distances less each row's least, so that a far point's weights are not all zero."""
    return np.asarray(distances - distances.min(axis=1, keepdims=True))


def _average(distances: Floats, targets: Floats, width: float) -> Floats:
    exponents = distances * (-0.5 / width**2)
    # Weights below this count for nothing, and subnormal numbers are slow.
    weights = np.exp(np.maximum(exponents, -60, out=exponents), out=exponents)
    return np.asarray(weights @ targets.astype(weights.dtype) / weights.sum(axis=1))
