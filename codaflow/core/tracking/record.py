"""One epoch of one pair: its traces as they are needed, and its results as they are found."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, batches
from codaflow.core.choices import TYPICAL_STEPS
from codaflow.core.dvv.methods import measure
from codaflow.core.dvv.references import References
from codaflow.core.matching.coda import Frame, Search
from codaflow.core.matching.template import Fit, Template
from codaflow.core.memory import Memory
from codaflow.core.reasons import Reason, is_valid
from codaflow.core.results import PairResults, Plan
from codaflow.core.screening.judge import Judgement, Standard, judge
from codaflow.core.screening.preparation import Preparation, Usual, refuse_unusable
from codaflow.core.screening.valid_days import ValidDays, refined_offsets
from codaflow.core.tracking.spectra import measure_spectrum

_Result = TypeVar("_Result")
_MOST_RECENT_BYTES = 2**19  # of a pair; a task holds those of a whole block

Reading = Generator[Ints, Floats, _Result]
"""Work that yields the steps it needs, and is sent their ``(step, lag)`` correlations.

So the caller can read for several pairs at once, and the science needs no files.
"""


@dataclass(frozen=True)
class Setup:
    """For correlations of this ``length`` and ``rate``. About ``piece`` are read at a time."""

    length: int
    rate: float
    search: Search
    plan: Plan
    fixed_limit: float | None = None
    piece: int = 1000


@dataclass
class Recent:
    """The last traces of a pair and what was found of them, which the next run needs again."""

    steps: Ints
    traces: Floats
    memory: Memory


class Record:
    """The steps in ``span``. ``present`` says which of them have a correlation."""

    frame: Frame

    def __init__(
        self,
        results: PairResults,
        span: range,
        present: Bools,
        preparation: Preparation,
        setup: Setup,
    ) -> None:
        self.results, self.span, self.setup = results, span, setup
        self.screening, self.plan = results.screening, setup.plan
        self._present, self._preparation = present, preparation
        self._traces: dict[int, Floats] = {}
        self._memory = Memory()
        self.by_frequency = len(results.spectrum.dvv) > 0

    def learn_usual(self) -> Reading[Usual | None]:
        """From the first usable correlations; ``None`` if there are none."""
        while len(steps := self._steps(self._present)[:TYPICAL_STEPS]):
            correlations = yield steps
            self._present[steps] = refuse_unusable(correlations, steps, self.screening)
            if self._present[steps].all():
                return self._preparation.usual(correlations, steps)
        return None

    def use(self, usual: Usual) -> None:
        self._usual, self.frame = usual, self._preparation.frame(usual)

    def take_up(self, recent: Recent, since: int) -> None:
        """What an earlier run has left, of the steps before ``since``."""
        held = zip(recent.steps.tolist(), recent.traces, strict=True)
        self._traces = {step: trace for step, trace in held if step < since}
        self._memory = Memory(recent.memory.tables)
        self._memory.keep(self.span.start, since)

    def release(self, before: int) -> None:
        """Let go of the steps that will not be needed again."""
        self._traces = {step: trace for step, trace in self._traces.items() if step >= before}
        self._memory.keep(before, self.span.stop)

    def recent(self) -> Recent:
        most = _MOST_RECENT_BYTES // (4 * self.frame.length) + 1
        steps = np.array(sorted(self._traces)[-most:], int)
        return Recent(steps, self.traces(steps), self._memory)

    def use_new_reference(self) -> None:
        self.forget(self.span.start)
        self._memory = Memory()

    def judged(self) -> Ints:
        """The steps that are not known to be unusable or to drift."""
        return self._steps(self._present & (self.screening.reason != Reason.DRIFT))

    def valid(self, before: int) -> Ints:
        steps = self._steps(self._present & is_valid(self.screening.reason))
        return steps[steps < before]

    def load(self, steps: Ints) -> Reading[Ints]:
        """Hold the traces of these steps and no others. Returns those that can be judged."""
        self._traces = {step: self._traces[step] for step in steps.tolist() if step in self._traces}
        missing = np.array([step for step in steps.tolist() if step not in self._traces], int)
        if len(missing):
            correlations = yield missing
            usable = self._present[missing] = refuse_unusable(correlations, missing, self.screening)
            kept, traces = self._preparation.traces(
                correlations[usable], missing[usable], self._usual, self.screening
            )
            self._traces |= zip(kept.tolist(), traces, strict=True)
        return np.array(sorted(self._traces), int)

    def load_all(self, since: int) -> Reading[None]:
        """Find which of the steps from ``since`` on are unusable or drift."""
        steps = between(self.judged(), since, self.span.stop)
        unseen = steps[np.isnan(self.screening.drift[steps])]
        for part in batches(len(unseen), self.setup.piece):
            yield from self.load(unseen[part])

    def traces(self, steps: Ints) -> Floats:
        """Of steps that are loaded."""
        rows = [self._traces[step] for step in steps.tolist()]
        return np.array(rows, np.float32).reshape(-1, self.frame.length)

    def forget(self, since: int, reason: Reason = Reason.OK) -> None:
        """Drop the verdicts and the dv/v from a step on, and give its correlations this reason."""
        steps, screening = self.judged(), self.screening
        steps = steps[steps >= since]
        screening.reason[steps], screening.reference[steps] = reason, False
        for values in (
            *self.results.match,
            screening.similarity,
            screening.similarity_limit,
            screening.offset,
            screening.offset_error,
            screening.offset_asymmetry,
        ):
            values[steps] = np.nan
        later = slice(max(since, self.span.start), self.span.stop)
        screening.segment[later] = 0
        self.results.clear_measurement(later)

    def forget_drift(self) -> None:
        """Its limits are to be found anew."""
        self.screening.reason[self._steps(self._present)] = Reason.OK

    def judge(self, steps: Ints, template: Template, standard: Standard) -> Judgement:
        """Of steps that are loaded."""
        recall = self._memory.about(template.trace, steps)
        return judge(self.traces(steps), steps, template, standard, self.setup.fixed_limit, recall)

    def write_verdicts(self, steps: Ints, judgement: Judgement) -> None:
        screening, fit = self.screening, judgement.fit
        screening.reason[steps] = judgement.reason
        screening.similarity[steps] = judgement.similarity
        screening.similarity_limit[steps] = judgement.limit
        for name, values in self.results.match._asdict().items():
            values[steps] = getattr(fit, name)
        # An offset beyond the limit still says something of the clocks.
        timed = is_valid(judgement.reason) | (judgement.reason == Reason.CLOCK)
        whole_offset = fit.offset + self._preparation.shift[steps]
        screening.offset[steps] = np.where(timed, whole_offset, np.nan)
        screening.offset_error[steps] = np.where(timed, fit.offset_error, np.nan)
        screening.offset_asymmetry[steps] = np.nan

    def valid_days(self, steps: Ints, template: Template) -> ValidDays:
        """Of valid steps that are loaded."""
        match, similarity = self.results.match, self.screening.similarity
        fields = match.dvv, match.offset, similarity, match.dvv_error, match.offset_error
        fit = Fit(*(values[steps].astype(float) for values in fields))
        return ValidDays(self.frame, steps, self.traces(steps), fit, template, self._memory)

    def write_dvv(
        self, days: ValidDays, steps: range, references: References, level_error: float
    ) -> None:
        """Measure the stacks that end on ``steps``, and refine those steps' offsets."""
        result, shift = self.results.measurement, self._preparation.shift[days.times]
        self.results.clear_measurement(slice(steps.start, steps.stop))
        if not len(days.times) or not steps:
            return
        measure(days, steps, self.plan, references, shift, result)
        if self.by_frequency:
            measure_spectrum(days, steps, self.plan, references.members, self.results.spectrum)
        measured = np.isfinite(result.dvv[..., steps.start : steps.stop])
        result.level_error[..., steps.start : steps.stop] = np.where(measured, level_error, np.nan)
        own = slice(*days.times.searchsorted([steps.start, steps.stop]))
        changed = self.screening.reason[days.times] == Reason.CHANGED
        offsets, asymmetry = refined_offsets(days, own, changed)
        self.screening.offset[days.times[own]] = offsets + shift[own]
        self.screening.offset_asymmetry[days.times[own]] = asymmetry

    def _steps(self, chosen: Bools) -> Ints:
        return self.span.start + np.flatnonzero(chosen[self.span.start : self.span.stop])


def earlier(steps: Ints, step: int, count: int) -> int:
    """Where the last ``count`` of ``steps`` before ``step`` begin.

    >>> earlier(np.array([2, 4, 6, 8]), 7, count=2), earlier(np.array([8]), 7, count=2)
    (4, 7)
    """
    before = steps[: steps.searchsorted(step)][-count:]
    return int(before[0]) if len(before) else step


def piece_end(steps: Ints, start: int, count: int, stop: int) -> int:
    """Where the ``count`` of ``steps`` from ``start`` on end, or ``stop`` if they run out."""
    after = steps[steps.searchsorted(start) :]
    return int(after[count]) if len(after) > count else stop


def between(steps: Ints, start: int, stop: int) -> Ints:
    return steps[steps.searchsorted(start) : steps.searchsorted(stop)]
