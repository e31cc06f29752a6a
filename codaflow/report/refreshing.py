"""Keeping the HTML report in step with the store."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from codaflow.config import Config
from codaflow.errors import CodaflowError
from codaflow.monitoring.last_good import load_or_report
from codaflow.monitoring.status import read_status, results_fingerprint
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.root import Root

_GENERATOR = b'<meta name="generator" content="codaflow">'


def load_for_a_run(path: Path, after_mistake: Callable[[Config], None] = lambda _: None) -> Config:
    """A mistake in the settings is alerted and reported through the last good ones, and raised."""

    def show(earlier: Config) -> None:
        refresh(earlier)
        after_mistake(earlier)

    return load_or_report(path, show)


def refresh(config: Config) -> list[str]:
    """Returns what went wrong, as notes: a page that cannot be written fails no run."""
    if not config.report.output:
        return []
    path, root = Path(config.report.output), Root(config.store)
    try:
        if path.exists() and not _is_ours(path):
            return [f"{path} is not a codaflow report, so it is left alone. Change report.output."]
        # With the date, so that a page which has not changed still shows that the runs go on.
        shown = [asdict(read_status(config)), config.recorded(), datetime.now(UTC).date()]
        wanted = fingerprint(results_fingerprint(root), shown)
        if not path.exists() or read_note(root, "report") != wanted:
            from codaflow.report.page import write_report  # slow to import

            write_report(config, path)
            write_note(root, "report", wanted)
    except (OSError, CodaflowError) as error:
        return [f"The report {path} was not updated: {error}"]
    return []


def _is_ours(path: Path) -> bool:
    with path.open("rb") as page:
        return _GENERATOR in page.read(1000)
