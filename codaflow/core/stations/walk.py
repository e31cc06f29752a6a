"""Taking the station tracker through a record, and leaving checkpoints for the next run."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass

from codaflow.core.stations.decision import LOOK_AHEAD
from codaflow.core.stations.faults import Faults
from codaflow.core.stations.links import Step
from codaflow.core.stations.tracker import StationTracker
from codaflow.core.stations.view import Known

MEMORY_DAYS = 30


@dataclass(frozen=True)
class StationCheckpoint:
    """What was known before the step ``time``, from the data up to the step ``horizon``."""

    time: int
    horizon: int
    known: Known


def follow_stations(
    tracker: StationTracker,
    steps: Iterable[Step],
    faults: Faults,
    start: int,
    limits: Sequence[int] = (),
) -> list[StationCheckpoint]:
    """Fill in ``faults``, whose first column is the step ``start``.

    Returns, for each of the ``limits`` that has one, the latest checkpoint that rests on no step
    from that limit on.
    """
    checkpoints, horizon = [], None
    for window in _windows(steps):
        is_whole = len(window) > LOOK_AHEAD
        ahead = [limit for limit in limits if is_whole and window[-1].time < limit]
        if len(ahead) < len(limits) and horizon is not None:
            checkpoints.append(StationCheckpoint(window[0].time, horizon, deepcopy(tracker.known)))
        limits = ahead
        horizon, column = window[-1].time, window[0].time - start
        for channel, found in tracker.advance(window).items():
            at = faults.rows[channel], column
            faults.shift[at], faults.turn[at] = found.shift, found.turn
            faults.has_rival[at] = found.has_rival
            faults.refusal[at] = found.refusal or 0
    return checkpoints


def worth_keeping(checkpoints: Sequence[StationCheckpoint], limit: int) -> list[StationCheckpoint]:
    """The latest before ``limit``, the one that will take its place, and the last of all."""
    first = max(sum(one.horizon < limit for one in checkpoints) - 1, 0)
    return [*checkpoints[first : first + 2], *checkpoints[first + 2 :][-1:]]


def _windows(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Each step, with those that follow it."""
    window: deque[Step] = deque()
    for step in steps:
        window.append(step)
        if len(window) > LOOK_AHEAD:
            yield list(window)
            window.popleft()
    while window:
        yield list(window)
        window.popleft()
