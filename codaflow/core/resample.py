"""Resampling onto an exact time grid, as matrix products."""

import math
from fractions import Fraction

import numpy as np
from scipy import ndimage
from scipy.special import i0

from codaflow.core.arrays import Floats, batches

# Flat to 0.4 of the lower rate and 80 dB down from 0.6, so no alias lands in a usable band.
_HALF_WIDTH = 13
_KAISER_BETA = 7.9
_LARGEST_DENOMINATOR = 50
_TIMING_TOLERANCE = 1e-5  # s
_SPLINE_MARGIN = 16
_PIECE = 2**18


def resample(samples: Floats, rate: float, new_rate: float, first: float, count: int) -> Floats:
    """``count`` samples at ``new_rate``, starting ``first`` seconds after ``samples[0]``.

    The anti-alias filter has no delay, and the sub-sample shift is part of it.

    >>> wave = np.sin(2 * np.pi * np.arange(1000) / 100)
    >>> resample(wave, rate=100, new_rate=20, first=4.25, count=1).round(3)
    array([1.], dtype=float32)
    """
    ratio = Fraction(rate / new_rate).limit_denominator(_LARGEST_DENOMINATOR)
    width = max(rate / new_rate, 1.0)
    if abs(float(ratio) / rate - 1 / new_rate) * count < _TIMING_TOLERANCE:
        return _filtered(samples, ratio, width, first * rate, count)
    # A rate such as 40.000016 Hz has no small ratio. Filter to about twice the new rate, where
    # a spline is exact enough, and read that at the true times.
    ratio = (
        Fraction(1, math.ceil(2 * new_rate / rate))
        if rate < 2 * new_rate
        else Fraction(int(rate / new_rate / 2))
    )
    spacing = rate / new_rate / float(ratio)
    start = first * rate - _SPLINE_MARGIN * float(ratio)
    fine = _filtered(samples, ratio, width, start, math.ceil(count * spacing) + 2 * _SPLINE_MARGIN)
    positions = _SPLINE_MARGIN + np.arange(count)[None] * spacing
    return ndimage.map_coordinates(fine, positions, order=5, mode="mirror")


def _filtered(
    samples: Floats, ratio: Fraction, width: float, position: float, count: int
) -> Floats:
    """Low-passed values ``ratio`` input samples apart, in pieces that stay in the cache."""
    result = np.empty(count, np.float32)
    for part in batches(count, _PIECE):
        start = position + float(part.start * ratio)
        result[part] = _filtered_piece(samples, ratio, width, start, part.stop - part.start)
    return result


def _filtered_piece(
    samples: Floats, ratio: Fraction, width: float, position: float, count: int
) -> Floats:
    """Filter rows of the input, two at a time, into rows of the output."""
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
