"""The network's dv/v: a robust, weighted mean that makes no step when a pair joins or leaves.

Pairs differ, by their reference periods and by the ground that they sample. So each pair's
recent deviation from the network is tracked and taken out before averaging, and is held while
the pair is absent.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, weighted_median

_MEMORY = 10  # stack lengths over which a pair's deviation is averaged
_HUBER = 2.0  # standard deviations, beyond which a pair's pull stops growing
_SMALLEST_ERROR = 1e-7


class NetworkMean(NamedTuple):
    dvv: Floats
    error: Floats
    pairs: Ints


def network_mean(dvv: Floats, error: Floats, stations: Ints, stack_steps: int = 1) -> NetworkMean:
    """Combine ``(pair, time)`` values; ``stations`` has each pair's two station numbers."""
    present = np.isfinite(dvv) & np.isfinite(error)
    count = dvv.shape[1]
    mean, level_error = np.full(count, np.nan), np.zeros(count)
    shares, scores = np.zeros(dvv.shape, np.float32), np.zeros(dvv.shape, np.float32)
    pairs = _Pairs(dvv, error, present, memory=_MEMORY + stack_steps)
    for step in np.flatnonzero(present.any(axis=0)).tolist():
        rows = np.flatnonzero(present[:, step])
        pairs.admit(rows, step, stack_steps)
        # A pair's own error is noisy: were it the weight, a lucky day would rule the mean.
        sigma = np.maximum(error[rows, step], 0.7 * pairs.typical_error[rows])
        values = dvv[rows, step] - pairs.level[rows] - pairs.deviation[rows]
        centre, weights = _robust_mean(values, sigma)
        pairs.recent.append(centre)
        mean[step] = centre + pairs.common_deviation()
        shares[rows, step] = weights * error[rows, step]
        scores[rows, step] = np.clip((values - centre) / error[rows, step], -3, 3)
        level_error[step] = weights @ pairs.level_error[rows]
        pairs.update(rows, values - mean[step], step)
    variance = _variance(shares, scores, present.astype(np.float32), stations)
    total = np.where(np.isfinite(mean), np.sqrt(variance + level_error**2), np.nan)
    return NetworkMean(mean, total, present.sum(axis=0))


class _Pairs:
    """What is known of each pair so far: its fixed level, and its slow deviation."""

    def __init__(self, dvv: Floats, error: Floats, present: Bools, memory: int) -> None:
        self.dvv, self.error, self.present, self.memory = dvv, error, present, memory
        self.known, self.bridged = np.zeros((2, len(dvv)), bool)
        self.recent: deque[float] = deque(maxlen=5)
        self.level, self.level_error, self.deviation, self.typical_error = np.zeros((4, len(dvv)))

    def admit(self, rows: Ints, step: int, stack_steps: int) -> None:
        """Put newcomers on the level of the others, over the first days that they share."""
        if (self.known & ~self.bridged)[rows].any():  # at last there are days to share
            again = rows[self.bridged[rows]]
            self.known[again] = self.bridged[again] = False
            self.level[again] = self.level_error[again] = self.deviation[again] = 0
        new = rows[~self.known[rows]]
        if not len(new):
            return
        ahead = slice(step, step + self.memory)
        weights = np.where(self.present[:, ahead], self.error[:, ahead], np.inf) ** -2.0
        values = np.nan_to_num(self.dvv[:, ahead]) - (self.level + self.deviation)[:, None]
        total = weights[self.known].sum(axis=0)
        shared = total > 0
        network = (weights * values)[self.known].sum(axis=0)[shared] / total[shared]
        for row in new:
            errors = self.error[row, ahead][self.present[row, ahead]]
            self.typical_error[row] = np.median(errors)
            both = self.present[row, ahead][shared]
            if both.any():
                variances = 1 / weights[row, shared][both] + 1 / total[shared][both]
                gap = float(np.median((values[row, shared] - network)[both]))
                noise = np.sqrt(np.median(variances) / max(1, both.sum() / stack_steps))
                # A gap within the noise is more likely none: most pairs share one reference.
                if abs(gap) > 3 * noise:
                    self.level[row], self.level_error[row] = gap, noise
            elif self.recent:
                # With no day to share, the best guess is that the ground stayed as it was.
                own = np.median(values[row, self.present[row, ahead]])
                self.level[row] = own - np.median(self.recent)
                self.level_error[row], self.bridged[row] = self.typical_error[row], True
        self.known[new] = True

    def common_deviation(self) -> float:
        """What all deviations share belongs to the network."""
        return _robust_mean(self.deviation[self.known], self.typical_error[self.known])[0]

    def update(self, rows: Ints, surprises: Floats, step: int) -> None:
        typical = self.typical_error[rows]
        limit = 3 * np.maximum(typical, 1.5 * np.median(np.abs(surprises)))
        self.deviation[rows] += np.clip(surprises, -limit, limit) / self.memory
        latest = np.clip(self.error[rows, step], typical / 3, typical * 3)
        self.typical_error[rows] += (latest - typical) / self.memory


def _robust_mean(values: Floats, sigma: Floats) -> tuple[float, Floats]:
    """Huber's mean, and the weights that give it."""
    sigma = np.maximum(sigma, _SMALLEST_ERROR)
    precision = np.maximum(sigma, np.median(sigma) / 2) ** -2.0
    centre = weighted_median(values, precision)
    scale = _HUBER * sigma * max(1.0, 1.48 * float(np.median(np.abs(values - centre) / sigma)))
    for _ in range(4):
        weights = precision / np.maximum(np.abs(values - centre) / scale, 1)
        weights /= weights.sum()
        centre = float(weights @ values)
    return centre, weights


def _variance(shares: Floats, scores: Floats, present: Floats, stations: Ints) -> Floats:
    """The variance of the mean, from each pair's ``weight * error`` and normalised residual.

    Pairs that share a station err together. How much is measured: their residuals agree more
    than those of pairs with no station in common.
    """
    incidence = np.zeros((stations.max() + 1, len(stations)), np.float32)
    incidence[stations.T, np.arange(len(stations))] = 1

    def products(values: Floats) -> tuple[Floats, Floats, Floats]:
        """Sums of ``values[i] * values[j]``: i is j; they share a station; they share none."""
        squares = (values**2).sum(axis=0, dtype=np.float64)
        sharing = ((incidence @ values) ** 2).sum(axis=0) - incidence.sum(axis=0) @ values**2
        return squares, sharing, values.sum(axis=0, dtype=np.float64) ** 2 - squares - sharing

    sums, counts = (np.sum(products(values), axis=1) for values in (scores, present))
    own, sharing, apart = sums / np.maximum(counts, 1)
    # Removing the mean lowered all three alike, so differences are what counts.
    baseline = apart if counts[2] > 0.5 else sharing
    scatter = max(1.0, own - baseline)
    covariance = np.clip(sharing - baseline, 0, scatter / 2)
    alone, together, _ = products(shares)
    return np.asarray(scatter * alone + covariance * together)
