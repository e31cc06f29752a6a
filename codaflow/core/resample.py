"""Resampling onto an exact time grid, as matrix products."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import i0

from codaflow.core.arrays import Floats, batches

# Flat to 0.4 of the lower rate and 80 dB down from 0.6, so no alias lands in a usable band.
_HALF_WIDTH = 13
_KAISER_BETA = 7.9
_TIMING_TOLERANCE = 2e-4  # s
_PIECE = 2**18


def resample(samples: Floats, rate: float, new_rate: float, first: float, count: int) -> Floats:
    """``count`` samples at ``new_rate``, starting ``first`` seconds after ``samples[0]``.

    The anti-alias filter has no delay, and the sub-sample shift is part of it.

    >>> wave = np.sin(2 * np.pi * np.arange(1000) / 100)
    >>> resample(wave, rate=100, new_rate=20, first=4.25, count=1).round(3)
    array([1.], dtype=float32)
    """
    ratio = Fraction(rate / new_rate).limit_denominator(200)
    # A rate such as 40.000016 Hz has no small ratio: restart from true time before the slip shows.
    slip = abs(float(ratio) / rate - 1 / new_rate)
    piece = max(1, min(_PIECE, int(_TIMING_TOLERANCE / max(slip, 1e-15))))
    result = np.empty(count, np.float32)
    for part in batches(count, piece):
        position = (first + part.start / new_rate) * rate
        result[part] = _resample_piece(samples, ratio, position, part.stop - part.start)
    return result


def _resample_piece(samples: Floats, ratio: Fraction, position: float, count: int) -> Floats:
    """Filter rows of the input, two at a time, into rows of the output."""
    width = max(float(ratio), 1.0)
    reach = math.ceil(_HALF_WIDTH * width)
    repeats = math.ceil((2 * reach + 1) / ratio.numerator)
    row_in, row_out = repeats * ratio.numerator, repeats * ratio.denominator
    start = math.floor(position) - reach
    centres = position - start + np.arange(row_out) * float(ratio)
    distance = (np.arange(2 * row_in)[:, None] - centres) / width
    inside = np.clip(1 - (distance / _HALF_WIDTH) ** 2, 0, None)
    weights = np.sinc(distance) * i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    weights = (weights / weights.sum(axis=0)).astype(np.float32)

    stop = start + (math.ceil(count / row_out) + 1) * row_in
    if start >= 0 and stop <= len(samples):
        taken = samples[start:stop]
    else:
        taken = samples.take(np.arange(start, stop), mode="clip")
    rows = taken.astype(np.float32, copy=False).reshape(-1, row_in)
    return np.asarray(rows[:-1] @ weights[:row_in] + rows[1:] @ weights[row_in:]).ravel()[:count]
