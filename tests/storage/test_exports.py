"""Exports, read back by the tools that they are for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5netcdf
import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

from tests.report.imaging_stores import AROUND, DEPTHS, DROP, add_groups, add_maps, add_spectrum
from tests.report.stores import fake_store
from tests.support import START, Project


def in_msnoise(folder, *arguments, env=None):
    """Python in a project's folder: MSNoise finds its database from there, as it is imported."""
    environment = os.environ | {"MPLBACKEND": "agg"} | (env or {})
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def new_msnoise_project(folder, **settings):
    folder.mkdir(exist_ok=True)
    script = f"""
from msnoise import api, s000installer
s000installer.main(tech=1)
db = api.connect()
for name, value in {settings!r}.items():
    api.update_config(db, name, value)
api.update_filter(db, 1, 0.1, 0.12, 1.0, 0.98, 0, 10, 5, True)
"""
    in_msnoise(folder, "-c", script)


@pytest.mark.slow
def test_netcdf_holds_what_the_store_does(archive_project, cli):
    archive_project.configure({"low": {"range": [0.1, 1]}, "top": {"range": [0.5, 1.2]}}).run()
    assert cli("export", "--format", "netcdf", "--output", "out.nc").status == 0
    store = archive_project.store
    xr.testing.assert_equal(
        xr.load_dataset("out.nc")["dvv"].sel(band="top", drop=True), store.dvv("top")["dvv"]
    )
    xr.testing.assert_equal(
        xr.load_dataset("out.nc", group="screening/low"), store.screening("low")
    )
    xr.testing.assert_equal(xr.load_dataset("out.nc", group="clock"), store.clock())


def test_sac_has_zero_lag_at_its_reference_time(archive_project, cli):
    archive_project.day_file("A", 1).unlink()
    archive_project.run()
    cli("export", "--format", "sac", "--output", "sac")
    assert len(list(Path("sac").rglob("*.sac"))) == 22
    (trace,) = obspy.read("sac/low/ZZ/SY.A_SY.C/2024-01-03.sac")
    assert (trace.stats.sac.b, trace.stats.sac.kevnm, trace.id) == (-120, "SY.A", "SY.C..ZZ")
    assert trace.stats.starttime == obspy.UTCDateTime(2024, 1, 3) - 120
    assert np.array_equal(trace.data, archive_project.store.correlations("low")[0, 1, 2])


def test_sac_names_the_first_hour_like_the_others(archive_project, cli):
    archive_project.configure(correlation={"step": "1h"}).run(last=START)
    cli("export", "--format", "sac", "--output", "sac")
    names = sorted(path.stem for path in Path("sac/low/ZZ/SY.A_SY.C").iterdir())
    assert names[:2] == ["2024-01-01T0000", "2024-01-01T0100"]


@pytest.mark.slow
def test_msnoise_reads_the_export_with_its_own_signs(archive_project, cli):
    archive_project.run()
    folder = archive_project.folder / "msnoise"
    new_msnoise_project(folder, startdate="2024-01-01", enddate="2024-01-08", cc_sampling_rate="4")
    assert cli("export", "--format", "msnoise", "--output", folder).status == 0
    script = """
import datetime, numpy as np, matplotlib.pyplot as plt
from msnoise import api
from msnoise.plots import dvv
days = [datetime.date(2024, 1, day) for day in range(1, 9)]
np.save("stacks", api.get_results(api.connect(), "SY_A", "SY_C", 1, "ZZ", days, format="matrix")[1])
dvv.main(mov_stack=1, pairs=["SY_A_SY_C"], showALL=True, show=False)
np.save("plotted", {line.get_label(): line.get_ydata() for line in plt.gca().lines}["SY_A_SY_C"])
"""
    in_msnoise(folder, "-c", script)
    store = archive_project.store
    dvv = store.dvv("low")["dvv"].sel(dvv_method="fpc", stack_length="1d", pair="SY.A:SY.C")[0]
    assert np.array_equal(np.load(folder / "stacks.npy"), store.correlations("low")[0, 1])
    np.testing.assert_allclose(np.load(folder / "plotted.npy"), 100 * dvv, atol=1e-5)
    stretching = pd.read_csv(folder / "STR" / "01" / "001_DAYS" / "ZZ" / "SY_A_SY_C.csv")
    assert list(stretching) == ["Date", "Delta", "Coeff", "Error"]
    np.testing.assert_allclose(stretching["Delta"] - 1, dvv, atol=1e-8)

    again = cli("export", "--format", "msnoise", "--output", folder)
    assert (again.status, "--force" in again.err) == (2, True)


