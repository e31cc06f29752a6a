"""Orientation, rotation and responses, against ObsPy's."""

import copy
from datetime import date

import numpy as np
import obspy
import pytest
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_ne_rt

from codaflow.errors import CodaflowError
from codaflow.formats.inventory import read_inventory
from tests.support import Project

START = UTCDateTime(2024, 1, 1)
PLACES = {"A": (64.0, -19.0), "B": (64.05, -18.8)}
NINE = [first + second for first in "ZRT" for second in "ZRT"]


@pytest.fixture(scope="module")
def ground():
    """Z, N and E of two stations; the second sees a delayed mixture of the first."""
    random = np.random.default_rng(0)
    first, own = random.standard_normal((2, 3, 4 * 7200))
    second = sum(random.standard_normal((3, 3)) @ np.roll(first, lag, 1) for lag in (-9, 14, 30))
    return {
        "A": dict(zip("ZNE", first, strict=True)),
        "B": dict(zip("ZNE", second + own, strict=True)),
    }


def record(folder, motions, **correlation):
    project = Project(folder)
    project.data.mkdir()
    for station, channels in motions.items():
        for letter, samples in channels.items():
            header = {
                "network": "X",
                "station": station,
                "channel": f"BH{letter}",
                "starttime": START,
            }
            trace = Trace(np.float32(samples), {**header, "sampling_rate": 4})
            trace.write(project.data / f"{station}{letter}", "MSEED")
    return project.configure(correlation=correlation)


def describe(project, channels):
    """``channels`` has ``(letter, azimuth, dip, start, end)`` for each station."""
    stations = [
        Station(
            code,
            *PLACES[code],
            0,
            [
                Channel(
                    f"BH{letter}",
                    "",
                    *PLACES[code],
                    0,
                    0,
                    azimuth=azimuth,
                    dip=dip,
                    start_date=start,
                    end_date=end,
                )
                for letter, azimuth, dip, start, end in channels.get(code, [])
            ],
        )
        for code in PLACES
    ]
    Inventory([Network("X", stations)]).write(str(project.folder / "stations.xml"), "STATIONXML")
    return project.configure(source={"inventory": "stations.xml"})


def correlations(project):
    project.run()
    return project.store.correlations("low").isel(time=0)


def assert_alike(ours, theirs, least=0.99):
    assert np.corrcoef(np.ravel(ours), np.ravel(theirs))[0, 1] > least


@pytest.mark.slow
def test_nine_components_agree_with_obspys_rotation(tmp_path, ground):
    _, azimuth, back = gps2dist_azimuth(*PLACES["A"], *PLACES["B"])
    turned = {}
    for station, back_azimuth in (("A", (azimuth + 180) % 360), ("B", back)):
        radial, transverse = rotate_ne_rt(ground[station]["N"], ground[station]["E"], back_azimuth)
        turned[station] = {"Z": ground[station]["Z"], "1": radial, "2": transverse}
    literal = str.maketrans("RT", "12")
    theirs = correlations(
        record(tmp_path / "obspy", turned, components=[c.translate(literal) for c in NINE])
    )
    ours = correlations(describe(record(tmp_path / "ours", ground, components=NINE), {}))
    for component in NINE:
        assert_alike(
            ours.sel(component=component), theirs.sel(component=component.translate(literal))
        )


def test_sensors_are_turned_by_the_epoch_of_the_day(tmp_path, ground):
    wanted = {"components": ["ZZ", "NN", "EN"], "single_station": ["EZ"]}
    straight = correlations(record(tmp_path / "straight", ground, **wanted))
    b, angle = ground["B"], np.radians(130)
    askew = {
        "Z": -b["Z"],
        "1": b["N"] * np.cos(angle) + b["E"] * np.sin(angle),
        "2": -b["N"] * np.sin(angle) + b["E"] * np.cos(angle),
    }
    project = record(tmp_path / "askew", {"A": ground["A"], "B": askew}, **wanted)
    project.run()
    reasons = project.store.screening("low")["reason"].sel(pair="X.A:X.B").squeeze()
    assert reasons.sel(component=["ZZ", "NN"]).values.tolist() == ["ok", "no_metadata"]

    old, new = (START - 9e6, START - 9), (START - 9, None)
    epochs = [("Z", 0, -90, *old), ("1", 10, 0, *old), ("2", 100, 0, *old)]
    epochs += [("Z", 0, 90, *new), ("1", 130, 0, *new), ("2", 220, 0, *new)]
    found = correlations(describe(project, {"B": epochs}))
    np.testing.assert_allclose(found, straight, atol=2e-3)


