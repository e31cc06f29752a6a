import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy import UTCDateTime
from obspy.core import event as quakeml

import codaflow
from benchmarks import explaining as real
from codaflow.api.daily import daily_series, daily_weather
from codaflow.api.given_times import event_times
from codaflow.core.catalog import Catalog
from tests.climate import day, decline, quake, site

TRAIN = "2020-01-01", "2021-12-31"
DVV, WEATHER, _ = site(0)


def test_the_dataset_of_a_sparse_series(tmp_path):
    dvv = (DVV + quake(1096, 500.5) + decline(1096, 900))[::3].rename_axis("time").to_xarray()
    events = pd.DataFrame({"time": ["2021-05-15T14:00+02:00", "2020-06-01"], "magnitude": [6, 4]})
    found = codaflow.explain(dvv, WEATHER[:-7], events, TRAIN, error=0 * dvv + 1e-4)
    assert found["time"].equals(dvv["time"])
    xr.testing.assert_allclose(sum(found[name] for name in found.terms), found["model"], atol=1e-8)
    xr.testing.assert_allclose(found["dvv"] - found["model"], found["residual"], atol=1e-8)
    assert found["origin_time"].to_index().tolist() == [day(500.5)]
    assert found["drop"].item() == pytest.approx(-3e-3, rel=0.25)
    assert day(900) < found["spell_seen"].values[0] < day(990)
    assert found["verdict"].values[-1] == "awaiting_weather"
    assert found["in_sample"].to_series().idxmin() == day(732)
    assert "2022-12-25 on cannot be tested until there are values of precipitation" in found.summary
    found.to_netcdf(tmp_path / "explained.nc", engine="h5netcdf")


def test_seasons_alone_without_weather():
    cycle = 1e-3 * np.sin(np.arange(1096) / 58.13) + np.random.default_rng(0).normal(0, 1e-4, 1096)
    found = codaflow.explain(pd.Series(cycle, DVV.index), None, train=TRAIN)
    assert found.summary == (
        "A model of the seasons explains 98 % of the variance of dv/v on the days after its "
        "training period. No weather is given."
    )


@pytest.mark.parametrize("dvv", [DVV[:1], DVV[:300], DVV * np.nan])
def test_a_short_record_claims_nothing(dvv):
    found = codaflow.explain(dvv, WEATHER, [day(100)])
    assert "needs a year of dv/v for training" in found.summary
    assert found["model"].isnull().all()
    assert set(found["verdict"].values) <= {"not_judged", "no_data"}


def test_a_constant_series_is_quiet():
    found = codaflow.explain(0 * DVV, 0 * WEATHER, [day(800)], TRAIN)
    assert set(found["verdict"].values[731:]) == {"quiet"}


