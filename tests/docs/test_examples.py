"""The manual's pages, followed from top to bottom. ``tests/test_install.py`` adds the installs."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin

from tests.api.streams import inventory_of
from tests.docs.pages import blocks, follow
from tests.event_records import event, shot, write, write_labelled
from tests.quakes import clustered_catalog, write_catalog
from tests.storage.test_exports import new_msnoise_project
from tests.support import Project

slow = pytest.mark.slow  # most start the command several times


@pytest.fixture
def shell():
    """The environment of a reader who has installed codaflow."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture
def clone(tmp_path):
    """Stands for the reader's clone, beside which they make their projects."""
    (tmp_path / "clone").mkdir()
    return tmp_path / "clone"


@pytest.fixture
def measured(archive_project):
    """A project that has run, and has a catalogue."""
    catalogue = "time,latitude,longitude,magnitude\n2024-01-06T00:00:00,19.4,-155.3,5.0\n"
    (archive_project.folder / "events.csv").write_text(catalogue)
    archive_project.configure(events={"catalog": "events.csv"}).run()
    return archive_project.folder


@slow
def test_the_readme(clone, shell, prefect_server, small_archive):
    follow("README.md", clone, shell | prefect_server, replace={"/path/to/archive": small_archive})
    assert (clone.parent / "volcano" / "codaflow.zarr" / "dvv" / "low").is_dir()


@slow
def test_the_tutorial(clone, shell, prefect_server):
    follow("docs/tutorial.md", clone, shell | prefect_server)
    assert (clone.parent / "fournaise" / "report.html").is_file()


@pytest.mark.slow
def test_python(measured, shell, prefect_server):
    follow("docs/api.md", measured, shell | prefect_server)


@slow
def test_the_notebook(measured, shell):
    for path in list((measured / "data").rglob("SY.*")):
        shutil.copy(path, measured / "data" / f"{path.name}.mseed")
    inventory_of("SY").write(str(measured / "stations.xml"), "STATIONXML")
    label = 'plt.gca().set(ylabel="dv/v (%)", title="")'
    keep = "import numpy; numpy.save('drawn', [one.get_ydata() for one in plt.gca().lines])"
    follow("docs/notebook.md", measured, shell, replace={label: f"{label}\n{keep}"})
    assert len(blocks("docs/notebook.md")[0].text.splitlines()) <= 10
    before, after = np.hsplit(np.load(measured / "drawn.npy"), [5])
    assert after.mean(axis=1) - before.mean(axis=1) == pytest.approx([-0.4] * 3, abs=0.1)  # %
    assert len(list(measured.glob("*.sac"))) == 24


@slow
def test_choosing(measured, shell):
    keep = "    print(last_days.median().item(), file=open('trials.txt', 'a'))\n"
    follow("docs/choosing.md", measured, shell, replace={"    print(f": f"{keep}    print(f"})
    assert np.loadtxt(measured / "trials.txt") == pytest.approx([-0.004] * 4, abs=0.001)


def test_the_store(measured, shell):
    follow("docs/store.md", measured, shell, replace={"store = ": "import codaflow; store = "})


@slow
def test_exports(measured, shell):
    follow("docs/exports.md", measured, shell)
    assert (measured / "tables" / "events.csv").is_file()


@slow
def test_moving_from_msnoise(tmp_path, shell, prefect_server, expected):
    theirs = Project(tmp_path / "my-msnoise-project")
    new_msnoise_project(theirs.folder)
    for pair in expected.correlations("low").sel(component="ZZ"):
        theirs.add_stacks(pair["pair"].item(), pair.values, rate=4)
    shutil.move(theirs.data / "STACKS", theirs.folder)
    theirs.file.unlink()
    follow("docs/msnoise.md", tmp_path, shell | prefect_server)
    assert (tmp_path / "side-by-side" / "results" / "STR").is_dir()
    assert theirs.store.bands == ["filter1"]


@slow
def test_zones(tmp_path, shell):
    write_catalog(tmp_path / "events.csv", clustered_catalog(0, zones=4, mainshocks=15))
    origin = Origin(time=UTCDateTime(2020, 1, 1), latitude=30.0, longitude=100.0)
    quake = Event(origins=[origin], magnitudes=[Magnitude(mag=5.5)])
    Catalog([quake]).write(tmp_path / "events.xml", "QUAKEML")
    (tmp_path / "old.txt").write_text("1976 7 28 3 42 53 39.6 118.2 7.8 12\n")
    follow("docs/zones.md", tmp_path, shell)


@slow
def test_records(tmp_path, shell):
    for number, name in enumerate(["first.sac", "second.sac", "shots/third.sac"]):
        write(tmp_path / name, shot(0.01 * number), 500.0, "SAC")
    follow("docs/records.md", tmp_path, shell)
    assert (tmp_path / "shots.png").is_file()


@slow
def test_discrimination(tmp_path, shell):
    write_labelled(tmp_path)
    for folder in ("records", "one-event"):
        write(tmp_path / folder / "a.mseed", event("explosion", 100))
    data = "features = new_features = [[0], [1], [2], [3]]; labels = [0, 0, 1, 1]; event_ids = None"
    shortcuts = {"evaluate labels.csv": "evaluate labels.csv --splits 2"}
    given = {"GRNNClassifier().fit": f"{data}\nGRNNClassifier().fit"}
    follow("docs/discrimination.md", tmp_path, shell, replace=shortcuts | given)
