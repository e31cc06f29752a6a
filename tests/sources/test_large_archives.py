"""A large archive is not listed whole in every run, yet each change is found in time."""

import io
import json
import os
import shutil
from datetime import date, timedelta

import numpy as np
import pytest
from obspy import Trace, UTCDateTime

from codaflow.core.days import day_number
from codaflow.errors import SourceError
from codaflow.formats import files
from codaflow.formats.files import Folder
from codaflow.sources import open_source
from codaflow.sources.archive import turns
from codaflow.sources.archive.source import Archive
from codaflow.sources.dates import Dates
from codaflow.storage import notes, records
from codaflow.storage.correlations.band import READER, BandCorrelations, DayMark
from codaflow.storage.notes import FileIndex
from codaflow.storage.records import Records
from codaflow.storage.root import Root
from codaflow.tasks.correlate import plan_days
from codaflow.tasks.run_state import Run

OLD, OLDER, LATEST = date(2023, 3, 1), date(2022, 3, 1), date(2024, 3, 1)
RECENT = LATEST - timedelta(20)
DAYS = [OLDER, OLD, RECENT, LATEST]
PATHS = {
    "SDS": "{day:%Y}/SY/{station}/BHZ.D/SY.{station}..BHZ.D.{day:%Y.%j}",
    "flat": "{station}-{day:%d%m%y}.mseed",
}


def content(station, day, seconds=100):
    header = {"network": "SY", "station": station, "channel": "BHZ", "sampling_rate": 4.0}
    trace = Trace(np.arange(4 * seconds, dtype="i4"), header | {"starttime": UTCDateTime(day)})
    trace.write(encoded := io.BytesIO(), "MSEED", reclen=512)
    return encoded.getvalue()


class LargeArchive:
    """Only its planning is run. A day that is due is marked as done, and not correlated."""

    def __init__(self, project, monkeypatch, layout="SDS", s3=None):
        self.project, self._pattern, self._s3, self.today = project, PATHS[layout], s3, 20_000
        monkeypatch.setattr(turns, "SMALL_ARCHIVE", 4)
        monkeypatch.setattr(turns, "SMALL_FOLDER", 4)
        monkeypatch.setattr(turns, "today", lambda: self.today)
        monkeypatch.setattr(files, "_COARSEST_CLOCK", 0)
        for day in DAYS:
            for station in "AB":
                self.write(station, day)
        Root(project.config.store).prepare({})
        assert self.plan() == DAYS

    def path(self, station, day):
        return f"{self.project.config.source.path}/{self._pattern.format(station=station, day=day)}"

    def write(self, station, day, data=None):
        """In place, so that the folder's time stays if the file was there."""
        data, path = data or content(station, day), self.path(station, day)
        if self._s3:
            self._s3.pipe_file(path, data)
        else:
            (path := self.project.data / path).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def repair(self, day):
        self.write("A", day, content("A", day, 200))

    def plan(self, *dates):
        run = self.run = Run(open_source(self.project.config), [])
        limited = run.source.limit(Dates(*dates))
        with FileIndex(run.root) as index:
            index.add(None, run.source.scan(run.source.unscanned(index, limited)))
            days = plan_days.fn(run, index, limited)
        for work in days:
            for name, band in work.bands.items():
                mark = DayMark(band.fingerprint, 1, False, [], READER)
                BandCorrelations(run.root, name).marks.write(day_number(work.day), mark)
        return [work.day for work in days]

    def days_found_within(self, days, pause=1):
        found = []
        for _ in range(days // pause):
            self.today += pause
            found += self.plan()
        return sorted(found)


@pytest.fixture(params=PATHS)
def archive(project, monkeypatch, request):
    return LargeArchive(project, monkeypatch, request.param)


@pytest.fixture
def sds(project, monkeypatch):
    return LargeArchive(project, monkeypatch)


def calls(monkeypatch, owner, name):
    """The first argument of each call from now on."""
    seen, method = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda self, first, *more: seen.append(first) or method(self, first, *more)
    )
    return seen


def test_a_new_day_costs_no_look_at_old_files_or_days(sds, monkeypatch):
    new = LATEST + timedelta(1)
    for station in "AB":
        sds.write(station, new)
    listed, checked = (calls(monkeypatch, Folder, name) for name in ("children", "stamp"))
    chosen = calls(monkeypatch, Archive, "choose_inputs")
    assert sds.plan() == chosen == [new]
    assert "2024/SY/A/BHZ.D" in listed
    assert not [path for path in listed + checked if path.startswith(("2022", "2023"))]
    before = sds.project.files()
    assert sds.plan() == []
    assert sds.project.files() == before


def test_the_next_run_finds_late_files_recent_repairs_and_mended_bad_files(archive):
    late = date(2021, 5, 5)
    archive.write("A", late)
    archive.write("B", late)
    archive.write("C", OLD, b"garbage")
    archive.repair(RECENT)
    assert {late, RECENT} <= set(archive.plan())
    assert archive.plan() == []
    (problem,) = archive.run.holdings.problems
    assert archive.path("C", OLD).endswith(problem.path)
    archive.write("C", OLD)
    assert archive.plan() == [OLD]
    assert not archive.run.holdings.problems


