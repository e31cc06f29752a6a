"""From waveforms to the group ``noise``, and keeping it up to date."""

import shutil
from datetime import date, timedelta
from unittest.mock import patch

import numpy as np
import obspy
import pytest
import xarray as xr
from obspy.core.inventory import Response
from obspy.signal import PPSD

from codaflow.core.days import day_number
from codaflow.errors import ConfigError, StoreError
from codaflow.sources import open_source
from codaflow.sources.archive.source import Archive
from codaflow.sources.dates import Dates
from codaflow.storage.exports.netcdf import export_netcdf
from codaflow.storage.noise import publishing
from codaflow.storage.noise.days import NoiseDays, NoiseUpdate
from codaflow.storage.notes import FileIndex
from codaflow.storage.results.noise import read_verdicts
from codaflow.storage.root import Root
from codaflow.synthetic import Network, Tremor, write_archive
from codaflow.tasks.correlate import correlate_day, plan_days
from codaflow.tasks.noise import plan_noise, publish_noise
from codaflow.tasks.outcome import take_over
from codaflow.tasks.run_state import Run
from tests.servers import data_centre, inventory_of
from tests.sources.fdsn.support import asked, noise
from tests.support import SMALL_DVV, START, Project

DAYS = 7
FIRST = day_number(START)


def update(project, last=date.max):
    """Only the stages that make noise levels. Returns the days that were worked on."""
    run = Run(open_source(project.config), [])
    take_over(run)
    with FileIndex(run.root) as index:
        index.add(None, run.source.scan(run.source.unscanned(index, Dates())))
        days = plan_days.fn(run, index, Dates(last=last))
    for work in days:
        correlate_day.fn(run.config, work)
    for work in plan_noise.fn(run):
        publish_noise.fn(run.config, work)
    return [(work.day - START).days for work in days]


def published(project):
    return project.store.noise().load().drop_attrs(deep=False)


