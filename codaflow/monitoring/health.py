"""Whether data keeps arriving and runs keep succeeding."""

import os
import socket
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY
from codaflow.storage.correlations.spacing import date_spacing, longest_pause
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.root import Root


@dataclass
class RunRecord:
    failure: str | None
    has_died: bool
    source_problem: str | None
    stalled_since: str | None
    """When the store last gained a day, if that is too long ago."""
    idle_since: str | None
    """When a run last ended, likewise."""


def read_run_record(config: Config, root: Root) -> RunRecord:
    patience = seconds(config.alerts.silent_after)

    def if_long_ago(moment: float, pause: int = 0) -> str | None:
        is_late = time.time() - moment > max(patience, pause * DAY)
        is_long_ago = moment and is_late and not config.source.has_ended
        return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%d}" if is_long_ago else None

    last_run = read_note(root, "last_run", 0)
    return RunRecord(
        read_note(root, "failure"),
        _is_dead(read_note(root, "working")),
        read_note(root, "source_problem"),
        if_long_ago(read_note(root, "growth", [0, 0])[1], longest_pause(date_spacing(root))),
        if_long_ago(last_run * DAY + DAY - 1) if last_run else None,
    )


def note_start(root: Root) -> None:
    """Only when there is work, so that a run with nothing to do writes nothing."""
    write_note(root, "working", [socket.gethostname(), os.getpid()])


def note_stop(root: Root) -> None:
    """The run's process did not die, whatever else happened."""
    if was_cut_short(root):
        write_note(root, "working", None)


def was_cut_short(root: Root) -> bool:
    """Whether a run has started work and not ended. Only the lock's holder can be sure."""
    return bool(read_note(root, "working"))


def note_outcome(root: Root, failure: str | None) -> None:
    note_stop(root)
    _note_if_new(root, "failure", failure)
    _note_if_new(root, "last_run", int(time.time() // DAY))


def note_source(root: Root, problem: str | None) -> None:
    _note_if_new(root, "source_problem", problem)


def note_growth(root: Root, last_day: int) -> None:
    """Record when the results last reached a later day."""
    if last_day > read_note(root, "growth", [0, 0])[0]:
        write_note(root, "growth", [last_day, time.time()])


def _note_if_new(root: Root, name: str, content: object) -> None:
    if content != read_note(root, name):
        write_note(root, name, content)


def _is_dead(working: object) -> bool:
    """Only the machine that a run started on can tell."""
    match working:
        case [host, int(process)] if host == socket.gethostname():
            try:
                os.kill(process, 0)
            except OSError as error:
                return isinstance(error, ProcessLookupError)
    return False
