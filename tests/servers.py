"""Real HTTP servers on loopback: a webhook, an FDSN data centre and a routing service."""

import io
import json
import re
import socket
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from hashlib import md5
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

import httpx
import obspy
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station


@contextmanager
def serving(handler, kind=ThreadingHTTPServer):
    with kind(("127.0.0.1", 0), handler) as server:
        server.address = f"127.0.0.1:{server.server_address[1]}"
        server.url = f"http://{server.address}"
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


class Handler(BaseHTTPRequestHandler):
    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Webhook(Handler):
    def do_POST(self):
        payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.received.append(payload)
        self.answer(self.server.status)


@contextmanager
def data_centre(archive):
    """Serves an archive or a stream. Tests may change all that is set here."""
    with serving(Fdsn) as server:
        is_stream = isinstance(archive, obspy.Stream)
        server.stream = archive if is_stream else obspy.read(archive / "*" / "*" / "*" / "*" / "*")
        server.inventory = inventory_of(server.stream)
        # A fault is a status, or the bytes of a wrong answer.
        server.faults, server.station_faults = [], []
        server.requests, server.station_requests, server.posted = [], [], []
        server.longest, server.longest_url, server.most_stations = 1e9, 1e9, 1e9
        server.login = server.token = None
        yield server


def list_channel(station, code, rate):
    """Add a channel to a station of an inventory, with the place and dates of its first."""
    channel = station[0].copy()
    channel.code, channel.sample_rate = code, rate
    station.channels.append(channel)


def inventory_of(stream):
    first = UTCDateTime(min(trace.stats.starttime for trace in stream).date)
    last = UTCDateTime(max(trace.stats.endtime for trace in stream).date) + 86_400
    stations = []
    for number, stats in enumerate({t.stats.station: t.stats for t in stream}.values()):
        place = {"latitude": 64 + number / 50, "longitude": -19, "elevation": 0}
        span = {"start_date": first, "end_date": last}
        channel = Channel(
            stats.channel, "", depth=0, sample_rate=stats.sampling_rate, **place, **span
        )
        stations.append(Station(stats.station, channels=[channel], **place, **span))
    return Inventory([Network(stream[0].stats.network, stations)])


class Fdsn(Handler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        if url.path == "/fdsnws/station/1/query":
            return self.list_stations(query)
        if url.path == "/fdsnws/dataselect/1/application.wadl":
            return self.answer(200, b'<resource path="%s"/>' % (b"auth" if server.token else b"x"))
        if url.path not in ("/fdsnws/dataselect/1/query", "/fdsnws/dataselect/1/queryauth"):
            return self.answer(404)
        if server.login and not self.is_authenticated():
            challenge = {"WWW-Authenticate": 'Digest realm="FDSN", nonce="abc"'}
            return self.answer(401, **(challenge if url.path.endswith("auth") else {}))
        start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
        server.requests.append((f"{query['station']}/{query['channel']}", start, end))
        if server.faults:
            return self.fail(server.faults.pop(0))
        if end - start > server.longest:
            return self.answer(413, b"Error 413: Request Entity Too Large")
        codes = {
            key: query[key].strip("-") for key in ("network", "station", "location", "channel")
        }
        found = server.stream.select(**codes).slice(start, end, nearest_sample=False)
        if not found:
            return self.answer(204)
        found.write(body := io.BytesIO(), "MSEED")
        return self.answer(200, body.getvalue())

    def do_POST(self):
        self.server.posted.append(token := self.rfile.read(int(self.headers["Content-Length"])))
        if self.path != "/fdsnws/dataselect/1/auth" or token != self.server.token:
            return self.answer(400, b"Not valid: " + token)
        return self.answer(200, ":".join(self.server.login).encode())

    def fail(self, fault):
        if isinstance(fault, bytes):
            return self.answer(200, fault)
        return self.answer(fault, b"" if fault == 204 else b"Error")

    def list_stations(self, query):
        server = self.server
        server.station_requests.append(query)
        if server.station_faults:
            return self.fail(server.station_faults.pop(0))
        if len(self.path) > server.longest_url:
            return self.answer(414)
        if not re.fullmatch(r"[A-Z0-9*?,]+", query["station"] + query["channel"]):
            return self.answer(400, b"Only * and ? are wildcards")

        def fits(item, name):
            return any(fnmatchcase(item.code, pattern) for pattern in query[name].split(","))

        (network,) = (found := server.inventory.copy())
        network.stations = [s for s in network if fits(network, "network") and fits(s, "station")]
        for station in network:
            station.channels = [one for one in station if fits(one, "channel")]
        if query["level"] != "station" and len(network) > server.most_stations:
            return self.answer(413)
        if not network.stations:
            return self.answer(204)
        found.created = UTCDateTime()
        found.write(body := io.BytesIO(), "STATIONXML", level=query["level"])
        return self.answer(200, body.getvalue())

    def is_authenticated(self):
        def digest(*parts):
            return md5(":".join(parts).encode()).hexdigest()

        given = parse_keqv_list(
            parse_http_list(self.headers.get("Authorization", "").removeprefix("Digest "))
        )
        user, password = self.server.login
        return given.get("response") == digest(
            digest(user, "FDSN", password), "abc", digest("GET", self.path)
        )


class Moved(Handler):
    """Redirects every request to ``server.target``."""

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.answer(self.server.status, Location=self.server.target + self.path)

    do_POST = do_GET


class Routing(Handler):
    """EIDA's routing service and EarthScope's federator, for ``server.centres``."""

    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()
        options = dict(line.split("=") for line in lines if "=" in line)
        wanted, answer = [line.split() for line in lines if "=" not in line], []
        for centre in self.server.centres:
            own = [
                " ".join([network.code, station.code, *fields[2:]])
                for fields in wanted
                for network in centre.inventory
                for station in network
                if fnmatchcase(network.code, fields[0]) and fnmatchcase(station.code, fields[1])
            ]
            if own and self.path == "/eidaws/routing/1/query" and options["format"] == "post":
                answer += [f"{centre.url}/fdsnws/{options['service']}/1/query", *own, ""]
            elif own and self.path == "/irisws/fedcatalog/1/query":
                answer += [
                    f"DATACENTER=TEST,{centre.url}",
                    f"DATASELECTSERVICE={centre.url}/fdsnws/dataselect/1/",
                    f"STATIONSERVICE={centre.url}/fdsnws/station/1/",
                    *own,
                    "",
                ]
        self.answer(200 if answer else 204, "\n".join(answer).encode())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=240):
    """The first true value of ``condition``, which may find nobody listening at first."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if value := condition():
                return value
        time.sleep(0.3)
    raise TimeoutError(f"still not so after {seconds} s")


class Api:
    """A Prefect server's REST interface."""

    def __init__(self, url, password=None):
        self.url = url
        self.headers = (
            {"Authorization": f"Basic {b64encode(password.encode()).decode()}"} if password else {}
        )

    def post(self, path, **body):
        def answer():
            response = httpx.post(f"{self.url}/{path}", json=body, headers=self.headers)
            # So the server says that SQLite is busy. Prefect's own client asks again too.
            return None if response.status_code == httpx.codes.SERVICE_UNAVAILABLE else response

        return (answer() or wait_until(answer)).raise_for_status().json()

    def get(self, path):
        return httpx.get(f"{self.url}/{path}", headers=self.headers).raise_for_status().json()

    def runs_of(self, project):
        runs = self.post("flow_runs/filter", sort="START_TIME_ASC")
        return [run for run in runs if run["parameters"].get("config_file") == str(project.file)]

    def within(self, run, kind):
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})
