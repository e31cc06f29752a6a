"""The end of a run: its findings are made, stored and sent."""

import operator
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from codaflow.config import Config
from codaflow.errors import CodaflowError
from codaflow.monitoring.alerts.outbox import Outbox
from codaflow.monitoring.alerts.raising import alert_fields, new_alerts
from codaflow.monitoring.alerts.receivers import receivers
from codaflow.monitoring.findings import acknowledgements
from codaflow.monitoring.findings.of_runs import failed, run_spells, undelivered
from codaflow.monitoring.findings.register import Entry, Register, read_register, write_register
from codaflow.monitoring.health import note_growth, note_outcome, note_source, read_run_record
from codaflow.monitoring.status import note_tally, results_fingerprint
from codaflow.monitoring.user_state import UnstoredFailure
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.root import Root


def conclude(
    config: Config, *, failure: str | None, history: bool, call: Callable[..., Any] = operator.call
) -> list[str]:
    """For the holder of the lock. ``history`` is true for a backfill. Returns notes.

    The results are gone through by ``call(function, config)``, which may use another process.
    Alerts are always sent by this one.
    """
    root = Root(config.store)
    register, last_day = call(_judged, config)
    note_growth(root, last_day)
    note_outcome(root, failure)
    return _announce(config, root, register, last_day, history)


def _judged(config: Config) -> tuple[Register, int]:
    """The register with the spells that the results show, and their last day."""
    root = Root(config.store)
    tally, register = note_tally(root), read_register(root)
    limits = config.alerts.min_change, config.alerts.silent_after, config.noise is None
    wanted = fingerprint(results_fingerprint(root), limits, config.source.stations)
    if register.judged != wanted:
        from codaflow.monitoring.judging.results import judge  # slow to import

        register.spells = judge(config, root, tally, register) if tally.bands else []
        register.judged = wanted
    return register, tally.last_day


def report_failure(config: Config, failure: str, *, of_source: bool = False) -> None:
    """For the holder of the lock, in a run that cannot go on. The store may be what has failed."""
    root = Root(config.store)
    try:
        root.attributes()
        note_outcome(root, failure)
        if of_source:
            note_source(root, failure)
        register = read_register(root)
        _announce(config, root, register, register.last_day or 0, history=True)
    except (OSError, CodaflowError):
        send_failure(config, failure)


def send_failure(config: Config, failure: str) -> None:
    """Where the store cannot be written. The next run that can write it closes the finding."""
    root, spell = Root(config.store), failed(failure)
    unstored, targets = UnstoredFailure(root), receivers(config.alerts)
    entry = earlier.carried_on(spell, False) if (earlier := unstored.read()) else Entry.of(spell)
    if targets and not entry.is_told:
        payload = alert_fields(root.location, entry, time.time(), spell.text) | {"open": True}
        entry.is_told = None in [receiver.send(payload) for receiver in targets]
    unstored.write(entry)


def _announce(
    config: Config, root: Root, register: Register, last_day: int, history: bool
) -> list[str]:
    known, outbox = acknowledgements.acknowledged(root), Outbox(root)
    if unstored := UnstoredFailure(root).read():
        register.adopt(unstored)
    ended = register.update(list(run_spells(read_run_record(config, root))), last_day, known)
    if targets := receivers(config.alerts):
        outbox.add(list(new_alerts(root.location, register, ended, history=history)))
    write_register(root, register)
    if unstored:
        UnstoredFailure(root).clear()
    sent = 0
    with suppress(OSError):  # what is not recorded as taken is sent again
        sent = outbox.deliver(targets)
    still_open = {entry.id for entry in register.open}
    if outbox.pending:
        still_open.add(Entry.of(undelivered(0, "")).id)
    acknowledgements.forget(root, known - still_open)
    return [one.text for one in ended] + ([f"Alerts sent: {sent}."] if sent else [])
