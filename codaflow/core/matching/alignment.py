"""Each day's offset and likeness, measured on the unfolded trace with its direct waves."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from codaflow.core.arrays import Floats, Ints, batches, running_median, single, unit
from codaflow.core.choices import TYPICAL_STEPS
from codaflow.core.compiled import compiled
from codaflow.core.matching.coda import Frame
from codaflow.core.matching.stretching import log_likelihood, scan
from codaflow.core.matching.template import Fit, Template, climb
from codaflow.core.memory import Recall, Rows, afresh
from codaflow.core.traces import remove_offsets

GUIDE_DAYS = 11
_LEAVING_THE_GUIDE = 5.0  # log-likelihood that a day must gain to differ from its neighbours
_FOLDS = 5
_MOST_CANDIDATES = 40
SCANNED_AT_ONCE = 512


class Alignment(NamedTuple):
    """The best upright match, and the correlation of a better upside-down one (else zero)."""

    fit: Fit
    reversed_cc: Floats


def degrees_of_freedom(traces: Floats, frame: Frame) -> float:
    """How many independent samples the compared lags hold, given the early traces' spectrum."""
    traces = traces[:TYPICAL_STEPS]
    power = (np.abs(fft.rfft(unit(traces.take(frame.whole, axis=1)))) ** 2).mean(
        axis=0, dtype=np.float64
    )
    power = ndimage.uniform_filter1d(power, 5)
    return max(4.0, float(len(frame.whole) * power.mean() ** 2 / np.mean(power**2)))


