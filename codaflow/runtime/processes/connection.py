"""Starting a server's process, and pointing this process's Prefect at a server."""

import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from codaflow.errors import CodaflowError
from codaflow.runtime.api_check import api_problem

_START_TIMEOUT = 180.0  # s
_LOG = "server.log"


@contextmanager
def server_process(
    kind: str, home: Path, listener: socket.socket, environment: dict[str, str]
) -> Iterator["subprocess.Popen[bytes]"]:
    """It takes over the socket."""
    module = "codaflow.runtime.processes.server_process"
    with listener, (home / _LOG).open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(listener.fileno()), kind],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment
            | {"PREFECT_HOME": str(home), "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"},
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
    with process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def global_settings(variables: dict[str, str]) -> Iterator[None]:
    """For all threads. One that saw no server would silently start another, in ~/.prefect."""
    from prefect.context import refresh_global_settings_context

    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    refresh_global_settings_context()
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)
        refresh_global_settings_context()


def wait_until_ready(process: "subprocess.Popen[bytes]", home: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while process.poll() is None and time.monotonic() < deadline:
        if api_problem(logged_in=False) is None:
            return
        time.sleep(0.1)
    lines = (home / _LOG).read_text().splitlines()
    causes = [
        "no message",
        *(line for line in lines if re.match(r"[\w.]+(Error|Exception)\b", line)),
    ]
    raise CodaflowError(
        f"The Prefect server did not start ({causes[-1][:300]}). Fix that, or set PREFECT_API_URL "
        "to a server that is running."
    )


def flush_events() -> None:
    """Let Prefect's background threads finish while there is still a server to hear them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
