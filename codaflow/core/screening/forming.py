"""Forming a reference from days that are not yet known to be good.

It is grown from the most typical of the candidates. The candidates are then judged against it,
and it is made again from the valid ones, until its days stay the same.
"""

import numpy as np

from codaflow.core.arrays import Floats, Ints, median
from codaflow.core.matching.alignment import align, aligned_mean, likeness_to_others, most_typical
from codaflow.core.matching.coda import Frame
from codaflow.core.matching.template import Template
from codaflow.core.reasons import is_valid
from codaflow.core.reference import ReferenceRule
from codaflow.core.screening.judge import Judgement, Standard, judge
from codaflow.core.screening.neighbours import ENOUGH_FOR_STATISTICS

_MOST_ROUNDS = 3


def form_standard(
    traces: Floats, times: Ints, frame: Frame, rule: ReferenceRule, fixed_limit: float | None
) -> tuple[Standard, Judgement] | None:
    """The reference that the rule makes of these candidates, and their verdicts against it.

    Its zero of offset is the mean of its days. ``None`` if it would have no valid day.
    """
    members = rule.choose(times, np.arange(len(times)))
    if not len(members):
        return None
    members, offsets = _agreeing(traces, members, frame)
    for remaining in reversed(range(_MOST_ROUNDS)):
        standard = _standard(traces, times, members, offsets - offsets.mean(), frame)
        judgement = judge(traces, times, Template(standard.trace, frame), standard, fixed_limit)
        chosen = rule.choose(times, np.flatnonzero(is_valid(judgement.reason)))
        if not len(chosen):
            return None
        if np.array_equal(chosen, members) and remaining < _MOST_ROUNDS - 1:
            break
        members, offsets = chosen, judgement.fit.offset[chosen]
    return standard, judgement


def _agreeing(traces: Floats, candidates: Ints, frame: Frame) -> tuple[Ints, Floats]:
    """The candidates that agree with each other, and their offsets."""
    traces = traces[candidates]
    limit = 2 * frame.search.max_offset + frame.offset_step
    kept = np.array([most_typical(traces, frame)])
    offsets: Floats = np.zeros(1)
    for _ in range(2):
        template = aligned_mean(traces[kept], offsets, frame)
        fit, reversed_cc = align(traces, template, limit, errors=False)
        kept = np.flatnonzero((reversed_cc == 0) & (fit.cc >= 0.6 * median(fit.cc)))
        if not len(kept):
            kept = np.array([fit.cc.argmax()])
        offsets = fit.offset[kept] - median(fit.offset[kept])
    return candidates[kept], offsets


def _standard(
    traces: Floats, times: Ints, members: Ints, offsets: Floats, frame: Frame
) -> Standard:
    template = aligned_mean(traces[members], offsets, frame)
    few = len(members) < ENOUGH_FOR_STATISTICS
    # Too few members give no statistics, so then the other candidates join the sample.
    sampled = np.arange(len(times)) if few else members
    limit = frame.search.max_offset + frame.offset_step / 2
    fit = align(traces[sampled], template, limit, errors=False).fit
    inside, sample = sampled.searchsorted(members), fit.cc.copy()
    sample[inside] = likeness_to_others(traces[members], fit.take(inside), frame)
    return Standard(template.trace, sample, times[members], sample[inside])
