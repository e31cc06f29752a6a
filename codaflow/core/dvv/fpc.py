"""Fold, predict, correct: the daily offsets of the ``fpc`` method."""

import numpy as np

from codaflow.core.arrays import Bools, Floats, batches, dot, single
from codaflow.core.dvv.gaussians import predict_offsets
from codaflow.core.matching.alignment import GUIDE_DAYS, SCANNED_AT_ONCE, guided_scores
from codaflow.core.matching.stretching import scan, stretch
from codaflow.core.matching.template import Fit, Template, climb
from codaflow.core.memory import Recall, Rows, afresh
from codaflow.core.traces import fold, remove_offsets

_SHORTEST_RUN = 7
_SHORTEST_END = 3
REACH = GUIDE_DAYS // 2 + _SHORTEST_RUN + _SHORTEST_END
"""How many valid days on each side bear on a day's offset."""


def stretch_folded(traces: Floats, template: Template, *, errors: bool = True) -> Fit:
    """Average the two sides of the traces and of the reference, then stretch."""
    frame = template.frame
    if frame.search.sides == "both":
        traces, template = fold(traces), Template(fold(template.trace), frame)
    return stretch(traces, template, frame.folded_coda, errors=errors)


def stretch_corrected(traces: Floats, template: Template) -> Fit:
    """The second stretch, of traces whose offsets are removed.

    Offsets are relative to the reference, which has a clock error of its own. Folded about zero
    lag, its sides could cancel; so the fold is about its centre of symmetry. A folded coda is
    also short enough to skip a cycle, so the unfolded one chooses the peak. Sides that are
    different waves are not folded.
    """
    frame = template.frame
    unfolded = stretch(traces, template, frame.coda)
    if frame.search.sides != "both" or frame.search.one_clock or frame.search.mixed:
        return unfolded
    centre, reference = _folded_about_its_centre(template)
    folded = fold(remove_offsets(traces, centre / (1 + unfolded.dvv), frame.rate))
    fit = climb(
        folded, reference, frame.folded_coda, unfolded.dvv, unfolded.offset, free_offset=False
    )
    # On real data the two sides wax and wane, which changes their sum more than its residual shows.
    with_the_fold = np.hypot(unfolded.dvv_error, fit.dvv - unfolded.dvv)
    return fit._replace(dvv_error=np.maximum(fit.dvv_error, with_the_fold))


def _folded_about_its_centre(template: Template) -> tuple[float, Template]:
    frame = template.frame
    trials = frame.offsets(2 * frame.search.max_offset) / 2
    lags, shifts = frame.lags[frame.whole[len(frame.whole) // 2 :]], single(trials[:, None])
    later, earlier = template.at(shifts + lags)[0], template.at(shifts - lags)[0]
    later[:, 0] /= 2  # the other lags each stand for two
    centre = float(trials[dot(later, earlier).argmax()])
    return centre, Template(fold(template.at(frame.lags + centre)[0]), frame)


def fpc_offsets(
    traces: Floats, template: Template, screened_dvv: Floats, recall: Recall = afresh
) -> Floats:
    """Predict each consecutive day's offset, correct it, and zero it where it oscillates."""
    frame = template.frame
    if frame.search.one_clock:
        return np.zeros(len(traces))
    limit = frame.search.max_offset

    def predict_and_scan(rows: Rows) -> Floats:
        own = traces[rows]
        predicted = np.clip(predict_offsets(own, template.trace, frame), -limit, limit)
        moved = remove_offsets(own, predicted, frame.rate)
        first_dvv = stretch_folded(moved, template, errors=False).dvv
        # The prediction can be a cycle out, and so its stretch. Zero covers a quiet day, and the
        # stretch found in screening a large change.
        stretches = np.stack([first_dvv, np.zeros(len(own)), screened_dvv[rows]], axis=1)
        return scan_offsets(own, template, stretches)

    scanned = recall("fpc scan", predict_and_scan, screened_dvv)
    offsets = correct_offsets(traces, template, scanned, recall)
    on_limit = np.abs(offsets) > limit + frame.offset_step / 2
    return np.where(on_limit | oscillating(offsets, limit), 0.0, offsets)


def scan_offsets(traces: Floats, template: Template, stretches: Floats) -> Floats:
    """``(trace, 2, offset)``: the best correlation, unfolded and with the direct waves, at any of
    the ``(trace, trial)`` stretches; and that stretch."""
    frame = template.frame
    offsets = frame.offsets(frame.search.max_offset)
    nearest = np.abs(stretches[..., None] - frame.stretches).argmin(axis=-1)
    cc = np.empty((*stretches.shape, len(offsets)), np.float32)
    for part in batches(len(traces), SCANNED_AT_ONCE):
        used, trial = np.unique(nearest[part], return_inverse=True)
        trials = scan(traces[part], template, offsets, frame.stretches[used])
        cc[part] = trials[trial, np.arange(len(trial))[:, None]]
    best_stretch = np.take_along_axis(stretches, cc.argmax(axis=1), axis=1)
    return np.stack([cc.max(axis=1), single(best_stretch)], axis=1)


def correct_offsets(
    traces: Floats, template: Template, scanned: Floats, recall: Recall = afresh
) -> Floats:
    """The offset of best correlation, from the peaks that ``scan_offsets`` has found."""
    frame = template.frame
    offsets = frame.offsets(frame.search.max_offset)
    peak = guided_scores(scanned[:, :1], offsets, frame)[:, 0].argmax(1)
    dvv, offset = scanned[np.arange(len(traces)), 1, peak], offsets[peak]

    def climb_peak(rows: Rows) -> Floats:
        start = dvv[rows], offset[rows]
        return climb(traces[rows], template, frame.whole, *start, errors=False).offset

    return recall("fpc offset", climb_peak, dvv, offset)


def oscillating(offsets: Floats, max_offset: float) -> Bools:
    """Offsets in runs of under seven days, where a jump above half the limit ends a run.

    >>> steady = [0.0] * 7
    >>> oscillating(np.array([*steady, 0.9, -0.8, *steady]), 1.0).nonzero()[0]
    array([7, 8])

    A run that the start or end of the record cuts short may be long, so it stands, unless it is
    a day or two beside an oscillation. A clock that jumped yesterday must be corrected.

    >>> bool(oscillating(np.array([*steady, 0.9, 0.9]), 1.0).any())
    False
    >>> oscillating(np.array([0.0, 0.0, 0.0, -0.8, 0.8, 0.8, 0.8]), 1.0).nonzero()[0]
    array([3])
    """
    run = np.r_[0, np.cumsum(np.abs(np.diff(offsets)) > max_offset / 2)]
    lengths = np.bincount(run)
    short = lengths < _SHORTEST_RUN
    inner = np.r_[False, short[1:-1], False]
    short[0] &= inner[1] and lengths[0] < _SHORTEST_END
    short[-1] &= inner[-2] and lengths[-1] < _SHORTEST_END
    return short[run]


def smooth(dvv: Floats, cc: Floats) -> Floats:
    """The mean of each step and its two neighbours, weighted by correlation. Gaps stay gaps.

    >>> smooth(np.array([1.0, 4.0, np.nan]), np.array([0.8, 0.4, np.nan]))
    array([ 2.,  2., nan])
    """
    measured = np.isfinite(dvv)
    weights = np.where(measured, np.maximum(cc, 1e-6), 0)
    total, weight = (
        np.convolve(values, np.ones(3))[1:-1] for values in (weights * np.nan_to_num(dvv), weights)
    )
    return np.asarray(np.divide(total, weight, out=np.full(len(dvv), np.nan), where=measured))
