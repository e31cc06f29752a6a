"""Sample entropy, with the matches counted 64 at a time."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Floats, Ints

_BITS = 64


def sample_entropy(series: Floats, order: int = 2, tolerance: float = 0.2) -> float:
    """Minus the log of the chance that two runs alike for ``order`` samples stay so for one more.

    Samples are alike within ``tolerance`` standard deviations. NaN if no two runs stay alike.

    >>> sample_entropy(np.tile([1.0, 2.0, 3.0], 20))
    0.0
    """
    starts = len(series) - order
    if starts < 2:
        return math.nan
    # Bit b of word w stands for sample b * words + w, so the next sample is in the next word.
    words = math.ceil(starts / _BITS)
    sample_at = np.arange(words + order)[:, None] + words * np.arange(_BITS)
    is_start = np.packbits(sample_at < starts, axis=1, bitorder="little").view("<u8")
    alike = _alike(series, tolerance * float(series.std()), sample_at)

    recent = deque(islice(alike, order), maxlen=order + 1)
    shorter = longer = -starts  # every run matches itself
    for word, latest in enumerate(alike):
        recent.append(latest)
        matches = recent[0][:starts] & is_start[word]
        for step in range(1, order):
            matches &= recent[step][step : starts + step]
        shorter += int(np.bitwise_count(matches).sum(dtype=np.uint32))
        matches &= latest[order:]
        longer += int(np.bitwise_count(matches).sum(dtype=np.uint32))
    return math.log(shorter / longer) if longer else math.nan


def _alike(series: Floats, radius: float, sample_at: Ints) -> Iterator[NDArray[np.uint64]]:
    """For each row of ``sample_at``: which of its samples are within ``radius`` of each sample.

    Those are the ones below the upper limit, less the ones below the lower.
    """
    by_value = np.argsort(series)
    ordered = series[by_value]
    rank = np.empty_like(by_value)
    rank[by_value] = np.arange(len(series))
    upper = np.searchsorted(ordered, ordered + radius, "right")[rank]
    lower = np.searchsorted(ordered, ordered - radius, "left")[rank]

    # Places past the end rank above all samples. A set changes only at its 64 members' ranks.
    ranks = np.append(rank, len(series)).take(sample_at, mode="clip")
    bits = np.uint64(1) << np.argsort(ranks).astype(np.uint64)
    sets = np.pad(bits.cumsum(axis=1), ((0, 0), (1, 0)))
    lengths = np.diff(np.sort(ranks), prepend=-1, append=len(series))
    for row, length in zip(sets, lengths, strict=True):
        below = row.repeat(length)
        yield below.take(upper) ^ below.take(lower)
