"""``codaflow.run``: the command, started from Python.

It has a process of its own. Prefect's settings, signal handlers and spawned workers would
otherwise be at odds with the caller's event loop, threads and unguarded script.
"""

import os
import signal
import subprocess
import sys
import tempfile
from datetime import date
from numbers import Integral
from pathlib import Path

from codaflow.api.arguments import checked_location, described, plain
from codaflow.config import load_config
from codaflow.config.values import parse_date
from codaflow.errors import CodaflowError, RunError, explains_wrong_calls
from codaflow.storage.results.reader import Store, open_store

_WRONG_CALL = 2  # the command's exit status


@explains_wrong_calls
def run(
    config: str | os.PathLike[str] = "codaflow.toml",
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    workers: int | None = None,
    quiet: bool = False,
) -> Store:
    """Bring a project's store up to date, as ``codaflow run`` does, and open it.

    It works from any thread, inside an event loop, and in a script without a ``__main__`` guard.
    If you interrupt it, the finished work stays in the store.

    Parameters
    ----------
    config
        The settings file.
    start, end
        The first and last UTC day to correlate, as dates or as ``"2020-01-31"``.
    workers
        The number of worker processes. The default is one per core.
    quiet
        Print neither the progress nor the summary.

    Raises
    ------
    RunError
        Some work failed. The rest is stored.
    CodaflowError
        An argument, a setting or an input is wrong, or the store is busy.
    """
    is_count = isinstance(workers, Integral) and not isinstance(workers, bool)
    if workers is not None and not (is_count and 1 <= int(workers) <= 1024):
        raise CodaflowError(f"workers is {workers!r}, but takes a whole number from 1 to 1024.")
    if not isinstance(plain(quiet), int | None):
        raise CodaflowError(f"quiet is {described(quiet)}, but takes True or False.")
    takes = 'the path of a settings file, such as "codaflow.toml"'
    file = Path(checked_location(config, "config", takes))
    dates = {"start": _day(start, "start"), "end": _day(end, "end")}
    store = load_config(file).store
    options = {"config": file, **dates, "workers": workers}
    given = [f"--{name}={value}" for name, value in options.items() if value is not None]
    status, complaint = _call(["run", *given], quiet)
    if status == _WRONG_CALL:
        raise CodaflowError(complaint)
    if status < 0:
        raise RunError(f"The run was killed by signal {-status}. Run again to continue.")
    if status:
        raise RunError(complaint)
    if complaint:
        print(complaint, file=sys.stderr)
    return open_store(store)


def _day(value: object, name: str) -> date | None:
    try:
        return None if value is None else parse_date(str(plain(value)))
    except ValueError as error:
        raise CodaflowError(f"{name} {error}.") from None


def _call(arguments: list[str], quiet: bool) -> tuple[int, str]:
    """The command's exit status and standard error. Its output is printed as it comes."""
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as complaints,
        subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "codaflow.cli.for_python", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,  # or a Ctrl-C would reach it twice, which ends it abruptly
        ) as process,
    ):
        assert process.stdout is not None
        try:
            for line in process.stdout:
                if not quiet:
                    print(line, end="", flush=True)  # a notebook does not show inherited output
        except BaseException:
            process.send_signal(signal.SIGINT)
            raise
        finally:
            process.wait()
        complaints.seek(0)
        return process.returncode, complaints.read().strip()
