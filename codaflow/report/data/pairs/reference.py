"""The reference: its waveform, and whether it is finished."""

from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import TINY, Bools, Floats, Ints
from codaflow.core.days import day_date, day_of
from codaflow.core.matching.coda import Search
from codaflow.core.traces import remove_offsets
from codaflow.plurals import counted
from codaflow.report.data.pairs.filtering import filtered
from codaflow.report.data.series import step_name
from codaflow.report.data.stored import StoredBand

_FEWEST_STEPS = 8
_CLOSED_AFTER_DAYS = 5  # a reference that took none of so many valid days takes no more


@dataclass
class Waveform:
    values: Floats
    """From -1 to 1, with zero lag in the middle."""
    note: str


def first_members(reference: Bools, segment: Ints) -> Ints:
    """The steps of a pair's first reference. A later epoch has one of its own.

    >>> first_members(np.array([False, True, True, True]), np.array([0, 0, 0, 4])).tolist()
    [1, 2]
    """
    members = np.flatnonzero(reference)
    return members[segment[members] == segment[members[:1]]] if len(members) else members


def want_members(wanted: Bools, members: Ints) -> None:
    """Add some of a reference's steps to those that are read, unless enough are among them."""
    if wanted[members].sum() < min(len(members), _FEWEST_STEPS):
        wanted[members[np.linspace(0, len(members) - 1, _FEWEST_STEPS).round().astype(int)]] = True


def mean_waveform(correlations: Floats, offsets: Floats, rate: float, search: Search) -> Floats:
    """The mean of ``(time, lag)`` correlations, each moved back by its stored clock offset."""
    centred = correlations - correlations.mean(axis=1, keepdims=True)
    scaled = centred / np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-37)
    traces, _ = filtered(remove_offsets(scaled, np.nan_to_num(offsets), rate), rate, search)
    mean = traces.mean(axis=0)
    return np.asarray(mean / max(np.abs(mean).max(), TINY), np.float32)


def waveform_note(band: StoredBand, drawn: Ints, members: Ints) -> str:
    first, last = band.grid[members[[0, -1]]].astype("datetime64[D]")
    steps = counted(len(members), step_name(band.grid))
    share = f"{len(drawn)} of its" if len(drawn) < len(members) else "its"
    follows = band.config.dvv.reference.kind in ("rolling", "evolving")
    which = "first reference" if follows else "reference"
    return f"The {which} is drawn as the mean of {share} {steps}, from {first} to {last}."


def unfinished_note(band: StoredBand, members: Ints, after_members: Ints) -> str:
    """Empty if every pair's latest reference is finished. The arguments are as in ``ByPair``."""
    rule, started = band.config.dvv.reference, members[members > 0]
    if rule.describe() != band.attributes["relative_to"]:
        return ""  # the setting was changed after the run
    if rule.dates and day_date(day_of(str(band.grid[-1]))) < rule.dates[1]:
        return f"The reference is not complete: its period ends on {rule.dates[1]}."
    if not (needed := rule.seconds // band.config.step):
        return ""
    # What is left over after the full references of earlier epochs.
    latest = members % needed
    short = latest[(latest > 0) & (after_members < _CLOSED_AFTER_DAYS * band.steps_per_day)]
    if not len(short):
        return ""
    fewest, most = int(short.min()), int(short.max())
    have = f"{fewest} to {most}" if fewest < most else f"{most}"
    return (
        f"The reference is not complete for {len(short):,} of {counted(len(started), 'pair')}: "
        f"it has {have} of the {counted(needed, f'valid {step_name(band.grid)}')} that it needs. "
        "Each new day still changes the earlier values of these pairs."
    )
