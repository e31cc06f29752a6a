"""What is wrong with the runs themselves. It needs no results, so `status` can tell at any time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.health import RunRecord
from codaflow.plurals import counted
from codaflow.storage.fingerprint import fingerprint

DIED = "its process died. The next run resumes its work."


def run_spells(record: RunRecord) -> Iterator[Spell]:
    """Their days are zero: one lasts until a run finds it over."""
    if record.failure:
        yield failed(record.failure)
    elif record.has_died:
        yield replace(failed(DIED), since=None)
    if record.source_problem:
        text = f"The source is unavailable: {record.source_problem} The stored days are kept."
        yield Spell(Kind.SOURCE_UNAVAILABLE, "", text, _today())
    if record.stalled_since:
        text = f"No new day has arrived since {record.stalled_since}."
        if record.idle_since:
            text += f" No run has ended since {record.idle_since}. Check `codaflow serve` or cron."
        yield Spell(Kind.NO_NEW_DATA, "", text, record.stalled_since)


def failed(failure: str) -> Spell:
    # Dates and counts differ from day to day in what is the same failure.
    cause = fingerprint(sorted(set(re.findall(r"[^\W\d]+", failure))))
    return Spell(Kind.RUN_FAILED, "", f"The last run failed: {failure}", _today(), cause=cause)


def no_results() -> Spell:
    return Spell(Kind.NO_NEW_DATA, "results", "The store has no results yet. Start `codaflow run`.")


def undelivered(count: int, cause: str) -> Spell:
    because = f", because {cause}" if cause else ""
    text = f"{counted(count, 'alert')} could not be delivered{because}. Each run tries again."
    return Spell(Kind.RUN_FAILED, "alerts", text)


def damage(files: list[str]) -> Spell:
    count = counted(len(files), "damaged file")
    text = f"The store has {count}, such as {files[0]}. Start `codaflow run` to repair it."
    return Spell(Kind.RUN_FAILED, "damage", text)


def _today() -> str:
    return f"{datetime.now(UTC):%Y-%m-%d}"
