import pickle

import numpy as np
import obspy
import pytest
import xarray as xr
from obspy import Stream, Trace

import codaflow
from tests.api.streams import BAND, MIDNIGHT, PLACES, inventory_of, recording, stored

DAY = 86_400


def assert_as_stored(ours, store):
    theirs = store.correlations("low").load()
    xr.testing.assert_identical(
        ours.drop_vars(["reason", "windows"]).drop_attrs(deep=False), theirs.drop_attrs(deep=False)
    )
    assert ours.attrs.get("station_coordinates") == theirs.attrs.get("station_coordinates")
    screening, missing = store.screening("low"), ours.isnull().all("lag").values
    assert ours["reason"].values[missing].tolist() == screening["reason"].values[missing].tolist()
    assert set(ours["reason"].values[~missing]) == {"ok"}
    np.testing.assert_array_equal(ours["windows"], screening["windows"].fillna(0))


def untidy():
    """Across midnight, at three rates, with a gap, an overlap, a dead day and a missing one."""
    evening = MIDNIGHT - 3600 + 0.013
    a = recording("A", start=evening, hours=3)
    later = [MIDNIGHT + day * DAY for day in (2, 3)]
    return Stream(
        [
            a.slice(endtime=MIDNIGHT + 500),
            a.slice(MIDNIGHT + 400, MIDNIGHT + 2000),
            a.slice(MIDNIGHT + 2300),
            recording("B", start=evening, hours=3, rate=10),
            recording("C", start=MIDNIGHT, rate=2),
            recording("A", start=later[0]),
            recording("B", start=later[0], rate=10, samples=np.full(36_000, 7, np.int32)),
            recording("C", start=later[0], hours=0.1),
            *(recording(name, start=later[1] + 82_800, hours=1.001) for name in "ABC"),
        ]
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"sampling_rate": 4, "single_station": ["ZZ"]},
        pytest.param(
            {"step": "1h", "window": 600, "overlap": 0.5, "whitening": False, "clip_level": 2},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_untidy_stream_gives_the_pipelines_numbers(project, settings):
    stream = untidy()
    store = stored(project, stream, **settings)
    shuffled = Stream(stream.traces[::-1])
    ours = codaflow.correlate(shuffled, band=BAND, **settings)
    assert_as_stored(ours, store)
    assert {"ok", "no_data", "gaps", "flat", "low_rate"} == set(ours["reason"].values.flat)
    assert ours["time"].dt.day.values[[0, -1]].tolist() == [1, 5]


@pytest.mark.slow
def test_rotation_gives_the_pipelines_numbers(project):
    askew = {"B": [("BHZ", 0, 90), ("BH1", 130, 0), ("BH2", 220, 0)]}
    inventory = inventory_of(channels=askew)
    letters = {"A": "ZNE", "B": "Z12", "C": "Z"}
    stream = Stream([recording(s, f"BH{letter}") for s in letters for letter in letters[s]])
    settings = {"components": ["ZZ", "ZR", "TT", "NE"], "single_station": ["EZ"]}
    store = stored(project, stream, inventory, **settings)
    for given in (inventory, project.folder / "stations.xml"):
        ours = codaflow.correlate(stream, band=BAND, inventory=given, **settings)
        assert_as_stored(ours, store)
    assert ours.sel(pair="XX.A:XX.B", component=settings["components"]).notnull().all()


@pytest.mark.slow
def test_real_days_give_the_pipelines_correlations_and_dvv(project, shared_data):
    folder = shared_data / "noise-gofar-obs-continuous"
    days = {"path": str(folder), "end": "2008-02-06"}
    project.configure(source=days, dvv={"reference": "first 4d"}).run()
    ours = codaflow.correlate(obspy.read(folder / "*.03[2-7].mseed"), band=BAND)
    assert_as_stored(ours, project.store)
    found = codaflow.stretch(ours, band=BAND, reference="first 4d")
    assert found["dvv"].notnull().all()
    np.testing.assert_allclose(found["dvv"], project.store.dvv("low")["dvv"], atol=1e-6)


def test_masked_samples_are_gaps_and_the_stream_is_left_alone():
    whole = recording("A", hours=2)
    pieces = [whole.slice(endtime=MIDNIGHT + 2000), whole.slice(MIDNIGHT + 2300), recording("B")]
    merged = Stream(pieces).copy().merge()
    assert np.ma.is_masked(merged[0].data)
    merged[1].data = merged[1].data.astype(">i2")
    merged += Trace(np.frombuffer(b"a log", "S1"), {"channel": "LOG", "sampling_rate": 0})
    before = pickle.dumps(merged)
    found = codaflow.correlate(merged, band=BAND)
    assert pickle.dumps(merged) == before
    assert found["windows"].item() == 1
    xr.testing.assert_identical(found, codaflow.correlate(pieces, band=np.array(BAND)))


def test_measuring_passes_on_why_a_day_is_missing():
    correlations = codaflow.correlate(untidy(), band=BAND, sampling_rate=4)
    missing = correlations.isnull().all("lag").values
    screened = codaflow.screen(correlations, band=BAND)
    measured = codaflow.stretch(correlations, band=BAND, methods="joint", stacks="1d")
    for found in (screened, measured):
        assert "reason" in found.data_vars
        assert (found["reason"].values == correlations["reason"].values)[missing].all()


def test_a_station_without_a_pair_is_named_and_lags_may_be_short():
    stream = Stream([recording("A"), recording("B"), recording("C", "BDF")])
    stream += recording("D", start=MIDNIGHT + DAY)
    found = codaflow.correlate(stream, band=BAND, max_lag=5)
    assert found.shape == (1, 1, 1, 41)
    assert "XX.C is left out: none of its channels (BDF)" in found.attrs["left_out"]
    assert "XX.D is in none of the pairs" in found.attrs["left_out"]


def test_an_inventory_without_coordinates_does_not_rotate():
    stream = Stream([recording(station, f"BH{letter}") for station in "AB" for letter in "NE"])
    as_from_resp = inventory_of(places=dict.fromkeys(PLACES, (0, 0)))
    found = codaflow.correlate(stream, band=BAND, inventory=as_from_resp, components="RR")
    assert found["reason"].item() == "no_metadata"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stream": "a.mseed"}, "stream is 'a.mseed', but takes an ObsPy Stream"),
        ({"stream": Stream()}, "stream has no samples"),
        ({"stream": recording("A")}, 'For one station, set single_station="ZZ"'),
        ({"stream": recording("A", "BHE")}, "No channel of stream fits the components"),
        ({"stream": [recording("A"), Trace(np.ones(9))]}, "on 1970-01-01, which cannot be its"),
        ({"band": (1, 3)}, "band reaches 3 Hz, but XX.A..BHZ is sampled at 4 Hz"),
        ({"band": "low"}, "band is 'low', but takes two numbers"),
        ({"inventory": 3}, "inventory is 3, but takes an ObsPy Inventory"),
        ({"inventory": "absent.xml"}, "absent.xml, cannot be read"),
        ({"components": "RR"}, "rotation to R and T needs station metadata. Give inventory"),
        ({"maxlag": 60}, "no argument maxlag. Did you mean max_lag?"),
        ({"max_lag": 0.01}, "max_lag must be at least one sample"),
        ({"window": 100}, "window must be at least twice max_lag"),
        ({"overlap": 50}, "overlap is 50, but takes a fraction"),
        ({"step": "7h"}, "step must divide a day"),
    ],
)
def test_wrong_arguments_are_explained_by_their_own_names(arguments, message):
    given = {"stream": [recording("A"), recording("B")], "band": BAND}
    with pytest.raises(codaflow.CodaflowError) as caught:
        codaflow.correlate(**given | arguments)
    assert message in str(caught.value)
    assert "codaflow.toml" not in str(caught.value)


def test_a_result_too_large_for_memory_is_refused():
    starts = (MIDNIGHT - 40 * 365 * DAY, MIDNIGHT)
    stream = [recording(name, start=start, hours=0.01) for name in "AB" for start in starts]
    with pytest.raises(codaflow.CodaflowError, match="GB of memory"):
        codaflow.correlate(stream, band=BAND, step="10min", window=600, max_lag=200)
