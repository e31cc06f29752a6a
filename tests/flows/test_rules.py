"""The rules of the design: order does not matter, work is what is missing, nothing vanishes."""

import json
import os
import shutil
from datetime import date, timedelta

import numpy as np
import obspy
import pytest
import xarray as xr

from codaflow import open_store
from codaflow.errors import ConfigError, StoreError
from codaflow.monitoring.status import read_status
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.synthetic import pair_correlations
from tests.support import SMALL_DVV, START, Project, assert_same_results

DAYS = [START + timedelta(day) for day in range(8)]


def stored_correlations(project):
    files = project.files("correlations/low/correlation")
    return {path: stamp for path, stamp in files.items() if path.name != "zarr.json"}


def test_the_truth_comes_through_from_continuous_data(expected):
    late = expected.network("low")["dvv"].sel(stack_length="3d", time="2024-01-08")
    np.testing.assert_allclose(late.squeeze(), -0.004, atol=0.001)
    clocks = expected.clock()["offset"].isel(time=-1)
    np.testing.assert_allclose(clocks, [0, 0.3, 0], atol=0.03)
    offsets = expected.dvv("low")["offset"].sel(stack_length="3d").isel(time=-1).squeeze()
    assert offsets["pair"].values.tolist() == ["SY.A:SY.B", "SY.A:SY.C", "SY.B:SY.C"]
    # The second station's less the first's, as the mean over the stack: two days of three.
    np.testing.assert_allclose(offsets, [[0.2, 0, -0.2]] * 2, atol=0.04)


@pytest.mark.parametrize("days", [DAYS, DAYS[::-1]], ids=["forwards", "backwards"])
def test_day_by_day_gives_the_same_and_rewrites_no_correlation(archive_project, expected, days):
    before = {}
    for day in days:
        assert archive_project.run(day, day).days == [day]
        assert before.items() <= stored_correlations(archive_project).items()
        before = stored_correlations(archive_project)
    assert_same_results(archive_project.store, expected)


def test_a_late_file_redoes_its_day_alone(archive_project, expected, tmp_path):
    path = archive_project.day_file("B", 2)
    shutil.move(path, tmp_path / "late")
    archive_project.run()
    reasons = archive_project.store.screening("low")["reason"].sel(time="2024-01-03")
    assert reasons.values.tolist() == [["no_data", "ok", "no_data"]]
    shutil.move(tmp_path / "late", path)
    assert archive_project.run().days == [DAYS[2]]
    assert_same_results(archive_project.store, expected)


def test_a_station_added_later_rewrites_no_correlation(archive_project, expected):
    archive_project.configure(source={"stations": ["SY.B", "C"]}).run()
    before = stored_correlations(archive_project)
    archive_project.configure(source={"stations": ["*"]}).run()
    assert before.items() < stored_correlations(archive_project).items()
    assert_same_results(archive_project.store, expected)


def test_a_station_left_out_leaves_the_results_but_not_the_store(archive_project, expected):
    archive_project.run()
    assert not archive_project.configure(source={"stations": ["A", "B"]}).run().days
    assert archive_project.store.dvv("low")["pair"].values.tolist() == ["SY.A:SY.B"]
    assert not archive_project.configure(source={"stations": ["*"]}).run().days
    assert_same_results(archive_project.store, expected)


def test_a_second_run_does_nothing_and_writes_nothing(archive_project):
    archive_project.run()
    before = archive_project.files()
    assert archive_project.run().tasks == 0
    assert archive_project.files() == before


@pytest.mark.slow
def test_each_setting_redoes_only_what_it_touches(archive_project):
    archive_project.run()
    before = archive_project.files("correlations/low")
    summary = archive_project.configure(dvv={"methods": ["classic"]}).run()
    assert (summary.days, summary.pairs_measured) == ([], 3)
    summary = archive_project.configure(clock={"trusted": ["SY.A"]}).run()
    assert (summary.tasks, summary.pairs_measured) == (1, 0)
    bands = {"low": {"range": [0.1, 1.0], "coda": [10.0, 50.0]}, "top": {"range": [0.5, 1.2]}}
    summary = archive_project.configure(bands).run()
    assert (summary.days, summary.pairs_measured) == (DAYS, 3)
    assert archive_project.files("correlations/low") == before
    assert archive_project.configure(correlation={"max_lag": 80}).run().pairs_measured == 6
    assert archive_project.store.correlations("low")["lag"].max() == 80


