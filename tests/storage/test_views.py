"""What a ``Store`` says of one pair, of coordinates, codas and references, and of itself."""

import shutil

import numpy as np
import obspy
import pytest
import xarray as xr
from obspy import Stream
from obspy.geodetics import gps2dist_azimuth

import codaflow
from codaflow.storage.exports.sac import export_sac
from codaflow.synthetic import pair_correlations
from tests.api.streams import BAND, PLACES, inventory_of, recording, stored
from tests.support import SMALL_DVV, Project

FAR = PLACES | {"C": (64.0, -17.05)}  # 95 km from A, and 86 km from B


@pytest.fixture(scope="module")
def placed(small_archive, tmp_path_factory):
    """With coordinates, and the coda that follows from them."""
    project = Project(tmp_path_factory.mktemp("placed"))
    inventory_of("SY", FAR).write(str(project.folder / "stations.xml"), "STATIONXML")
    bands = {"low": {"range": BAND, "sides": "positive"}}
    source = {"path": small_archive, "inventory": "stations.xml"}
    project.configure(bands, source=source, dvv=SMALL_DVV).run()
    return project


@pytest.mark.slow
def test_the_other_order_is_what_swapped_stations_would_give(project):
    stream = Stream([recording(station, f"BH{letter}") for station in "AB" for letter in "ZNE"])
    components = ["RR", "RT", "TR", "ZR", "RZ", "ZT", "TZ", "ZN", "NZ"]
    store = stored(project, stream, inventory_of(), components=components)
    for trace in stream.select(station="A"):
        trace.stats.station = "Z"  # now the second
    inventory = inventory_of(places={"Z": PLACES["A"], "B": PLACES["B"]})
    truth = codaflow.correlate(stream, band=BAND, inventory=inventory, components=components)
    ours = store.correlations("low", ("B", "XX.A"))
    assert ours["pair"].item() == "XX.B:XX.A"
    assert ours.indexes["component"].equals(truth.indexes["component"])
    assert ours.indexes["lag"].equals(truth.indexes["lag"])
    np.testing.assert_allclose(ours, truth.isel(pair=0), atol=1e-3 * abs(truth).max().item())


def test_the_offset_is_that_of_the_station_named_second(expected):
    for read in (expected.screening, expected.dvv):
        forward, backward = read("low", "A:B"), read("low", "B:A")
        xr.testing.assert_identical(forward, read("low").sel(pair="SY.A:SY.B"))
        assert forward["offset"].values.flat[7] == pytest.approx(0.3, abs=0.1)  # B is ahead
        turned_back = backward.assign(offset=-backward["offset"]).assign_coords(pair="SY.A:SY.B")
        xr.testing.assert_equal(turned_back, forward)
    anew = codaflow.screen(expected.correlations("low", "B:A"), band=BAND, reference="first 5d")
    np.testing.assert_allclose(
        anew["offset"], expected.screening("low", "B:A")["offset"], atol=0.01
    )


@pytest.mark.slow
def test_pairs_have_their_distance_and_the_coda_that_was_measured(placed):
    store = placed.store
    pair, (metres, azimuth, back) = (
        store.pairs("low", "B:A"),
        gps2dist_azimuth(*FAR["B"], *FAR["A"]),
    )
    names = ["distance_km", "azimuth", "back_azimuth", "first_latitude", "second_longitude"]
    truth = [metres / 1000, azimuth, back, FAR["B"][0], FAR["A"][1]]
    assert [pair[name].item() for name in names] == pytest.approx(truth)
    assert (pair["sides"], store.pairs("low", "A:B")["sides"]) == ("negative", "positive")
    coda = pair["coda_start"], pair["coda_end"]
    assert coda[0] > metres / 1000
    correlations = store.correlations("low", "B:A")
    anew = codaflow.stretch(correlations, band=BAND, coda=coda, sides="negative", **SMALL_DVV)
    assert anew["dvv"].notnull().all()
    np.testing.assert_allclose(anew["dvv"], store.dvv("low", "B:A")["dvv"], atol=2e-5)
    too_far = (store.screening("low")["reason"] == "too_far").any(["component", "time"])
    assert too_far.values.tolist() == [False, True, False]
    assert store.pairs("low")["coda_end"].isnull().values.tolist() == [False, True, False]
    assert store.reference("low", "A:C")["waveform"].isnull().all()


