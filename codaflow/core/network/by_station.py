"""dv/v under each station, from that of the pairs (after Hobiger and others, 2012).

A pair is taken to read the mean of its two stations' values, plus a level of its own. That level
is learnt when the pair or a new segment of it begins, and then follows slowly what the stations
do not explain. So a pair that joins or leaves makes no step.
"""

from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints, median, row_medians
from codaflow.core.network.pair_levels import MEMORY

_LARGEST_DAILY_CHANGE = 0.02  # only so that what the pairs leave open stays as it was


class PairDays(NamedTuple):
    """``(pair, day)`` values, and each pair's two station numbers."""

    dvv: Floats
    error: Floats
    segment: Ints
    stations: Ints


def station_dvv(pairs: PairDays) -> tuple[Floats, Floats]:
    """``(station, day)`` values and their errors. Each station's zero is arbitrary.

    >>> dvv = np.array([[0, -0.002], [0, -0.002], [0, 0.0]])
    >>> ends = np.array([[0, 1], [0, 2], [1, 2]])
    >>> found, _ = station_dvv(PairDays(dvv, np.full((3, 2), 1e-5), np.zeros((3, 2), int), ends))
    >>> (found[:, 1].round(4) + 0).tolist()
    [-0.004, 0.0, 0.0]
    """
    count, days = int(pairs.stations.max()) + 1, pairs.dvv.shape[1]
    values, errors = np.full((2, count, days), np.nan)
    sigma, current = _sigma(pairs), np.zeros(count)
    level, seen, segment = np.zeros((3, len(sigma)))
    for day in range(days):
        rows = np.flatnonzero(np.isfinite(sigma[:, day]))
        seen[rows[pairs.segment[rows, day] != segment[rows]]] = 0
        segment[rows] = pairs.segment[rows, day]
        if len(known := rows[seen[rows] > 0]):
            ends = pairs.stations[known]
            misfit = pairs.dvv[known, day] - level[known] - current[ends].mean(axis=1)
            weights = sigma[known, day] ** -2.0 / (1 + 1 / seen[known])
            change, error = _least_squares(ends, misfit, weights, count)
            is_measured = np.bincount(ends.ravel(), minlength=count) > 0
            current += np.where(is_measured, change, median(change[is_measured]))
            values[is_measured, day] = current[is_measured]
            errors[is_measured, day] = error[is_measured]
        seen[rows] = np.minimum(seen[rows] + 1, MEMORY)
        misfit = pairs.dvv[rows, day] - level[rows] - current[pairs.stations[rows]].mean(axis=1)
        level[rows] += misfit / seen[rows]
    return values, errors


def _sigma(pairs: PairDays) -> Floats:
    """A day's own error is noisy: were it the weight, a lucky day would rule."""
    error = np.where(np.isfinite(pairs.dvv), pairs.error, np.nan)
    typical = row_medians(error)
    smallest = median(typical[np.isfinite(typical)]) / 2
    return np.asarray(np.maximum(error, np.maximum(0.7 * typical, smallest)[:, None]))


def _least_squares(
    ends: Ints, values: Floats, weights: Floats, count: int
) -> tuple[Floats, Floats]:
    first, second = ends.T
    links = np.bincount(first * count + second, weights / 4, count**2).reshape(count, count)
    links += links.T
    normal = links + np.diag(links.sum(axis=1) + _LARGEST_DAILY_CHANGE**-2)
    sums = np.bincount(ends.ravel(), np.repeat(weights * values / 2, 2), count)
    covariance = np.linalg.inv(normal)
    return covariance @ sums, np.sqrt(np.diag(covariance))