def test_days_whose_files_are_gone_are_kept(archive_project, expected):
    archive_project.run()
    for station in "ABC":
        archive_project.day_file(station, 0).unlink()
    archive_project.day_file("A", 1).unlink()
    os.utime(archive_project.day_file("B", 1))
    archive_project.run()
    assert_same_results(archive_project.store, expected)
    shutil.rmtree(archive_project.data / "2024")
    archive_project.run()
    assert "stored days are kept" in read_status(archive_project.config).problems[0]
    assert_same_results(archive_project.store, expected)


def test_the_overhang_of_the_next_file_does_not_replace_a_day_that_is_gone(
    archive_project, expected
):
    archive_project.run()
    for station in "AB":
        stream = obspy.read(archive_project.day_file(station, 3))
        overhang = stream.slice(endtime=stream[0].stats.starttime + 1.75).copy()
        overhang[0].stats.starttime -= 2
        (overhang + stream).write(archive_project.day_file(station, 3), "MSEED")
        archive_project.day_file(station, 2).unlink()
    os.utime(archive_project.day_file("C", 2))
    archive_project.run()
    assert_same_results(archive_project.store, expected)
    with pytest.raises(ConfigError, match="from 2024-01-03 on, are gone"):
        archive_project.configure(correlation={"window": 900}).run()


def test_a_damaged_file_that_is_deleted_is_forgotten(archive_project):
    archive_project.day_file("A", 1).write_text("garbage")
    archive_project.run()
    archive_project.day_file("A", 1).unlink()
    archive_project.run()
    assert not read_status(archive_project.config).bad_files
    assert archive_project.configure(correlation={"window": 900}).run().days == DAYS


def test_a_later_start_gives_what_a_fresh_store_would(archive_project, tmp_path):
    archive_project.run()
    archive_project.configure(source={"start": "2024-01-03"}).run()
    fresh = Project(tmp_path / "fresh")
    fresh.configure(
        source={"path": archive_project.data, "start": "2024-01-03"}, dvv=SMALL_DVV
    ).run()
    assert_same_results(archive_project.store, fresh.store)


def test_a_pattern_that_fits_no_pair_is_refused_and_removes_nothing(archive_project, expected):
    archive_project.run()
    with pytest.raises(ConfigError, match="choose none of the stored pairs"):
        archive_project.configure(correlation={"pairs": "SY.A-SY.B"}).run()
    assert_same_results(archive_project.store, expected)


def test_a_cleared_msnoise_project_can_be_measured_again(project):
    project.add_stacks("X.A:X.B", pair_correlations(np.zeros(6), np.zeros(6))).run()
    shutil.rmtree(project.data / "STACKS")
    assert project.configure(dvv={"methods": "classic"}).run().pairs_measured == 1


def test_a_new_setting_never_costs_days_that_cannot_be_made_again(archive_project, expected):
    archive_project.run()
    archive_project.day_file("A", 1).unlink()
    with pytest.raises(ConfigError, match="files of 1 stored days, from 2024-01-02 on, are gone"):
        archive_project.configure(correlation={"window": 900}).run()
    assert_same_results(archive_project.store, expected)


@pytest.mark.parametrize("kept_bytes", [0, 48])
def test_a_corrupt_file_costs_its_station_day_and_is_named(archive_project, expected, kept_bytes):
    path = archive_project.day_file("C", 6)
    good = path.read_bytes()
    path.write_bytes(good[:kept_bytes] + np.random.default_rng(0).bytes(8192 - kept_bytes))
    assert not archive_project.run().failures
    screening = archive_project.store.screening("low").squeeze()
    assert np.argwhere(~screening["valid"].values).tolist() == [[1, 6], [2, 6]]
    assert set(screening["reason"].values[1:, 6]) == {"unreadable"}
    assert np.isnan(archive_project.store.correlations("low")[0, 1:, 6]).all()
    assert [name.rpartition("/")[2] for name in read_status(archive_project.config).bad_files] == [
        path.name
    ]
    assert archive_project.run().tasks == 0
    path.write_bytes(good)
    assert archive_project.run().days == [DAYS[6]]
    assert not read_status(archive_project.config).bad_files
    assert_same_results(archive_project.store, expected)


