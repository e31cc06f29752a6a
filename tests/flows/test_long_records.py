"""The stages that go on from their last pass, through the whole pipeline."""

import shutil
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from codaflow.core.stations.tracker import StationTracker
from codaflow.flows import update
from codaflow.storage import arrays
from codaflow.storage.replacement import Replacement
from tests.networks import FaultyNetwork
from tests.support import START, Project, assert_same_results

DAYS = np.arange(100)
BAND = {"low": {"range": [0.5, 0.9], "coda": [10.0, 50.0], "by_frequency": True}}


@pytest.fixture(autouse=True)
def without_findings(monkeypatch):
    monkeypatch.setattr(update, "make_findings", lambda *_, **__: [])


def day(number):
    return START + timedelta(number)


def eventful(project):
    """A moves on day 45 and again on 63, C's clock jumps, B is reversed, and E comes on day 70."""
    truth, faults = (
        0.002 * np.sin(DAYS / 15),
        ({"C": 3.0 * (DAYS >= 55)}, {"B": 180.0 * (DAYS >= 84)}),
    )
    first, *later = (
        FaultyNetwork("ABCDE", truth, *faults, seed=n).correlations() for n in range(3)
    )
    for moved, values in zip((45, 63), later, strict=True):
        first[:4, moved:] = values[:4, moved:]
    first[["XX.E" in pair for pair in first["pair"].values], :70] = np.nan
    rows = [
        f"XX|{name}|{19 + n / 100}|-155|0||2020-01-01T00:00:00|" for n, name in enumerate("BCDE")
    ]
    edges = ["2020-01-01T00:00:00", f"{day(45)}T00:00:00", f"{day(63)}T00:00:00", ""]
    rows += [f"XX|A|{18.9 + n / 100}|-155|0||{edges[n]}|{edges[n + 1]}" for n in range(3)]
    header = "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime"
    (project.folder / "stations.txt").write_text("\n".join([header, *rows]))
    return project.add_pairs(first).configure(
        BAND,
        source={"inventory": "stations.txt"},
        dvv={"methods": "joint", "stacks": ["1d", "3d"], "reference": "first 10d"},
        groups={"summit": ["A", "B", "C"]},
    )


def assert_all_the_same(store, other):
    assert_same_results(store, other)
    for read in (lambda one: one.groups("low"), lambda one: one.spectrum("low")):
        xr.testing.assert_allclose(read(store), read(other), atol=1e-7)
    xr.testing.assert_allclose(store.network("low"), other.network("low"), atol=1e-7)
    xr.testing.assert_allclose(store.clock(), other.clock(), atol=1e-5)
    xr.testing.assert_allclose(store.stations(), other.stations(), atol=1e-3)


@pytest.mark.slow
def test_late_days_repairs_kills_and_old_passes_change_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_DAYS_PER_CHUNK", 16)
    grown, whole = (eventful(Project(tmp_path / name)) for name in ("grown", "whole"))
    whole.run()
    assert np.isfinite(whole.store.dvv("low")["network_level"][..., :3, 45:]).mean() > 0.9
    passes, old_passes = grown.folder / "codaflow.zarr/work/passes", tmp_path / "old"
    late = {path: path.read_bytes() for n in (65, 66) for path in grown.data.rglob(f"{day(n)}.SAC")}
    (repaired,) = grown.data.rglob(f"XX_B_XX_D/{day(40)}.SAC")
    sound = repaired.read_bytes()
    shutil.copy(next(grown.data.rglob(f"XX_C_XX_D/{day(40)}.SAC")), repaired)
    for path in late:
        path.unlink()

    grown.run(last=day(64))
    grown.run(last=day(86))
    shutil.copytree(passes, old_passes)
    repaired.write_bytes(sound)
    grown.run(last=day(87))
    for path, content in late.items():
        path.write_bytes(content)
    commit = Replacement.commit

    def die_before_the_band_moves(self):
        if "dvv/low" in self._paths:
            raise SystemExit
        commit(self)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(Replacement, "commit", die_before_the_band_moves)
        grown.run(last=day(97))
    grown.run(last=day(98))
    stale = Project(shutil.copytree(grown.folder, tmp_path / "stale"))
    grown.run()
    assert_all_the_same(grown.store, whole.store)

    shutil.rmtree(stale.folder / "codaflow.zarr/work/passes")
    shutil.copytree(old_passes, stale.folder / "codaflow.zarr/work/passes")
    stale.run()
    assert_all_the_same(stale.store, whole.store)


@pytest.mark.slow
def test_the_stations_go_over_few_days_again_even_for_late_data(tmp_path, monkeypatch):
    network = FaultyNetwork("ABC", np.zeros(60), {"C": 12.0 * (DAYS[:60] >= 50)})
    grown, whole = (Project(tmp_path / n).add_pairs(network.correlations()) for n in "ab")
    for project in (grown, whole):
        project.configure(dvv={"methods": "joint", "stacks": "1d"})
    whole.run()
    late = {path: path.read_bytes() for path in grown.data.rglob(f"{day(50)}.SAC")}
    for path in late:
        path.unlink()
    grown.run(last=day(56))
    steps, advance = [], StationTracker.advance
    monkeypatch.setattr(StationTracker, "advance", lambda *c: steps.append(1) or advance(*c))
    grown.run(last=day(57))
    assert 0 < len(steps) <= 9
    steps.clear()
    for path, content in late.items():
        path.write_bytes(content)
    grown.run()
    assert len(steps) <= 20
    assert_same_results(grown.store, whole.store)
