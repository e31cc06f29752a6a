"""Where a step on known days lies, and what the pairs there and elsewhere read."""

from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, median, row_medians
from codaflow.core.events.sudden_changes import BASELINE_DAYS, FEWEST_BASELINE_DAYS, SuddenChange
from codaflow.core.network.robust_mean import robust_mean

_FURTHER_STATION = 3.5  # standard errors
_SHOWS = 2.5  # standard errors, for pairs


class Steps(NamedTuple):
    size: Floats
    error: Floats


class Reading(NamedTuple):
    """The step of the pairs at some stations, and that of the pairs which changed least."""

    size: float
    error: float
    elsewhere: float


def steps_at(dvv: Floats, error: Floats, segment: Ints, at: SuddenChange, stack_days: int) -> Steps:
    """Each row's step on those days. NaN where it has too few values in one segment."""
    days = np.flatnonzero(np.isfinite(dvv[:, : at.seen + 1]).any(axis=0))
    before, after = days[days < at.onset][-BASELINE_DAYS:], days[days >= at.onset]
    if not len(before):
        return Steps(*np.full((2, len(dvv)), np.nan))
    is_usable = np.isfinite(dvv) & (segment == segment[:, at.seen, None])
    dvv, error = (np.where(is_usable, values, np.nan) for values in (dvv, error))
    # The median, so that the first days of a gradual change do not shift the baseline.
    level = row_medians(dvv[:, before])
    scores = np.abs(dvv[:, before] - level[:, None]) / error[:, before]
    excess = np.maximum(1.4826 * row_medians(scores), 1)
    variance = np.zeros(len(dvv))
    for part in (before, after):
        independent = np.maximum(is_usable[:, part].sum(axis=1) / stack_days, 1)
        variance += row_medians(error[:, part]) ** 2 / independent
    has_baseline = is_usable[:, before].sum(axis=1) >= min(FEWEST_BASELINE_DAYS, len(before))
    size = np.where(has_baseline, row_medians(dvv[:, after]) - level, np.nan)
    return Steps(size, excess * np.sqrt(variance))


def stations_under(sign: float, stations: Steps, pairs: Steps, ends: Ints) -> Bools:
    """The stations with at least half of the largest step, where their pairs bear it out."""
    count = len(stations.size)
    size = np.nan_to_num(sign * stations.size)
    is_large = (size >= size.max() / 2) & (size > _FURTHER_STATION * stations.error)

    def pairs_of_each(chosen: Bools) -> Ints:
        is_one_station = ends[:, 0] == ends[:, 1]
        both_ends = np.r_[ends[chosen, 0], ends[chosen & ~is_one_station, 1]]
        return np.bincount(both_ends, minlength=count)

    showing = pairs_of_each(sign * pairs.size > _SHOWS * pairs.error)
    # One pair alone may have jumped to a wrong peak, unless the station has no other.
    return np.asarray(is_large & (showing >= np.clip(pairs_of_each(np.isfinite(pairs.size)), 1, 2)))


def reading(sign: float, named: Bools, stations: Steps, pairs: Steps, ends: Ints) -> Reading | None:
    """``None`` unless the pairs at the named stations clearly have the step."""
    is_known, named_ends = np.isfinite(pairs.size), named[ends].sum(axis=1)
    touching, between = is_known & (named_ends > 0), is_known & (named_ends == 2)
    size = np.nan_to_num(sign * stations.size)
    is_far = ~named & (size < size.max() / 4)
    choices = is_far[ends].all(axis=1), ~touching, ~between
    outside = next((rows & is_known for rows in choices if (rows & is_known).any()), None)
    if outside is None or not touching.any():
        return None
    step, error = _mean(pairs, touching)
    if named.sum() > 1 and between.any():
        # They read the step in full, but may be few and noisy.
        full, full_error = _mean(pairs, between)
        if full_error < abs(step) / _SHOWS or full_error < 2 * error:
            step, error = full, full_error
    return Reading(step, error, _mean(pairs, outside)[0]) if sign * step > _SHOWS * error else None


def _mean(steps: Steps, rows: Bools) -> tuple[float, float]:
    size, error = steps.size[rows], steps.error[rows]
    centre, weights = robust_mean(size, error)
    excess = max(1.0, 1.4826 * median(np.abs(size - centre) / error))
    return centre, excess * float(np.linalg.norm(weights * error))