def guided_scores(cc: Floats, offsets: Floats, frame: Frame) -> Floats:
    """Scores for consecutive days' ``(day, sign, offset)`` correlations.

    In a narrow band, a peak one cycle away is nearly as high as the right one. So a day takes
    the peak that the days around it prefer, unless its own evidence is clearly against that.
    """
    score = log_likelihood(cc, frame.freedom)
    pooled = ndimage.uniform_filter1d(score, GUIDE_DAYS, axis=0, mode="constant")
    sign, guide = np.divmod(pooled.reshape(len(cc), -1).argmax(axis=1), len(offsets))
    near = np.abs(offsets - offsets[guide, None]) <= frame.search.period / 4
    # A clock moves a day without spoiling it, so a day that fits badly anywhere has less say.
    own = score.max(axis=(1, 2))
    doubt = np.clip(running_median(own, GUIDE_DAYS // 2) / 2 - own, 0, 2 * _LEAVING_THE_GUIDE)
    score[np.arange(len(cc)), sign] += (_LEAVING_THE_GUIDE + doubt[:, None]) * near
    return score


def align(
    traces: Floats,
    template: Template,
    limit: float,
    *,
    errors: bool = True,
    recall: Recall = afresh,
) -> Alignment:
    """Match consecutive days within ``±limit`` seconds of offset."""
    frame = template.frame
    offsets = frame.offsets(limit)
    scanned = recall("scan", lambda rows: _scan_both_ways(traces[rows], template, offsets))
    best, stretch_at = scanned[:, 0], scanned[:, 1].astype(int)
    score = guided_scores(best, offsets, frame)
    peaks = score.argmax(axis=2)
    dvv = frame.stretches[np.take_along_axis(stretch_at, peaks[..., None], axis=2)[..., 0]]
    offset = offsets[peaks]

    def climb_upright(rows: Rows) -> Floats:
        start = dvv[rows, 0], offset[rows, 0]
        return np.array(climb(traces[rows], template, frame.whole, *start, errors=errors)).T

    fit = Fit(*recall("match", climb_upright, dvv[:, 0], offset[:, 0]).T.copy())
    rows = np.flatnonzero(score[:, 1].max(axis=1) > score[:, 0].max(axis=1))
    reversed_cc = np.zeros(len(traces))
    if len(rows):
        start = dvv[rows, 1], offset[rows, 1]
        reversed_cc[rows] = climb(-traces[rows], template, frame.whole, *start, errors=False).cc
    return Alignment(fit, reversed_cc)


def _scan_both_ways(traces: Floats, template: Template, offsets: Floats) -> Floats:
    """``(trace, 2, sign, offset)``: the best correlation, and the number of its trial stretch.

    The signs are upright, then upside down.
    """
    frame = template.frame
    best = np.empty((len(traces), 2, len(offsets)), np.float32)
    stretch_at = np.empty(best.shape, np.int32)
    for part in batches(len(traces), SCANNED_AT_ONCE):
        trials = single(scan(traces[part], template, offsets, frame.stretches))
        _best_stretches(trials, best[part], stretch_at[part])
    if frame.search.symmetric:
        best[:, 1] = 0
    return np.stack([best, stretch_at.astype(np.float32)], axis=1)


class Comparison:
    """Correlates traces with each other, at each trial offset within ``±limit``."""

    def __init__(self, traces: Floats, frame: Frame, limit: float) -> None:
        padded = fft.next_fast_len(frame.length + math.ceil(limit * frame.rate), real=True)
        compared = np.zeros((len(traces), padded), np.float32)
        compared[:, frame.whole] = unit(traces.take(frame.whole, axis=1))
        self._spectra = fft.rfft(compared)
        self._to_offsets = _inverse_transform(padded, frame.subsamples, len(frame.offsets(limit)))

    def curves(self, first: Ints | slice, second: Ints | slice) -> Floats:
        """``(pair, offset)`` correlations of two lists of rows."""
        products = self._spectra[first].conj() * self._spectra[second]
        return np.asarray(products.view(np.float32) @ self._to_offsets)


def most_typical(traces: Floats, frame: Frame) -> int:
    """The row that most others resemble the right way up: a start that bad days cannot spoil."""
    rows = np.unique(np.linspace(0, len(traces) - 1, _MOST_CANDIDATES).round().astype(int))
    comparison = Comparison(traces[rows], frame, 2 * frame.search.max_offset)
    first, second = np.triu_indices(len(rows), 1)
    curves = comparison.curves(first, second)
    highest, lowest = curves.max(axis=-1), curves.min(axis=-1)
    alike = np.where(highest >= -lowest, highest, 0)
    votes = np.bincount(first, alike, len(rows)) + np.bincount(second, alike, len(rows))
    return int(rows[votes.argmax()])


def aligned_mean(traces: Floats, offsets: Floats, frame: Frame) -> Template:
    """The mean of traces after their offsets are removed."""
    return Template(remove_offsets(traces, offsets, frame.rate).mean(axis=0), frame)


def likeness_to_others(traces: Floats, fit: Fit, frame: Frame) -> Floats:
    """Each reference day's correlation with a reference that leaves it out.

    A day inside the reference flatters itself, and a limit drawn from that is too strict.
    """
    if len(traces) < 2:
        return np.full(len(traces), np.nan)
    moved = remove_offsets(traces, fit.offset, frame.rate)
    total = moved.sum(axis=0)
    likeness = np.empty(len(traces))
    for first in range(min(_FOLDS, len(traces))):
        rows = np.arange(first, len(traces), _FOLDS)
        others = Template(total - moved[rows].sum(axis=0), frame)
        likeness[rows] = climb(
            traces[rows], others, frame.whole, fit.dvv[rows], fit.offset[rows], errors=False
        ).cc
    return likeness


@lru_cache(16)
def _inverse_transform(length: int, subsamples: int, count: int) -> Floats:
    """From a cross-spectrum's real and imaginary parts to its few central trial offsets."""
    angles = 2 * np.pi * np.outer(fft.rfftfreq(length), np.arange(count) - count // 2) / subsamples
    waves = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return single(waves.reshape(-1, count) * (2 / length))


@compiled
def _best_stretches(trials: Floats, best: Floats, stretch_at: Ints) -> None:
    """For each trace and offset, the highest and the lowest of its trial stretches."""
    stretches, traces, offsets = trials.shape
    for row in range(traces):
        for side in range(2):
            for offset in range(offsets):
                best[row, side, offset], stretch_at[row, side, offset] = -2, 0
            for trial in range(stretches):
                for offset in range(offsets):
                    value = -trials[trial, row, offset] if side else trials[trial, row, offset]
                    if value > best[row, side, offset]:
                        best[row, side, offset], stretch_at[row, side, offset] = value, trial
