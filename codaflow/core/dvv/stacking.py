"""Stacks of ``(time, lag)`` traces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage

from codaflow.core.arrays import TINY, Floats, Ints, dot, unit
from codaflow.core.choices import Stacking
from codaflow.core.matching.coda import Frame

_PHASE_POWER = 2
_PHASE_SMOOTHING = 4  # periods
_ROBUST_ROUNDS = 5


def stack(traces: Floats, stacking: Stacking, frame: Frame) -> Floats:
    """One trace from several."""
    mean: Floats = traces.mean(axis=0)
    if stacking == "linear" or len(traces) == 1:
        return mean
    if stacking == "phase_weighted":
        from scipy.signal import hilbert  # slow to import

        analytic = hilbert(traces)
        coherence = np.abs((analytic / np.maximum(np.abs(analytic), TINY)).mean(axis=0))
        # Unsmoothed, the weight would change within a cycle and distort the phase.
        width = 2 * round(_PHASE_SMOOTHING * frame.search.period * frame.rate / 2) + 1
        return np.asarray(mean * ndimage.uniform_filter1d(coherence, width) ** _PHASE_POWER)
    return _robust_stack(traces, frame)


def trailing_windows(times: Ints, length: int, steps: Ints) -> tuple[Ints, Ints]:
    """For each of ``steps``, the range of sorted ``times`` in the window that ends there.

    >>> trailing_windows(np.array([0, 1, 4]), length=2, steps=np.arange(5))
    (array([0, 0, 1, 2, 2]), array([1, 2, 2, 2, 3]))
    """
    return times.searchsorted(steps - length, "right"), times.searchsorted(steps, "right")


def windows_by_length(times: Ints, lengths: Sequence[int], steps: Ints) -> tuple[Ints, Ints]:
    """As ``trailing_windows``, for several lengths: ``(length, step)`` starts and stops."""
    starts, stops = zip(*(trailing_windows(times, n, steps) for n in lengths), strict=True)
    return np.array(starts), np.array(stops)


def window_means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The mean of ``values[start:stop]`` for each non-empty window."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    totals[1:] = values
    if values.ndim == 1:
        totals = totals.cumsum()
    else:  # cumsum would go down one column after another, which is five times slower
        for earlier, row in pairwise(totals):
            row += earlier
    return np.asarray(((totals[stops] - totals[starts]).T / (stops - starts)).T, values.dtype)


def window_stacks(
    traces: Floats, starts: Ints, stops: Ints, stacking: Stacking, frame: Frame
) -> Floats:
    """The stack of ``traces[start:stop]`` for each non-empty window."""
    if np.all(stops - starts == 1):
        return traces[starts]
    if stacking == "linear":
        return window_means(traces, starts, stops)
    windows = zip(starts, stops, strict=True)
    return np.stack([stack(traces[start:stop], stacking, frame) for start, stop in windows])


def _robust_stack(traces: Floats, frame: Frame) -> Floats:
    """Weigh each trace by its share of the stack over its residual, after Pavlis and Vernon."""
    windows = traces[:, frame.whole]
    beam = np.median(windows, axis=0)
    for _ in range(_ROBUST_ROUNDS):
        signal_part = windows @ unit(beam)
        noise = np.sqrt(np.maximum(dot(windows, windows) - signal_part**2, TINY))
        # Without the floor, the stack collapses onto the one trace that it resembles most.
        weights = np.maximum(signal_part, 0) / np.maximum(noise, np.median(noise)) + 1e-9
        weights /= weights.sum()
        beam = weights @ windows
    return np.asarray(weights @ traces)