def flagged(values):
    return [(values["station"].values[row], day) for row, day in np.argwhere(values.values)]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Day 4 has tremor. On day 5 B is loud, and on day 6 C is dying."""
    project, still = Project(tmp_path_factory.mktemp("noise")), np.zeros(DAYS)
    network = Network(
        still,
        dict.fromkeys(["SY.A", "SY.B", "SY.C"], still),
        tremor={4: Tremor(hours=(1, 3))},
        gains_db={("SY.B", 5): 20, ("SY.C", 6): -20},
    )
    write_archive(network, project.data, hours=3)
    update(project.configure(noise={}, dvv=SMALL_DVV))
    return project


@pytest.fixture
def copy(project, sound):
    shutil.copytree(sound.folder, project.folder, dirs_exist_ok=True)
    return project.configure(noise={}, dvv=SMALL_DVV)


@pytest.fixture
def fresh(copy):
    shutil.rmtree(copy.config.store)
    return copy


def test_tremor_a_loud_station_and_a_dying_one_are_told_apart(sound):
    found = xr.open_zarr(f"{sound.config.store}/noise", consolidated=False, chunks=None)
    assert np.flatnonzero(found["tremor"]).tolist() == [4]
    assert (flagged(found["loud"]), flagged(found["weak"])) == ([("SY.B", 5)], [("SY.C", 6)])
    np.testing.assert_allclose(found["change_db"].values[[1, 2], [5, 6]], [20, -20], atol=1)
    assert found["psd"].attrs["units"] == "dB re 1 count²/Hz"
    assert not found.coords["calibrated"].any()
    assert found["interval"].values[1] == np.datetime64("2024-01-01T00:10")
    verdicts = read_verdicts(Root(sound.config.store))
    assert verdicts.days == range(FIRST, FIRST + DAYS)
    np.testing.assert_allclose(verdicts.tremor_hz[4], Tremor().band, rtol=0.2)


def test_a_run_with_nothing_to_do_writes_nothing(copy):
    update(copy)  # the copy's settings name another folder
    before = copy.files()
    assert update(copy) == []
    assert copy.files() == before


def test_msnoise_has_no_noise(project):
    with pytest.raises(ConfigError, match=r"\[noise\] needs waveforms"):
        _ = project.configure(source={"kind": "msnoise"}, noise={}).config


def test_a_late_station_joins_the_width_and_each_file_is_read_once(fresh, sound):
    late = [fresh.day_file(station, 1) for station in "BC"]
    for path in late:
        path.rename(fresh.folder / path.name)
    update(fresh, START + timedelta(1))
    lone = published(fresh).isel(time=1)
    assert lone["psd"].notnull().any("frequency").values.tolist() == [True, False, False]
    assert lone["spectral_width"].isnull().all()
    for path in late:
        (fresh.folder / path.name).rename(path)
    with patch.object(Archive, "_read", autospec=True, side_effect=Archive._read) as read:
        assert update(fresh, START + timedelta(1)) == [1]
    assert read.call_count == 3
    early = published(sound).sel(time=slice("2024-01-02"), interval=slice("2024-01-02"))
    xr.testing.assert_identical(published(fresh), early)


def test_levels_outlive_their_files_and_a_pause_of_the_setting(copy, sound):
    for path in [copy.day_file("A", 2), *(copy.day_file(station, 0) for station in "ABC")]:
        path.unlink()
    del copy.settings["noise"]
    update(copy.configure())
    with pytest.raises(StoreError, match=r"Add \[noise\]"):
        copy.store.noise()
    assert read_verdicts(Root(copy.config.store)) is None
    copy.day_file("B", 2).touch()
    update(copy.configure(noise={}))
    xr.testing.assert_identical(published(copy), published(sound))


def test_a_changed_file_is_measured_again_even_after_a_crash(copy):
    stream = obspy.read(copy.day_file("A", 3))
    stream[0].data *= 10
    stream.write(copy.day_file("A", 3), "MSEED")
    with patch.object(NoiseUpdate, "finish", side_effect=OSError), pytest.raises(OSError):  # noqa: PT011
        update(copy)
    assert update(copy) == [3]
    assert flagged(published(copy)["loud"]) == [("SY.A", 3), ("SY.B", 5)]


@pytest.mark.slow
def test_a_stored_record_gets_levels_and_keeps_its_correlations(fresh, sound):
    del fresh.settings["noise"]
    fresh.configure().run()
    before = fresh.files("correlations")
    assert fresh.configure(noise={}).run().days == []
    assert fresh.files("correlations") == before
    xr.testing.assert_identical(published(fresh), published(sound))
    export_netcdf(fresh.store, fresh.folder / "all.nc")
    with xr.open_dataset(fresh.folder / "all.nc", group="noise", engine="h5netcdf") as exported:
        xr.testing.assert_equal(exported, published(sound))


@pytest.mark.slow
def test_daily_runs_read_only_the_latest_days_and_give_the_same(fresh, sound, monkeypatch):
    monkeypatch.setattr(publishing, "DAYS_PER_PART", 2)
    for day in range(DAYS):
        with patch.object(NoiseDays, "read", autospec=True, side_effect=NoiseDays.read) as read:
            update(fresh, START + timedelta(day))
        assert min(call.args[1] for call in read.call_args_list) >= FIRST + day - 2
        verdicts = ["loud", "weak", "tremor", "change_db"]
        final = published(sound)[verdicts].isel(time=slice(day + 1))
        xr.testing.assert_identical(published(fresh)[verdicts], final)
    xr.testing.assert_identical(published(fresh), published(sound))


@pytest.mark.slow
def test_a_station_that_is_left_out_leaves_the_width_and_can_come_back(copy, sound):
    update(copy.configure(source={"stations": ["A", "B"]}))
    assert published(copy).sizes["station"] == 2
    assert published(copy)["spectral_width"].isnull().all()
    update(copy.configure(source={"stations": ["*"]}))
    xr.testing.assert_identical(published(copy), published(sound))


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    [
        "noise/psd/c.0.0.0",
        "noise/zarr.json",
        "work/noise/zarr.json",
        "work/noise/days/zarr.json",
        f"work/noise/days/c.{FIRST + 1}",
        f"work/noise/marks/c.{FIRST}",
        "work/noise/usual/c.0",
    ],
)
def test_damage_is_mended_and_spares_days_whose_files_are_gone(copy, sound, file):
    for station in "ABC":
        copy.day_file(station, 0).unlink()
    (copy.folder / "codaflow.zarr" / file).write_bytes(b"")
    update(copy)
    xr.testing.assert_identical(published(copy), published(sound))


def test_a_gain_that_the_inventory_states_is_no_fault(copy, sound):
    inventory = inventory_of(obspy.read(copy.data / "*" / "*" / "*" / "*" / "*.001"))
    station = inventory[0][2]
    old, new = station.channels = [station[0], station[0].copy()]
    station.end_date = new.end_date = None
    old.end_date = new.start_date = obspy.UTCDateTime(START + timedelta(6))
    for channel, gain in ((old, 1e9), (new, 1e8)):
        channel.response = Response.from_paz([], [], gain, input_units="M/S", output_units="COUNTS")
    inventory.write(str(copy.folder / "stations.xml"), "STATIONXML")
    update(copy.configure(source={"inventory": "stations.xml"}))
    found = published(copy)
    assert not found["weak"].any()
    assert found["calibrated"].values.tolist() == [False, False, True]
    assert "where calibrated" in found["psd"].attrs["units"]
    psd, counts = (one["psd"].sel(frequency=0.5).values[2] for one in (found, published(sound)))
    assert psd[0] == pytest.approx(counts[0] - 180 + 20 * np.log10(np.pi), abs=0.6)
    assert psd[6] == pytest.approx(psd[0], abs=1)


@pytest.mark.slow
def test_a_data_centre_is_asked_once_and_again_when_a_gap_is_filled(project):
    with data_centre(noise("A", hours=24) + noise("B", hours=24) + noise("C")) as centre:
        source = {"kind": "fdsn", "path": centre.url, "start": START, "end": START}
        update(project.configure(source=source, noise={}))
        assert len(centre.requests) == 3
        before = published(project)["spectral_width"]
        asked(centre)
        update(project)
        assert asked(centre) == ["C/BHZ"]
        centre.stream = centre.stream[:2] + noise("C", hours=24)
        update(project)
    whole = NoiseDays(Root(project.config.store)).read(FIRST, bool)
    assert np.isfinite(whole.width[:, 0]).all()
    assert not published(project)["spectral_width"].equals(before)


@pytest.mark.slow
def test_a_store_on_s3_with_hourly_steps(fresh, sound, bucket):
    fresh.configure(store=f"s3://{bucket}/store.zarr", correlation={"step": "1h"})
    for day in (0, 1):
        update(fresh, START + timedelta(day))
    np.testing.assert_array_equal(published(fresh)["psd"], published(sound)["psd"][:, :2])


@pytest.mark.slow
def test_the_volcanos_day_agrees_with_obspy(project, volcano):
    (dataless,) = (volcano / "extra").glob("*.RESIF")
    update(project.configure(source={"path": volcano / "data", "inventory": dataless}, noise={}))
    found, inventory = published(project), obspy.read_inventory(dataless, "SEED")
    assert found["psd"].attrs["units"] == "dB re 1 (m/s²)²/Hz"
    for trace in obspy.read(volcano / "data" / "*" / "*" / "*" / "*"):
        ours = found.sel(station=trace.id[:-4]).isel(time=0).dropna("frequency", subset=["psd"])
        assert ours.sizes["frequency"] == 40
        ppsd = PPSD(trace.stats, inventory)
        ppsd.add(trace)
        median = np.median(ppsd.psd_values, axis=0)
        theirs = np.interp(-np.log(ours["frequency"]), np.log(ppsd.period_bin_centers), median)
        np.testing.assert_allclose(ours["psd"], theirs, atol=2)

        trace.trim(endtime=trace.stats.starttime + 4 * 3600 - 0.01).remove_response(
            inventory, taper_fraction=0.001
        )
        rsam = mean_size(trace, (2, 5))
        trace.integrate()
        dsar = mean_size(trace, (4.5, 8)) / mean_size(trace, (8, 16))
        for name, truth in (("rsam", rsam), ("dsar", dsar)):
            ratios = ours[name].values[: len(truth)] / truth
            assert np.median(ratios) == pytest.approx(1, abs=0.1)


def mean_size(trace, band):
    """The mean absolute value in a band, for each 10 minutes."""
    passed = trace.copy().filter("bandpass", freqmin=band[0], freqmax=band[1], corners=16)
    return np.abs(passed.data).reshape(-1, 60_000).mean(axis=1)


@pytest.mark.slow
def test_the_quiet_sea_floor_has_no_verdict(project, shared_data):
    source = {"path": shared_data / "noise-gofar-obs-continuous"}
    update(project.configure(source=source, noise={}))
    found = published(project)
    assert found["change_db"].notnull().sum() == 18
    assert not any(found[name].any() for name in ("loud", "weak", "tremor"))
