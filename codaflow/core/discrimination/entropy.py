"""Sample entropy, with the matches counted 64 at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Floats

_BITS = 64


def sample_entropy(series: Floats, order: int = 2, tolerance: float = 0.2) -> float:
    """Minus the log of the chance that two runs alike for ``order`` samples stay so for one more.

    Samples are alike within ``tolerance`` standard deviations. NaN if no two runs stay alike.
    Memory grows as the square of the length: 2 MB an array for 4,000 samples.

    >>> sample_entropy(np.tile([1.0, 2.0, 3.0], 20))
    0.0
    """
    starts = len(series) - order
    if starts < 2:
        return math.nan
    # Bit b of column c stands for sample b * words + c, so the next sample is the next column.
    words = math.ceil(starts / _BITS)
    sample_at = np.arange(words + order)[:, None] + words * np.arange(_BITS)
    alike = _alike(series, tolerance * float(series.std()), sample_at)

    is_start = np.packbits(sample_at[:words] < starts, axis=1, bitorder="little").view("<u8")
    matches = alike[:starts, :words] & is_start.ravel()
    for step in range(1, order):
        matches &= alike[step : starts + step, step : words + step]
    shorter = int(np.bitwise_count(matches).sum()) - starts  # every run matches itself
    matches &= alike[order:, order:]
    longer = int(np.bitwise_count(matches).sum()) - starts
    return math.log(shorter / longer) if longer else math.nan


def _alike(series: Floats, radius: float, sample_at: NDArray[np.int_]) -> NDArray[np.uint64]:
    """For each sample, the set of those within ``radius``: a difference of two sets by rank."""
    by_value = np.argsort(series)
    ordered = series[by_value]
    rank = np.empty_like(by_value)
    rank[by_value] = np.arange(len(series))

    column, bit = np.nonzero(sample_at < len(series))
    below = np.zeros((len(series) + 1, len(sample_at)), np.uint64)
    below[rank[sample_at[column, bit]] + 1, column] = np.uint64(1) << bit.astype(np.uint64)
    np.bitwise_or.accumulate(below, axis=0, out=below)

    alike = below[np.searchsorted(ordered, ordered + radius, "right")[rank]]
    alike ^= below[np.searchsorted(ordered, ordered - radius, "left")[rank]]
    return alike
