"""Screening a record against a reference shot, after Guo and others (2023)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from codaflow.core.arrays import Floats, Span, dot
from codaflow.core.correlation.resample import resample
from codaflow.core.record import Record, UnusableRecordError, Verdict, bridge_gaps
from codaflow.core.screening.baseline import Baseline, correlate_records, fit_baseline
from codaflow.core.screening.criteria import Criteria
from codaflow.core.shots.clipping import is_clipped
from codaflow.core.shots.delay import find_peak, refine_lag
from codaflow.core.traces import remove_offsets

Culprit = Literal["reference", "record", "both"]

_FEWEST_SAMPLES = 32
# Drift that lasts much longer than the fitted lines lifts the baseline without tilting it.
_LASTING_LEVEL = 0.25


@dataclass(frozen=True)
class Shot:
    """A record about its zero line and scaled to a peak of one, with what is wrong with it."""

    samples: Floats
    rate: float
    faults: frozenset[Verdict]


@dataclass(frozen=True)
class Comparison:
    """``delay`` is in seconds, from each record's first sample, and positive if it is later.

    ``correlation`` is sampled at ``rate``, with its peak moved to zero lag.
    """

    reference: Shot
    record: Shot
    verdict: Verdict
    culprit: Culprit | None
    delay: float
    peak: float
    baseline: Baseline
    correlation: Floats
    rate: float


def prepare_shot(record: Record, criteria: Criteria, band: Span | None = None) -> Shot:
    """Judge a record on its own, or raise ``UnusableRecordError``."""
    record.trimmed()  # only to refuse a flat one: the delay counts from the first sample
    _check_sampling(record, criteria, band)
    samples = bridge_gaps(record.samples)
    found = {
        Verdict.GAPS: not np.isfinite(record.samples).all(),
        Verdict.CLIPPED: is_clipped(record.samples[np.isfinite(record.samples)]),
    }
    samples = samples - _zero_line(samples)
    if band:
        sections = signal.butter(4, band, "bandpass", fs=record.rate, output="sos")
        samples = signal.sosfiltfilt(sections, samples)
    samples = samples / np.abs(samples).max()
    # Drift in one record leaves no trace in its correlation with a sound one.
    own = fit_baseline(correlate_records(samples, samples), record.rate, criteria)
    lasting = own.level + own.slope_positive * criteria.duration > _LASTING_LEVEL
    found[Verdict.DRIFT] = criteria.drifts(*_slopes(own)) or bool(lasting)
    return Shot(samples, record.rate, frozenset(fault for fault in found if found[fault]))


def compare_shots(reference: Shot, record: Shot, criteria: Criteria) -> Comparison:
    """Compare at the lower of the two rates, over the length of the shorter record."""
    rate = min(reference.rate, record.rate)
    whole, second = _at_rate(reference, rate), _at_rate(record, rate)
    first, second, skipped = _equal_lengths(whole, second)
    correlation = correlate_records(first, second)
    lag, peak = find_peak(correlation)
    centred = remove_offsets(correlation[None], np.array([lag / rate]), rate)[0]
    baseline = fit_baseline(centred, rate, criteria)

    verdict, culprit = _own_fault(reference, record) or _judge(peak, baseline, criteria)
    if verdict == Verdict.OK and dot(first, first) < dot(whole, whole) / 2:
        verdict, culprit = Verdict.SHORT, "record"  # it matches, but misses most of the shot
    delay = (refine_lag(first, second, lag) + skipped) / rate
    return Comparison(reference, record, verdict, culprit, delay, peak, baseline, centred, rate)


def _check_sampling(record: Record, criteria: Criteria, band: Span | None) -> None:
    if band and band[1] >= record.rate / 2:
        problem = f"it is sampled at {record.rate:g} Hz; keep --band below {record.rate / 2:g} Hz"
        raise UnusableRecordError(Verdict.LOW_RATE, problem)
    if criteria.duration * record.rate < 2:
        problem = f"it is sampled at {record.rate:g} Hz; raise --duration to two samples or more"
        raise UnusableRecordError(Verdict.LOW_RATE, problem)
    if len(record.samples) < max(_FEWEST_SAMPLES, 2 * criteria.half_width * record.rate):
        problem = (
            f"its {len(record.samples)} samples are too few for a baseline; use a longer record"
        )
        raise UnusableRecordError(Verdict.SHORT, problem)


def _zero_line(samples: Floats) -> float:
    """The level before the shot where that is distinct, since the mean would hide drift."""
    lead = samples[: max(_FEWEST_SAMPLES // 2, len(samples) // 20)]
    distinct = abs(lead.mean() - samples.mean()) > lead.std()
    return float(lead.mean() if distinct else samples.mean())


def _at_rate(shot: Shot, rate: float) -> Floats:
    if shot.rate == rate:
        return shot.samples
    count = max(3, round(len(shot.samples) * rate / shot.rate))
    return resample(shot.samples, shot.rate, rate, 0.0, count).astype(np.float64)


def _equal_lengths(first: Floats, second: Floats) -> tuple[Floats, Floats, int]:
    """Cut the longer to the part that matches the shorter, and give the lag that this removes."""
    if len(first) == len(second):
        return first, second, 0
    if len(first) > len(second):
        second, first, skipped = _equal_lengths(second, first)
        return first, second, -skipped
    lag = np.abs(correlate_records(first, second)).argmax() - (len(second) - 1)
    start = int(np.clip(lag, 0, len(second) - len(first)))
    return first, second[start : start + len(first)], start


def _own_fault(reference: Shot, record: Shot) -> tuple[Verdict, Culprit] | None:
    # Causes before their effects: a clipped sensor drifts afterwards.
    for fault in (Verdict.GAPS, Verdict.CLIPPED, Verdict.DRIFT):
        if fault in record.faults:
            return fault, "both" if fault in reference.faults else "record"
        if fault in reference.faults:
            return fault, "reference"
    return None


def _judge(peak: float, baseline: Baseline, criteria: Criteria) -> tuple[Verdict, Culprit | None]:
    if criteria.drifts(*_slopes(baseline)):
        return Verdict.DRIFT, "both"
    if not criteria.similar(peak, *_slopes(baseline)):
        return Verdict.DISSIMILAR, None
    return Verdict.POLARITY if peak < 0 else Verdict.OK, None


def _slopes(baseline: Baseline) -> tuple[float, float]:
    return float(baseline.slope_negative), float(baseline.slope_positive)
