"""dv/v against a reference that follows the waveform.

After the first reference, the record is cut into periods of ten days. A period's days are judged
and measured against the ``Library``'s present template, and their stack then joins the library.
So a day depends on the earlier periods and on the next one, and on nothing later.

Where several days leave the template at once and agree with each other, the waveform has a break.
Their stack is linked to the library first, and they are measured against that stack.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints, median, unit
from codaflow.core.dvv.references import References
from codaflow.core.matching.template import Template
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.screening.forming import form_standard
from codaflow.core.screening.judge import Judgement, Standard
from codaflow.core.screening.neighbours import Neighbours
from codaflow.core.screening.valid_days import ValidDays, steady_dvv
from codaflow.core.spectrum.anchors import Anchors
from codaflow.core.traces import remove_offsets
from codaflow.core.tracking.first_reference import Reference
from codaflow.core.tracking.library import Library, Stack, at_level_zero
from codaflow.core.tracking.record import Reading, Record, between, earlier, piece_end

PERIOD_DAYS = 10
_FEWEST_IN_A_PERIOD = 5  # where dates are sparse, periods are longer
_RIPE = 6  # periods
_CONTEXT = 5  # days on each side of a period that help to judge it
_CHECKPOINTS = 2
_SAMPLE_DAYS = 30
_FEWEST_IN_A_BREAK = 3
_NEW_WAVEFORM = 0.85  # correlation, with the noise allowed for


@dataclass(frozen=True)
class Checkpoint:
    """All that the periods from ``start`` on need of the earlier ones, beside their results."""

    start: int
    library: Library
    standard: Standard
    last_break: int
    """No stack reaches back before this step."""
    last_dvv: float
    last_offset: float
    has_changed: bool = False
    """Whether the members of ``standard`` began a new waveform."""
    anchors: Anchors | None = None
    """Only for a band that is measured by frequency."""
    horizon: int = 0
    """The steps from this one on have had no say in it."""


class _Break(NamedTuple):
    step: int
    stack: Stack
    standard: Standard


def renew_following(
    record: Record, reference: Reference, checkpoints: list[Checkpoint], since: int
) -> Reading[list[Checkpoint]]:
    """Bring the results up to date, given that those before ``since`` were.

    Returns the last checkpoints: one serves the next days, and earlier ones data that is late.
    """
    members = reference.standard.members
    spacing = median(np.diff(members).astype(float)) if len(members) > 1 else 1
    length = max(PERIOD_DAYS * record.plan.steps_per_day, round(_FEWEST_IN_A_PERIOD * spacing))
    origin, stop = int(members[-1]) + 1, record.span.stop
    checkpoints = [one for one in checkpoints if one.horizon <= since]
    start = record.span.start - (record.span.start - origin) % length
    first = checkpoints[-1] if checkpoints else _beginning(record, reference, start)
    walker = _Walker(record, length, origin, first)
    record.forget(first.start)
    while (start := walker.state.start) < stop:
        judged, valid = record.judged(), record.valid(before=start)
        loaded_until = max(piece_end(judged, start, record.setup.piece, stop), start + length)
        loaded_until += -(loaded_until - start) % length
        for_stacks = between(valid, _first_for_stacks(record, start), start)
        for_verdicts = between(judged, start - length, loaded_until + length)
        loaded = yield from record.load(np.union1d(for_stacks, for_verdicts))
        while walker.state.start < min(loaded_until, stop):
            walker.take_period(loaded)
            if origin <= walker.state.start and walker.state.horizon <= stop:
                checkpoints = [*checkpoints, walker.state][-_CHECKPOINTS:]
        resume = checkpoints[-1].start if checkpoints else first.start
        record.release(min(_first_for_stacks(record, resume), resume - length))
    return checkpoints


def _first_for_stacks(record: Record, start: int) -> int:
    """The first step that the stacks from ``start`` on, and their references, depend on."""
    rule = record.plan.reference
    first = start - max(record.plan.stacks) - (rule.steps if rule.kind == "rolling" else 0)
    return earlier(record.valid(before=start), first, _CONTEXT)


def _beginning(record: Record, reference: Reference, start: int) -> Checkpoint:
    standard = reference.standard
    noise = _noise_of_one(standard.sample) / len(standard.members)
    first = Stack.of(standard.trace[None], record.frame, noise)
    return Checkpoint(start, Library.of(first, reference.level_error), standard, start, 0.0, 0.0)


class _Walker:
    def __init__(self, record: Record, length: int, origin: int, state: Checkpoint) -> None:
        self.record, self.frame, self.state = record, record.frame, state
        self._length, self._origin = length, origin
        self._last_template: Template | None = None

    def take_period(self, loaded: Ints) -> None:
        """Judge and measure the next period, in parts if its waveform breaks."""
        record, start = self.record, self.state.start
        done, stop = max(start, record.span.start), min(start + self._length, record.span.stop)
        is_after_reference = start >= self._origin
        earliest_break = start if is_after_reference else stop
        while done < stop:
            steps, judgement = self._judge(loaded, done, stop)
            reasons = judgement.reason if judgement else steps
            hum = steps[reasons == Reason.HUM]
            unusual = np.setdiff1d(
                steps[reasons != Reason.OK], [*self.state.standard.members, *hum]
            )
            within = range(earliest_break, stop)
            found = self._find_break(np.setdiff1d(loaded, hum), unusual, within)
            until = found.step if found else stop
            if judgement:
                own = np.flatnonzero((steps >= done) & (steps < until))
                record.write_verdicts(steps[own], judgement.take(own))
            days = self._measure(range(done, until))
            if is_after_reference and until < record.span.stop:  # or nothing follows yet
                self._learn(days, done)
            if found:
                self._take_break(found)
                earliest_break = until + 1
            done = until
        self._look_until(start + self._length + (stop == record.span.stop))
        self.state = replace(self.state, start=start + self._length)

    def _look_until(self, step: int) -> None:
        self.state = replace(self.state, horizon=max(self.state.horizon, step))

    def _judge(self, loaded: Ints, start: int, stop: int) -> tuple[Ints, Judgement | None]:
        state, own = self.state, between(loaded, start, stop)
        if not len(own):
            return own, None
        before = between(loaded, max(state.start - self._length, state.last_break), start)
        after = between(loaded, stop, stop + self._length)
        steps = np.concatenate([before[-_CONTEXT:], own, after[:_CONTEXT]])
        has_context = len(after) >= _CONTEXT
        self._look_until(int(steps[-1]) + 1 if has_context else state.start + 2 * self._length)
        standard = replace(state.standard, trace=state.library.template)
        judgement = self.record.judge(steps, self._template(standard.trace), standard)
        members = np.isin(steps, standard.members)
        judgement.reason[members] = Reason.CHANGED if state.has_changed else Reason.OK
        return steps, judgement

    def _template(self, trace: Floats) -> Template:
        if self._last_template is None or self._last_template.trace is not trace:
            self._last_template = Template(trace, self.frame)
        return self._last_template

    def _find_break(self, loaded: Ints, unusual: Ints, within: range) -> _Break | None:
        """Several unusual days that agree with each other, and begin ``within`` these steps."""
        unusual = unusual[unusual >= within.start]
        if len(unusual) < _FEWEST_IN_A_BREAK or unusual[0] >= within.stop:
            return None
        alike = unusual[Neighbours(self.record.traces(unusual), self.frame).alike()]
        if len(alike) < _FEWEST_IN_A_BREAK or alike[0] >= within.stop:
            return None
        # All of the next days, so that the stack is as good as any period's. Those that are not
        # like the first few drop out.
        pool = between(loaded, int(alike[0]), int(alike[0]) + self._length)
        self._look_until(int(alike[0]) + self._length)
        pool = self._like(pool, alike)
        traces, limit = self.record.traces(pool), self.record.setup.fixed_limit
        formed = form_standard(traces, pool, self.frame, ReferenceRule("all"), limit)
        if formed is None or len(formed[0].members) < _FEWEST_IN_A_BREAK:
            return None
        standard, judgement = formed
        if standard.members[0] >= within.stop:
            return None
        fit = judgement.fit.take(np.flatnonzero(np.isin(pool, standard.members)))
        # A new waveform says nothing of the clocks, so they are taken to go on as they were.
        offsets = fit.offset - median(fit.offset[:_FEWEST_IN_A_BREAK]) + self.state.last_offset
        aligned = remove_offsets(self.record.traces(standard.members), offsets, self.frame.rate)
        days = ValidDays(
            self.frame, standard.members, aligned, fit, Template(standard.trace, self.frame)
        )
        stack = Stack.of(at_level_zero(aligned, steady_dvv(days), self.frame), self.frame, 0.0)
        return _Break(int(standard.members[0]), stack, standard)

    def _like(self, pool: Ints, some: Ints) -> Ints:
        """The days of the pool that resemble ``some`` more than they do the template."""
        windows = unit(self.record.traces(pool)[:, self.frame.whole])
        new = unit(self.record.traces(some)[:, self.frame.whole].mean(axis=0))
        old = unit(self.state.library.template[self.frame.whole])
        return pool[np.isin(pool, some) | (windows @ new > np.maximum(windows @ old, 0))]

    def _take_break(self, found: _Break) -> None:
        state, frame = self.state, self.frame
        library = state.library.with_break(found.stack, frame, state.last_dvv, found.step)
        old, new = (unit(one.template[frame.coda]) for one in (state.library, library))
        has_changed = library.segment != state.library.segment or old @ new < _NEW_WAVEFORM
        self.state = replace(
            state,
            library=library,
            standard=found.standard,
            last_break=found.step if has_changed else state.last_break,
            has_changed=bool(has_changed),
        )

    def _measure(self, steps: range) -> ValidDays:
        record, library, rule = self.record, self.state.library, self.record.plan.reference
        valid = record.valid(before=steps.stop)
        first = _first_for_stacks(record, steps.start)
        if rule.kind != "rolling":
            first = max(first, self.state.last_break)
            record.screening.segment[steps.start : steps.stop] = library.segment
        trace, members = library.template, np.zeros(0, int)
        if steps.start < self._origin:
            trace, members = self.state.standard.trace, self.state.standard.members
        template = self._template(trace)
        days = record.valid_days(between(valid, first, steps.stop), template)
        references = References(dict.fromkeys(record.plan.methods, template), members)
        record.write_dvv(days, steps, references, library.level_error)
        if record.by_frequency and rule.kind != "rolling" and len(days.times):
            self._level_spectrum(template, steps)
        asymmetry = record.screening.offset_asymmetry[steps.start : steps.stop]
        asymmetry[:] = np.hypot(asymmetry, library.offset_error(self.frame))
        return days

    def _level_spectrum(self, template: Template, steps: range) -> None:
        """The library keeps only the whole band at level zero. What one frequency has changed
        beyond that passes into the template, and is added back here."""
        anchors, segment = (
            self.state.anchors or Anchors.none(self.frame),
            self.state.library.segment,
        )
        level, variance, anchors = anchors.level_of(template, segment)
        self.state = replace(self.state, anchors=anchors)
        dvv, error = (one[:, steps.start : steps.stop] for one in self.record.results.spectrum)
        dvv += level[:, None] * (1 + dvv)
        error[:] = np.sqrt(error**2 + variance[:, None])

    def _learn(self, days: ValidDays, since: int) -> None:
        """Add the days from ``since`` on to the library, and to the sample of good days."""
        state, new = self.state, days.times >= since
        if not new.any():
            return
        dvv, standard = steady_dvv(days)[new], state.standard
        sample = np.append(
            standard.sample, days.fit.cc[new & ~np.isin(days.times, standard.members)]
        )
        sample = sample[-_SAMPLE_DAYS * self.record.plan.steps_per_day :]
        # The days of a break are in the library already.
        fresh = ~np.isin(days.times[new], standard.members)
        library = state.library
        if fresh.any():
            levelled = at_level_zero(days.aligned[new][fresh], dvv[fresh], self.frame)
            stack = Stack.of(levelled, self.frame, _noise_of_one(sample))
            library = library.with_period(stack, self.frame, since, since + _RIPE * self._length)
        self.state = replace(
            state,
            library=library,
            standard=replace(standard, sample=sample),
            last_dvv=median(dvv[-_CONTEXT:]),
            last_offset=median(days.fit.offset[-_FEWEST_IN_A_BREAK:]),
        )


def _noise_of_one(likeness: Floats) -> float:
    """The share of a day's power that is noise."""
    known = likeness[np.isfinite(likeness)]
    return 1 - median(known) ** 2 if len(known) else 0.0
