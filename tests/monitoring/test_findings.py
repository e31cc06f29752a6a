"""How findings open, stay, are acknowledged and close, and whom they name."""

import json
import subprocess
import sys
import time
from datetime import timedelta

import numpy as np
import pytest

from codaflow.monitoring.concluding import send_failure
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.findings.of_runs import failed
from codaflow.monitoring.findings.register import Register
from codaflow.monitoring.judging.tremor import tremor_remark, tremor_spells
from codaflow.monitoring.status import read_status
from codaflow.report.refreshing import load_for_a_run
from codaflow.storage.notes import write_note
from codaflow.storage.results.noise import NoiseVerdicts
from codaflow.storage.root import Root
from codaflow.synthetic import Network, spoil, write_archive
from tests.networks import FaultyNetwork
from tests.servers import data_centre
from tests.support import SMALL_DVV, START

DAYS = np.arange(30)


def findings(project):
    return [(one.kind, one.station, one.text) for one in read_status(project.config).findings]


def with_noise(correlations, chosen, days):
    random = np.random.default_rng(0)
    for pair in correlations:
        if chosen in pair["pair"].item():
            for day in days:
                pair[day] = spoil(pair[day].values, "noise", random)
    return correlations


@pytest.fixture
def quiet(project):
    """Eight days of two stations."""
    write_archive(
        Network(np.zeros(8), dict.fromkeys(["SY.A", "SY.B"], np.zeros(8))), project.data, hours=3
    )
    return project.configure(dvv=SMALL_DVV)


def test_a_noisy_station_is_named_and_not_silent_until_it_is_left_out(project):
    correlations = with_noise(FaultyNetwork("ABC", 0.0 * DAYS).correlations(), "XX.B", DAYS[25:])
    project.add_pairs(correlations).configure(dvv={"reference": "first 15d"}).run()
    ((kind, station, text),) = findings(project)
    assert (kind, station) == ("station_changed", "XX.B")
    assert text.startswith("XX.B is noisy since 2024-01-26.")
    condition = project.store.stations()["condition"]
    assert (condition != "ok").sum("time").values.tolist() == [0, 5, 0]
    project.configure(exclude={"stations": ["B"], "start": "2024-01-26"}).run()
    assert not findings(project)


@pytest.mark.slow
def test_where_all_pairs_are_refused_no_station_is_blamed_and_all_is_not_well(project):
    correlations = with_noise(FaultyNetwork("ABC", 0.0 * DAYS).correlations(), "XX", DAYS[26:])
    project.add_pairs(correlations).configure(dvv={"reference": "first 15d"}).run()
    ((kind, station, text),) = findings(project)
    assert (kind, station) == ("no_new_data", None)
    assert text.startswith(
        "The band low has no valid dv/v since 2024-01-27. Most pairs are rejected"
    )


def test_of_two_stations_the_flat_one_is_named_and_can_be_acknowledged(project, cli, webhook):
    flat = {("SY.B", day): "flat" for day in range(5, 9)}
    clocks = dict.fromkeys(["SY.A", "SY.B"], np.zeros(10))
    write_archive(Network(np.zeros(10), clocks, flat), project.data, hours=3)
    project.configure(dvv=SMALL_DVV, alerts={"webhook": webhook.url}).run(last=START + timedelta(7))
    (found,) = json.loads(cli("status", "--format", "json").out)["findings"]
    assert found == {
        "id": found["id"],
        "kind": "silent_station",
        "station": "SY.B",
        "band": None,
        "since": "2024-01-06",
        "text": "SY.B is flat since 2024-01-06. Its signal is constant. Check the sensor.",
        "acknowledged": False,
    }
    assert project.store.stations()["availability"].values == pytest.approx(3 / 24, abs=0.001)

    assert found["id"] in cli("acknowledge", "nothing").err
    assert cli("acknowledge", found["id"]).status == 0
    assert "1 finding, 1 acknowledged" in (project.folder / "report.html").read_text()
    project.run(last=START + timedelta(8))
    assert cli("status", "--check")[:2] == (
        0,
        f"OK: 1 finding, 1 acknowledged. {found['text']} [{found['id']}, acknowledged]\n",
    )
    cli("acknowledge", "--undo", found["id"])
    assert cli("status", "--check").status == 1
    assert project.run().notes[0] == f"Finding closed: {found['text']}"
    opened, closed = webhook.received
    assert (closed["kind"], closed["finding"]) == ("resolved", opened["finding"])


