"""The offsets of a pair's valid days, refined for stacking and for station clocks."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from codaflow.core.arrays import TINY, Bools, Floats, Ints, median, running_median
from codaflow.core.matching.coda import Frame
from codaflow.core.matching.template import Fit, Template, climb
from codaflow.core.memory import Memory, Recall, Rows
from codaflow.core.traces import remove_offsets

SIGNIFICANT = 3.5  # standard errors
WEEK = 3  # days on each side


@dataclass(frozen=True)
class ValidDays:
    """The band-passed traces that passed, each with its time step and its match."""

    frame: Frame
    times: Ints
    traces: Floats
    fit: Fit
    template: Template
    """The reference that they were matched with."""
    memory: Memory = field(default_factory=Memory)

    def recall(self, steps: Ints) -> Recall:
        return self.memory.about(self.template.trace, steps)

    def take(self, rows: Rows) -> "ValidDays":
        times, traces, fit = self.times[rows], self.traces[rows], self.fit.take(rows)
        return replace(self, times=times, traces=traces, fit=fit)

    @cached_property
    def aligned(self) -> Floats:
        return remove_offsets(self.traces, self.fit.offset, self.frame.rate)


def steady_offsets(days: ValidDays) -> Floats:
    """The offsets to remove before stacking, freed of each day's noise: clocks run smoothly."""
    offsets = days.fit.offset
    steady = running_median(offsets, WEEK)
    # At either end, a median would lag behind a drift.
    steady[:WEEK] = _straight(offsets[: 2 * WEEK + 1])[:WEEK]
    steady[-WEEK:] = _straight(offsets[-2 * WEEK - 1 :])[-WEEK:]
    return _unless_apart(steady, offsets, days.fit.offset_error)


def steady_dvv(days: ValidDays) -> Floats:
    """Each day's stretch, freed of its noise: the ground changes slowly."""
    return _unless_apart(running_median(days.fit.dvv, WEEK), days.fit.dvv, days.fit.dvv_error)


def refined_offsets(days: ValidDays, wanted: slice, changed: Bools) -> tuple[Floats, Floats]:
    """The offset of each ``wanted`` day for the station clocks, and its asymmetry.

    ``changed`` says which of the days have a new waveform.
    """
    own, dvv, changed = days.take(wanted), steady_dvv(days)[wanted], changed[wanted]
    if days.frame.search.one_clock or not len(own.times):
        return own.fit.offset, np.zeros(len(own.times))

    def refine(rows: Rows) -> Floats:
        some = own.take(rows)
        return np.array([_clock_offsets(some, dvv[rows]), _asymmetry(some, changed[rows])]).T

    inputs = own.fit.offset, own.fit.dvv, dvv, changed.astype(float)
    offsets, asymmetry = days.recall(own.times)("refined offsets", refine, *inputs).T
    return offsets, asymmetry


def _clock_offsets(days: ValidDays, dvv: Floats) -> Floats:
    """Each day's own offset, at the steady stretch ``dvv``.

    Where one side of a correlation is weak, a wrong stretch passes for an offset.
    """
    samples, zeros = days.frame.whole, np.zeros(len(dvv))
    held = climb(days.aligned, days.template, samples, dvv, zeros, free_dvv=False, errors=False)
    return np.asarray(days.fit.offset + held.offset)


def _asymmetry(days: ValidDays, changed: Bools) -> Floats:
    """How far the coda, or one side, moved apart from the day's offset.

    A clock moves the whole trace as one. Noise sources that move do not.
    """
    frame, zeros = days.frame, np.zeros(len(days.times))
    lags = frame.lags[frame.whole]
    late = frame.whole[np.abs(lags) >= frame.search.coda[0]]
    coda = climb(days.aligned, days.template, late, days.fit.dvv, zeros)
    sides = [
        climb(days.aligned, days.template, frame.whole[side], coda.dvv, zeros, free_dvv=False)
        for side in (lags < 0, lags > 0)
    ]
    apart = np.abs([fit.offset for fit in (coda, *sides)])
    errors = np.array([fit.offset_error for fit in (coda, *sides)])
    # A changed waveform leaves residuals that pass for noise, so there any difference counts.
    measured = (apart * (changed | (apart > 4 * errors))).max(axis=0)
    # If one side is the stronger, the offset also rests on the direct waves having stretched as
    # the coda did. They sample other ground, so half of that part is in doubt.
    lever = np.average(lags, weights=days.template.at(lags)[1] ** 2 + TINY)
    return np.asarray(np.hypot(measured, lever * days.fit.dvv / 2))


def _unless_apart(steady: Floats, values: Floats, errors: Floats) -> Floats:
    """What the week around each day says, unless the day clearly differs from it.

    A median passes drifts and jumps unchanged.
    """
    return np.where(np.abs(values - steady) < SIGNIFICANT * errors, steady, values)


def _straight(values: Floats) -> Floats:
    """The line through a few values, after Theil and Sen, so that one wild value has no pull."""
    if len(values) <= WEEK:
        return values
    places = np.arange(len(values))
    first, second = np.nonzero(places[:, None] < places)
    line = places * median((values[second] - values[first]) / (second - first))
    return np.asarray(line + median(values - line))
