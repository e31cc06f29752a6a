"""The commands as users run them: real flows, on worker processes, against a real server."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from datetime import date

import pytest

from tests.servers import Api, data_centre, free_port, wait_until
from tests.support import SMALL_DVV, Project, assert_same_results


@pytest.fixture
def api(prefect_server):
    return Api(*prefect_server.values())


@pytest.mark.slow
def test_two_projects_run_side_by_side_with_no_server_and_no_noise(
    tmp_path, small_archive, expected
):
    projects = [Project(tmp_path / name) for name in "ab"]
    for project in projects:
        project.configure(source={"path": small_archive}, dvv=SMALL_DVV)
    home = {"PREFECT_HOME": str(tmp_path / "home")}
    for project, process in [(one, one.start("run", "--workers", 1, env=home)) for one in projects]:
        out, err = process.communicate()
        assert (process.returncode, err) == (0, "")
        progress, _, summary = out.partition("Correlations: 8 days updated, 2024-01-01 to ")
        stages = [line for line in progress.splitlines() if line.endswith("...")]
        assert stages[:3] == ["Starting...", "Reading headers...", "Correlating..."]
        assert 0 < len(summary.splitlines()) < 10
        assert not (tmp_path / "home" / "prefect.db").exists()
        assert_same_results(project.store, expected)


def test_a_backfill_shows_named_months_tasks_and_artifacts(
    archive_project, prefect_server, api, expected
):
    result = archive_project.command("backfill", "2023-12-01", "2024-02-01", env=prefect_server)
    assert result.status == 0, result.err
    assert re.fullmatch(r"2024-01: 8 of 8 days, 0:00:00 left\n", result.err)
    assert_same_results(archive_project.store, expected)
    (run,) = api.runs_of(archive_project)
    assert (run["name"], run["state_type"]) == ("backfill 2023-12-01 to 2024-02-01", "COMPLETED")
    (month,) = api.post("flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}})
    assert month["name"] == "month 2024-01"
    wait_until(
        lambda: "correlate 2024-01-08 low" in [t["name"] for t in api.within(month, "task_runs")],
        60,
    )
    artifacts = {(one["key"] or "")[-8:]: one["data"] for one in api.within(run, "artifacts")}
    assert artifacts.keys() >= {"coverage", "refusals", "t-clocks", "test-dvv"}
    assert "| low | 2024-01-01 | 2024-01-08 | 3 | 24 | 24 |" in artifacts["coverage"]
    again = archive_project.command("run", env=prefect_server)
    assert again.out.startswith("Starting...\nUp to date: nothing to do.")


def upstream_stages(api, run):
    """The edges of the UI's graph, between the names of tasks."""
    nodes = dict(api.get(f"flow_runs/{run['id']}/graph-v2")["nodes"])
    kinds = {one["id"]: one["task_key"].partition("-")[0] for one in api.within(run, "task_runs")}
    edges = defaultdict(set)
    for identity, node in nodes.items():
        parents = {kinds.get(parent["id"], "month") for parent in node["parents"]}
        edges[kinds.get(identity, "month")] |= parents
    return dict(edges)


@pytest.mark.slow
def test_the_flows_are_subflows_of_a_users_own_and_their_graph_shows_the_stages(
    archive_project, prefect_server, api, expected
):
    (archive_project.folder / "events.csv").write_text("time,lat,lon,mag\n2024-01-03,64,-19,5\n")
    archive_project.configure(events={"catalog": "events.csv"}, groups={"west": ["A", "B"]})
    (archive_project.folder / "mine.py").write_text(f"""
from datetime import date
from prefect import flow
from codaflow.flows.update import backfill, update

@flow
def nightly(settings):
    old = backfill(settings, date(2024, 1, 1), date(2024, 1, 4), workers=1)
    return len(old.days), len(update(settings, workers=1).days)

if __name__ == "__main__":
    print(*nightly({str(archive_project.file)!r}))
""")
    command = [sys.executable, archive_project.folder / "mine.py"]
    assert subprocess.check_output(command, env=os.environ | prefect_server).split() == [b"4", b"4"]
    assert_same_results(archive_project.store, expected)
    backfill, update = api.runs_of(archive_project)
    assert backfill["parent_task_run_id"]
    assert update["parent_task_run_id"]
    graph = {
        "find_new_files": set(),
        "scan_files": {"find_new_files"},
        "plan_days": {"scan_files"},
        "correlate_day": {"plan_days"},
        "plan_stations": {"correlate_day"},
        "find_station_faults": {"plan_stations"},
        "plan_blocks": {"find_station_faults"},
        "measure_block": {"plan_blocks"},
        "publish_band": {"measure_block"},
        "plan_clocks": {"publish_band"},
        "solve_clocks": {"plan_clocks"},
        "find_events": {"publish_band"},
        "plan_events": {"find_events", "renew_weather"},
        "relate_events": {"plan_events"},
        "plan_noise": {"correlate_day"},
        "plan_conditions": {"publish_band", "plan_noise"},
        "publish_stations": {"plan_conditions"},
        "renew_weather": {"publish_band"},
        "plan_groups": {"publish_band"},
        "average_groups": {"plan_groups"},
        "plan_maps": {"publish_band", "publish_stations"},
        "plan_spectra": {"publish_band"},
        "plan_explanations": {"renew_weather", "relate_events", "average_groups"},
        "explain_band": {"plan_explanations"},
        "make_findings": {
            "solve_clocks",
            "publish_stations",
            "plan_maps",
            "plan_spectra",
            "explain_band",
        },
        "refresh_report": {"make_findings"},
    }
    wait_until(lambda: "refresh_report" in upstream_stages(api, update), 60)
    assert upstream_stages(api, update) == graph
    by_month = upstream_stages(api, backfill)
    assert (by_month["month"], by_month["plan_stations"]) == ({"plan_days"}, {"month"})


