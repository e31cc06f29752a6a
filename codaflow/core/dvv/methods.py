"""dv/v of one pair: remove offsets, stack, and compare with the reference by each method."""

from collections.abc import Callable

import numpy as np

from codaflow.core.arrays import Bools, Floats
from codaflow.core.choices import Method
from codaflow.core.dvv.compared_stacks import Comparing, compare_stacks
from codaflow.core.dvv.fpc import fpc_offsets, stretch_corrected, stretch_folded
from codaflow.core.dvv.mwcs import mwcs
from codaflow.core.dvv.references import References
from codaflow.core.dvv.stacking import stack, window_means, windows_by_length
from codaflow.core.matching.stretching import stretch
from codaflow.core.matching.template import Fit, Template, climb
from codaflow.core.reasons import Reason
from codaflow.core.results import Measurement, Plan
from codaflow.core.screening.valid_days import SIGNIFICANT, ValidDays, steady_offsets
from codaflow.core.traces import remove_offsets

_SMALLEST_ERROR = 1e-7  # a day compared with itself leaves no residual
_AS_PUBLISHED = ("classic", "fold")  # kept as their sources have them, for comparison


def reference_traces(days: ValidDays, members: Bools, plan: Plan) -> dict[str, Floats]:
    """Each method's reference: the stack of the members, less the offsets that it would remove."""
    traces = {}
    for method in plan.methods:
        offsets = _reference_offsets(days, method)
        moved = remove_offsets(days.traces[members], offsets[members], days.frame.rate)
        traces[str(method)] = stack(moved, plan.stacking, days.frame)
    return traces


def measure(
    days: ValidDays,
    steps: range,
    plan: Plan,
    references: References,
    shift: Floats,
    result: Measurement,
) -> None:
    """Measure the stacks that end on ``steps``, and write them into ``result``.

    ``shift`` is what was removed from each of the days before they were screened. A rolling
    reference is made from the days themselves, and ``references`` is not used.
    """
    ends, span = np.arange(steps.start, steps.stop), slice(steps.start, steps.stop)
    starts, stops = windows_by_length(days.times, plan.stacks, ends)
    has_days = stops > starts
    for index, method in enumerate(plan.methods):
        find_offsets, compare = _METHODS[method]
        offsets = find_offsets(days)
        how = Comparing(
            method,
            compare,
            len(Fit._fields),
            references.by_method[method],
            references.members[:0] if method in _AS_PUBLISHED else references.members,
            has_screened_offsets=method == "fpc",
        )
        values, scale = compare_stacks(days, offsets, ends, plan.stacks, plan, how)
        fit, out = Fit(*values), result.of_method(index, span)
        found = (np.abs(fit.dvv) < days.frame.search.max_stretch) & (fit.cc > 0)
        out.stacked[:] = stops - starts
        out.reason[has_days] = Reason.NO_REFERENCE
        out.reason[np.isfinite(scale)] = Reason.OUT_OF_RANGE
        out.reason[found] = Reason.OK
        out.dvv[found], out.cc[found] = (scale * fit.dvv)[found], fit.cc[found]
        out.error[found] = np.maximum(scale * fit.dvv_error, _SMALLEST_ERROR)[found]
        removed = window_means(offsets + shift, starts[found], stops[found])
        out.offset[found] = removed + fit.offset[found]


def _reference_offsets(days: ValidDays, method: Method) -> Floats:
    """A reference keeps the screened offsets, even where fpc zeroes a day's own."""
    return days.fit.offset if method == "fpc" else _METHODS[method][0](days)


def _no_offsets(days: ValidDays) -> Floats:
    return np.zeros(len(days.times))


def _fpc_offsets(days: ValidDays) -> Floats:
    return fpc_offsets(days.traces, days.template, days.fit.dvv, days.recall(days.times))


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
    return _from_the_best_stretch(mwcs, traces, template)


def _wavelet(traces: Floats, template: Template) -> Fit:
    from codaflow.core.dvv.wavelet import wavelet  # only runs that ask for it pay for the import

    return _from_the_best_stretch(wavelet, traces, template)


def _dtw(traces: Floats, template: Template) -> Fit:
    from codaflow.core.dvv.dtw import dtw  # likewise

    return dtw(traces, template, _classic(traces, template))


def _from_the_best_stretch(
    refine: Callable[[Floats, Template, Floats], Fit], traces: Floats, template: Template
) -> Fit:
    start = _classic(traces, template)
    fit = refine(traces, template, start.dvv)
    # A few windows can agree by luck, and the start may be on the wrong peak.
    return fit._replace(dvv_error=np.maximum(fit.dvv_error, start.dvv_error))


_Offsets = Callable[[ValidDays], Floats]
_METHODS: dict[Method, tuple[_Offsets, Callable[[Floats, Template], Fit]]] = {
    "classic": (_no_offsets, _classic),
    "fold": (_no_offsets, stretch_folded),
    "fpc": (_fpc_offsets, stretch_corrected),
    "joint": (steady_offsets, _joint),
    "mwcs": (steady_offsets, _mwcs),
    "wavelet": (steady_offsets, _wavelet),
    "dtw": (steady_offsets, _dtw),
}