def test_hours_become_whole_days_in_utc_and_local_dates_stay():
    hours = pd.date_range("2020-01-01", periods=70, freq="h", tz="UTC").tz_convert("Asia/Tokyo")
    hourly = pd.DataFrame({"temperature": np.arange(70) // 24, "precipitation": 0.5}, hours)
    weather = daily_weather(hourly)
    assert weather.start == day(0).timestamp()
    np.testing.assert_equal(weather.columns["temperature"], [0, 1, np.nan])
    np.testing.assert_equal(weather.columns["precipitation"], [12, 12, np.nan])
    assert daily_weather(WEATHER.tz_localize("Asia/Tokyo")).start == day(0).timestamp()


def test_untidy_input_in_per_cent_gives_the_same_numbers():
    tidy = codaflow.explain(DVV, WEATHER, train=TRAIN)
    dvv, weather = (
        pd.concat([one, one[::9]]).sample(frac=1, random_state=0).tz_localize("Asia/Tokyo")
        for one in (100 * DVV, WEATHER.rename(columns=str.title).assign(pump=1e8 / 3, well=np.nan))
    )
    dvv.attrs["units"] = "%"
    found = codaflow.explain(dvv, weather, train=("2020", "2021"))
    xr.testing.assert_allclose(found["residual"], 100 * tidy["residual"], atol=1e-6)
    xr.testing.assert_allclose(found["score"], tidy["score"], atol=1e-3)
    assert (found["residual"].units, found["score"].units) == ("%", "1")
    assert "It leaves out pump" in found.summary


def test_local_dates_stay_across_summer_time():
    dates = [str(time) for time in DVV.index.tz_localize("Europe/Rome")]
    assert daily_series(DVV.set_axis(dates), "dvv").index.tolist() == DVV.index.tolist()


@pytest.mark.parametrize("hourly_days", [5, 100])
def test_later_hourly_rows_leave_earlier_days_as_they_were(hourly_days):
    old = WEATHER[:400].assign(well=WEATHER["temperature"][:400:20])
    hours = pd.date_range(day(400), periods=24 * hourly_days, freq="h")
    new = pd.DataFrame({"temperature": 3.0, "precipitation": 0.5, "well": 7.0}, hours)
    before, after = daily_weather(old).columns, daily_weather(pd.concat([old, new])).columns
    np.testing.assert_equal({name: values[:400] for name, values in after.items()}, before)
    np.testing.assert_equal(before["well"], old["well"].ffill().to_numpy())
    np.testing.assert_equal(after["precipitation"][400:], 12)


def test_a_code_in_a_further_column_is_a_gap():
    well = pd.DataFrame({"well": [3.0, 4.0, -9999, 5.0]}, DVV.index[:4])
    np.testing.assert_equal(daily_weather(well).columns["well"], [3, 4, np.nan, 5])


def test_events_of_each_kind_come_largest_first():
    times, sizes = ["2020-01-02T06:00", "2020-01-02T12:00"], [2.0, 6.0]
    events = [
        quakeml.Event(
            origins=[quakeml.Origin(time=UTCDateTime(time))],
            magnitudes=[quakeml.Magnitude(mag=size)],
        )
        for time, size in zip(times, sizes, strict=True)
    ]
    for given in (
        pd.DataFrame({"Time": times, "mag": sizes}),
        {"time": times, "magnitude": sizes},
        Catalog.from_plain({"time": times, "magnitude": sizes}),
        quakeml.Catalog(events),
        [UTCDateTime(time) for time in times[::-1]],
    ):
        assert event_times(given).tolist() == [day(1.5).timestamp(), day(1.25).timestamp()]


def test_a_training_period_outside_the_record_is_named():
    found = codaflow.explain(DVV, WEATHER, train=("2010-01-01", "2015-01-01"))
    assert "the training period that you gave does not" in found.summary


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weather": WEATHER.resample("MS").mean()}, "temperature is monthly"),
        ({"weather": WEATHER.resample("MS").mean().asfreq("D")}, "is monthly"),
        ({"weather": WEATHER.resample("MS").mean().asfreq("D").ffill()}, "is monthly"),
        ({"weather": WEATHER + 273}, "Give it in °C"),
        ({"weather": WEATHER.replace(0, -9999)}, "precipitation is -9999"),
        ({"weather": WEATHER.reset_index(drop=True)}, "must be dates or times"),
        ({"weather": WEATHER.assign(site="A")}, "site must hold numbers"),
        ({"weather": WEATHER.assign(model=1)}, "that name is in use"),
        ({"weather": WEATHER.assign(summary=1)}, "that name is in use"),
        ({"weather": WEATHER.mask(WEATHER > 40, -9.99)}, "precipitation is -9.99"),
        ({"dvv": DVV.set_axis(DVV.index.strftime("%d/%m/%Y"))}, "begin with the year"),
        ({"events": pd.DataFrame({"date": ["2021-05-15"], "time": ["14:00"]})}, "with the year"),
        ({"events": pd.DataFrame({"when": ["2021-05-15"]})}, "a column named time"),
        ({"dvv": DVV.to_numpy()}, "must be a Series"),
        ({"dvv": xr.DataArray(np.zeros((2, 3)), dims=("component", "time"))}, "Select one"),
        ({"events": ["soon"]}, "events must be dates"),
        ({"train": TRAIN[::-1]}, "a later last date"),
        ({"error": DVV[:5].abs()}, "error is missing"),
        ({"stack_days": 0}, "stack_days"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(codaflow.CodaflowError, match=message):
        codaflow.explain(**{"dvv": DVV, "weather": WEATHER, **arguments})


@pytest.mark.slow
@pytest.mark.parametrize("trained", ["2016-12-31", "2017-12-31"])
def test_utah(shared_data, trained):
    stations = real.utah_stations(shared_data / "dvv-utah-weather")
    ratios = {k: real.scatter_ratio(*one, trained, "2020-02-29") for k, one in stations.items()}
    assert np.mean(list(ratios.values())) <= 0.92
    assert max(ratios["MPU"], ratios["NOQ"]) <= 0.65


@pytest.mark.slow
@pytest.mark.parametrize("train", [None, ("2001-01-01", "2020-12-31")])
def test_the_puebla_earthquake(shared_data, train):
    found = codaflow.explain(
        *real.mexico_city(shared_data / "dvv-mexico-city"), [real.PUEBLA], train
    )
    assert found["drop"].item() == pytest.approx(-0.014, rel=0.25)
    assert 0.7 * found["drop"] < found["earthquakes"].sel(time="2019-09").mean() < 0
    assert found["residual"].sel(time=slice("2017-11", None)).std() < 0.002
