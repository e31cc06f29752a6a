"""Stacking a pair's valid days, and comparing each stack with its reference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.dvv.references import Comparison, against_the_past, against_the_rest
from codaflow.core.dvv.stacking import trailing_windows, window_stacks, windows_by_length
from codaflow.core.matching.template import Template
from codaflow.core.memory import Rows
from codaflow.core.results import Plan
from codaflow.core.screening.valid_days import ValidDays
from codaflow.core.traces import remove_offsets

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # any large odd number


@dataclass(frozen=True)
class Comparing:
    """How stacks are compared: ``measure`` gives ``width`` arrays of a value per stack."""

    name: str
    measure: Callable[[Floats, Template], Sequence[Floats]]
    width: int
    reference: Template
    """Not used where the reference is a rolling one, which is made from the days themselves."""
    members: Ints
    """The steps whose plain mean it is, if it is one."""
    has_screened_offsets: bool = False
    """Whether a reference's days are less their screened offsets, rather than the stacks' ones."""


def compare_stacks(
    days: ValidDays, offsets: Floats, ends: Ints, lengths: Sequence[int], plan: Plan, how: Comparing
) -> tuple[Floats, Floats]:
    """For the stacks of the days less ``offsets``: ``(value, length, end)``, and their scale.

    The scale turns a change into one from the whole reference. It is NaN where there is no stack,
    or no reference.
    """
    rolling = plan.reference.steps if plan.reference.kind == "rolling" else 0
    firsts, stops = trailing_windows(days.times, max(lengths) + rolling, ends)

    def compute(rows: Rows) -> Floats:
        used = slice(firsts[rows][0], stops[rows][-1])
        return _compare(days.take(used), offsets[used], ends[rows], lengths, plan, how)

    made_from = _digests(days.times, [offsets, days.fit.offset], firsts, stops)
    found = days.recall(ends)(how.name, compute, made_from).T
    return found[:-1], found[-1]


def _compare(
    days: ValidDays, offsets: Floats, ends: Ints, lengths: Sequence[int], plan: Plan, how: Comparing
) -> Floats:
    """``(end, length, value)``, with the scale last."""
    found = np.full((len(ends), len(lengths), how.width + 1), np.nan)
    starts, stops = windows_by_length(days.times, lengths, ends)
    length_at, end_at = np.nonzero(stops > starts)
    if not len(end_at):
        return found
    traces = remove_offsets(days.traces, offsets, days.frame.rate)
    stacks = np.concatenate(
        [
            window_stacks(
                traces, start[stop > start], stop[stop > start], plan.stacking, days.frame
            )
            for start, stop in zip(starts, stops, strict=True)
        ]
    )

    def comparisons() -> Iterator[Comparison]:
        is_rolling = plan.reference.kind == "rolling"
        if not is_rolling and not np.any(how.members >= days.times[0]):
            return iter([Comparison(np.s_[:], how.reference)])
        in_a_reference = days.aligned if how.has_screened_offsets else traces
        if is_rolling:
            firsts = ends[end_at] - np.array(lengths)[length_at] + 1
            return against_the_past(days, in_a_reference, firsts, plan)
        windows = starts[length_at, end_at], stops[length_at, end_at]
        return against_the_rest(how.reference, how.members, days.times, in_a_reference, windows)

    for rows, template, scale in comparisons():
        found[end_at[rows], length_at[rows], :-1] = np.transpose(
            how.measure(stacks[rows], template)
        )
        found[end_at[rows], length_at[rows], -1] = scale
    return found


def _digests(times: Ints, values: Sequence[Floats], starts: Ints, stops: Ints) -> Floats:
    """For each window of days, a number that changes if they or their values do."""
    mixed = times.astype(np.uint64) + np.uint64(1)
    for one in values:
        mixed = (mixed * _MIXER ^ one.astype(float).view(np.uint64)) * _MIXER
        mixed ^= mixed >> np.uint64(32)
    totals = np.append(np.uint64(0), mixed.cumsum())
    return np.asarray((totals[stops] - totals[starts]) >> np.uint64(12), float)
