"""How data centres are asked: patterns, limits, redirects, logins and routing."""

import inspect
import logging
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from obspy import Stream
from obspy.clients.fdsn.routing.eidaws_routing_client import EIDAWSRoutingClient
from obspy.clients.fdsn.routing.federator_routing_client import FederatorRoutingClient

from codaflow.errors import SourceError
from codaflow.sources import open_source
from codaflow.sources.fdsn.routing import service_address
from codaflow.sources.fdsn.service import Service
from codaflow.storage.notes import read_note
from codaflow.storage.root import Root
from tests.servers import Fdsn, Moved, Routing, data_centre, inventory_of, serving
from tests.sources.fdsn.support import asked, correlate, fetch, noise, stored
from tests.support import START

TOKEN = "-----BEGIN PGP MESSAGE-----\nhidden-token\n-----END PGP MESSAGE-----\n"


def listed(project, **settings):
    channels = open_source(project.configure(source=settings).config).channels
    return "".join(sorted(name[3] for name, _ in channels))


@pytest.fixture
def eight_stations(centre):
    centre.inventory = inventory_of(sum((noise(name) for name in "ABCDEFGH"), Stream()))


def test_patterns_that_a_server_does_not_know_are_matched_here(project, eight_stations):
    assert listed(project, stations=["sy.[a-c]", "H"], channels=["[BH]hz"]) == "ABCH"


def test_a_long_list_of_stations_is_split(project, centre, eight_stations):
    centre.longest_url = 80
    assert listed(project, stations=[f"SY.{name}" for name in "ABCDEFG"]) == "ABCDEFG"
    assert len(centre.station_requests) > 2
    centre.longest_url = 10
    with pytest.raises(SourceError, match="414"):
        listed(project)


def test_a_wildcard_with_too_large_an_answer_is_expanded(project, centre, eight_stations):
    centre.most_stations = 3
    assert listed(project) == "ABCDEFGH"


@pytest.fixture
def at_once(centre):
    """For each request, how many were under way when it came."""
    counts, busy = [], []

    class Slow(Fdsn):
        def do_GET(self):
            busy.append(self)
            counts.append(len(busy))
            time.sleep(0.15)
            busy.remove(self)
            super().do_GET()

    centre.RequestHandlerClass = Slow
    return counts


@pytest.mark.parametrize(("settings", "limit"), [({}, 2), ({"connections": 3}, 3)])
def test_workers_share_the_connections(project, at_once, settings, limit):
    project.configure(source=settings)
    with ThreadPoolExecutor(6) as workers:
        assert all(workers.map(fetch, [project] * 6))
    assert max(at_once) == limit


@pytest.mark.slow
def test_a_backfill_in_processes_keeps_to_the_limit_and_asks_for_one_list(
    project, centre, at_once, prefect_server
):
    for station in centre.inventory[0]:
        station[0].end_date = None
        station[0].start_date -= 10 * 86_400
    project.configure(source={"connections": 1})
    dates = "2023-12-28", "2024-01-04"
    result = project.command("backfill", *dates, "--workers", 3, env=prefect_server)
    assert result.status == 0, result.err
    assert (max(at_once), len(centre.requests), len(centre.station_requests)) == (1, 16, 1)


@pytest.mark.slow
def test_the_workers_of_a_dask_cluster_share_the_connections(project, at_once, monkeypatch):
    from distributed import Client

    monkeypatch.delattr("codaflow.sources.fdsn.connections._one_of")
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with Client(n_workers=2, threads_per_worker=3, processes=False, **options) as cluster:
        project.configure(cluster={"kind": "dask", "address": cluster.scheduler.address})
        assert all(cluster.gather(cluster.map(fetch, [project] * 6, pure=False)))
    assert max(at_once) == 2


@pytest.mark.parametrize("status", [301, 308])
def test_a_redirect_is_followed_with_a_login_or_a_token(project, centre, monkeypatch, status):
    centre.login, centre.token = ("me", "right"), TOKEN.encode()
    with serving(Moved) as old:
        old.status, old.target = status, centre.url
        assert listed(project, path=old.url) == "AB"
        monkeypatch.setenv("CODAFLOW_EIDA_TOKEN", TOKEN)
        assert fetch(project)
        monkeypatch.setenv("CODAFLOW_FDSN_USER", "me")
        monkeypatch.setenv("CODAFLOW_FDSN_PASSWORD", "right")
        assert fetch(project)
        assert len(centre.posted) == 1
        old.target = old.url
        with pytest.raises(SourceError, match="redirects in an endless loop"):
            fetch(project)


def test_a_login_does_not_follow_a_redirect_out_of_https(project):
    service = Service("https://127.0.0.1", project.config)
    moved = httpx.Response(302, headers={"Location": "http://127.0.0.1/query"})
    service._client = httpx.Client(transport=httpx.MockTransport(lambda _: moved))
    with pytest.raises(SourceError, match="not encrypted"):
        service.ask("query", "SY.A", login=("me", "right"))


def test_an_eida_token_buys_a_login_and_stays_secret(project, centre, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    centre.login, centre.token = ("hidden-user", "hidden-password"), b"a newer one"
    (project.folder / "token").write_text(TOKEN)
    monkeypatch.setenv("CODAFLOW_EIDA_TOKEN", str(project.folder / "token"))
    with pytest.raises(SourceError, match="may have expired") as refusal:
        correlate(project)
    centre.token = TOKEN.encode()
    assert correlate(project) == [START]
    assert stored(project) == ("ok", 6)
    root = Root(project.config.store)
    kept = root.attributes(), read_note(root, "station_list")
    assert "hidden" not in f"{refusal.value} {caplog.text} {kept}"


def test_misplaced_secrets_are_refused_without_being_shown(project, centre, monkeypatch):
    monkeypatch.setenv("CODAFLOW_EIDA_TOKEN", "hidden")
    with pytest.raises(SourceError, match="neither an EIDA token") as token:
        correlate(project)
    with pytest.raises(SourceError, match="holds a login") as path:
        correlate(project.configure(source={"path": centre.url.replace("//", "//me:hidden@")}))
    assert "hidden" not in f"{token.value} {path.value}"


@pytest.mark.parametrize("path", ["eidaws/routing/1", "irisws/fedcatalog/1"])
def test_a_routing_service_joins_two_data_centres(project, monkeypatch, path):
    monkeypatch.setenv("CODAFLOW_EIDA_TOKEN", TOKEN)
    with (
        data_centre(noise("A")) as node,
        data_centre(noise("B")) as other,
        serving(Routing) as router,
    ):
        router.centres = node, other
        node.login, node.token = ("me", "right"), TOKEN.encode()
        project.configure(source={"kind": "fdsn", "path": f"{router.url}/{path}"})
        other.faults = [503] * 4
        with pytest.raises(ConnectionError, match="503"):
            correlate(project)
        assert correlate(project) == [START]
    assert stored(project) == ("ok", 2)
    assert (asked(node), asked(other), other.posted) == (["A/BHZ"], ["B/BHZ"], [])


@pytest.mark.parametrize(
    ("name", "client"),
    [("eida-routing", EIDAWSRoutingClient), ("earthscope-federator", FederatorRoutingClient)],
)
def test_the_names_of_routing_services_mean_what_they_do_in_obspy(name, client):
    """Only their addresses are compared. No client is made."""
    theirs = inspect.signature(client).parameters["url"].default
    assert service_address(name).partition(":")[2] == theirs.partition(":")[2]
