from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import codaflow
from codaflow.synthetic import pair_correlations

BAND = (0.1, 1.0)
DVV = np.repeat([0.0, -0.003], 8)
OFFSETS = np.repeat([0.0, 0.4], [12, 4])
LAG = np.arange(-280, 281) / 4


@pytest.fixture(scope="module")
def days():
    return pair_correlations(DVV, OFFSETS, noise=0.1, rate=4, max_lag=70)


@pytest.fixture
def labelled(days):
    time = pd.date_range("2024-01-01", periods=len(days))
    return xr.DataArray(days.copy(), {"time": time, "lag": LAG}, ("time", "lag"))


def daily(correlations, **arguments):
    given = {"band": BAND, "methods": "joint", "stacks": "1d", "reference": "first 6d"}
    return codaflow.stretch(correlations, **given | arguments)


def assert_as_stored(ours, stored):
    stored["reason"] = stored["reason"].where(stored["reason"] != "gaps", "no_data")
    assert set(stored) - set(ours) <= {"windows"}
    xr.testing.assert_allclose(ours, stored[list(ours)], rtol=1e-4, atol=1e-6)
    assert {name: ours[name].attrs for name in ours} == {n: stored[n].attrs for n in ours}
    assert ours.attrs["relative_to"] == stored.attrs["relative_to"]


@pytest.mark.parametrize(
    ("correlation", "dvv"),
    [
        ({"single_station": ["ZZ"]}, {"reference": ["2024-01-02", "2024-01-04"]}),
        (
            {"step": "1h", "pairs": ["A:B"]},
            {"methods": ["mwcs"], "stacks": ["2h"], "reference": "first 9h", "stacking": "robust"},
        ),
    ],
)
def test_the_numbers_are_the_pipelines(archive_project, correlation, dvv):
    archive_project.configure(correlation=correlation, dvv=dvv).run()
    store, settings = archive_project.store, archive_project.settings["dvv"]
    correlations, reference = store.correlations("low"), settings["reference"]
    measured = codaflow.stretch(correlations, band=BAND, **settings)
    assert np.isfinite(measured["dvv"]).sum() > 20
    assert_as_stored(measured, store.dvv("low"))
    screened = codaflow.screen(correlations, band=BAND, reference=reference)
    assert_as_stored(screened, store.screening("low"))


def test_a_known_drop_and_a_clock_that_jumps_ahead(days):
    found = daily(days, sampling_rate=4)
    assert found["dvv"].dims == ("time",)
    np.testing.assert_allclose(found["dvv"], DVV, atol=4e-4)
    np.testing.assert_allclose(found["offset"], OFFSETS, atol=0.02)


def test_a_trace_of_ones_own_is_the_reference_and_joins_no_stack(days):
    faster = pair_correlations([0.005], [0.0], noise=0, rate=4, max_lag=70)[0]
    found = daily(days, sampling_rate=4, reference=faster, stacks=["1d", "3d"])
    np.testing.assert_allclose(found["dvv"][0], DVV - 0.005, atol=4e-4)
    assert found["stacked"][1, :4].values.tolist() == [1, 2, 3, 3]
    assert found["smoothed"][0, 0] == pytest.approx(-0.005, abs=4e-4)


def test_an_unrelated_reference_shows_in_the_correlation_and_the_error(days):
    other = pair_correlations([0.0], [0.0], rate=4, max_lag=70, seed=1)[0]
    found = daily(days, sampling_rate=4, reference=other)
    assert found["cc"].max() < 0.3
    assert found["error"].min() > 0.005


def test_each_bad_row_has_its_reason_and_the_input_is_left_alone(days):
    spoilt = np.ma.masked_array(days.copy())
    spoilt[2], spoilt[4], spoilt[6, 10], spoilt[9] = np.ma.masked, 0, np.inf, -days[9]
    before = spoilt.data.copy()
    found = codaflow.screen(spoilt, band=BAND, sampling_rate=4)
    refused = found["reason"].to_series()[~found["valid"].values].to_dict()
    assert refused == {2: "no_data", 4: "flat", 6: "unreadable", 9: "polarity"}
    np.testing.assert_array_equal(spoilt.data, before)
    assert set(daily(days * np.nan, sampling_rate=4)["reason"].values) == {"no_data"}


@pytest.mark.parametrize(
    "respell",
    [
        lambda array: array.T,
        lambda array: array.astype(float) * 2.0**-400,
        lambda array: array.astype(">f4"),
        lambda array: array.assign_coords(lag=pd.to_timedelta(LAG, "s")),
        lambda array: array.assign_coords(time=array["time"] + np.timedelta64(12, "h")),
    ],
)
def test_other_spellings_give_the_same(labelled, respell):
    period = (date(2024, 1, 2), np.datetime64("2024-01-06"))
    found = daily(respell(labelled), band=np.array(BAND), reference=period)
    plain = daily(labelled, reference=["2024-01-02", "2024-01-06"])
    np.testing.assert_array_equal(found["dvv"], plain["dvv"])


