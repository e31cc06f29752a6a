"""Keeping a pair's results up to date, from what is settled and from its last days.

Each epoch of the pair, between changes at either station, has a reference of its own. Of the last
epoch, ``Settled`` keeps what its early days gave, and its last weeks. A run that adds days reads
that and the new correlations. A run that changes an earlier day drops whatever was made from it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints
from codaflow.core.choices import TYPICAL_STEPS
from codaflow.core.dvv.fpc import smooth
from codaflow.core.memory import Memory, Table
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.results import PairResults
from codaflow.core.screening.judge import Standard
from codaflow.core.screening.neighbours import ENOUGH_FOR_STATISTICS
from codaflow.core.screening.preparation import Preparation, Usual, blame_gaps
from codaflow.core.spectrum.anchors import Anchors
from codaflow.core.stations.faults import StationEffects
from codaflow.core.tracking.first_reference import Candidates, Reference, find_reference
from codaflow.core.tracking.fixed import renew_fixed
from codaflow.core.tracking.following import Checkpoint, renew_following
from codaflow.core.tracking.library import Library
from codaflow.core.tracking.record import Reading, Recent, Record, Setup

_DAYS_OF_A_LATER_REFERENCE = 30


@dataclass
class Settled:
    start: int
    """The first step of the epoch."""
    usual: Usual
    candidates: Candidates
    reference: Reference | None = None
    checkpoints: list[Checkpoint] = field(default_factory=list)
    recent: Recent | None = None


STATE_CLASSES = (
    Settled,
    Usual,
    Candidates,
    Reference,
    Standard,
    Checkpoint,
    Library,
    Anchors,
    Recent,
    Memory,
    Table,
)
"""All that a ``Settled`` is made of, beside arrays and plain data."""


def renew(
    results: PairResults, since: int, effects: StationEffects, setup: Setup, settled: Settled | None
) -> Reading[Settled | None]:
    """Renew a pair's results in place, given that its input has changed from ``since`` on.

    From there, the results must be clear but for the number of windows and for the reason, which
    is ``OK`` where there is a correlation.
    """
    screening = results.screening
    # Every correlation that was found usable has a measure of its drift.
    present = np.isfinite(screening.drift)
    present[since:] = screening.reason[since:] == Reason.OK
    preparation = Preparation(setup.length, setup.rate, setup.search, effects.shift, effects.turn)
    spans = [range(start, stop) for start, stop in pairwise(_edges(effects.epoch))]
    base = _base_epoch(spans, present, setup.plan.reference)
    # Which epoch is the base may have changed, and with it the rule of an earlier one.
    first_in_base = base.start + int(present[base.start : base.stop].argmax())
    if len(spans) > 1 and since <= max(first_in_base, setup.plan.reference.period[1]):
        settled, since = None, 0
    for span in spans:
        # Not only later epochs: the one that ends at ``since`` has looked ahead into it.
        if span.stop < since:
            continue
        record = Record(results, span, present, preparation, setup)
        rule = setup.plan.reference
        if rule.kind == "period" and span != base:
            rule = ReferenceRule("first", _DAYS_OF_A_LATER_REFERENCE * setup.plan.steps_per_day)
        own = settled if settled and settled.start == span.start else None
        last = yield from _renew_epoch(record, rule, own, min(max(since, span.start), span.stop))
        if rule.kind != "rolling" and (span != base or effects.epoch[0] > 0):
            segments = screening.segment[span.start : span.stop]
            segments[segments == 0] = span.start + 1
    finish(results)
    return last


def finish(results: PairResults) -> None:
    """What depends on the whole record, and costs next to nothing."""
    screening, measurement = results.screening, results.measurement
    blame_gaps(screening)
    # A stack with nothing in it is missing for the reason that its last step is.
    np.copyto(measurement.reason, screening.reason, where=measurement.stacked == 0)
    edges = _edges(screening.segment)  # two segments do not share a level
    for index in np.ndindex(measurement.dvv.shape[:-1]):
        for start, stop in pairwise(edges):
            at = (*index, slice(start, stop))
            measurement.smoothed[at] = smooth(measurement.dvv[at], measurement.cc[at])


def complete(work: Reading[Settled | None], read: Callable[[Ints], Floats]) -> Settled | None:
    """Do one pair's work, with the correlations that ``read`` gives for its steps."""
    try:
        steps = next(work)
        while True:
            steps = work.send(read(steps))
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]


def _edges(labels: Ints | Floats) -> list[int]:
    """The first step, each step at which the label changes, and the end."""
    return [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]


def _base_epoch(spans: list[range], present: Bools, rule: ReferenceRule) -> range:
    """The epoch whose reference is the pair's zero: the first with data that may be part of it."""
    steps = np.flatnonzero(present)
    if not len(steps):
        return spans[0]
    first = max(int(steps[0]), rule.period[0])
    if len(later := steps[steps >= first]):
        first = int(later[0])
    return next((span for span in spans if first in span), spans[-1])


def _renew_epoch(
    record: Record, rule: ReferenceRule, settled: Settled | None, since: int
) -> Reading[Settled | None]:
    start = record.span.start
    if (
        settled is None
        or len(settled.usual.steps) < TYPICAL_STEPS
        or since <= settled.usual.steps[-1]
    ):
        record.forget_drift()
        record.forget(start)
        if (usual := (yield from record.learn_usual())) is None:
            return None
        settled, since = Settled(start, usual, Candidates(start)), start
    record.use(settled.usual)
    if settled.recent:
        record.take_up(settled.recent, since)
    candidates, old = settled.candidates, settled.reference
    candidates.forget(since)
    unchanged = old if old and old.pool[-1] < since else None
    reference = yield from find_reference(record, rule, candidates, unchanged)

    never_varies = candidates.first_difference is None
    if never_varies and len(record.judged()) >= ENOUGH_FOR_STATISTICS:
        reference, refusal = None, Reason.FLAT
    else:
        refusal = Reason.NO_REFERENCE if len(candidates.steps) else Reason.INCOHERENT
    if reference is None:
        yield from record.load_all(since)
        record.forget(start, refusal)
        return replace(settled, reference=None, checkpoints=[], recent=None)

    checkpoints = settled.checkpoints
    if reference is not old:
        record.use_new_reference()
        checkpoints, since = [], start
    if rule.follows:
        checkpoints = yield from renew_following(record, reference, checkpoints, since)
    else:
        yield from renew_fixed(record, reference, since)
    record.screening.reference[reference.standard.members] = True
    return replace(settled, reference=reference, checkpoints=checkpoints, recent=record.recent())
