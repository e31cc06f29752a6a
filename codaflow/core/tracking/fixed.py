"""dv/v against a reference that stays as it is.

A step's result then depends on that reference and on a few weeks to either side. So new steps are
measured along with the last weeks before them, and give what the whole record would.
"""

from typing import NamedTuple

import numpy as np

from codaflow.core.dvv import fpc
from codaflow.core.dvv.references import References
from codaflow.core.matching.template import Template
from codaflow.core.reasons import Reason, is_valid
from codaflow.core.screening import judge
from codaflow.core.tracking.first_reference import Reference
from codaflow.core.tracking.record import Reading, Record, between, earlier, piece_end


def renew_fixed(record: Record, reference: Reference, since: int) -> Reading[None]:
    """Bring the results up to date, given that those before ``since`` were."""
    frame, standard = record.frame, reference.standard
    template = Template(standard.trace, frame)
    by_method = {method: Template(trace, frame) for method, trace in reference.traces.items()}
    is_a_mean = record.plan.stacking == "linear"
    references = References(by_method, standard.members if is_a_mean else standard.members[:0])
    while True:
        judged = record.judged()
        stop = piece_end(judged, since, record.setup.piece, record.span.stop)
        affected = _affected(record, since)
        valid = record.valid(before=affected.first_verdict)
        for_stacks = between(valid, affected.first_for_stacks, stop)
        for_verdicts = between(judged, affected.first_for_verdicts, stop)
        loaded = yield from record.load(np.union1d(for_stacks, for_verdicts))

        if len(steps := between(loaded, affected.first_for_verdicts, stop)):
            judgement = record.judge(steps, template, standard)
            members = np.isin(steps, standard.members)
            judgement.reason[members & ~is_valid(judgement.reason)] = Reason.OK
            new = np.flatnonzero(steps >= affected.first_verdict)
            record.write_verdicts(steps[new], judgement.take(new))
        stacked = between(record.valid(before=stop), affected.first_for_stacks, stop)
        days, ends = record.valid_days(stacked, template), range(affected.first_stack, stop)
        record.write_dvv(days, ends, references, reference.level_error)
        following = _affected(record, stop)
        record.release(min(following.first_for_stacks, following.first_for_verdicts))
        if stop == record.span.stop:
            return
        since = stop


class _Affected(NamedTuple):
    """The first steps that are done again, and the first that they need."""

    first_verdict: int
    first_stack: int
    first_for_verdicts: int
    first_for_stacks: int


def _affected(record: Record, since: int) -> _Affected:
    """New steps may change the verdicts near them, and those the offsets near them."""
    judged = record.judged()
    first_verdict = earlier(judged, since, judge.REACH)
    valid = record.valid(before=first_verdict)
    first_stack = earlier(valid, first_verdict, fpc.REACH)
    first_in_a_stack = first_stack - max(record.plan.stacks) + 1
    return _Affected(
        first_verdict,
        first_stack,
        earlier(judged, first_verdict, judge.REACH),
        earlier(valid, first_in_a_stack, fpc.REACH),
    )
