"""Noticing that a source is gone though it answers, as when a disk is not mounted."""

from collections.abc import Mapping
from datetime import UTC, date, datetime

from codaflow.core.days import day_date, day_number
from codaflow.monitoring.health import note_source
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.correlations.inputs import Inputs
from codaflow.storage.correlations.ledger import lost_inputs
from codaflow.storage.notes import read_note, write_note
from codaflow.tasks.run_state import Run


def note_source_state(run: Run, dates: Dates) -> None:
    """Once the results are published. A run over earlier dates, or with failures, cannot tell."""
    last = (run.root.group_attributes("stations") or {}).get("last_day")
    if run.source_problem:
        note_source(run.root, run.source_problem)
    elif not run.summary.failures and (last is None or dates.has(day_date(last))):
        note_source(run.root, _lost_latest_days(run, dates) or _stopped_delivering(run, last))


def _stopped_delivering(run: Run, last: int | None) -> str | None:
    """A data centre lists stations whether or not it has their days. It may lag, but not stop."""
    today = datetime.now(UTC).date()
    asked = [day for days in run.holdings.days.values() for day in days if day < today]
    if run.source.knows_its_days or not asked or last is None:
        return None
    known_last, asked_then = read_note(run.root, "delivery", [None, None])
    if known_last != last:
        write_note(run.root, "delivery", [last, day_number(max(asked))])
    elif day_number(max(asked)) > max(asked_then, last):
        return f"the data centre has no data for any station after {day_date(last)}."
    return None


def _lost_latest_days(run: Run, dates: Dates) -> str | None:
    """Old days may go, as from a ring buffer. But then later ones must be there."""
    held = list(filter(None, map(_latest_with_inputs, run.holdings.days.values())))
    newest = day_number(max(held)) if held else 0
    for name in run.config.bands:
        stored = BandCorrelations(run.root, name)
        later = [day for day in stored.layout.day_range if day > newest] if stored.exists else []
        for day in reversed([day for day in later if dates.has(day_date(day))]):
            if any(map(run.source.wants_input, lost_inputs(stored.inputs.read(day, {}), {}))):
                has = f"nothing after {max(held)}" if held else "no data"
                return f"source.path has {has}, but it had data up to {day_date(day)}."
    return None


def _latest_with_inputs(days: Mapping[date, Inputs]) -> date | None:
    return next((day for day in sorted(days, reverse=True) if days[day]), None)
