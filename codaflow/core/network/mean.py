"""The network's dv/v: a robust, weighted mean that makes no step when a pair joins or leaves.

Each pair is taken to read ``network + level + deviation + noise``. Its level is fixed, and comes
from a reference period that is not the others'. Its deviation changes slowly, and comes from the
ground that it alone samples. Going forward in time, at each step:

1. A pair that is new gets its level, from the first steps that it shares with the others. So does
   a new segment of a pair: a new epoch, or a waveform with no link to the earlier ones.
2. Levels and deviations are taken out, and Huber's mean of the rest is the network's value.
3. Each deviation moves a little towards what its pair read. An absent pair's is held.

The error allows for pairs that share a station, and so err together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.core.arrays import Bools, Floats, Ints, single
from codaflow.core.network.pair_levels import NetworkLevel, PairLevels, PairValues
from codaflow.core.resuming import checkpoint_steps

_VALUES_AT_ONCE = 2**21
_ROUNDING = 0.02  # of the variance
_SLIGHT_CORRELATION = 0.005

PairReader = Callable[[slice], PairValues]
"""It gives the pairs' values for a span of steps."""


class NetworkMean(NamedTuple):
    dvv: Floats
    error: Floats
    pairs: Ints
    level_error: Floats


@dataclass
class NetworkPass:
    """What was found on each step. The error is not among it: it rests on the whole record."""

    values: Floats
    """``(3, time)``: the mean, the error from pairs that joined later, and the level's error."""
    sums: Floats
    """``(3, 3, time)``: the sums of products of the shares, the scores and the presence."""
    levels: list[NetworkLevel]
    checkpoints: dict[int, list[Any]]
    """What was known of the pairs before some of the steps."""

    @property
    def mean(self) -> NetworkMean:
        mean, joining_error, level_error = self.values
        variance = _variance(*self.sums) + joining_error**2
        error = np.where(np.isfinite(mean), np.sqrt(variance), np.nan)
        return NetworkMean(mean, error, self.sums[2, 0].astype(int), level_error)


def network_mean(dvv: Floats, error: Floats, stations: Ints, stack_steps: int = 1) -> NetworkMean:
    """Combine ``(pair, time)`` values; ``stations`` has each pair's two station numbers."""
    values = PairValues(dvv, error, np.zeros(dvv.shape), np.zeros(dvv.shape, int))
    return mean_and_levels(values, stations, stack_steps)[0]


def mean_and_levels(
    values: PairValues, stations: Ints, stack_steps: int
) -> tuple[NetworkMean, list[NetworkLevel]]:
    """The same for pairs that may have several segments, with the levels that those were given."""

    def read(times: slice) -> PairValues:
        return PairValues._make(one[:, times] for one in values)

    found = follow_network(read, values.dvv.shape[1], stations, stack_steps)
    return found.mean, found.levels


