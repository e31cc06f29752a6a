import csv
import io
import json
import shutil
import threading
from copy import deepcopy
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
import xarray as xr

from codaflow.errors import CodaflowError, ConfigError
from codaflow.monitoring.event_sentences import describe_event, status_lines
from codaflow.monitoring.events import event_status, explaining_event
from codaflow.sources import open_source
from codaflow.sources.fdsn import event_service as service
from codaflow.storage.exports.events import write_events_csv
from codaflow.storage.root import Root
from codaflow.synthetic import pair_correlations
from codaflow.tasks.events import find_events, plan_events, relate_events
from codaflow.tasks.run_state import Run
from tests.quakes import healing
from tests.support import Project

DAYS = 100
HEADER = "time,latitude,longitude,depth,mag,type\n"
CATALOG = f"""{HEADER}2023-06-01T00:00:00Z,19.4,-155.3,5,7.0,earthquake
2024-01-20T10:00:00Z,19.5,-155.2,5,4.5,earthquake
2024-01-25T10:00:00Z,19.5,-155.2,5,3.0,earthquake
2024-02-01T10:00:00Z,35.0,140.0,5,7.5,earthquake
2024-02-15T06:00:00Z,19.6,204.7,5,6.1,earthquake
2024-03-01T10:00:00Z,19.4,-155.3,0,4.2,quarry blast
2024-04-08T10:00:00Z,19.4,-155.3,5,5.0,earthquake
"""


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A drop on 15 February that is in the catalogue, and one on 16 March that is not."""
    project = Project(tmp_path_factory.mktemp("events"))
    truth = healing(DAYS, 45.25, time=40) + healing(DAYS, 75, -0.003, np.inf)
    for seed, pair in enumerate(["XX.A:XX.B", "XX.A:XX.C", "XX.B:XX.C"]):
        stacks = pair_correlations(truth, np.zeros(DAYS), rate=4, max_lag=60, noise=0.4, seed=seed)
        project.add_stacks(pair, stacks, rate=4)
    (project.folder / "events.csv").write_text(CATALOG)
    stations = "network,station,latitude,longitude\nXX,A,19.4,-155.3\nXX,B,19.3,-155.3"
    (project.folder / "stations.csv").write_text(stations)
    project.configure(dvv={"methods": ["joint"]}, events={"catalog": "events.csv"})
    project.configure(source={"inventory": "stations.csv"}).run()
    return project


@pytest.fixture
def site(measured, tmp_path):
    copy = Project(tmp_path / "copy")
    ignore = shutil.ignore_patterns("STACKS", "correlations", "work")
    shutil.copytree(measured.folder, copy.folder, dirs_exist_ok=True, ignore=ignore)
    copy.settings = deepcopy(measured.settings)
    return copy


def stage(project, explosions=(), **settings):
    """Run the events stage alone. Returns its notes and the number of tasks."""
    run = Run(open_source(project.configure(events=settings).config), [])
    nearby = find_events.fn(run)
    stale = plan_events.fn(run, nearby, dict(explosions)) if nearby else []
    for work in stale:
        relate_events.fn(run.config, work)
    return " ".join(run.summary.notes), len(stale)


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(urlsplit(self.path))
            status, body = served.answers.pop(0) if len(served.answers) > 1 else served.answers[0]
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(service, "_RETRY_DELAYS", (0, 0))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.url = [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


def test_the_store_ties_the_drop_to_its_earthquake(measured):
    events = xr.open_zarr(measured.config.store, group="events/low", consolidated=False)
    assert dict(events.sizes) == {"event": 4}
    verdicts = ["not_significant", "significant", "blast", "too_few_after"]
    assert events["verdict"].values.tolist() == verdicts
    assert events["significant"].values.tolist() == [False, True, False, False]
    quake = measured.store.events("low").isel(event=1)
    assert quake["origin_time"] == np.datetime64("2024-02-15T06:00")
    assert quake["magnitude"] == 6.1
    assert quake["distance_km"] == pytest.approx(22.2, abs=0.1)
    assert quake["step"] == pytest.approx(-0.002, rel=0.25)
    assert 0 < quake["step_error"] < 5e-4
    assert quake["p_value"] < 1e-4


def test_status_export_and_alerts(measured):
    root = Root(measured.config.store)
    status = json.loads(json.dumps(event_status(root, "low"), allow_nan=False))
    assert [change["time"][:10] for change in status["unexplained"]] == ["2024-03-16"]
    lines = "\n".join(status_lines(status))
    assert "M6.1 on 2024-02-15 06:00 UTC, 22 km away: step -0." in lines
    assert "Unexplained change on 2024-03-16" in lines

    for table, count in (("events", 4), ("unexplained", 1), ("zones", 0)):
        write_events_csv(root, ["low"], table, stream := io.StringIO())
        rows = csv.DictReader(io.StringIO(stream.getvalue()))
        assert len(list(rows)) == count
        assert {"band", "p_value"} < set(rows.fieldnames)

    assert explaining_event(root, "low", "2024-02-15")["magnitude"] == 6.1
    assert "too few data after" in describe_event(explaining_event(root, "low", "2024-04-09"))
    assert explaining_event(root, "low", "2024-02-14") is None
    assert explaining_event(root, "low", "2024-03-16") is None  # only a blast came before


def test_a_revised_catalogue_redoes_this_step_alone(measured):
    before, path = measured.files(), measured.folder / "events.csv"
    assert measured.run().tasks == 0
    assert measured.files() == before
    before = measured.files("dvv")
    try:
        path.write_text(CATALOG + "2024-03-16T00:30:00Z,19.4,-155.3,5,6.5,earthquake\nnonsense\n")
        summary = measured.run()
        assert (summary.tasks, summary.pairs_measured) == (2, 0)  # the events, and the explanation
        assert any("line 10" in note for note in summary.notes)
        status = event_status(Root(measured.config.store), "low")
        assert [event["magnitude"] for event in status["significant"]] == [6.1, 6.5]
        assert not status["unexplained"]
        assert measured.files("dvv") == before
    finally:
        path.write_text(CATALOG)
        stage(measured)


def test_stations_without_coordinates(site):
    del site.settings["source"]["inventory"]
    assert "events at any distance" in stage(site)[0]
    assert np.isnan(site.store.events("low")["distance_km"].values).tolist() == [True] * 5
    assert "any distance" not in stage(site, centre=[35.0, 140.0])[0]
    assert site.store.events("low")["magnitude"].values.tolist() == [7.5]


def test_a_classifier_marks_more_blasts(site):
    assert stage(site, {0: 0.2, 1: 0.9})[1] == 1
    assert site.store.events("low")["blast"].values.tolist() == [False, True, True, False]
    assert len(event_status(Root(site.config.store), "low")["unexplained"]) == 2


def test_zone_relations_are_stored(site):
    stage(site, min_support=1, decluster=False, lags=[0], cell=1)
    zones = xr.open_zarr(site.config.store, group="events/low/zones", consolidated=False).load()
    assert (zones["longitude"].item(), zones["latitude"].item()) == (-156, 19)
    assert zones["eta"].item() == pytest.approx(zones["support"].item() / 20)


def test_no_events_then_no_catalogue(site):
    (site.folder / "events.csv").write_text(HEADER)
    stage(site)
    assert site.store.events("low").load().sizes["event"] == 0
    assert "none in the catalogue" in status_lines(event_status(Root(site.config.store), "low"))[0]
    del site.settings["events"]["catalog"]
    stage(site)
    assert event_status(Root(site.config.store), "low") is None


@pytest.mark.parametrize(
    "setting",
    [{"catalog": "gone.csv"}, {"centre": [155, 19]}, {"time_zone": "Mars"}, {"bin": "36h"}],
)
def test_wrong_settings_are_named(site, setting):
    with pytest.raises(ConfigError, match=f"events.{next(iter(setting))}"):
        stage(site, **setting)


def test_a_service_is_asked_retried_and_survived(site, server):
    server.answers = [(503, "")]
    notes, tasks = stage(site, catalog=server.url)
    assert ("503" in notes, "not updated" in notes, tasks) == (True, True, 0)

    server.answers = [(503, ""), (200, CATALOG.replace("6.1", "6.3"))]
    assert stage(site)[1] == 1
    assert server.asked[-1].path == "/fdsnws/event/1/query"
    query = dict(parse_qsl(server.asked[-1].query))
    assert (query["starttime"], query["endtime"]) == ("2024-01-01T00:00:00", "2024-04-10T00:00:00")
    assert 1 < float(query["maxradius"]) < 1.1
    assert stage(site)[1] == 0

    server.answers = [(200, "<html>Back soon</html>")]
    notes, tasks = stage(site, radius_km=50.0)
    assert ("last answer is used" in notes, tasks) == (True, 1)
    assert site.store.events("low")["magnitude"][1] == 6.3


def test_events_of_the_users_area_beyond_the_radius_are_counted(site, server):
    server.answers = [(200, CATALOG)]
    notes, _ = stage(site, catalog=f"{server.url}?minlat=-90", radius_km=1.0)
    assert "maxradius" not in server.asked[-1].query
    assert "beyond events.radius_km" in notes


def test_a_remedy_names_the_setting_and_not_the_option(site):
    (site.folder / "local.csv").write_text("time,lat,lon,depth,mag\n2024-02-01 10:00,1,2,3,4\n")
    assert "set events.time_zone" in stage(site, catalog="local.csv")[0]


def test_a_service_without_events_or_with_a_wrong_address(server):
    server.answers = [(204, "")]
    url = f"{server.url}/fdsnws/event/1/query?minmag=6"
    assert len(service.fetch_catalog(url, {"minmagnitude": 4}).catalog) == 0
    assert server.asked[-1].query == "minmagnitude=6"
    server.answers = [(404, "")]
    with pytest.raises(CodaflowError, match="answered 404") as refusal:
        service.fetch_catalog(url.replace("//", "//me:secret@"), {})
    assert "secret" not in str(refusal.value)
    assert len(server.asked) == 2


def test_a_failure_without_words_is_named_by_its_kind(server, monkeypatch):
    def stream(*arguments, **options):
        raise service.httpx.ReadTimeout("")

    monkeypatch.setattr(service.httpx, "stream", stream)
    with pytest.raises(CodaflowError, match="cannot be reached: ReadTimeout"):
        service.fetch_catalog(server.url, {})
