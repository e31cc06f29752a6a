"""The contract that every source keeps, and what is special to the remote ones."""

import json
import os
import pickle
import shutil
import time
from datetime import date, timedelta

import numpy as np
import obspy
import pytest
import xarray as xr

from codaflow.errors import SourceError, StoreBusyError
from codaflow.sources.fdsn import service as fdsn_service
from codaflow.storage.lock import locked
from tests.servers import data_centre
from tests.sources.correlations.files import posix, write, write_asdf
from tests.support import SMALL_DVV, START, Project, assert_same_results

LATE = START + timedelta(2)


@pytest.fixture
def centre(project, small_archive, monkeypatch):
    monkeypatch.setattr(fdsn_service, "_BACK_OFF", (0.01,) * 3)
    with data_centre(small_archive) as server:
        project.configure(source={"kind": "fdsn", "path": server.url}, dvv=SMALL_DVV)
        yield server


def from_archive(project, request):
    shutil.copytree(request.getfixturevalue("small_archive"), project.data)
    path = project.day_file("B", 2)
    content = path.read_bytes()
    path.unlink()
    return lambda: path.write_bytes(content)


def from_s3(project, request):
    s3, bucket = request.getfixturevalue("s3"), request.getfixturevalue("bucket")
    s3.put(f"{request.getfixturevalue('small_archive')}/", f"{bucket}/sds/", recursive=True)
    path = f"{bucket}/sds/2024/SY/B/BHZ.D/SY.B..BHZ.D.2024.003"
    content = s3.cat_file(path)
    s3.rm_file(path)
    project.configure(source={"path": f"s3://{bucket}/sds"})
    return lambda: s3.pipe_file(path, content)


def from_fdsn(project, request):
    server = request.getfixturevalue("centre")
    (late,) = [t for t in server.stream.select(station="B") if t.stats.starttime.date == LATE]
    server.stream.remove(late)
    return lambda: server.stream.append(late)


def from_msnoise(project, request, form="SAC"):
    stacks = request.getfixturevalue("expected").correlations("low").sel(component="ZZ").load()

    def write(pair, days):
        values = stacks.sel(pair=pair).values[days]
        # One pair is stored the other way round.
        name, values = ("SY.C:SY.A", values[:, ::-1]) if pair == "SY.A:SY.C" else (pair, values)
        project.add_stacks(name, values, rate=4, start=START + timedelta(days.start), form=form)

    write("SY.A:SY.C", slice(0, 8))
    for pair in ("SY.A:SY.B", "SY.B:SY.C"):
        write(pair, slice(0, 2))
        write(pair, slice(3, 8))
    return lambda: [write(pair, slice(2, 3)) for pair in ("SY.A:SY.B", "SY.B:SY.C")]


def from_msnoise_mseed(project, request):
    return from_msnoise(project, request, "MSEED")


def from_correlations(project, request, write_one, **source):
    """``write_one`` takes a pair's name, a day's number and its values."""
    stacks = request.getfixturevalue("expected").correlations("low").sel(component="ZZ").load()
    project.configure(source={"kind": "correlations", **source})

    def deliver(*, late):
        for pair in stacks["pair"].values:
            for day, values in enumerate(stacks.sel(pair=pair).values):
                if late == (day == 2 and "SY.B" in pair):
                    is_flipped = pair == "SY.A:SY.C"
                    name = "SY.C_SY.A" if is_flipped else pair.replace(":", "_")
                    write_one(name, day, values[::-1] if is_flipped else values)

    deliver(late=False)
    return lambda: deliver(late=True)


def from_sac_files(project, request):
    def write_one(name, day, values):
        write(project.data / name / f"2024.{day + 1:03}.sac", values, 4)

    return from_correlations(project, request, write_one, layout="NET1.STA1_NET2.STA2/YEAR.DAY.sac")


def from_noisepy_on_s3(project, request):
    s3, bucket = request.getfixturevalue("s3"), request.getfixturevalue("bucket")

    def write_one(name, day, values):
        path, padded = project.folder / f"{day}.h5", np.pad(values, 1)[None]
        write_asdf(path, {f"{name}/BHZ_BHZ": (padded, posix(day))}, 4)
        s3.pipe_file(f"{bucket}/CCF/{path.name}", path.read_bytes())

    return from_correlations(project, request, write_one, path=f"s3://{bucket}/CCF")


@pytest.mark.parametrize(
    "make",
    [
        from_archive,
        from_s3,
        from_fdsn,
        from_msnoise,
        from_msnoise_mseed,
        from_sac_files,
        pytest.param(from_noisepy_on_s3, marks=pytest.mark.slow),
    ],
)
def test_the_contract(project, request, expected, make):
    """Dates are kept to, gaps have a reason, late data is picked up, the numbers agree."""
    deliver_late_day = make(project.configure(dvv=SMALL_DVV), request)
    before = {path: path.stat().st_mtime_ns for path in project.data.rglob("*")}
    assert project.run(START, LATE).days == [START, START + timedelta(1), LATE]
    assert len(project.run().days) == 5
    reasons = project.store.screening("low")["reason"].sel(time=str(LATE))
    assert reasons.values.tolist() == [["no_data", "ok", "no_data"]]
    assert not project.run().days
    assert before == {path: path.stat().st_mtime_ns for path in project.data.rglob("*")}
    deliver_late_day()
    assert project.run().days == [LATE]
    again = project.run()
    assert (again.days, again.pairs_measured) == ([], 0)
    np.testing.assert_allclose(
        project.store.correlations("low"), expected.correlations("low"), atol=1e-7
    )
    np.testing.assert_allclose(
        project.store.dvv("low")["dvv"], expected.dvv("low")["dvv"], atol=1e-6
    )


