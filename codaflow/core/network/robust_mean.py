"""A weighted mean that a few wild values cannot pull far."""

import numpy as np

from codaflow.core.arrays import Floats, median, weighted_median

_HUBER = 2.0  # standard deviations, beyond which a pair's pull stops growing
_SMALLEST_ERROR = 1e-7


def robust_mean(values: Floats, sigma: Floats) -> tuple[float, Floats]:
    """Huber's mean, and the weights that give it."""
    sigma = np.maximum(sigma, _SMALLEST_ERROR)
    precision = np.maximum(sigma, median(sigma) / 2) ** -2.0
    centre = weighted_median(values, precision)
    scale = _HUBER * sigma * max(1.0, 1.48 * median(np.abs(values - centre) / sigma))
    for _ in range(4):
        weights = precision / np.maximum(np.abs(values - centre) / scale, 1)
        weights /= weights.sum()
        centre = float(weights @ values)
    return centre, weights
