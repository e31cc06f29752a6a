"""Whole runs: sparse dates, one side, and real correlations."""

import time
from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest

from codaflow.core.arrays import DAY
from codaflow.monitoring import health
from codaflow.monitoring.status import read_status
from codaflow.storage.correlations.spacing import date_spacing, note_spacing
from codaflow.storage.root import Root
from codaflow.synthetic import pair_correlations
from tests import recordings
from tests.sources.correlations.files import RATE, write
from tests.support import START

LAYOUT = "STA1_STA2_YEAR-MONTH-MDAY"


def write_network(project, days, dvv, clock_of_b, *, missed_by_d=0, first_sample=0):
    for seed, (first, second) in enumerate(combinations("ABCD", 2)):
        offsets = clock_of_b * ((second == "B") - (first == "B"))
        traces = pair_correlations(dvv, offsets, noise=0.3, rate=RATE, max_lag=60, seed=seed)
        for day, values in list(zip(days, traces, strict=True))[
            : len(days) - missed_by_d * (second == "D")
        ]:
            name = f"{first}_{second}_{START + timedelta(int(day))}.sac"
            write(project.data / name, values[first_sample:], b=first_sample / RATE - 60)
    source = {"kind": "correlations", "layout": LAYOUT}
    project.configure(
        source=source, dvv={"stacks": "1d", "reference": "first 8d", "methods": "joint"}
    )


def kinds(project):
    return {finding.kind: finding.since for finding in read_status(project.config).findings}


@pytest.mark.slow
def test_weekly_dates_raise_no_alarm_until_they_stop(project, monkeypatch):
    write_network(project, 7 * np.arange(10), np.zeros(10), np.zeros(10), missed_by_d=1)
    project.run()
    assert read_status(project.config).bands[0].coverage.startswith("57 of 60 pair-days valid")
    now = time.time()
    for days, expected in ((8, []), (13, ["no_new_data"])):
        monkeypatch.setattr(health.time, "time", lambda days=days: now + days * DAY)
        assert list(kinds(project)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [[31, 28, 31, 30], [3, 19, 8, 24, 5]])
def test_changes_and_faults_are_found_on_sparse_dates(project, gaps):
    days, is_late = np.cumsum(np.resize(gaps, 18)), np.arange(18) >= 14
    write_network(project, days, -0.004 * is_late, 0.4 * is_late, missed_by_d=3)
    project.run()
    onset, silence = (str(START + timedelta(int(day))) for day in days[14:16])
    assert kinds(project) == {"dvv_change": onset, "clock_fault": onset, "silent_station": silence}
    assert read_status(project.config).suspect_clocks[0].offset == pytest.approx(0.4, abs=0.02)


@pytest.mark.slow
def test_one_side_gives_dvv_and_says_nothing_of_clocks(project):
    is_late = np.arange(12) >= 9
    write_network(project, range(12), -0.004 * is_late, np.zeros(12), first_sample=300)
    notes = project.configure(source={"lags": "one_sided"}).run().notes
    assert float(project.store.dvv("low")["dvv"][..., is_late].mean()) == pytest.approx(-0.004, 0.1)
    assert project.store.clock()["offset"].isnull().all()
    assert any("cannot show clock errors" in note for note in notes)


@pytest.mark.slow
def test_norways_clock_has_its_sign_from_files_in_the_other_order(project, cli, shared_data):
    folder = shared_data / "ccf-norway-clock-fault"
    for pair in recordings.norway(folder):
        name = "-".join(reversed(pair["pair"].item().split(":")))
        for day in pair.dropna("time"):
            path = project.data / f"{day['time'].dt.date.item():%Y/%j}/{name}.mseed"
            write(path, day.values[::-1], 10)
    assert cli("init", project.data).status == 0
    source = project.config.source.model_dump(include={"kind", "layout", "lags"})
    project.configure({"low": recordings.NORWAY_BAND}, source=source).run()
    clock, truth = project.store.clock(), recordings.nbb15_clock(folder)
    assert (abs(clock["offset"].sel(station="2D.NBB15") - truth) < 0.5).mean() >= 0.9


def test_the_clocks_are_blank_once_the_files_are_said_to_be_folded(project):
    write_network(project, range(14), np.zeros(14), np.zeros(14))
    project.configure(source={"lags": "centred"}).run()
    assert np.isfinite(project.store.clock()["offset"]).any()
    project.configure(source={"lags": "folded"}).run()
    assert not np.isfinite(project.store.clock()["offset"]).any()


def test_sparse_dates_do_not_excuse_the_gaps_of_a_later_source(project):
    root = Root(project.folder / "store")
    for kind, days in {"correlations": 7, "archive": 1}.items():
        root.prepare({"source": {"kind": kind}})
        if kind == "correlations":
            note_spacing(root, [("A:B", day) for day in (0, 7, 14)])
        assert date_spacing(root) == days