def test_a_missing_component_costs_only_its_own_products(tmp_path, ground):
    lacking = {"A": ground["A"], "B": {"Z": ground["B"]["Z"], "N": ground["B"]["N"]}}
    project = describe(record(tmp_path, lacking, components=["ZZ", "NN", "EE", "RR", "RZ"]), {})
    project.run()
    screening = project.store.screening("low")
    assert screening["component"][screening["valid"].values.ravel()].values.tolist() == [
        "NN",
        "RZ",
        "ZZ",
    ]


@pytest.mark.parametrize(
    ("choice", "pairs"),
    [
        ({"pairs": ["C:A"]}, ["SY.A:SY.C"]),
        ({"pairs": ["SY.B"]}, ["SY.A:SY.B", "SY.B:SY.C"]),
        ({"distance_km": [0, 15]}, ["SY.A:SY.B"]),
    ],
)
def test_pairs_are_chosen_by_pattern_and_distance(archive_project, choice, pairs):
    (archive_project.folder / "s.csv").write_text("station,lat,lon\nA,0,0\nB,0.1,0\nC,0.3,0\n")
    archive_project.configure(source={"inventory": "s.csv"}, correlation=choice)
    archive_project.run(last=date(2024, 1, 1))
    assert archive_project.store.correlations("low")["pair"].values.tolist() == pairs


@pytest.mark.slow
def test_response_removal_agrees_with_obspys(tmp_path, volcano):
    midnight = UTCDateTime(2010, 9, 1)
    stream = obspy.read(volcano / "data" / "*" / "UV0*" / "*" / "*", endtime=midnight + 7200)
    inventory = obspy.read_inventory(next((volcano / "extra").glob("*.RESIF")), "SEED").select(
        channel="HHZ", time=midnight
    )
    # Equal sensors cancel in a correlation, so make one of them a short-period geophone.
    channel = inventory.select(station="UV06")[0][0][0]
    stage = channel.response.response_stages[0] = copy.deepcopy(channel.response.response_stages[0])
    stage.poles = [pole * 100 if abs(pole) < 0.1 else pole for pole in stage.poles]
    found = []
    for name, remove in (("ours", True), ("obspy", False), ("raw", False)):
        project = Project(tmp_path / name)
        project.data.mkdir()
        inventory.write(str(project.folder / "stations.xml"), "STATIONXML")
        traces = Stream(
            [Trace(trace.data.astype(float), {**trace.stats, "mseed": {}}) for trace in stream]
        )
        if name == "obspy":
            traces.remove_response(inventory, taper_fraction=0.005)
        traces.write(project.data / "day", "MSEED")
        project.configure(
            source={"inventory": "stations.xml"}, correlation={"remove_response": remove}
        )
        found.append(correlations(project).values.ravel())
    assert_alike(found[0], found[1], 0.98)
    assert np.corrcoef(found[2], found[1])[0, 1] < 0.8


def test_every_kind_of_metadata_gives_the_same_distance(volcano, tmp_path):
    (dataless,) = (volcano / "extra").glob("*.RESIF")
    obspy.read_inventory(dataless, "SEED").write(str(tmp_path / "stations.xml"), "STATIONXML")
    for path in (dataless, tmp_path / "stations.xml", volcano / "extra" / "stations.csv"):
        assert read_inventory(str(path)).path("YA.UV05.00", "YA.UV06.00").km == pytest.approx(
            4.1, abs=0.02
        )


def test_a_table_gives_places_by_epoch(tmp_path):
    path = tmp_path / "stations.txt"
    path.write_text(
        "#Network|Station|Latitude|Longitude|StartTime|EndTime\n"
        "X|A|1.0|350.0|2010-01-01|2020-01-01\nX|A|2.0|350.0|2020-01-01|\n"
    )
    metadata = read_inventory(str(path))
    assert metadata.place("X.A.00", UTCDateTime(2015, 1, 1).timestamp)[:2] == (1, -10)
    assert metadata.place("X.A.00")[:2] == (2, -10)
    assert metadata.place("Y.A") is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A,1,2\nB,2,3\n", "needs a header"),
        ("station,lat,lon\nA,north,2\n", 'line 2: latitude "north"'),
        ("station,lat,lon\nA,120,20\n", "line 2: 120, 20 is not a valid latitude"),
        ("<html></html>", "not valid StationXML"),
    ],
)
def test_wrong_metadata_names_the_cause(tmp_path, content, message):
    (tmp_path / "stations").write_text(content)
    with pytest.raises(CodaflowError, match=message):
        read_inventory(str(tmp_path / "stations"))


def test_an_inventory_that_cannot_be_opened_is_named(tmp_path):
    (tmp_path / "stations.xml").symlink_to("gone.xml")
    with pytest.raises(CodaflowError, match=r"source.inventory, .*stations.xml, .* a link to"):
        read_inventory(str(tmp_path / "stations.xml"))