def test_days_left_out_count_as_missing(labelled):
    kept = labelled["time"].dt.day % 3 > 0
    sparse, filled = daily(labelled[kept], stacks="3d"), daily(labelled.where(kept), stacks="3d")
    xr.testing.assert_identical(sparse, filled.isel(time=kept.values))


def test_one_station_has_no_offset(labelled):
    named = labelled.assign_coords(pair="XX.A:XX.A", component="EZ")
    xr.testing.assert_identical(daily(named), daily(named, kind="single_station"))
    assert abs(daily(named)["offset"]).max() == 0
    assert daily(named, kind="pair")["offset"].max() > 0.3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda array: array.values, "no lag coordinate. Give sampling_rate"),
        (lambda array: array.values[None], "must be (time, lag)"),
        (lambda array: array.values.T, "keep lag as the last axis"),
        (lambda array: [[1, 2, 3], [1]], "rows of equal length"),
        (lambda array: "stacks.npy", "must be one array of real numbers"),
        (lambda array: array * 1j, "complex64"),
        (lambda array: array.to_dataset(name="a"), "Choose one of its variables"),
        (lambda array: array.rename(lag="tau"), "needs 'time' and 'lag'"),
        (lambda array: array[:0], "is empty"),
        (lambda array: array[:, 2:], "lag runs from -69.5 to 70"),
        (lambda array: array[:, ::-1], "rise evenly"),
        (lambda array: array[:, 200:-200], "or give longer correlations"),
        (lambda array: array[::-1], "sortby"),
        (lambda array: array.assign_coords(time=np.arange(16)), "must hold a UTC datetime64"),
        (
            lambda array: array.assign_coords(time=array.time + pd.to_timedelta(range(16), "s")),
            "Round the times",
        ),
        (lambda array: array.assign_coords(pair="XX.A:XX.A"), "no component is named. Give kind"),
    ],
)
def test_wrong_correlations_are_explained(labelled, spoil, message):
    with pytest.raises(codaflow.CodaflowError) as caught:
        daily(spoil(labelled))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": (1, 3)}, "band reaches 3 Hz, but the correlations are sampled at 4 Hz"),
        ({"band": (1, 0.1)}, "band is [1, 0.1], but takes [low, high]"),
        ({"band": "low"}, "band is 'low', but takes two numbers"),
        ({"coda": (10, 90)}, "coda ends at 90 s, but with lags up to 70 s"),
        ({"methods": "fcp"}, "methods is 'fcp', but should be 'fpc'"),
        (
            {"stacks": "6h"},
            "stacks has 6h, which is not a whole number of time steps (the time step is 1d)",
        ),
        ({"stacks": 10}, "stacks is 10, but"),
        ({"max_stretch": 2}, "max_stretch is 2, but should be less than or equal to 0.2"),
        ({"min_similarity": 90}, "min_similarity is 90, but"),
        ({"kind": "auto"}, "kind is 'auto', but takes pair"),
        ({"sampling_rate": 20}, "sampling_rate is 20 Hz, but the lag coordinate says 4 Hz"),
        ({"sampling_rate": -1}, "sampling_rate is -1, but takes a positive number"),
        ({"reference": "last 3d"}, "reference is 'last 3d', but takes"),
        ({"reference": ["2024-01-01"] * 3}, "reference is ['2024-01-01', "),
        ({"reference": [[1, 2], [3]]}, 'reference has "[1, 2]", which is not a date'),
        ({"reference": np.ones(9)}, "reference has the shape (9,), but must be one trace of 561"),
        ({"reference": np.ones(561)}, "reference is constant"),
        ({"reference": xr.DataArray(LAG, {"lag": LAG / 2})}, "reference is sampled at 8 Hz"),
    ],
)
def test_wrong_arguments_are_explained_by_their_own_names(labelled, arguments, message):
    with pytest.raises(codaflow.CodaflowError) as caught:
        daily(labelled, **arguments)
    assert str(caught.value).startswith(message)


def test_dates_need_dated_rows(days):
    with pytest.raises(codaflow.CodaflowError, match="the correlations have none"):
        daily(days, sampling_rate=4, reference=["2024-01-01", "2024-01-05"])


def test_every_method_takes_a_coda_that_starts_at_zero_lag():
    truth = 0.003 * (np.arange(8) >= 5)
    values = pair_correlations(truth, 0 * truth, noise=0.01, rate=5, max_lag=60)
    time = np.datetime64("2024-01-01", "ns") + np.arange(8).astype("m8[D]")
    days = xr.DataArray(values, {"time": time, "lag": np.linspace(-60, 60, values.shape[1])})
    methods = ["fpc", "joint", "mwcs", "wavelet", "dtw"]
    found = codaflow.stretch(
        days, band=(0.1, 1), coda=(0, 30), methods=methods, stacks="1d", reference="first 5d"
    )
    np.testing.assert_allclose(found["dvv"].isel(time=-1), 0.003, atol=1e-4)
