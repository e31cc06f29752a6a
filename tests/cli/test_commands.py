"""The commands that run no flow, and the refusals that come before one."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from codaflow.config import load_config
from codaflow.storage.lock import locked
from codaflow.synthetic import Network, pair_correlations, write_archive

QUIET = np.zeros(6)


def refused(result, cause):
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


def test_wrong_calls_exit_2_with_one_message(project, cli):
    refused(cli("run"), "codaflow init PATH")
    refused(cli("init", "nowhere"), "nowhere does not exist")
    refused(cli("init", "."), "holds no waveform files")
    project.configure()
    refused(cli("run"), "data does not exist")
    refused(cli("status"), "no store")
    refused(cli("export"), "no store")
    refused(cli("run", "--start", "1 May"), "not a date")
    refused(cli("backfill", "2024-02-01", "2024-01-01"), "before the start")
    refused(cli("init", "."), "exists already")
    refused(cli("demo", "."), "already holds another project")
    refused(project.command("serve", "--host", "0.0.0.0"), "PREFECT_SERVER_API_AUTH_STRING")
    unknown = cli("init", "nothing://known", "--force")
    refused(unknown, "nothing://known cannot be opened")
    assert "cannot be listed" not in unknown.err
    project.add_stacks("X.A:X.B", pair_correlations(QUIET, QUIET))
    project.configure({"high": {"range": [1, 8]}})
    refused(cli("run"), "bands.high.range reaches 8 Hz, but the stacks are sampled at 10 Hz")
    project.configure({"low": {"range": [0.1, 1], "filter": 2}})
    refused(cli("run"), "bands.low.filter is 2")


def test_a_busy_store_is_refused_by_name(archive_project, cli):
    with locked(archive_project.config.store):
        refused(cli("run"), "codaflow.zarr is in use by another run (process ")


def test_init_keeps_data_inside_the_project_relative(archive_project, cli):
    (archive_project.data / "stations.csv").write_text("sta;lat;lon\nA;1,5;2\nB;1,6;2\nC;1,7;2\n")
    result = cli("init", "data", "--force")
    assert "24 files, in the SDS layout" in result.out
    assert 'path = "data"' in archive_project.file.read_text()
    assert archive_project.config.source.inventory.endswith("stations.csv")
    archive_project.run()
    assert archive_project.store.screening("low")["valid"].all()


def test_init_on_one_station_turns_to_autocorrelation(archive_project, cli):
    cli("init", "data", "--force", "--stations", "SY.A")
    archive_project.run()
    assert archive_project.store.dvv("low")["pair"].values.tolist() == ["SY.A:SY.A"]


def test_init_fits_the_window_to_short_days(project, cli):
    write_archive(
        Network(np.zeros(40), dict.fromkeys(["X.A", "X.B"], np.zeros(40))),
        project.data,
        hours=1 / 3,
    )
    cli("init", "data")
    assert project.config.correlation.window <= 600


def test_init_finds_the_band_of_a_bare_folder_of_stacks(project, cli):
    project.add_stacks(
        "X.A:X.B", pair_correlations(QUIET, QUIET, band=(1, 2), max_lag=30), form="MSEED"
    )
    cli("init", "data", "--config", "other/settings.toml")
    (band,) = load_config(project.folder / "other" / "settings.toml").bands.values()
    assert band.range == pytest.approx((1, 2), abs=0.21)
    assert band.coda[1] < 30


def test_status_in_every_format(archive_project, cli):
    archive_project.day_file("A", 3).write_text("garbage")
    archive_project.run()
    text = cli("status").out
    for part in ("22 of 24 pair-days valid", "unreadable", "SY.A..BHZ.D.2024.004", "on 2024-01-08"):
        assert part in text
    (band,) = json.loads(cli("status", "--format", "json").out)["bands"]
    assert (band["refusals"][0]["reason"], band["refusals"][0]["count"]) == ("unreadable", 2)
    latest = archive_project.store.network("low")["dvv"][0, :, 0, -1].values
    assert [one["dvv"] for one in band["latest"]] == latest.tolist()
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(cli("status", "--format", "csv").out))["dvv"], latest
    )


def test_csv_has_every_value_and_the_reason_for_each_gap(archive_project, cli):
    archive_project.day_file("A", 3).unlink()
    archive_project.run()
    assert cli("export", "--format", "csv", "--output", "out.csv").status == 0
    assert cli("export").out == (archive_project.folder / "out.csv").read_text()
    table = pd.read_csv("out.csv")
    np.testing.assert_allclose(
        table["dvv"], archive_project.store.dvv("low")["dvv"].values.ravel(), rtol=1e-6
    )
    assert set(table["reason"][table["dvv"].isna()]) == {"no_data"}
    assert list(table)[:7] == [
        "band",
        "dvv_method",
        "stack_length",
        "component",
        "pair",
        "time",
        "dvv",
    ]
    cli("export", "--output", "all")
    assert pd.read_csv("all/clock.csv")["station"].nunique() == 3
    assert len(pd.read_csv("all/network.csv")) == 2 * 2 * 8
    assert len(pd.read_csv("all/screening.csv")) == 3 * 8


def test_names_never_become_formulas_or_markup(project, cli):
    project.add_stacks("=1+1.[b]:X.B", pair_correlations(QUIET, QUIET)).run()
    assert set(pd.read_csv(io.StringIO(cli("export").out))["pair"]) == {"'=1+1.[b]:X.B"}
    project.add_stacks("=1+1.[b]:X.B", np.ones((1, 2401))).run()
    assert "=1+1.[b]:X.B" in cli("status").out


def test_commands_without_a_flow_never_import_prefect(archive_project):
    archive_project.run()
    script = """
import sys
from codaflow.cli import app
for call in ("--help", "status", "export", "init data --force"):
    app(call.split(), standalone_mode=False)
    assert "prefect" not in sys.modules, call
    assert call != "--help" or "numpy" not in sys.modules
"""
    subprocess.run(
        [sys.executable, "-c", script], cwd=archive_project.folder, check=True, capture_output=True
    )