@pytest.mark.slow
def test_an_acknowledgement_ends_with_its_finding_and_lost_days_are_noticed(quiet, cli):
    quiet.run()
    for _ in range(2):
        gone = {path: path.read_bytes() for path in quiet.data.rglob("*.00[78]")}
        for path in gone:
            path.unlink()
        quiet.run()
        (found,) = read_status(quiet.config).findings
        assert (found.kind, found.acknowledged) == ("source_unavailable", False)
        assert "nothing after 2024-01-06, but it had data up to 2024-01-08" in found.text
        cli("acknowledge", found.id)
        quiet.run(last=START + timedelta(2))  # it does not look at the lost days
        assert len(findings(quiet)) == 1
        for path, content in gone.items():
            path.write_bytes(content)
        quiet.run()
        assert not findings(quiet)
    for path in quiet.data.rglob("*.00[123]"):  # as a ring buffer does
        path.unlink()
    quiet.run()
    assert not findings(quiet)


def test_status_notices_by_itself_that_runs_have_stopped_or_died(quiet, monkeypatch):
    quiet.configure(source={"end": "2099-12-31"}).run()
    script = "import sys; from codaflow.monitoring.health import *; note_start(Root(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", script, quiet.config.store], check=True)
    later = time.time() + 5 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    died, stalled = findings(quiet)
    assert died[0] == "run_failed"
    assert "its process died" in died[2]
    assert stalled[0] == "no_new_data"
    assert "No run has ended since" in stalled[2]
    quiet.run()
    (stalled,) = findings(quiet)
    assert "No run" not in stalled[2]


def test_a_mistake_in_the_settings_is_alerted_and_no_secret_is_left_in_the_project(
    quiet, cli, webhook
):
    quiet.configure(alerts={"webhook": f"{webhook.url}/s3cret"}).run()
    load_for_a_run(quiet.file)
    good = quiet.file.read_text()
    quiet.file.write_text(good + "[dvv")
    assert cli("run").status == cli("run").status == 2
    (alert,) = webhook.received
    assert "not valid TOML" in alert["text"]
    assert alert["text"] in cli("status", "--check").out
    files = (path for path in quiet.folder.rglob("*") if path.is_file() and path != quiet.file)
    assert not [path for path in files if b"s3cret" in path.read_bytes()]
    assert "s3cret" not in str(Root(quiet.folder / "codaflow.zarr").attributes())


def test_what_the_first_release_alerted_is_not_alerted_again(quiet, webhook):
    for day in (5, 6, 7):
        quiet.day_file("B", day).unlink()
    quiet.run()
    root, day = Root(quiet.config.store), (START - START.replace(1970)).days + 5
    root.remove("work/register")
    raised = [["silent_station", "SY.B", day, day], ["dvv_change", "", day - 90, day - 87]]
    write_note(root, "alerts", {"pending": [], "checked_until": day, "raised": raised})
    quiet.configure(alerts={"webhook": webhook.url}).run()
    assert [one[:2] for one in findings(quiet)] == [("silent_station", "SY.B")]
    assert not webhook.received


def test_a_receiver_that_fails_holds_up_no_other_and_none_gets_an_alert_twice(quiet, webhook):
    for day in (5, 6, 7):
        quiet.day_file("B", day).unlink()
    alerts = {"webhook": "http://127.0.0.1:9/", "notify": webhook.url.replace("http", "json")}
    quiet.configure(alerts=alerts).run()
    quiet.run()
    assert len(webhook.received) == 1
    assert "1 alert could not be delivered, because the webhook" in findings(quiet)[0][2]
    quiet.configure(alerts={"webhook": webhook.url}).run()
    assert len(webhook.received) == 2
    assert [one[0] for one in findings(quiet)] == ["silent_station"]
    quiet.configure(exclude={"stations": ["B"], "start": "2024-01-06"}).run()
    assert "silent_station" not in [one[0] for one in findings(quiet)]


def test_a_failure_that_cannot_be_stored_is_one_finding_all_the_same(quiet, webhook):
    quiet.configure(alerts={"webhook": webhook.url}).run()
    for _ in range(2):
        send_failure(quiet.config, "the store cannot be written")
    (found,) = read_status(quiet.config).findings
    quiet.run()
    assert not findings(quiet)
    told = [(alert["kind"], alert["finding"]) for alert in webhook.received]
    assert told == [("run_failed", found.id), ("resolved", found.id)]


