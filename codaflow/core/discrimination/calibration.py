"""Turning scores into probabilities that mean what they say, by Platt's method."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from codaflow.core.arrays import Floats

_LEAST_SLOPE = 0.01  # a higher score never means a lower probability


class Calibration(NamedTuple):
    slope: float
    intercept: float

    @classmethod
    def fit(cls, scores: Floats, truth: Floats) -> "Calibration":
        """From the scores of examples that were held out, and their classes as 0 or 1."""
        ones, zeros = truth.sum(), len(truth) - truth.sum()
        # Soft targets keep a few well-parted examples from claiming certainty.
        targets = np.where(truth > 0, (ones + 1) / (ones + 2), 1 / (zeros + 2))
        design = np.column_stack([scores, np.ones(len(scores))])

        def loss(line: Floats) -> tuple[float, Floats]:
            odds = design @ line
            gradient = (special.expit(odds) - targets) @ design
            return float(np.sum(np.logaddexp(0, odds) - targets * odds)), gradient

        bounds = [(_LEAST_SLOPE, None), (None, None)]
        found = optimize.minimize(loss, np.array([1.0, 0.0]), jac=True, bounds=bounds)
        return cls(*found.x.tolist())

    def probability(self, scores: Floats) -> Floats:
        return np.asarray(special.expit(self.slope * scores + self.intercept))


def log_odds(outputs: Floats) -> Floats:
    """Scores from outputs between 0 and 1, bounded so that one station cannot outvote the rest.

    >>> log_odds(np.array([0.0, 0.5, 1.0])).round(1)
    array([-4.6,  0. ,  4.6])
    """
    return np.asarray(np.log((outputs + 0.01) / (1.01 - outputs)))
