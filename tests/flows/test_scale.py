"""What keeps a run's cost in bounds, checked by what it touches and never by the clock."""

import shutil
import subprocess
import sys
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from codaflow.errors import ConfigError
from codaflow.formats.files import Folder
from codaflow.monitoring.status import read_status
from codaflow.monitoring.tally import tally
from codaflow.report.refreshing import refresh
from codaflow.sources.continuous import source as continuous
from codaflow.sources.continuous import spill
from codaflow.storage import notes
from codaflow.storage.correlations import band as correlations
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.results.groups import GroupWriter
from codaflow.storage.root import Root
from codaflow.synthetic import pair_correlations
from tests.support import START, Project, assert_same_results

DAYS = 270  # into a third chunk of time
PAIRS = ["X.A:X.B", "X.A:X.C", "X.B:X.C"]


def record(number):
    days = np.arange(DAYS)
    offsets = 0.4 * (days > 240) * (number > 0)
    return pair_correlations(0.002 * np.sin(days / 20), offsets, rate=5, max_lag=60, seed=number)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole"))
    for number, pair in enumerate(PAIRS):
        project.add_stacks(pair, record(number), rate=5)
    project.run()
    return project


@pytest.fixture
def days_read(monkeypatch):
    counts, read = [], BandCorrelations.read

    def counting(self, products, days):
        counts.append(len(days))
        return read(self, products, days)

    monkeypatch.setattr(BandCorrelations, "read", counting)
    return counts


@pytest.mark.xdist_group("scale")
@pytest.mark.slow
def test_a_long_record_grows_by_its_last_weeks_to_what_one_run_gives(project, whole, days_read):
    shutil.copytree(whole.data, project.data)
    (late,) = project.data.rglob(f"X_A_X_C/{START + timedelta(120)}.SAC")
    content = late.read_bytes()
    late.unlink()
    project.configure(source={"kind": "msnoise"}).run(last=START + timedelta(254))
    days_read.clear()
    project.run(last=START + timedelta(255))
    assert 0 < sum(days_read) < 150

    first_chunk = {
        path: stamp
        for path, stamp in project.files("dvv/low/cc").items()
        if path.name.endswith("0.0")
    }
    project.run()
    assert first_chunk
    assert first_chunk.items() <= project.files("dvv/low/cc").items()

    late.write_bytes(content)
    assert project.run().pairs_measured == 1
    assert_same_results(project.store, whole.store)
    assert read_status(project.config).bands == read_status(whole.config).bands


@pytest.mark.xdist_group("scale")
def test_results_that_were_measured_but_never_published_are_published_later(
    whole, tmp_path, monkeypatch
):
    project = Project(shutil.copytree(whole.folder, tmp_path / "copy"))
    project.configure(source={"kind": "msnoise"})
    changed = record(0)[100:101][:, ::-1]
    project.add_stacks(PAIRS[0], changed, rate=5, start=START + timedelta(100))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
        patch.setattr(GroupWriter, "write", lambda *_: 1 / 0)
        project.run()
    assert project.store.screening("low")["valid"][0, 0, 100]
    assert project.run().pairs_measured == 0
    assert not project.store.screening("low")["valid"][0, 0, 100]
    assert read_status(project.config).bands == tally(Root(project.config.store)).bands


def test_a_tight_budget_of_memory_changes_no_result(archive_project, expected, monkeypatch):
    written, filed, write_day = [], [], BandCorrelations.write_day
    temporary = spill.tempfile.TemporaryFile
    counting = SimpleNamespace(TemporaryFile=lambda **k: filed.append(1) or temporary(**k))
    monkeypatch.setattr(spill, "tempfile", counting)  # Numba makes such files too
    monkeypatch.setattr(continuous, "_WORKING_BYTES", 10**9 - 1_200_000)
    for name in ("_PAIRS_PER_CHUNK", "_CHUNKS_PER_BLOCK", "CHUNKS_PER_SHARD", "_BATCH_BYTES"):
        monkeypatch.setattr(correlations, name, 1)
    monkeypatch.setattr(
        BandCorrelations,
        "write_day",
        lambda *call: written.append(len(call[2])) or write_day(*call),
    )
    archive_project.configure(cluster={"memory": "1GB"}).run()
    assert len(filed) == 8
    assert written == [1] * 24
    monkeypatch.undo()
    assert_same_results(archive_project.store, expected)


