"""Explaining dv/v within a run."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow import CodaflowError
from codaflow.monitoring.status import read_status
from codaflow.synthetic import pair_correlations
from tests import climate
from tests.support import Project

DAYS, STORM, ONSET = 560, 420, 470


def findings(project):
    return [(one.kind, one.text) for one in read_status(project.config).findings]


def write_weather(project, weather):
    weather.to_csv(project.folder / "weather.csv", index_label="date", float_format="%.2f")


def day(number):
    return climate.day(number).date()


@pytest.fixture
def site(project):
    """A year to train on, a storm, and then a decline of 0.2 % in 90 days."""
    _, weather, _ = climate.site(1, DAYS)
    weather.iloc[STORM, 1] = 350.0
    water = weather["precipitation"].ewm(span=120, adjust=False).mean().to_numpy()
    heat = weather["temperature"].ewm(span=40).mean().to_numpy()
    dvv = -6e-4 * water + 6e-5 * heat + climate.decline(DAYS, ONSET, -2e-3)
    values = pair_correlations(dvv - dvv[:30].mean(), 0 * dvv, rate=5, max_lag=60, noise=0.15)
    project.add_stacks("X.A:X.B", values, rate=5, start=day(0))
    write_weather(project, weather)
    settings = {"file": "weather.csv", "train": [day(0), day(379)]}
    return project.configure(weather=settings, dvv={"methods": "joint"}), weather


@pytest.mark.slow
def test_a_storm_is_reported_as_one_and_a_slow_decline_is_found(site, cli, tmp_path_factory):
    project, weather = site
    write_weather(project, weather[: STORM - 1])
    project.run(last=day(STORM + 3))
    ((kind, text),) = findings(project)
    assert (kind, "no weather data for these days" in text) == ("dvv_change", True)

    before = project.files("dvv") | project.files("correlations")
    write_weather(project, weather[: STORM + 10])
    project.run(last=day(STORM + 3))
    assert project.files("dvv") | project.files("correlations") == before
    ((kind, text),) = findings(project)
    assert "The weather explains it" in text
    assert "mostly from precipitation" in text
    earlier = project.store.explained("low").load()

    project.run()
    assert f"has no data from {day(STORM + 10)}" in dict(findings(project))["source_unavailable"]
    write_weather(project, weather)
    project.run()
    assert "dv/v has fallen" in dict(findings(project))["dvv_trend"]
    assert "source_unavailable" not in dict(findings(project))
    explained = project.store.explained("low").load()
    (spell,) = json.loads(explained.attrs["spells"])
    assert str(day(ONSET)) < spell["seen"] < str(day(ONSET + 60))
    assert (explained["verdict"].sel(time=earlier["time"]) == earlier["verdict"]).all()
    terms = explained[explained.attrs["terms"]].to_array().sum("variable")
    np.testing.assert_allclose(terms + explained["residual"], explained["dvv"], atol=1e-8)

    at_once = Project(tmp_path_factory.mktemp("at-once"))
    shutil.copytree(
        project.folder, at_once.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.zarr")
    )
    at_once.run()
    xr.testing.assert_allclose(at_once.store.explained("low").load(), explained, atol=1e-4)
    np.testing.assert_allclose(
        at_once.store.explained("low")["model"], explained["model"], atol=1e-6
    )

    assert "of the variance of dv/v" in cli("status").out
    cli("export", "--table", "explained", "--output", "explained.csv")
    assert {"residual", "water", "verdict"} <= set(pd.read_csv("explained.csv"))


def test_a_short_record_claims_nothing_and_a_bad_file_costs_no_result(archive_project):
    file = archive_project.folder / "weather.csv"
    file.write_text(
        "date,temperature,precipitation\n2024-01-01,3,0\n2024-02-01,4,9\n2024-03-01,5,1\n"
    )
    with pytest.raises(CodaflowError, match=r"weather\.file: .*month"):
        archive_project.configure(weather={"file": "weather.csv"}).run()
    assert "weather.file" in findings(archive_project)[0][1]
    explained = archive_project.store.explained("low")
    assert "needs a year" in explained.attrs["summary"]
    assert explained["dvv"].notnull().all()
    assert explained["model"].isnull().all()
    assert (explained["verdict"] == "not_judged").all()

    write_weather(archive_project, climate.site(0, 30)[1])
    assert archive_project.run().notes[0].startswith("Weather: ")
    before = archive_project.files("explained")
    os.utime(file, (0, 1))
    assert not archive_project.run().tasks
    assert archive_project.files("explained") == before


@pytest.mark.parametrize(
    ("train", "words"),
    [(["2020-01-01"], "a first and a last"), (["2020-01-01", "2020-06-01"], "must span a year")],
)
def test_a_wrong_training_period(project, train, words):
    with pytest.raises(CodaflowError, match=f"weather.train .*{words}"):
        _ = project.configure(weather={"train": train}).config
