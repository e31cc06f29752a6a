"""The network's dv/v at one frequency, where each pair is far noisier than over the whole band."""

from collections.abc import Callable

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.network.mean import NetworkMean, NetworkPass, PairReader, follow_network
from codaflow.core.network.pair_levels import MEMORY, PairValues

_CHANGED = 2.0  # standard errors
_OWN_ZERO = -1  # a segment that no pair has


def mean_at_frequency(
    dvv: Floats,
    error: Floats,
    segment: Ints,
    stations: Ints,
    stack_steps: int,
    *,
    rolling: bool,
    follow: Callable[[PairReader, Ints], NetworkPass] | None = None,
) -> NetworkMean:
    """Combine ``(pair, time)`` values as ``network_mean`` does.

    That mean shifts a late pair to the network's level only if the pair itself shows the gap
    clearly. Noisy pairs seldom do, and many of them would pull the mean back to zero. So here a
    late pair is also shifted if the network had clearly changed when it joined.

    ``follow`` takes the place of ``follow_network``. It is also given the pairs that are shifted.
    """

    def mean(has_own_zero: Ints) -> NetworkMean:
        def read(times: slice) -> PairValues:
            values, segments = dvv[:, times].astype(float), segment[:, times].copy()
            own = segments[has_own_zero]
            segments[has_own_zero] = np.where(own == 0, _OWN_ZERO, own)
            return PairValues(values, error[:, times].astype(float), 0 * values, segments)

        if follow:
            return follow(read, has_own_zero).mean
        return follow_network(read, dvv.shape[1], stations, stack_steps).mean

    plain, present = mean(np.zeros(0, int)), np.isfinite(dvv)
    firsts, opening = present.argmax(axis=1), present.any(axis=0).argmax()
    late = np.flatnonzero(firsts > opening + MEMORY + stack_steps)
    before = firsts[late] - 1
    after_a_change = late[np.abs(plain.dvv[before]) > _CHANGED * plain.error[before]]
    # With a rolling reference all pairs have the same zero, whenever they began.
    return mean(after_a_change) if len(after_a_change) and not rolling else plain
