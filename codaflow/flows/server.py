"""A Prefect API for the length of a command: the user's, or else a private temporary one.

Prefect's own temporary server shares one database between all runs on a machine, prints
tracebacks as it stops, and outlives a killed parent. This one does none of that.
"""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from codaflow.errors import CodaflowError

_START_TIMEOUT = 180.0  # s


def quieten_prefect() -> None:
    """Keep Prefect's log for its UI and off the terminal. Call before it is imported."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")


@contextmanager
def prefect_api() -> Iterator[None]:
    from prefect.settings import get_current_settings, temporary_settings

    if url := get_current_settings().api.url:
        _require_api(url)
        yield
        return
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="codaflow-")))
        password = f"codaflow:{secrets.token_hex(16)}"
        process = stack.enter_context(_server_process(home, password))
        import codaflow.flows.update  # noqa: F401  (slow, so done while the server starts)

        assert process.stdout is not None
        url = f"http://127.0.0.1:{process.stdout.readline().strip()}/api"
        _bypass_proxies()
        stack.enter_context(temporary_settings({"api.url": url, "api.auth_string": password}))
        _wait_until_ready(process, home)
        stack.callback(_flush_events)
        yield


@contextmanager
def _server_process(home: Path, password: str) -> Iterator["subprocess.Popen[str]"]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    settings = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    }
    with (
        (home / "server.log").open("w") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "codaflow.flows.temporary_server"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=inherited | settings,
            cwd=home,
            text=True,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _wait_until_ready(process: "subprocess.Popen[str]", home: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while process.poll() is None and time.monotonic() < deadline:
        if _api_problem() is None:
            return
        time.sleep(0.1)
    last_line = ["no message", *(home / "server.log").read_text().splitlines()][-1]
    raise CodaflowError(
        f"A temporary Prefect server did not start ({last_line}). "
        "Set PREFECT_API_URL to use one that is running."
    )


def _require_api(url: str) -> None:
    if problem := _api_problem():
        raise CodaflowError(
            f"The Prefect server at {url} does not answer: {problem}. "
            "Start it, or unset PREFECT_API_URL to run without one."
        )


def _api_problem() -> Exception | None:
    from prefect.client.orchestration import get_client
    from prefect.settings import temporary_settings

    with (
        temporary_settings({"client.max_retries": 0, "client.server_version_check_enabled": False}),
        get_client(sync_client=True) as client,
    ):
        return client.api_healthcheck()


def _bypass_proxies() -> None:
    for name in ("no_proxy", "NO_PROXY"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))


def _flush_events() -> None:
    """Let Prefect's background threads finish while there is still a server to hear them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