@pytest.mark.slow
def test_passing_faults_are_retried_and_lasting_ones_fail_the_run(
    project, small_archive, prefect_server, api, webhook, expected
):
    environment = prefect_server | {"CODAFLOW_RETRY_DELAYS": "0.1"}
    with data_centre(small_archive) as centre:
        project.configure(source={"kind": "fdsn", "path": centre.url}, dvv=SMALL_DVV)
        project.configure(alerts={"webhook": webhook.url}).run(last=date(2024, 1, 6))
        # A folder where a day's shard belongs fails for good, as a full disk does.
        blocked = project.folder / "codaflow.zarr/correlations/low/correlation/c.0.0.19730.0"
        (blocked / "x").mkdir(parents=True)
        centre.faults = [503] * 2
        result = project.command("run", "--workers", 1, env=environment)
        assert result.status == 1
        assert result.err.startswith("Failed: correlate 2024-01-08 low: ")
        assert "Traceback" not in result.err
        (run,) = api.runs_of(project)
        assert run["state_type"] == "FAILED"
        assert "correlate 2024-01-08 low" in run["state"]["message"]
        assert "correlate 2024-01-08 low" in webhook.received[0]["text"]
        assert project.store.dvv("low").sizes["time"] == 7
        shutil.rmtree(blocked)
        project.run()
    assert_same_results(project.store, expected)


@pytest.mark.slow
def test_a_band_beyond_the_data_exits_2_from_inside_the_flow(archive_project, prefect_server):
    archive_project.configure({"high": {"range": [1, 8]}})
    result = archive_project.command("run", "--workers", 1, env=prefect_server)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "bands.high.range reaches 8 Hz" in result.err


def test_a_server_that_does_not_answer_is_named(archive_project):
    url = f"http://127.0.0.1:{free_port()}/api"
    result = archive_project.command("run", env={"PREFECT_API_URL": url})
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert url in result.err


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_same(archive_project, prefect_server, expected):
    result = archive_project.configure(cluster={"kind": "dask"}).command("run", env=prefect_server)
    assert (result.status, result.err) == (0, "")
    assert_same_results(archive_project.store, expected)


@pytest.mark.slow
def test_a_dask_scheduler_at_an_address_gives_the_same(archive_project, prefect_server, expected):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    commands = (
        ["scheduler", "--host", "127.0.0.1", "--port", str(port), "--no-dashboard"],
        [
            "worker",
            address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
        ],
    )
    processes = [
        subprocess.Popen(dask + one, stderr=subprocess.DEVNULL) for one in (*commands, commands[1])
    ]
    try:
        archive_project.configure(cluster={"kind": "dask", "address": address})
        assert archive_project.command("run", env=prefect_server).status == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same_results(archive_project.store, expected)


@pytest.mark.slow
def test_the_demo_shows_what_it_promises(project, prefect_server):
    result = project.command("demo", "demo", env=prefect_server)
    assert (result.status, result.err) == (0, "")
    assert "The data are synthetic" in result.out
    errors = {
        name: float(value) for name, value in re.findall(r"(\w+) +([\d.]+) % RMS", result.out)
    }
    assert errors["classic"] > 4 * errors["fpc"]
    assert float(re.search(r"the local drop ([\d.]+) km", result.out)[1]) < 3
    assert re.search(r"fell by .* under .*SY.S9, starting on 2024-01-31", result.out)
    assert (project.folder / "demo" / "demo.png").read_bytes().startswith(b"\x89PNG")
    status = json.loads(
        project.command("status", "--format", "json", "--config", "demo/codaflow.toml").out
    )
    reasons = {one["reason"]: one["count"] for one in status["bands"][0]["refusals"]}
    assert reasons == dict.fromkeys(["dissimilar", "polarity", "flat", "gaps", "unreadable"], 8)