@pytest.mark.slow
def test_the_plugin_runs_in_a_real_msnoise_project(project, small_archive, prefect_server):
    """The project has not correlated yet, so its archive, filter and settings are taken."""
    shutil.copytree(small_archive, project.data)
    settings = {"data_folder": "data", "mov_stack": "1,4", "maxlag": "90", "cc_sampling_rate": "4"}
    new_msnoise_project(project.folder, plugins="codaflow", **settings)
    msnoise = str(Path(sys.executable).with_name("msnoise"))
    output = in_msnoise(project.folder, msnoise, "p", "codaflow", env=prefect_server)
    assert "24 of 24 pair-days valid" in output
    assert project.store.dvv("filter1")["stack_length"].values.tolist() == ["1d", "4d"]
    assert float(project.store.correlations("filter1")["lag"].max()) == pytest.approx(90)


def test_a_table_is_refused_for_a_format_that_has_none(project, cli):
    result = cli("export", "--format", "netcdf", "--table", "clock", "--output", "all.nc")
    assert result.status == 2
    assert "--table chooses among the CSV tables" in result.err


@pytest.fixture(scope="module")
def imaged(tmp_path_factory):
    """Only the band "high" has groups and dv/v by frequency. Its map is on a local grid."""
    project = fake_store(Project(tmp_path_factory.mktemp("imaged")), stations=3, days=4, rate=5)
    add_maps(project, 4, blank=[1])
    add_maps(project, 4, band="high", axes={"y": np.arange(3.0), "x": np.arange(4.0)})
    return add_groups(add_spectrum(project, 4, "high"), 4, "high")


def test_gis_has_each_map_at_the_root_of_a_cf_file(imaged, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("codaflow.storage.exports.gis._VALUES_AT_ONCE", 3 * 13 * 15)
    call = ["export", "--format", "gis", "--config", imaged.file, "--output"]
    assert "Name a folder" in cli(*call, tmp_path / "both.nc").err
    assert cli(*call, tmp_path / "maps").status == 0
    maps, stored = xr.load_dataset(tmp_path / "maps" / "map-low.nc"), imaged.store.map("low")
    assert maps["dvv"].sel(latitude=19.5, longitude=-155.3, method="nearest")[-1] == np.float32(
        DROP
    )
    assert maps["dvv"].count(list(AROUND)).values.tolist() == [11 * 13, 0, 11 * 13, 11 * 13]
    xr.testing.assert_equal(maps["dvv_unmasked"], stored["dvv"])
    xr.testing.assert_equal(maps[["error", "resolution"]], stored[["error", "resolution"]])
    with h5netcdf.File(tmp_path / "maps" / "map-low.nc") as file:
        assert (file.attrs["Conventions"], file.attrs["min_resolution"]) == ("CF-1.8", 0.3)
        assert [file[name].attrs["units"] for name in file["dvv"].dimensions] == [
            "hours since 1970-01-01 00:00:00",
            "degrees_north",
            "degrees_east",
        ]
        crs = file[file["dvv"].attrs["grid_mapping"]].attrs
        assert (crs["grid_mapping_name"], crs["semi_major_axis"]) == ("latitude_longitude", 6378137)
        assert file["dvv"][0, 0, 0] == file["dvv"].attrs["_FillValue"]
    with h5netcdf.File(tmp_path / "maps" / "map-high.nc") as file:
        assert file["x"].attrs["standard_name"] == "projection_x_coordinate"
        assert "grid_mapping" not in file["dvv"].attrs


def test_tables_of_maps_frequencies_and_groups(imaged, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("codaflow.storage.exports.csv._ROWS_AT_ONCE", 3 * 13 * 15)
    cli("export", "--output", tmp_path, "--config", imaged.file)
    cells = pd.read_csv(tmp_path / "map.csv").query("band == 'low' and resolved")
    assert len(cells) == 3 * 11 * 13
    lowest = cells.loc[cells["dvv"].idxmin(), ["time", "latitude", "longitude", "dvv"]]
    assert lowest.tolist() == ["2022-01-11", 19.5, -155.3, DROP]
    last = pd.read_csv(tmp_path / "spectrum.csv").query("time == '2022-01-11'")
    np.testing.assert_allclose(last["depth_km"], DEPTHS, rtol=1e-6)
    assert ((last["dvv"] < 0) == (last["frequency"] > 0.5)).all()
    groups = pd.read_csv(tmp_path / "groups.csv").groupby(["band", "group"])["dvv"].min()
    assert groups.to_dict() == {("high", "summit"): DROP, ("high", "'=<b>flank"): 0}


@pytest.mark.slow
def test_netcdf_has_maps_frequencies_and_groups(imaged, cli, tmp_path):
    cli("export", "--format", "netcdf", "--output", tmp_path, "--config", imaged.file)
    for kind, band in (("map", "low"), ("spectrum", "high"), ("groups", "high")):
        found = xr.load_dataset(tmp_path / "codaflow.nc", group=f"{kind}/{band}")
        xr.testing.assert_equal(found, getattr(imaged.store, kind)(band))
