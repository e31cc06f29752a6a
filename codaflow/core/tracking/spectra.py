"""A pair's dv/v at each frequency: remove offsets, stack, and compare with the reference."""

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.dvv.compared_stacks import Comparing, compare_stacks
from codaflow.core.matching.stretching import stretch
from codaflow.core.matching.template import Template
from codaflow.core.results import Plan, Spectrum
from codaflow.core.screening.valid_days import ValidDays, steady_offsets
from codaflow.core.spectrum.by_frequency import by_frequency


def measure_spectrum(
    days: ValidDays, steps: range, plan: Plan, members: Ints, result: Spectrum
) -> None:
    """Measure the longest stacks that end on ``steps``, and write them into ``result``.

    The reference is the template that the days were screened with, whatever the band's methods
    are. ``members`` are the steps whose plain mean it is.
    """
    frame, count = days.frame, len(result.dvv)

    def dvv_then_errors(stacks: Floats, template: Template) -> list[Floats]:
        whole_band = stretch(stacks, template, frame.coda, errors=False)
        found = (np.abs(whole_band.dvv) < frame.search.max_stretch) & (whole_band.cc > 0)
        fit = by_frequency(stacks[found], template, whole_band.dvv[found])
        values = np.full((len(stacks), 2 * count), np.nan)
        values[found] = np.hstack([fit.dvv, fit.error])
        return list(values.T)

    how = Comparing("spectrum", dvv_then_errors, 2 * count, days.template, members)
    ends, span = np.arange(steps.start, steps.stop), slice(steps.start, steps.stop)
    values, scale = compare_stacks(days, steady_offsets(days), ends, [max(plan.stacks)], plan, how)
    result.dvv[:, span], result.error[:, span] = np.split((scale * values)[:, 0], 2)
