"""Station groups and local changes, through the pipeline."""

import json
from datetime import timedelta
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest
import xarray as xr

from codaflow import CodaflowError
from codaflow.core.events.local_changes import LocalSearch
from codaflow.monitoring.status import read_status
from codaflow.synthetic import pair_correlations
from tests.support import START, rms

DAYS = np.arange(32)
DROP = -0.004 * (DAYS >= 24)
SUMMIT = ["X.A", "X.B"]


def volcano(project, stations="ABCDEF", drop=DROP):
    """A pair reads half of the drop for each of its stations that is on the summit."""
    for seed, ends in enumerate(combinations([f"X.{code}" for code in stations], 2)):
        dvv = drop * np.isin(ends, SUMMIT).mean()
        values = pair_correlations(dvv, 0 * dvv, rate=4, max_lag=60, noise=0.3, seed=seed)
        project.add_stacks(":".join(ends), values, rate=4)
    return project.configure(dvv={"methods": "joint", "stacks": "1d", "reference": "first 10d"})


def texts(project, kind):
    return [one.text for one in read_status(project.config).findings if one.kind == kind]


def test_a_local_drop_is_named_without_groups_and_each_group_has_its_own(project, webhook, cli):
    volcano(project).configure(alerts={"webhook": webhook.url}).run()
    (alert,) = [one for one in webhook.received if one.get("stations")]
    assert (alert["kind"], alert["stations"]) == ("dvv_change", SUMMIT)
    assert " under X.A and X.B, starting on 2024-01-25 (band low, ZZ)" in alert["text"]
    assert alert["change"] == pytest.approx(-0.004, rel=0.2)
    with pytest.raises(CodaflowError, match=r"Name some stations in \[groups\]"):
        project.store.groups("low")

    named = {"summit": ["A", "x.b"], "flank": ["X.[C-F]"], "all": "*", "lone": ["X.C", "X.TYPO"]}
    summary = project.configure(groups=named).run()
    assert not summary.pairs_measured
    groups = project.store.groups("low").isel(dvv_method=0, stack_length=0, component=0).load()
    assert groups["pairs"].max("time").values.tolist() == [1, 6, 15, 0]
    assert rms(groups["dvv"].sel(group="summit") - DROP) < 4e-4
    assert rms(groups["dvv"].sel(group="flank")) < 2e-4
    whole = project.store.groups("low").sel(group="all", drop=True)
    xr.testing.assert_allclose(whole, project.store.network("low"), atol=1e-7)
    explained = project.store.explained("low", "summit")["dvv"][0]
    np.testing.assert_allclose(explained, groups["dvv"].sel(group="summit"), atol=1e-7)

    changes = " ".join(texts(project, "dvv_change"))
    assert "in the group summit, starting on 2024-01-25" in changes
    assert "flank" not in changes
    assert "lone has no dv/v. No pair of its stations (X.C)" in texts(project, "no_new_data")[0]
    assert texts(project, "silent_station") == [
        "X.TYPO is in groups.lone, but has never given usable data."
    ]
    latest = json.loads(cli("status", "--format", "json").out)["bands"][0]["groups"]["summit"]
    assert latest[0]["dvv"] == pytest.approx(-0.004, rel=0.25)
    assert "from 1 pair, in the group summit" in cli("status").out

    files = project.files()
    assert not project.run().tasks
    assert project.files() == files
    del project.settings["groups"]
    project.configure().run()
    assert not any("group" in one.text for one in read_status(project.config).findings)
    assert not project.files("groups/low") | project.files("explained_groups/low")


@pytest.mark.slow
def test_an_open_local_finding_lasts_until_it_ends_even_if_it_is_not_found_again(project):
    days = np.arange(44)
    volcano(project, "ABCDE", -0.004 * (days >= 24) * (days < 36)).run(last=START + timedelta(28))
    (opened,) = [text for text in texts(project, "dvv_change") if " under " in text]
    with patch.object(LocalSearch, "changes", return_value=[]):
        project.run(last=START + timedelta(33))
        assert opened in texts(project, "dvv_change")
        notes = project.run().notes
    ending = "This change is over: by 2024-02-08 dv/v was back near its earlier level."
    assert f"Finding closed: {opened} {ending}" in notes


@pytest.mark.slow
def test_a_slow_decline_is_a_finding_of_its_group(project):
    decline = -0.002 * np.clip((np.arange(640) - 570) / 70, 0, 1)
    for seed, (pair, dvv) in enumerate({"X.A:X.B": decline, "X.C:X.D": 0 * decline}.items()):
        values = pair_correlations(dvv, 0 * dvv, rate=4, max_lag=60, noise=0.3, seed=seed)
        project.add_stacks(pair, values, rate=4)
    settings = {"methods": "joint", "stacks": "1d"}
    project.configure(dvv=settings, groups={"summit": SUMMIT, "flank": ["C", "D"]}).run()
    (trend,) = [text for text in texts(project, "dvv_trend") if "group" in text]
    assert trend.startswith("dv/v has fallen")
    assert "in the group summit" in trend


@pytest.mark.parametrize("stations", [[], [1], "X.A, X.B", {"stations": ["X.A"]}, [""]])
def test_a_group_must_list_stations(project, stations):
    project.configure()
    value = '{stations = ["X.A"]}' if isinstance(stations, dict) else json.dumps(stations)
    project.file.write_text(f"{project.file.read_text()}[groups]\nsummit = {value}\n")
    with pytest.raises(CodaflowError, match="groups has no list of stations for summit"):
        _ = project.config