@pytest.mark.slow
def test_a_store_on_s3(project, small_archive, expected, s3, bucket, cli):
    store = f"s3://{bucket}/results.zarr"
    project.configure(store=store, source={"path": small_archive}, dvv=SMALL_DVV)
    with locked(store):
        project.run(START, START + timedelta(6))
        project.run()
    assert_same_results(project.store, expected)
    assert "24 of 24" in cli("status").out
    assert xr.open_zarr(store, group="dvv/low", consolidated=False, chunks=None).sizes["time"] == 8


def test_another_machines_lease_holds_until_it_is_not_renewed(s3, bucket):
    store, other = f"s3://{bucket}/results.zarr", {"process": 1, "host": "other", "since": "noon"}
    s3.pipe_file(f"{store}.lock", json.dumps({**other, "renewed": time.time()}).encode())
    with pytest.raises(StoreBusyError, match="process 1 on other"), locked(store):
        pass
    s3.pipe_file(f"{store}.lock", json.dumps({**other, "renewed": time.time() - 999}).encode())
    with locked(store):
        assert json.loads(s3.cat_file(f"{store}.lock"))["process"] == os.getpid()


def test_a_missing_bucket_is_named(project, s3):
    with pytest.raises(SourceError, match="s3://nowhere/sds does not exist"):
        project.configure(source={"path": "s3://nowhere/sds"}).run()


def test_a_busy_data_centre_is_asked_again_and_in_smaller_parts(project, centre, expected):
    centre.faults, centre.longest = [429, 500, 503, 413, 504], 6000
    project.run(START, START)
    np.testing.assert_allclose(
        project.store.correlations("low"), expected.correlations("low")[:, :, :1], atol=1e-7
    )


def test_a_data_centre_that_stays_down_is_a_passing_fault(project, centre):
    centre.faults = [503] * 4
    with pytest.raises(ConnectionError, match="unavailable"):
        project.run(START, START)
    assert project.run(START, START).days == [START]


def test_the_rest_of_a_day_is_picked_up_by_asking_for_its_gap_alone(project, centre, expected):
    whole, midnight = centre.stream, obspy.UTCDateTime(START)
    centre.stream = whole.slice(midnight, midnight + 7200)
    project.run(START, START)
    centre.requests.clear()
    assert not project.run(START, START).days
    assert all(start >= midnight + 7200 for _, start, _ in centre.requests)
    centre.stream = whole
    assert project.run(START, START).days == [START]
    np.testing.assert_allclose(
        project.store.correlations("low"), expected.correlations("low")[:, :, :1], atol=1e-7
    )


def test_logins_come_from_the_environment_and_refusals_are_explained(project, centre, monkeypatch):
    centre.login = "me", "right"
    with pytest.raises(SourceError, match=r"401 for SY\.A.*set CODAFLOW_FDSN_USER"):
        project.run(START, START)
    monkeypatch.setenv("CODAFLOW_FDSN_USER", "me")
    monkeypatch.setenv("CODAFLOW_FDSN_PASSWORD", "wrong")
    with pytest.raises(SourceError, match="did not accept the login of me"):
        project.run(START, START)
    monkeypatch.setenv("CODAFLOW_FDSN_PASSWORD", "right")
    centre.faults = [403]
    with pytest.raises(SourceError, match=r"403.*ask the data centre for access"):
        project.run(START, START)
    assert project.run(START, START).days == [START]


def test_init_on_a_data_centre(project, centre, cli):
    assert cli("init", centre.url, "--stations", "SY.A", "--stations", "B", "--force").status == 0
    project.run(date(2024, 1, 8), date(2024, 1, 8))
    assert project.store.dvv("low")["pair"].values.tolist() == ["SY.A:SY.B"]
    assert "refused the request" in cli("init", f"{centre.url}/wrong", "--force").err


def test_a_db_ini_that_names_code_is_not_run(tmp_path, shared_data):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    project = Project(tmp_path).configure(source={"kind": "msnoise"})
    shutil.copytree(
        shared_data / "msnoise-1.6",
        project.data,
        copy_function=shutil.copyfile,
        ignore=shutil.ignore_patterns("db.ini"),
    )
    project.data.chmod(0o755)
    (project.data / "db.ini").write_bytes(pickle.dumps([1, Marker()]))
    project.run()
    assert project.store.screening("low")["valid"].all()
    assert not (tmp_path / "loaded").exists()
