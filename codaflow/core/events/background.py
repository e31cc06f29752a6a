"""What dv/v does without earthquakes: measurement noise, slow wander, and the seasons.

How much there is of each is learnt from the series. The covariance is averaged over all mixtures
that fit, since the single best one would make a short record look more certain than it is.
"""

from itertools import product

import numpy as np
from scipy import linalg

from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.events.series import Series

# Standard deviations, in units of one interval's measurement noise.
_WANDER = (0.3, 0.7, 1.5, 3.0, 7.0, 20.0, 100.0)
_SEASONS = (0.0, 3.0, 30.0)
# Shares of the variance that stacking does not smooth, as when the pairs' weights change.
_ROUGHNESS = (0.01, 0.1, 1.0)
_YEAR = 365.25 * DAY
_LEAST_NOISE = 0.3  # of the reported error, part of which is the reference's and never varies


class Background:
    """The covariances that ``samples`` of a series may have, given their ``response``."""

    def __init__(self, series: Series, samples: Ints, intervals: Ints, response: Floats) -> None:
        apart = np.abs(intervals[:, None] - intervals).astype(float)
        phase = 2 * np.pi * apart * series.interval / _YEAR
        seasons = np.cos(phase) + np.cos(2 * phase) / 4 + np.cos(3 * phase) / 40
        wanders = np.exp(-apart / 4), np.exp(-apart / 30), (1 + apart / 8) * np.exp(-apart / 8)
        self._seasons, *self._wanders = (response @ k @ response.T for k in (seasons, *wanders))
        # The noise of each stack is as reported, and is shared with the stacks that it overlaps.
        self._typical = max(float(np.median(series.error[samples])), 1e-9)
        errors = np.maximum(series.error[samples] / self._typical, 0.8)
        shares = np.maximum(response, 0)
        shares *= (errors / np.maximum(np.linalg.norm(shares, axis=1), 1e-9))[:, None]
        roughness = _ROUGHNESS if series.stack > 1 else _ROUGHNESS[:1]
        self._noises = [shares @ shares.T + np.diag(part * errors**2) for part in roughness]
        self._stack = series.stack

    def whitener(self, values: Floats, regressors: Floats) -> Floats:
        """The matrix that makes the background white and of unit variance.

        Whatever the ``(sample, regressor)`` columns can explain is not counted as background.
        """
        basis = orthonormal(regressors)
        freedom = max(1, len(values) - basis.shape[1])
        both = np.column_stack([basis, values])
        slow = [0 * self._seasons, *(k * size**2 for k in self._wanders for size in _WANDER)]
        total, weight, best = np.zeros_like(self._seasons), 0.0, -np.inf
        for noise, wander, season in product(self._noises, slow, _SEASONS):
            covariance = noise + self._stack * (wander + season**2 * self._seasons)
            factor = linalg.cholesky(covariance, lower=True, check_finite=False)
            white = linalg.solve_triangular(factor, both, lower=True, check_finite=False)
            pivots = np.abs(np.diag(np.linalg.qr(white, "r")))
            misfit = pivots[-1] ** 2
            scale = max(misfit / freedom, (_LEAST_NOISE * self._typical) ** 2)
            # The restricted likelihood, which does not reward what the regressors soak up.
            likelihood = -np.log(np.diag(factor)).sum() - np.log(pivots[:-1]).sum()
            likelihood -= (freedom * np.log(scale) + misfit / scale) / 2
            fading, best = np.exp(min(0, best - likelihood)), max(best, likelihood)
            share = np.exp(likelihood - best)
            total, weight = fading * total + share * scale * covariance, fading * weight + share
        factor = linalg.cholesky(total / weight, lower=True)
        return np.asarray(linalg.solve_triangular(factor, np.eye(len(values)), lower=True))


def orthonormal(columns: Floats) -> Floats:
    """A basis for what the columns span, however unequal their sizes."""
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(linalg.orth(columns[:, lengths > 0] / lengths[lengths > 0], 1e-6))