@pytest.mark.parametrize("memory", ["500MB", "lots", 4, "2"])
def test_a_budget_that_is_too_small_or_has_no_unit_is_refused(project, memory):
    with pytest.raises(
        ConfigError, match=r"cluster\.memory is .*, but takes a size of \"1GB\" or more"
    ):
        _ = project.configure(cluster={"memory": memory}).config


def test_a_new_day_opens_no_old_file_and_rewrites_one_page_of_the_index(
    archive_project, monkeypatch, tmp_path
):
    monkeypatch.setattr(notes, "_FILES_PER_PAGE", 4)
    new = [archive_project.day_file(station, 7) for station in "ABC"]
    for path in new:
        shutil.move(path, tmp_path)
    archive_project.run()
    for path in new:
        shutil.move(tmp_path / path.name, path)
    opened, read, index = set(), Folder.read, archive_project.files("work/index")
    monkeypatch.setattr(
        Folder, "read", lambda self, path, *part: opened.add(path) or read(self, path, *part)
    )
    archive_project.run()
    assert {archive_project.data / path for path in opened} == set(new)
    assert len(archive_project.files("work/index").items() - index.items()) == 1


def test_a_run_with_nothing_to_do_and_its_status_import_no_science(archive_project):
    archive_project.run()
    refresh(archive_project.config)
    script = f"""
import sys, pathlib, codaflow.cli.summary
from codaflow.config import load_config
from codaflow.flows.update import Dates, Run, WorkerPool, pipeline
from codaflow.monitoring.status import read_status
from codaflow.sources import open_source
from prefect import Task
Task.__call__ = lambda task, *arguments, wait_for=None, **options: task.fn(*arguments, **options)
config = load_config(pathlib.Path({str(archive_project.file)!r}))
run = Run(open_source(config), [])
pipeline(run, WorkerPool(1, config.cluster), Dates(), backfilling=False)
assert run.summary.tasks == 0
assert read_status(config).bands[0].valid == 24
print(*{{"numba", "obspy", "pandas", "scipy.fft", "xarray", "zarr"}} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")  # it leaves the empty database
def test_a_command_leaves_the_science_to_its_worker_and_neither_imports_xarray(
    archive_project, tmp_path
):
    (traps := tmp_path / "traps").mkdir()
    for name in ("xarray", "pandas"):
        (traps / f"{name}.py").write_text("raise ImportError")
    heavy = {"numba", "obspy", "scipy.fft", "scipy.linalg", "scipy.sparse"}
    (traps / "sitecustomize.py").write_text(
        f"""
import atexit, sys
if "run" in sys.orig_argv:
    atexit.register(lambda: print("Imported:", *{heavy} & sys.modules.keys()))
"""
    )
    archive_project.configure()
    result = archive_project.command("run", "--workers", 1, env={"PYTHONPATH": str(traps)})
    assert (result.status, result.err) == (0, "")
    assert result.out.splitlines()[-1] == "Imported:"
    assert "classic, single days" in Path(archive_project.config.report.output).read_text()


def test_the_noted_status_is_what_the_results_show(archive_project):
    archive_project.day_file("A", 2).unlink()
    archive_project.run()
    noted, found = (
        asdict(read_status(archive_project.config)),
        asdict(tally(Root(archive_project.config.store))),
    )
    assert noted["bands"][0]["refusals"][0]["count"] == 2
    assert noted["suspect_clocks"]
    assert (noted["bands"], noted["suspect_clocks"]) == (found["bands"], found["suspect_clocks"])


def test_a_damaged_record_is_named_and_mended(archive_project, expected):
    archive_project.run()
    (mark, *_) = (
        p for p in archive_project.files("correlations/low/ledger/days") if p.name != "zarr.json"
    )
    mark.write_bytes(b"garbage")
    assert f"ledger/days/{mark.name}" in archive_project.run().notes[0]
    assert_same_results(archive_project.store, expected)