def test_a_file_whose_samples_were_found_damaged_is_checked_in_every_run(sds):
    name = PATHS["SDS"].format(station="A", day=OLD)
    notes.write_note(sds.run.root, "problems", {name: "a record fails its Steim check"})
    sds.repair(OLD)
    assert sds.plan() == [OLD]


@pytest.mark.parametrize("pause", [1, 7])
def test_an_old_file_that_is_rewritten_in_place_is_found_in_its_turn(archive, pause):
    archive.repair(OLD)
    archive.repair(OLDER)
    assert archive.plan() == []
    assert archive.days_found_within(turns.TURNS, pause) == [OLDER, OLD]


def test_a_run_with_dates_looks_at_every_file_of_them(archive):
    archive.repair(OLD)
    assert archive.plan(OLD, OLD) == [OLD]


def test_a_small_archive_is_looked_at_whole(sds, monkeypatch):
    monkeypatch.setattr(turns, "SMALL_ARCHIVE", 8)
    sds.repair(OLD)
    assert sds.plan() == [OLD]


def test_an_old_file_that_is_replaced_by_renaming_is_found_at_once(sds):
    (spare := sds.project.folder / "spare").write_bytes(content("A", OLD, 200))
    spare.replace(sds.path("A", OLD))
    assert sds.plan() == [OLD]


def test_a_changed_file_outside_a_runs_dates_is_not_forgotten(sds):
    sds.write("C", OLDER)
    assert sds.plan(LATEST, LATEST) == []
    assert sds.plan() == [OLDER]


def test_new_settings_corrections_and_metadata_redo_old_days(sds):
    project, table = sds.project, sds.project.folder / "stations.csv"
    project.configure(source={"stations": ["A", "B"]})
    sds.write("C", OLDER)
    assert sds.plan() == []
    project.configure(source={"stations": ["*"]})
    assert sds.plan() == [OLDER]
    for offset in (1, 2):
        rows = [f"SY.A,{OLD},{offset}", f"SY.A,{OLD + timedelta(1)},{offset}"]
        (project.folder / "clocks.csv").write_text("\n".join(["station,time,offset", *rows]))
        project.configure(clock={"corrections": "clocks.csv"})
        assert OLD in sds.plan()
    project.configure(source={"inventory": "stations.csv"})
    for dip in (90, -90):
        table.write_text(f"station,channel,lat,lon,dip\nSY.B,BHZ,19,-155,{dip}")
        assert sds.plan() == DAYS


def test_files_that_are_gone_are_missed(sds):
    shutil.rmtree(sds.project.data / "2023")
    assert sds.plan() == []
    assert list(sds.run.holdings.days["low"]) == [OLDER, RECENT, LATEST]
    for year in ("2022", "2024"):
        shutil.rmtree(sds.project.data / year)
    sds.plan()
    assert "holds no waveform files" in sds.run.source_problem
    sds.project.data.rmdir()
    with pytest.raises(SourceError, match="does not exist"):
        sds.plan()


@pytest.mark.parametrize("lost", ["index/c.0", "index_summaries", "listing", "plans"])
def test_a_lost_record_is_made_again(project, monkeypatch, lost):
    monkeypatch.setattr(notes, "_FILES_PER_PAGE", 3)
    archive = LargeArchive(project, monkeypatch)
    archive.run.root.remove(f"work/{lost}")
    assert archive.plan() == []
    assert [len(inputs) for inputs in archive.run.holdings.days["low"].values()] == [2] * 4


def test_zarr_reads_a_record_that_was_written_by_its_key(tmp_path):
    marks = Records(root := Root(tmp_path), "work/marks")
    marks.prepare()
    marks.write(3, {"station": "Å"})
    blank, text = root.array("work/marks")[2:4]
    assert (blank, json.loads(text)) == ("", {"station": "Å"})


def test_records_in_a_bundle_are_not_read_singly_until_they_change(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_MOST_READ_SINGLY", 2)
    marks = Records(root := Root(tmp_path), "work/marks")
    marks.prepare()
    for number in range(4):
        marks.write(number, number)
        os.utime(tmp_path / f"work/marks/c.{number}", (0, 0))
    assert marks.read_all() == {0: 0, 1: 1, 2: 2, 3: 3}
    marks.write(1, 7)
    root.remove("work/marks/c.2")
    asked = calls(monkeypatch, Records, "read_many")
    assert marks.read_all() == {0: 0, 1: 7, 3: 3}
    assert asked == [{1}]


@pytest.mark.slow
def test_on_s3_the_folders_of_past_years_take_turns(project, monkeypatch, s3, bucket):
    project.configure(source={"path": f"s3://{bucket}/sds"})
    archive = LargeArchive(project, monkeypatch, s3=s3)
    new = date(2025, 1, 1)
    for station, day in (("A", new), ("B", new), ("C", RECENT), ("C", OLDER)):
        archive.write(station, day)
    archive.repair(OLD)
    assert archive.plan() == [RECENT, new]
    assert archive.plan(OLD, OLD) == [OLD]
    assert archive.days_found_within(turns.TURNS, 7) == [OLDER]