def test_an_acknowledged_failure_hides_no_other():
    register = Register()
    register.update([failed("2 failed. correlate 2024-01-08: no answer")], 0, ())
    known = [register.open[0].id]
    for failure, is_known in [("3 failed. correlate 2024-01-09: no answer", True), ("full", False)]:
        register.update([failed(failure)], 0, known)
        assert register.open[0].finding(known).acknowledged == is_known


def clock(size, last):
    return Spell(Kind.CLOCK_FAULT, "A", "", "", 100, last, latest_news=last, size=size)


def test_an_acknowledged_clock_error_that_doubles_is_a_new_finding():
    register = Register(spells=[clock(0.3, 110)])
    register.update([], 110, ())
    known = [register.open[0].id]
    for size, is_known in [(0.4, True), (0.59, True), (0.61, False)]:
        register.spells = [clock(size, 120)]
        register.update([], 120, known)
        assert register.open[0].finding(known).acknowledged == is_known


def test_a_station_that_went_long_ago_opens_no_finding_but_an_open_one_stays():
    gone = Spell(Kind.SILENT_STATION, "A", "", "", 100, 400, latest_news=100)
    late, watching = Register(spells=[gone]), Register(spells=[gone])
    assert not late.update([], 400, ())
    for day in (103, 200, 400):
        watching.update([], day, ())
    assert (len(late.open), len(late.past()), len(watching.open)) == (0, 1, 1)


def test_a_fault_that_came_and_went_between_two_runs_is_told_once():
    brief = Spell(Kind.REVERSED_STATION, "A", "", "", 110, 115, holds=False, latest_news=115)
    register = Register(spells=[brief], last_day=100)
    assert [one.how for one in register.update([], 120, ())] == ["passed"]
    assert not register.update([], 121, ())


def test_a_step_that_is_over_does_not_close_the_next_one():
    over = Spell(Kind.DVV_CHANGE, "", "", "a", 107, 111, holds=False, latest_news=111)
    register = Register(spells=[over, Spell(Kind.DVV_CHANGE, "", "", "b", 110, 114)])
    register.update([], 118, ())
    assert not register.update([], 119, ())
    assert [entry.spell.since for entry in register.open] == ["b"]


def test_tremor_is_one_finding_through_a_pause_and_is_mentioned_beside_a_change():
    tremor = np.isin(np.arange(20), [3, 15, 17, 18])
    levels = np.zeros((2, 0, 20))
    noise = NoiseVerdicts([], range(100, 120), *levels, tremor, np.tile([0.8, 2.5], (20, 1)))
    spells = tremor_spells(noise)
    assert [(one.first, one.last, one.holds) for one in spells] == [
        (103, 103, False),
        (115, 118, True),
    ]
    remark = tremor_remark(spells, 115, 116, (0.1, 1))
    assert "0.8-2.5 Hz, which began on 1970-04-26, may explain it" in remark
    assert "outside this band" in tremor_remark(spells, 115, 116, (4, 8))
    assert not tremor_remark(spells, 108, 110, (0.1, 1))


@pytest.mark.slow
def test_a_data_centre_that_stops_delivering_is_unavailable_at_once(project, quiet):
    with data_centre(quiet.data) as centre:
        for station in centre.inventory[0]:
            station.end_date = station[0].end_date = None
        project.configure(source={"kind": "fdsn", "path": centre.url, "start": START})
        project.run(last=START + timedelta(7))
        assert not findings(project)
        project.run(last=START + timedelta(8))
        ((kind, _, text),) = findings(project)
    assert kind == "source_unavailable"
    assert "no data for any station after 2024-01-08" in text


@pytest.mark.slow
def test_a_new_station_does_not_hide_a_reversed_one(project):
    days = np.arange(45)
    network = FaultyNetwork("ABCFN", 0.0 * days, turns={"F": 180.0 * (days >= 35)}).correlations()
    network[["XX.N" in pair for pair in network["pair"].values], :38] = np.nan
    project.add_pairs(network).run()
    assert [one[:2] for one in findings(project)] == [("reversed_station", "XX.F")]
