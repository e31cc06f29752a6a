"""Correlations as Streams and DataFrames: out through ``to_stream``, and back in."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy import Stream, Trace, UTCDateTime

import codaflow
from codaflow.synthetic import pair_correlations
from tests.api.streams import BAND

DATES = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 2, 3, 5, 9, 10, 40], "D")
TRUTH = np.outer([1, -1], np.repeat([0.0, 0.004], [5, 3]))
PAIRS = ["XX.A:XX.C.10", "XX.B:XX.C.10"]


@pytest.fixture(scope="module")
def both():
    """Two pairs that share their second station, with opposite changes."""
    values = [
        pair_correlations(dvv, 0 * dvv, noise=0.05, rate=4, max_lag=70, seed=seed)
        for seed, dvv in enumerate(TRUTH)
    ]
    labels = {"component": ["ZZ"], "pair": PAIRS, "time": DATES.as_unit("ns")}
    return xr.DataArray(np.float32([values]), labels | {"lag": np.arange(-280, 281) / 4})


@pytest.fixture
def one(both):
    return both[0, 0].copy()


def daily(correlations, **arguments):
    given = {"band": BAND, "methods": "joint", "stacks": "1d", "reference": "first 4d"}
    return codaflow.stretch(correlations, **given | arguments)


def assert_known(found, times=DATES):
    assert found["dvv"].dims == ("time",)
    np.testing.assert_allclose(found["dvv"], TRUTH[0], atol=3e-4)
    assert list(found.indexes.get("time", [])) == list(times)


def test_a_trace_has_zero_lag_at_its_date_and_its_own_samples(both):
    holed = both.copy()
    holed[0, 1, 2] = np.nan
    stream = codaflow.to_stream(holed)
    assert len(stream) == 15
    assert len({trace.id for trace in stream}) == 2
    assert (stream[4].stats.pair, stream[4].stats.channel) == (PAIRS[0], "ZZ")
    assert stream[4].stats.starttime == UTCDateTime(2024, 1, 6) - 70
    np.testing.assert_array_equal(stream[4].data, both[0, 0, 4])
    assert not np.shares_memory(stream[4].data, holed.values)


@pytest.mark.parametrize("form", [None, "SAC", "MSEED"])
def test_a_stream_comes_back_with_its_lags_pairs_and_dates(both, tmp_path, form):
    stream = codaflow.to_stream(both)
    if form:
        stream.write(str(tmp_path / "written.any"), form)
        stream = obspy.read(tmp_path / "*")
    stream.traces.reverse()
    found, expected = daily(stream), daily(both)
    np.testing.assert_allclose(expected["dvv"][0], TRUTH, atol=3e-4)
    if form == "MSEED":  # it keeps no first station
        names = list(dict.fromkeys(trace.id[:-3] for trace in codaflow.to_stream(both)))
        found = found.sel(pair=names).assign_coords(pair=PAIRS)
    xr.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore:Sample spacing read from SAC")
def test_hours_and_an_awkward_rate_survive_sac(one, tmp_path):
    hours = pd.date_range("2024-01-01 22:00", periods=8, freq="h")
    hourly = one.assign_coords(time=hours, lag=one["lag"] * 4 / 3)
    codaflow.to_stream(hourly).write(str(tmp_path / "written.sac"), "SAC")
    assert_known(daily(obspy.read(tmp_path / "*"), stacks="1h", reference="first 4h"), hours)


@pytest.mark.parametrize("late", [[0] * 8, [-70] * 8, [-2, 0.3, 5000, 7, 0, 60_000, 1, 9]])
def test_another_programs_traces_are_dated_by_their_day(one, late):
    starts = [UTCDateTime(day) + seconds for day, seconds in zip(DATES, late, strict=True)]
    traces = [
        Trace(row, {"sampling_rate": 4, "starttime": start})
        for row, start in zip(one.values, starts, strict=True)
    ]
    assert_known(daily(Stream(traces[::-1])))
    assert_known(daily(traces, sampling_rate=4, reference=traces[0]))


@pytest.mark.parametrize("header", [{}, {"sampling_rate": 4, "starttime": UTCDateTime(2017, 1, 3)}])
def test_traces_without_dates_are_consecutive_days_as_released(one, header):
    traces = [Trace(row, header | {"location": f"{n}"}) for n, row in enumerate(one.values)]
    assert_known(daily(Stream(traces), sampling_rate=4), times=[])


@pytest.mark.parametrize(
    "respell",
    [
        lambda frame: frame[::-1],
        lambda frame: frame.T,
        lambda frame: frame.set_axis(DATES.strftime("%Y-%m-%d")).rename(columns=str),
        lambda frame: frame.set_axis(DATES.date).astype("Float32"),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(DATES + pd.to_timedelta(np.arange(8) * 7, "s")),
    ],
)
def test_a_data_frame_keeps_its_dates(one, respell):
    assert_known(daily(respell(one.to_pandas())))


def test_a_data_frame_without_dates_is_taken_as_released(one):
    assert_known(daily(pd.DataFrame(one.values), sampling_rate=4), times=[])
    in_samples = pd.DataFrame(one.values, list("hgfedcba"), range(-280, 281))
    assert_known(daily(in_samples, sampling_rate=4), times=[])


def trimmed(stream):
    return Stream([trace.slice(trace.stats.starttime + 10) for trace in stream])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s, f: s + s[3:4], "2 traces of XX.A:XX.C.10 ZZ at 2024-01-04"),
        (lambda s, f: s + trimmed(s), "the same length and rate"),
        (lambda s, f: trimmed(s), "lags from -60 to 70 s"),
        (lambda s, f: Stream(), "without traces"),
        (lambda s, f: f.iloc[[0, 1, 2, 1]], "2 rows at 2024-01-02"),
        (lambda s, f: f.reset_index(), "put the dates in the index"),
        (lambda s, f: f.set_axis(DATES.strftime("%d/%m/%Y")), "does not begin with the year"),
        (lambda s, f: pd.concat({"A": f, "B": f}), "several levels"),
        (lambda s, f: f.iloc[:, 2:], "lag runs from -69.5 to 70"),
    ],
)
def test_doubtful_dates_and_lags_are_refused(one, spoil, message):
    with pytest.raises(codaflow.CodaflowError, match=message):
        daily(spoil(codaflow.to_stream(one), one.to_pandas()))


def test_a_rate_that_contradicts_the_traces_is_refused(one):
    with pytest.raises(codaflow.CodaflowError, match="the traces are sampled at 4 Hz"):
        daily(codaflow.to_stream(one), sampling_rate=20)


def test_any_part_or_mean_makes_traces(both):
    assert len(codaflow.to_stream(both.mean("time"))) == 2
    assert len(codaflow.to_stream(both.mean("pair").T)) == 8
    assert len(codaflow.to_stream(both[0, 0, 0])) == 1
    with pytest.raises(codaflow.CodaflowError, match="has the dimension band"):
        codaflow.to_stream(both.expand_dims(band=2))