def test_a_day_cut_off_before_its_record_is_made_again(archive_project, expected, monkeypatch):
    write_day = BandCorrelations.write_day

    def dying(self, day, results):
        write_day(self, day, results)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(BandCorrelations, "write_day", dying)
        archive_project.run()
    assert archive_project.run().days == DAYS
    assert_same_results(archive_project.store, expected)


def test_steps_shorter_than_a_day(archive_project):
    dvv = {"stacks": ["1h", "1d"], "reference": "first 12h"}
    archive_project.configure(correlation={"step": "1h", "window": 900}, dvv=dvv).run()
    screening = archive_project.store.screening("low").squeeze()
    assert screening.sizes["time"] == 8 * 24
    assert set(np.diff(screening["time"])) == {np.timedelta64(1, "h")}
    assert (
        screening["valid"].values.reshape(3, 8, 24).sum(axis=(0, 1)).tolist() == [24] * 3 + [0] * 21
    )
    late = archive_project.store.network("low")["dvv"].sel(stack_length="1d", dvv_method="joint")
    assert float(late.sel(time=slice("2024-01-06T03", None)).mean()) == pytest.approx(
        -0.004, abs=0.001
    )


def test_the_store_is_plain_zarr(archive_project):
    archive_project.run()
    path = archive_project.config.store
    dimensions = {
        "dvv/low": ("dvv_method", "stack_length", "component", "pair", "time"),
        "network/low": ("dvv_method", "stack_length", "component", "time"),
        "screening/low": ("component", "pair", "time"),
        "clock": ("station", "time"),
        "correlations/low": ("component", "pair", "time", "lag"),
    }
    for group, expected in dimensions.items():
        dataset = xr.open_zarr(path, group=group, consolidated=False, chunks=None)
        assert {variable.dims for variable in dataset.values()} == {expected}
        assert dataset["time"].values[-1] == np.datetime64("2024-01-08")
    raw = dataset["correlation"].sel(pair="SY.A:SY.C", time="2024-01-02")
    assert np.array_equal(
        raw, archive_project.store.correlations("low").sel(pair="SY.A:SY.C", time="2024-01-02")
    )
    assert "dvv" in xr.open_datatree(path, engine="zarr", consolidated=False, chunks=None)


def test_a_newer_format_or_a_foreign_folder_is_refused_untouched(archive_project):
    archive_project.run()
    root = archive_project.folder / "codaflow.zarr" / "zarr.json"
    metadata = json.loads(root.read_text())
    assert metadata["attributes"]["format_version"] == 1
    metadata["attributes"]["format_version"] = 2
    root.write_text(json.dumps(metadata))
    before = archive_project.files()
    for use in (archive_project.run, lambda: open_store(root.parent)):
        with pytest.raises(StoreError, match="format version 2"):
            use()
    assert archive_project.files() == before
    with pytest.raises(StoreError, match="not a codaflow store"):
        archive_project.configure(store="data").run()


def test_a_pair_without_data_in_the_reference_gets_a_reason_and_a_remedy(project, cli):
    days, other = (pair_correlations(np.zeros(20), np.zeros(20), seed=seed) for seed in (0, 1))
    project.add_stacks("X.A:X.B", days).add_stacks("X.A:X.C", other[10:], start=date(2024, 1, 11))
    project.configure(dvv={"reference": ["2024-01-01", "2024-01-08"]}).run()
    late = project.store.dvv("low").sel(pair="X.A:X.C", time="2024-01-15")
    assert set(late["reason"].values.ravel()) == {"no_reference"}
    assert "The reference period has no valid data. Widen it" in cli("status").out


