"""``codaflow serve`` and the work-pool deployments, against real servers and a real browser."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from tests.servers import Api, free_port, wait_until
from tests.support import assert_same_results

pytestmark = pytest.mark.slow


@pytest.fixture
def postgresql():
    programs = next(Path("/usr/lib/postgresql").glob("*/bin"), None)
    if not programs:
        pytest.skip("PostgreSQL is not installed")
    port, user = free_port(), None if os.geteuid() else "postgres"
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL, "check": True}
        control = [programs / "pg_ctl", "-D", f"{folder}/data"]
        subprocess.run(
            [programs / "initdb", "-D", "data", "-U", "prefect", "-E", "UTF8"], **options
        )
        subprocess.run([*control, "-o", f"-p {port} -h 127.0.0.1 -k {folder}", "start"], **options)
        url = f"postgresql+asyncpg://prefect@127.0.0.1:{port}/postgres"
        yield {"PREFECT_SERVER_DATABASE_CONNECTION_URL": url}
        subprocess.run([*control, "-m", "immediate", "stop"], **options)


@contextmanager
def serving(project, environment=None):
    port = free_port()
    api = Api(f"http://127.0.0.1:{port}/api")
    with project.start("serve", "--port", port, "--workers", 1, env=environment) as process:
        try:
            wait_until(
                lambda: process.poll() is not None or httpx.get(f"{api.url}/health").is_success
            )
            assert process.poll() is None
            yield api, process
        finally:
            process.terminate()
            try:
                print(*process.communicate(timeout=60))
            finally:
                process.kill()


def in_state(api, project, state, **wanted):
    runs = (run for run in api.runs_of(project) if run["state_type"] == state)
    return [run for run in runs if wanted.items() <= run.items()]


def page_text(url, folder):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += [f"--user-data-dir={folder}/browser", "--virtual-time-budget=15000", "--dump-dom"]
    flags += [f"--screenshot={folder}/page.png", "--window-size=1400,1100"]
    flags += [] if os.geteuid() else ["--no-sandbox"]
    return subprocess.run(
        [chromium, *flags, url], capture_output=True, text=True, timeout=120
    ).stdout


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_scheduled_run_fires_and_shows_in_the_ui(archive_project, expected, request, database):
    environment = request.getfixturevalue("postgresql") if database == "postgresql" else None
    with serving(archive_project.configure(schedule={"cron": "* * * * *"}), environment) as (
        api,
        _,
    ):
        run = wait_until(lambda: in_state(api, archive_project, "COMPLETED", auto_scheduled=True))[
            0
        ]
        assert_same_results(archive_project.store, expected)
        (backfill,) = [d for d in api.post("deployments/filter") if d["name"].endswith("backfill")]
        assert backfill["parameter_openapi_schema"]["properties"]["start"]["format"] == "date"
        assert (archive_project.folder / ".codaflow" / "prefect.db").exists() == (
            environment is None
        )
        if database == "sqlite":
            (table,) = [a for a in api.within(run, "artifacts") if a["key"].endswith("coverage")]
            site = api.url.removesuffix("/api")
            assert run["name"] in page_text(
                f"{site}/runs/flow-run/{run['id']}", archive_project.folder
            )
            assert "valid but changed" in page_text(
                f"{site}/artifacts/artifact/{table['id']}", archive_project.folder
            )
            assert any("](/report/)" in one["data"] for one in api.within(run, "artifacts"))
            report = httpx.get(f"{site}/report/")
            assert "seismic velocity change</title>" in report.text
            assert report.headers["Content-Security-Policy"].startswith("sandbox allow-scripts")


def test_a_run_that_dies_with_its_server_is_crashed_and_caught_up(archive_project, expected):
    with serving(archive_project) as (api, process):
        wait_until(
            lambda: api.post(
                "events/filter", filter={"event": {"name": ["prefect.flow-run.heartbeat"]}}
            )["events"]
        )
        wait_until(lambda: (archive_project.folder / "codaflow.zarr" / "work" / "index").exists())
        for one in [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]:
            one.send_signal(signal.SIGKILL)
    with serving(archive_project) as (api, _):
        wait_until(lambda: in_state(api, archive_project, "COMPLETED"))
        assert_same_results(archive_project.store, expected)
        (backfill,) = [d for d in api.post("deployments/filter") if d["name"].endswith("backfill")]
        dates = {"start": "2024-01-01", "end": "2024-01-03"}
        api.post(f"deployments/{backfill['id']}/create_flow_run", parameters=dates)
        wait_until(
            lambda: in_state(api, archive_project, "COMPLETED", deployment_id=backfill["id"])
        )
        wait_until(lambda: in_state(api, archive_project, "CRASHED"))


def test_the_work_pool_deployments_run(archive_project, prefect_server, expected):
    environment = os.environ | prefect_server | {"CODAFLOW_CONFIG": str(archive_project.file)}
    definitions = Path(__file__).parents[2] / "deploy" / "prefect.yaml"
    for arguments in (
        ["work-pool", "create", "codaflow", "--type", "process"],
        ["--no-prompt", "deploy", "--all", "--prefect-file", definitions],
        ["deployment", "run", "codaflow-update/daily"],
        ["worker", "start", "--pool", "codaflow", "--run-once"],
    ):
        command = [sys.executable, "-m", "prefect", *arguments]
        subprocess.run(
            command, cwd=archive_project.folder, env=environment, check=True, timeout=300
        )
    assert_same_results(archive_project.store, expected)