@pytest.mark.slow
def test_without_the_group_of_stations_no_default_coda_is_made_up(placed, tmp_path):
    shutil.copytree(placed.config.store, tmp_path / "old")
    shutil.rmtree(tmp_path / "old" / "stations")
    table = codaflow.open_store(tmp_path / "old").pairs("low")
    assert table["coda_start"].isnull().all()
    assert table["distance_km"].isnull().all()


@pytest.mark.slow
def test_the_reference_is_freed_of_clock_errors_and_reversals(project):
    days = np.arange(30)
    for seed, pair in enumerate(["XX.A:XX.B", "XX.A:XX.C", "XX.B:XX.C"]):
        is_faulty = (days >= 10) & ("C" in pair)
        values = pair_correlations(0 * days, 3.0 * is_faulty, noise=0.1, rate=4, seed=seed)
        values[is_faulty] *= -1
        values[2] = np.nan
        project.add_stacks(pair, values, rate=4)
    project.configure(dvv={"reference": "first 20d", "methods": ["joint"], "stacks": ["1d"]}).run()
    truth = pair_correlations([0.0], [0.0], noise=0, rate=4, seed=2)[0]
    reference = project.store.reference("low", "B:C")
    assert reference["time"].dt.day.values.tolist() == [1, 2, *range(4, 22)]
    assert np.corrcoef(reference["waveform"][0], truth)[0, 1] > 0.98
    backward = project.store.reference("low", "C:B")["waveform"]
    np.testing.assert_array_equal(backward, reference["waveform"][:, ::-1])


def test_the_reference_gives_the_stored_dvv_again(expected):
    own = expected.reference("low", "A:B")["waveform"]
    found = codaflow.stretch(expected.correlations("low", "A:B"), band=BAND, reference=own)
    later = {"dvv_method": "joint", "stack_length": "1d", "time": slice("2024-01-06", None)}
    theirs = expected.dvv("low", "A:B").sel(later)
    assert (abs(found["dvv"].sel(later) - theirs["dvv"]) < theirs["error"] / 4).all()


@pytest.mark.slow
def test_sac_files_and_traces_have_the_coordinates(placed, tmp_path):
    export_sac(placed.store, tmp_path)
    (exported,) = obspy.read(tmp_path / "low/ZZ/SY.A_SY.B/2024-01-03.sac")
    codaflow.to_stream(placed.store.correlations("low", "B:A"))[2].write(f"{tmp_path}/own.sac")
    (backward,) = obspy.read(tmp_path / "own.sac")
    for trace, ends in ((exported, (*FAR["A"], *FAR["B"])), (backward, (*FAR["B"], *FAR["A"]))):
        metres, azimuth, back = gps2dist_azimuth(*ends)
        header = [
            trace.stats.sac[key] for key in ("evla", "evlo", "stla", "stlo", "dist", "az", "baz")
        ]
        assert header == pytest.approx([*ends, metres / 1000, azimuth, back])
    np.testing.assert_array_equal(backward.data, exported.data[::-1])


def test_the_summary_states_the_latest_dvv(expected):
    latest = expected.network("low")["dvv"].sel(dvv_method="fpc", stack_length="3d")[0, -1].item()
    for text in (repr(expected), expected._repr_html_()):
        assert "low, 0.1-1 Hz" in text
        assert "2024-01-01 to 2024-01-08" in text
        assert "3: SY.A, SY.B, SY.C" in text
        assert f"{100 * latest:+.3f} % ±" in text


def test_a_store_without_results_says_so_and_its_name_stays_text(expected, tmp_path):
    folder = tmp_path / "<b>"
    folder.mkdir()
    shutil.copy(f"{expected._root.location}/zarr.json", folder)
    store = codaflow.open_store(folder)
    assert "none yet" in repr(store)
    assert "&lt;b&gt;" in store._repr_html_()