def follow_network(
    read: PairReader,
    count: int,
    stations: Ints,
    stack_steps: int,
    earlier: NetworkPass | None = None,
    unchanged: int = 0,
) -> NetworkPass:
    """Go through ``count`` steps. The first ``unchanged`` are as they were for ``earlier``."""
    pairs = PairLevels(len(stations), stack_steps)
    found = NetworkPass(np.full((3, count), np.nan), np.zeros((3, 3, count)), [], {})
    start = _carry_on(found, pairs, earlier, unchanged) if earlier else 0
    wanted = checkpoint_steps(max(0, count - pairs.memory))
    span = max(pairs.memory, _VALUES_AT_ONCE // max(1, len(stations)))
    for first in range(start, count, span):
        part = slice(first, min(first + span, count))
        # A new pair is levelled over the steps ahead of it, so a few more are read.
        dvv, error, own_level_error, segment = (
            one.T.copy() for one in read(slice(part.start, part.stop + pairs.memory))
        )
        error[~(np.isfinite(dvv) & np.isfinite(error))] = np.nan
        present = np.isfinite(error[: part.stop - part.start])
        shares, scores = np.zeros((2, *present.shape), np.float32)
        for step, time in enumerate(range(part.start, part.stop)):
            if time in wanted:
                found.checkpoints[time] = pairs.saved()
            if not len(rows := np.flatnonzero(present[step])):
                continue
            ahead = (
                one[step : step + pairs.memory].T for one in (dvv, error, own_level_error, segment)
            )
            pairs.admit(time, rows, PairValues._make(ahead))
            today = pairs.combine(rows, *(one[step, rows] for one in (dvv, error, own_level_error)))
            found.values[:, time] = today[:3]
            shares[step, rows], scores[step, rows] = today.shares, today.scores
        found.sums[..., part] = [_sums_of_products(v, stations) for v in (shares, scores, present)]
    found.levels += pairs.found
    found.checkpoints = {step: one for step, one in found.checkpoints.items() if step in wanted}
    return found


def _carry_on(found: NetworkPass, pairs: PairLevels, earlier: NetworkPass, unchanged: int) -> int:
    """Take over all that still holds of an earlier pass. Returns the step to go on from."""
    last = unchanged - pairs.memory  # each step looks so far ahead
    found.checkpoints = {step: one for step, one in earlier.checkpoints.items() if step <= last}
    if start := max(found.checkpoints, default=0):
        pairs.restore(found.checkpoints[start])
        found.values[:, :start] = earlier.values[:, :start]
        found.sums[..., :start] = earlier.sums[..., :start]
        levels = map(NetworkLevel._make, earlier.levels)  # they are stored as lists
        found.levels = [one for one in levels if one.step < start]
    return start


def _sums_of_products(values: Floats | Bools, stations: Ints) -> tuple[Floats, Floats, Floats]:
    """For ``(step, pair)`` values, each step's sums of ``values[i] * values[j]``.

    The three sums are where i is j, where they share a station, and where they share none.
    """
    by_pair, incidence = single(values.T), _incidence(stations)
    same = (by_pair**2).sum(axis=0, dtype=np.float64)
    # The square of a station's sum holds every product of two of its pairs, and their squares.
    by_station = ((incidence @ by_pair) ** 2).sum(axis=0)
    sharing = by_station - incidence.sum(axis=0) @ by_pair**2
    everything = by_pair.sum(axis=0, dtype=np.float64) ** 2
    return same, sharing, everything - same - sharing


def _incidence(stations: Ints) -> Any:
    """A sparse ``(station, pair)`` matrix, with a one where the station is in the pair."""
    pairs = np.arange(len(stations))
    has_two = stations[:, 0] != stations[:, 1]
    rows = np.concatenate([stations[:, 0], stations[has_two, 1]])
    columns = np.concatenate([pairs, pairs[has_two]])
    return scipy.sparse.csr_array((np.ones(len(rows), np.float32), (rows, columns)))


def _variance(shares: Floats, scores: Floats, present: Floats) -> Floats:
    """The variance of the mean, from the products of ``weight * error``, residual and presence.

    Pairs that share a station err together. How much is measured: their residuals agree more
    than those of pairs with no station in common.
    """
    counts = present.sum(axis=1)
    own, sharing, apart = scores.sum(axis=1) / np.maximum(counts, 1)
    # Removing the mean lowered all three alike, so differences are what counts.
    some_are_apart = counts[2] > 0.5
    baseline = apart if some_are_apart else sharing
    scatter = max(1.0, own - baseline)
    correlation = np.clip((sharing - baseline) / scatter, 0, 0.5)
    # Were they not rounded, each new day would alter every old error, and all fits to those.
    correlation = _SLIGHT_CORRELATION * (_rounded(1 + correlation / _SLIGHT_CORRELATION) - 1)
    return np.asarray(_rounded(scatter) * (shares[0] + correlation * shares[1]))


def _rounded(factor: float) -> float:
    """To a whole number of equal ratios from one.

    >>> _rounded(1.0), _rounded(2.0) == _rounded(2.02), round(_rounded(2.0), 3)
    (1.0, True, 2.014)
    """
    return float(np.exp(_ROUNDING * np.round(np.log(factor) / _ROUNDING)))