def test_a_rolling_reference_says_what_it_is_relative_to(project, cli):
    project.add_stacks("X.A:X.B", pair_correlations(np.zeros(20), np.zeros(20)))
    project.configure(dvv={"reference": "rolling 5d"}).run()
    assert "the 5 days before each stack" in project.store.dvv("low").attrs["relative_to"]
    assert "the 5 days before each stack" in cli("status").out


def test_the_default_coda_follows_each_pairs_distance(project):
    """Only the coda beyond 40 s has changed, and only the long pair's window lies there."""
    days, quiet = np.arange(20), np.zeros(20)
    for seed, other in enumerate("BCD"):
        values = pair_correlations(0.004 * (days >= 10), quiet, noise=0.01, seed=seed)
        values[:, 800:1600] = pair_correlations(quiet, quiet, noise=0.01, seed=seed)[:, 800:1600]
        project.add_stacks(f"X.A:X.{other}", values)
    (project.folder / "places.csv").write_text(
        "station,x,y\nA,0,0\nB,1000,0\nC,36000,0\nD,110000,0\n"
    )
    project.configure({"low": {"range": [0.1, 1.0]}}, source={"inventory": "places.csv"})
    project.configure(dvv={"reference": "first 10d", "methods": "classic", "stacks": "1d"}).run()
    last = project.store.dvv("low").isel(time=-1).squeeze()
    assert last["dvv"][0] < 0.002
    assert float(last["dvv"][1]) == pytest.approx(0.004, abs=2e-4)
    assert last["reason"][2] == "too_far"


@pytest.mark.slow
def test_clocks_and_the_network_mean_on_a_whole_network(project, cli):
    days = np.arange(90)
    truth = np.where(days < 30, 0, 0.002 * np.sin((days - 30) / 15))
    clocks = np.array([0 * days, 0.008 * days, 0 * days, -0.5 * (days >= 60), 0 * days])
    for first, second in zip(*np.triu_indices(5, 1), strict=True):
        values = pair_correlations(truth, clocks[second] - clocks[first], seed=10 * first + second)
        project.add_stacks(f"X.S{first}:X.S{second}", values)
    project.run()
    found = project.store.clock()["offset"] - (clocks - clocks[:, :30].mean(axis=1, keepdims=True))
    assert np.sqrt((found**2).mean()) < 0.01
    network = project.store.network("low").sel(stack_length="1d")
    assert 0.88 <= (abs(network["dvv"] - truth) < 2 * network["error"]).mean() <= 0.99
    faults = json.loads(cli("status", "--format", "json").out)["suspect_clocks"]
    ongoing = {fault["stations"][0]: fault for fault in faults if fault["ongoing"]}
    assert ongoing.keys() == {"X.S1", "X.S3"}
    assert ongoing["X.S3"]["since"] == "2024-03-01"
    assert "Suspect clock X.S3 since 2024-03-01: its error is now -0." in cli("status").out


@pytest.mark.slow
def test_one_more_day_rewrites_little_of_a_long_store(project):
    values = pair_correlations(np.zeros(1001), np.zeros(1001), rate=5, max_lag=60)
    project.add_stacks("X.A:X.B", values[:-1], rate=5, start=date(2020, 1, 1)).run()
    before, correlations = project.files(), stored_correlations(project)
    project.add_stacks(
        "X.A:X.B", values[-1:], rate=5, start=date(2020, 1, 1) + timedelta(1000)
    ).run()
    after = project.files()
    written = {str(path): one[0] for path, one in after.items() if before.get(path) != one}
    last_weeks, passes = (
        sum(size for path, size in written.items() if folder in path)
        for folder in ("work/settled", "work/passes")
    )
    others = sum(written.values()) - last_weeks - passes
    assert others < 0.05 * sum(size for size, _ in after.values())
    # These spare the next run the record. One is of a fixed size, and the other is not per pair.
    assert 0 < last_weeks < 100 * values[0].astype("f4").nbytes
    assert 0 < passes < 200 * len(values)
    assert correlations.items() < stored_correlations(project).items()
