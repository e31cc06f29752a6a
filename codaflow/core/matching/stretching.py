"""Matching traces to a reference: ``current(t) = reference((t - offset) * (1 + dvv))``.

A coarse grid, correlated with all traces in one matrix product, finds the right peak.
Newton steps then climb it, so no result is tied to the grid.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from codaflow.core.arrays import TINY, Floats, Ints, dot, single, unit
from codaflow.core.matching.template import Fit, Template, climb


def scan(traces: Floats, template: Template, offsets: Floats, stretches: Floats) -> Floats:
    """Correlation of the whole traces at each trial, as ``(stretch, trace, offset)``.

    The offsets are those of ``Frame.offsets``.
    """
    frame, samples = template.frame, template.frame.whole
    windows = unit(traces.take(samples, axis=1))
    if len(offsets) == 1:
        return (unit(template.warped(samples, stretches)) @ windows.T)[..., None]
    # Each trial is a run of samples from one of a few interleaved, finely shifted references.
    phases, reach = frame.subsamples, len(offsets) // 2
    shifts = -(-len(offsets) // phases)
    steps = np.arange(len(samples) + shifts - 1) * phases + np.arange(phases)[:, None]
    lags = single((steps + (samples[0] - frame.length // 2) * phases - reach) * frame.offset_step)
    fine = template.at(lags * single(1 + stretches[:, None, None]))[0]
    fine = fine.reshape(len(stretches) * phases, -1)
    # Copying is the cost here, so it is the fewer of the two that are shifted.
    if len(traces) < len(fine):
        products = _shifted(windows, shifts).reshape(-1, fine.shape[-1]) @ fine.T
        cc = products.reshape(len(traces), shifts, len(stretches), phases).transpose(2, 0, 1, 3)
    else:
        by_stretch = fine.reshape(len(stretches), phases, -1)
        runs = sliding_window_view(by_stretch, len(samples), axis=-1).swapaxes(1, 2)
        cc = np.array([windows @ single(one).reshape(-1, len(samples)).T for one in runs])
        cc = cc.reshape(len(stretches), len(traces), shifts, phases)
    energy = fine**2 @ _shifted(np.ones((1, len(samples)), np.float32), shifts)[0].T
    lengths = np.sqrt(energy).reshape(len(stretches), 1, phases, shifts).swapaxes(2, 3)
    cc = (cc / np.maximum(lengths, TINY)).reshape(len(stretches), len(traces), -1)
    return np.asarray(cc[..., len(offsets) - 1 :: -1])


def _shifted(windows: Floats, shifts: int) -> Floats:
    """``(window, shift, sample)``: each one moved later by 0, 1, ... samples, between zeros."""
    count, length = windows.shape
    moved = np.zeros((count, shifts, length + shifts - 1), np.float32)
    for shift in range(shifts):
        moved[:, shift, shift : shift + length] = windows
    return moved


def stretch(traces: Floats, template: Template, samples: Ints, *, errors: bool = True) -> Fit:
    """The best stretch of each trace, with no offset.

    Faster ground brings the waves in earlier:

    >>> from codaflow.core.matching.coda import Frame, Search
    >>> frame = Frame(Search(band=(0.5, 1.5), coda=(5, 20)), length=601, rate=10)
    >>> def waves(lags): return np.cos(2 * np.pi * lags) * np.exp(-((lags / 12) ** 2))
    >>> earlier = waves(frame.lags * 1.003)
    >>> stretch(earlier[None], Template(waves(frame.lags), frame), frame.coda).dvv.round(5)
    array([0.003])
    """
    stretches, zeros = template.frame.stretches, np.zeros(len(traces))
    cc = unit(traces.take(samples, axis=1)) @ unit(template.warped(samples, stretches)).T
    start = stretches[cc.argmax(axis=1)]
    fit = climb(traces, template, samples, start, zeros, free_offset=False, errors=errors)
    if not errors:
        return fit
    # In a noisy trace another peak may be the right one. Count each by its likelihood.
    low, high = template.frame.search.band
    score = log_likelihood(cc, 2 * (high - low) * len(samples) / template.frame.rate)
    chances = np.exp(np.maximum(score - score.max(axis=1, keepdims=True), -60))
    distance = np.abs(stretches - fit.dvv[:, None])
    elsewhere = distance > np.maximum(2 * fit.dvv_error[:, None], stretches[1] - stretches[0])
    ambiguity = np.sqrt(dot(chances * elsewhere, distance**2) / chances.sum(axis=1))
    return fit._replace(dvv_error=np.hypot(fit.dvv_error, ambiguity))


def log_likelihood(cc: Floats, freedom: float) -> Floats:
    """The evidence for a match with this correlation, over so many independent samples."""
    return np.asarray(-freedom / 2 * np.log1p(-(cc.clip(0, 0.9999) ** 2)))
