"""Judging each day of a pair by its likeness to a reference and to the days around it.

1. Every day is matched with the reference, at the best shift and stretch. The limits on that
   correlation come from the likeness of days that are known to be good.
2. A day that is less alike than usual is looked into. If its neighbours show the same, its
   waveform is new, and ``new_waveforms`` says whether it still gives dv/v.
3. Any other day below the lowest limit is ``dissimilar``. So is one that fits best upside down:
   one pair is too little to call a sensor reversed, and its match half a cycle away is false.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints, median, running_median, spread
from codaflow.core.matching.alignment import GUIDE_DAYS, align
from codaflow.core.matching.coda import Frame
from codaflow.core.matching.template import Fit, Template
from codaflow.core.memory import Recall, afresh
from codaflow.core.reasons import Reason
from codaflow.core.screening.neighbours import SEASON, Neighbours
from codaflow.core.screening.new_waveforms import judge_new_waveforms

REACH = SEASON + GUIDE_DAYS // 2
"""How many days on each side bear on a day's verdict."""

_SMALLEST_LIMIT = 1e-6


@dataclass(frozen=True)
class Standard:
    """What days are judged against."""

    trace: Floats
    sample: Floats
    """The likeness of good days."""
    members: Ints = field(default_factory=lambda: np.zeros(0, int))
    """The steps that are part of ``trace``, which flatters them."""
    member_likeness: Floats = field(default_factory=lambda: np.zeros(0))
    """Each member's likeness to the others."""


class Judgement(NamedTuple):
    """One value per trace."""

    reason: Ints
    similarity: Floats
    limit: Floats
    fit: Fit

    def take(self, rows: Ints | slice) -> "Judgement":
        reason, similarity, limit, fit = self
        return Judgement(reason[rows], similarity[rows], limit[rows], fit.take(rows))


class _Limits(NamedTuple):
    usual: float
    """Below this, a day is looked into."""
    lowest: float
    """Below this, a day is too unlike the reference to be used."""
    daily: Floats
    """``lowest`` for each day: a noisy season lowers it."""


def judge(
    traces: Floats,
    times: Ints,
    template: Template,
    standard: Standard,
    fixed_limit: float | None,
    recall: Recall = afresh,
) -> Judgement:
    """Give a reason to each of a pair's consecutive, band-passed traces.

    ``template`` is that of the standard's trace.
    """
    frame = template.frame
    offset_limit = frame.search.max_offset + frame.offset_step / 2
    fit, reversed_cc = align(traces, template, offset_limit, recall=recall)
    better_reversed = reversed_cc > 0
    likeness = fit.cc.copy()
    _, rows, members = np.intersect1d(times, standard.members, return_indices=True)
    likeness[rows] = standard.member_likeness[members]
    likeness = np.where(better_reversed, np.minimum(likeness, reversed_cc), likeness)
    limits = _limits(likeness, standard.sample, frame, fixed_limit)

    reason = np.where(likeness < limits.daily, Reason.DISSIMILAR, Reason.OK)
    reason[reversed_cc >= np.maximum(limits.daily, _SMALLEST_LIMIT)] = Reason.DISSIMILAR
    unusual = np.flatnonzero((likeness < limits.usual) | better_reversed)
    new = unusual[Neighbours(traces, frame).share_a_change(unusual, likeness)]
    if len(new):
        reason[new] = judge_new_waveforms(traces, new, fit.offset[new], template, limits.lowest)

    certain = max(limits.lowest, min(frame.chance(5), limits.usual), _SMALLEST_LIMIT)
    reason[reversed_cc >= certain] = Reason.DISSIMILAR
    beyond_limit = (reason == Reason.OK) & (np.abs(fit.offset) > offset_limit)
    is_clear = likeness > frame.chance(5)
    reason[beyond_limit & is_clear] = Reason.CLOCK
    reason[beyond_limit & ~is_clear] = Reason.DISSIMILAR
    return Judgement(reason, likeness, limits.daily, fit)


def _limits(likeness: Floats, sample: Floats, frame: Frame, fixed_limit: float | None) -> _Limits:
    sample = sample[np.isfinite(sample)]
    if fixed_limit is not None or not len(sample):
        fixed = fixed_limit or 0.0
        return _Limits(fixed, fixed, np.full(len(likeness), fixed))
    # Noise over signal is near log-normal, where correlation itself is squeezed against one.
    scatter = spread(np.log(_noise_ratio(sample)))
    usual_factor = max(1.4, math.exp(3 * scatter))
    lowest_factor = max(2.5, math.exp(4 * scatter))

    def lowest_around(typical: Floats) -> Floats:
        return np.asarray(np.minimum(_with_more_noise(typical, lowest_factor), 0.7 * typical))

    typical = np.array(median(sample))
    usual = float(_with_more_noise(typical, usual_factor))
    lowest = float(lowest_around(typical))
    seasonal = lowest_around(running_median(np.nan_to_num(likeness, nan=1.0), SEASON))
    floor = min(frame.chance(4), usual)
    return _Limits(usual, lowest, np.maximum(np.minimum(lowest, seasonal), floor))


def _noise_ratio(correlation: Floats) -> Floats:
    """Noise over signal in a trace that has this correlation with a clean reference."""
    return np.sqrt(np.clip(correlation, 0.01, 0.9999) ** -2.0 - 1)


def _with_more_noise(correlation: Floats, factor: float) -> Floats:
    """What a correlation would be with so many times the noise."""
    return np.asarray(1 / np.hypot(1, _noise_ratio(correlation) * factor))
