"""dv/v of one pair: remove offsets, stack, and compare with the reference by each method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.choices import Method, Stacking
from codaflow.core.fpc import fpc_offsets, smooth, stretch_corrected, stretch_folded
from codaflow.core.mwcs import mwcs
from codaflow.core.offsets import SIGNIFICANT, ValidDays, steady_offsets
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.stacking import stack, trailing_windows, window_means, window_stacks
from codaflow.core.stretching import Fit, Template, climb, stretch
from codaflow.core.traces import remove_offsets

_SMALLEST_ERROR = 1e-7  # a day compared with itself leaves no residual


class Measurement(NamedTuple):
    """What is stored for each ``(method, stack, time)``."""

    reason: Ints
    dvv: Floats
    error: Floats
    cc: Floats
    offset: Floats
    smoothed: Floats
    stacked: Floats

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Measurement":
        measured = np.full((len(cls._fields) - 1, *shape), np.nan)
        blank = cls(np.full(shape, Reason.NO_DATA, np.uint8), *measured)
        blank.stacked[:] = 0
        return blank


@dataclass(frozen=True)
class Plan:
    """What to measure. Stack lengths are in time steps."""

    methods: Sequence[Method]
    stacks: Sequence[int]
    reference: ReferenceRule
    stacking: Stacking = "linear"


def measure(days: ValidDays, count: int, plan: Plan) -> Measurement:
    """Measure a pair's valid days on a grid of ``count`` time steps."""
    result = Measurement.blank((len(plan.methods), len(plan.stacks), count))
    for method_index, method in enumerate(plan.methods):
        find_offsets, compare = _METHODS[method]
        offsets = find_offsets(days)
        traces = remove_offsets(days.traces, offsets, days.frame.rate)
        # The reference keeps the screened offsets, even where fpc zeroes a day's own.
        members = days.aligned if method == "fpc" else traces
        for stack_index, length in enumerate(plan.stacks):
            out = Measurement(*(values[method_index, stack_index] for values in result))
            starts, stops = trailing_windows(days.times, length, count)
            out.stacked[:] = stops - starts
            steps = np.flatnonzero(stops > starts)
            starts, stops = starts[steps], stops[steps]
            stacks = window_stacks(traces, starts, stops, plan.stacking, days.frame)
            mean_offsets = window_means(offsets, starts, stops)
            out.reason[steps] = Reason.NO_REFERENCE
            for rows, reference in _references(days, steps - length + 1, plan.reference):
                template = Template(
                    stack(members[reference], plan.stacking, days.frame), days.frame
                )
                fit = compare(stacks[rows], template)
                found = (np.abs(fit.dvv) < days.frame.search.max_stretch) & (fit.cc > 0)
                out.reason[steps[rows]] = np.where(found, Reason.OK, Reason.OUT_OF_RANGE)
                at = steps[rows][found]
                out.dvv[at], out.cc[at] = fit.dvv[found], fit.cc[found]
                out.error[at] = np.maximum(fit.dvv_error[found], _SMALLEST_ERROR)
                out.offset[at] = (mean_offsets[rows] + fit.offset)[found]
            out.smoothed[:] = smooth(out.dvv, out.cc)
    return result


def _references(days: ValidDays, firsts: Ints, rule: ReferenceRule) -> list[tuple[Ints, Ints]]:
    """Groups of stacks, which start at the steps ``firsts``, with the days of their reference."""
    if rule.kind != "rolling":
        return [(np.arange(len(firsts)), np.flatnonzero(days.reference))]
    windows = zip(*days.times.searchsorted([firsts - rule.steps, firsts]), strict=True)
    return [
        (np.array([row]), np.arange(start, stop))
        for row, (start, stop) in enumerate(windows)
        if stop > start
    ]


def _no_offsets(days: ValidDays) -> Floats:
    return np.zeros(len(days.times))


def _fpc_offsets(days: ValidDays) -> Floats:
    return fpc_offsets(days.traces, days.template, days.fit.dvv)


def _classic(traces: Floats, template: Template) -> Fit:
    return stretch(traces, template, template.frame.coda)


def _joint(traces: Floats, template: Template) -> Fit:
    """Stretch aligned traces, and free the offset again where the coda disagrees with it."""
    frame = template.frame
    held = _classic(traces, template)
    if frame.search.one_clock or frame.search.sides != "both":
        return held
    free = climb(traces, template, frame.coda, held.dvv, held.offset)
    disagrees = np.abs(free.offset) > SIGNIFICANT * free.offset_error
    free = free._replace(dvv_error=np.maximum(free.dvv_error, held.dvv_error))
    return Fit(*np.where(disagrees, free, held))


def _mwcs(traces: Floats, template: Template) -> Fit:
    start = _classic(traces, template)
    fit = mwcs(traces, template, start.dvv)
    # A few windows can agree by luck, and the start may be on the wrong peak.
    return fit._replace(dvv_error=np.maximum(fit.dvv_error, start.dvv_error))


_METHODS: dict[Method, tuple[Callable[[ValidDays], Floats], Callable[[Floats, Template], Fit]]] = {
    "classic": (_no_offsets, _classic),
    "fold": (_no_offsets, stretch_folded),
    "fpc": (_fpc_offsets, stretch_corrected),
    "joint": (steady_offsets, _joint),
    "mwcs": (steady_offsets, _mwcs),
}
