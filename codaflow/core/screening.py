"""Validity screening of one pair's correlations over time."""

from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, batches, dot, spread
from codaflow.core.baseline import Criteria, correlate_records, fit_baseline
from codaflow.core.coda import Frame, Search
from codaflow.core.offsets import ValidDays, clock_offsets, offset_asymmetry
from codaflow.core.reasons import Reason, is_valid
from codaflow.core.reference import ReferenceRule
from codaflow.core.similarity import judge
from codaflow.core.traces import band_pass

_TYPICAL_DAYS = 60
_TRACES_AT_ONCE = 256


class Screening(NamedTuple):
    """What is stored for each time step."""

    reason: Ints
    reference: Bools
    windows: Floats
    drift: Floats
    baseline: Floats
    similarity: Floats
    similarity_limit: Floats
    offset: Floats
    offset_error: Floats
    offset_asymmetry: Floats

    @classmethod
    def blank(cls, reason: Ints, windows: Floats) -> "Screening":
        measured = np.full((len(cls._fields) - 3, len(reason)), np.nan)
        return cls(reason.astype(np.uint8), np.zeros(len(reason), bool), windows, *measured)


def screen(
    correlations: Floats,
    times: Ints,
    screening: Screening,
    rate: float,
    search: Search,
    rule: ReferenceRule,
    fixed_limit: float | None = None,
) -> ValidDays | None:
    """Judge the ``(time, lag)`` correlations of the rising ``times``; fill in ``screening``."""
    reason = screening.reason
    highest, lowest = correlations.max(axis=1), correlations.min(axis=1)
    finite = np.isfinite(highest) & np.isfinite(lowest)
    reason[times] = np.where(finite, Reason.FLAT, Reason.UNREADABLE)
    usable = finite & (highest > lowest)
    times = times[usable]
    if not len(times):
        return None
    # MSNoise's amplitudes may be too small, or too large, to square in float32.
    raw = correlations[usable] / np.maximum(highest, -lowest)[usable, None]
    steady = _screen_drift(raw, times, screening, rate, search)
    times = times[steady]
    if not len(times):
        return None

    traces, rate = band_pass(raw[steady], rate, search.band, search.reach)
    frame = Frame(search, traces.shape[1], rate)
    windows = traces[:, frame.whole]
    traces /= np.maximum(np.sqrt(dot(windows, windows) / len(frame.whole)), 1e-12)[:, None]
    judgement = judge(traces, times, frame, rule, fixed_limit)
    reason[times] = judgement.reason
    screening.reference[times] = judgement.reference
    screening.similarity[times] = judgement.similarity
    screening.similarity_limit[times] = judgement.limit
    timed = np.isin(judgement.reason, (Reason.OK, Reason.CHANGED, Reason.CLOCK))
    screening.offset[times[timed]] = judgement.fit.offset[timed]
    screening.offset_error[times[timed]] = judgement.fit.offset_error[timed]
    _blame_gaps(screening)

    valid = np.flatnonzero(is_valid(judgement.reason))
    if not len(valid):
        return None
    days = ValidDays(
        frame, times[valid], traces[valid], judgement.fit.take(valid), judgement.reference[valid]
    )
    changed = reason[days.times] == Reason.CHANGED
    screening.offset[days.times] = clock_offsets(days)
    screening.offset_asymmetry[days.times] = offset_asymmetry(days, changed)
    return days


def _screen_drift(
    raw: Floats, times: Ints, screening: Screening, rate: float, search: Search
) -> Bools:
    """Test each trace's own autocorrelation: drift in one trace does not show against another."""
    criteria = Criteria.for_band(search.band[0], max_lag=raw.shape[1] // 2 / rate)
    for part in batches(len(raw), _TRACES_AT_ONCE):
        traces = raw[part]
        baseline = fit_baseline(correlate_records(traces, traces), rate, criteria)
        screening.drift[times[part]] = np.abs(baseline.slope_positive) * criteria.duration
        screening.baseline[times[part]] = baseline.level
    # A drift much slower than the band lifts the baseline but hardly tilts it, so test both.
    drifting = np.zeros(len(raw), bool)
    for values in (screening.drift[times], screening.baseline[times]):
        drifting |= values > _usual_excess(values) + criteria.slope_limit * criteria.duration
    screening.reason[times[drifting]] = Reason.DRIFT
    return ~drifting


def _usual_excess(values: Floats) -> float:
    """What this pair shows on any day, because its stacks reach below the band."""
    early = np.sort(values[:_TYPICAL_DAYS])
    calmer = early[: len(early) * 2 // 3 + 1]
    return max(0.0, float(np.median(calmer)) + 6 * spread(calmer))


def _blame_gaps(screening: Screening) -> None:
    """A day that is noisy because most of it is missing is refused for that."""
    counts = screening.windows[screening.windows > 0]
    if len(counts):
        sparse = screening.windows < np.median(counts) / 2
        screening.reason[sparse & (screening.reason == Reason.DISSIMILAR)] = Reason.GAPS
