"""One real recording, saved in every untidy way, against its clean self."""

import gzip
import io
import pickle
import shutil
from datetime import date

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import Stream, UTCDateTime
from scipy import signal

from codaflow.core.reasons import Reason
from codaflow.errors import ConfigError, SourceError
from codaflow.monitoring.status import read_status
from codaflow.sources import open_source
from codaflow.sources.base import Batch
from codaflow.sources.dates import Dates
from codaflow.storage.notes import FileIndex
from codaflow.storage.root import Root
from tests.support import Project

DAY, MIDNIGHT = date(2010, 9, 1), UTCDateTime(2010, 9, 1)
HOURS = 6
BANDS = {"low": {"range": [0.1, 1.0]}, "high": {"range": [1.0, 2.0]}}


@pytest.fixture(scope="module")
def recording(volcano):
    return obspy.read(
        volcano / "data" / "*" / "*" / "*" / "*", endtime=MIDNIGHT + HOURS * 3600 - 0.01
    )


def correlate(project, day=DAY):
    """One day straight from the source: results by band and pair, and the problems named."""
    source, index = open_source(project.config), FileIndex(Root(project.folder / "no store"))
    index.add(None, source.scan(source.unscanned(index, Dates())))
    holdings = source.holdings(index, Dates())
    inputs = {band: days[day] for band, days in holdings.days.items()}
    wanted = [Batch(band, list(source.products(frozenset(inputs[band])))) for band in inputs]
    made = zip(inputs, source.produce(day, holdings.grids, inputs, wanted), strict=True)
    found = {(band, p.pair): one for band, results in made for p, one in results.items()}
    return found, holdings.problems + [p for some in source.problems.values() for p in some]


def save(project, name, *traces, form="MSEED", **options):
    path = project.data / name
    path.parent.mkdir(parents=True, exist_ok=True)
    traces = [trace.copy() for trace in traces]
    for trace in traces:
        trace.stats.pop("mseed", None)
    Stream(traces).write(str(path), form, **options)
    return path


def cut(trace, start, end):
    return trace.slice(MIDNIGHT + start, MIDNIGHT + end - trace.stats.delta).copy()


def changed(trace, data=None, **stats):
    trace = trace.copy()
    trace.data = trace.data if data is None else data
    trace.stats.update(stats)
    return trace


def at_rate(trace, rate, delay=0.0):
    """The same ground motion at other times, by ObsPy's own interpolation."""
    smooth = changed(trace, trace.data - trace.data.mean())
    smooth.data = signal.sosfiltfilt(signal.butter(8, 12, fs=100, output="sos"), smooth.data).copy()
    return smooth.interpolate(rate, "lanczos", trace.stats.starttime + delay, a=4)


def with_filler(trace, value):
    data = trace.data.astype(np.float32)
    data[500_000:500_700] = value
    return changed(trace, data)


def packed(path):
    path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()


def truncated(path):
    path.write_bytes(path.read_bytes()[:-3000])


END = HOURS * 3600
FORMS = {
    "short gaps": lambda p, t: save(
        p, "x", cut(t, 0, 5000), cut(t, 5008, 9000), cut(t, 9000.5, END)
    ),
    "a long gap": lambda p, t: save(p, "x", cut(t, 0, 5000), cut(t, 5100, END)),
    "overlaps": lambda p, t: [save(p, "x", cut(t, 0, 9000)), save(p, "y", cut(t, 8000, END))],
    "duplicates": lambda p, t: [save(p, "x", t, cut(t, 100, 900)), save(p, "y", t)],
    "fragments": lambda p, t: save(
        p,
        "x",
        cut(t, 5001, END),
        *(cut(t, 5000 + n / 20, 5000.03 + n / 20) for n in range(20)),
        cut(t, 0, 5000),
    ),
    "hourly": lambda p, t: [
        save(p, f"{h}.ms", cut(t, h * 3600, (h + 1) * 3600)) for h in range(HOURS)
    ],
    "across midnight": lambda p, t: [
        save(
            p,
            "YA.UV06.00.HHZ.D.2010.243",
            changed(t, np.r_[t.data[:9000], t.data[:200_000]], starttime=MIDNIGHT - 90),
        ),
        save(p, "YA.UV06.00.HHZ.D.2010.244", cut(t, 2000, END)),
    ],
    "another station inside": lambda p, t: save(p, "x", changed(cut(t, 0, 60), station="ZZZ"), t),
    "gzip": lambda p, t: packed(save(p, "x.mseed", t)),
    "sac": lambda p, t: save(p, "x.sac", t, form="SAC"),
    "mixed encodings": lambda p, t: (p.data / "x").write_bytes(
        save(p, "x", cut(t, 0, 7000), encoding="STEIM1", reclen=512).read_bytes()
        + save(
            p, "x", with_filler(cut(t, 7000, END), 0), encoding="FLOAT32", byteorder="<"
        ).read_bytes()
    ),
    "truncated": lambda p, t: truncated(save(p, "x", t)),
    "40.000016 Hz": lambda p, t: save(p, "x", at_rate(t, 40.000016)),
    "62.5 Hz": lambda p, t: save(p, "x", at_rate(t, 62.5)),
    "250 Hz": lambda p, t: save(
        p, "x", changed(t, signal.resample_poly(t.data - t.data.mean(), 5, 2), sampling_rate=250)
    ),
    "rate changes": lambda p, t: save(
        p,
        "x",
        changed(cut(t, 0, 9000), cut(t, 0, 9000).data - t.data.mean()),
        at_rate(cut(t, 9000, END), 50),
    ),
    "sub-sample start": lambda p, t: save(p, "x", at_rate(t, 40, delay=0.0137)),
    "BH beside HH": lambda p, t: [
        save(p, "x", t),
        save(p, "y", changed(at_rate(t, 40), channel="BHZ")),
    ],
    "accelerometer and LH beside": lambda p, t: save(
        p,
        "x",
        t,
        changed(t, -t.data, channel="HNZ"),
        changed(t, t.data[::100].copy(), channel="LHZ", sampling_rate=1),
    ),
    "zeros": lambda p, t: save(p, "x", changed(t, with_filler(changed(t, t.data + 10**6), 0).data)),
    "nan": lambda p, t: save(p, "x", with_filler(t, np.nan)),
    "spikes": lambda p, t: save(
        p,
        "x",
        changed(t, (t.data + 2**27 * (np.arange(len(t)) % 170_000 == 9999)).astype(np.int32)),
    ),
    "odd path": lambda p, t: save(p, "Piton [2010]/données brutes/é 火山*.mseed", t),
    "stray 1970 and 2099": lambda p, t: save(
        p,
        "x",
        t,
        *(changed(cut(t, 0, 9), starttime=UTCDateTime(year, 1, 2)) for year in (1970, 2099)),
    ),
}


def two_stations(folder, recording):
    project = Project(folder).configure(BANDS, source={"stations": "UV*"})
    save(project, "first", recording[0])
    return project


@pytest.fixture(scope="module")
def clean(recording, tmp_path_factory):
    project = two_stations(tmp_path_factory.mktemp("clean"), recording)
    save(project, "x", recording[1])
    return correlate(project)[0]


@pytest.mark.parametrize("form", FORMS)
def test_an_untidy_recording_correlates_like_the_clean_one(tmp_path, recording, clean, form):
    project = two_stations(tmp_path, recording)
    FORMS[form](project, recording[1])
    found, _ = correlate(project)
    assert found.keys() == clean.keys()
    for key, result in found.items():
        ours, theirs = result.values[0], clean[key].values[0]
        assert np.corrcoef(ours, theirs)[0, 1] >= 0.95, key
        slope = np.gradient(theirs, 0.05)
        assert abs((ours - theirs) @ slope / (slope @ slope)) <= 0.005, key


def test_each_location_code_is_a_station_and_none_needs_a_network(project, recording):
    first, second, _ = (cut(trace, 0, 1800) for trace in recording)
    save(
        project, "x", first, changed(first, location="10"), changed(second, network="", location="")
    )
    found, _ = correlate(project.configure(BANDS))
    assert {pair for _, pair in found} == {
        ".UV06:YA.UV05.00",
        ".UV06:YA.UV05.10",
        "YA.UV05.00:YA.UV05.10",
    }
    assert all(result.reason[0] == Reason.OK for result in found.values())


@pytest.mark.parametrize(
    ("spoil", "low", "high"),
    [
        (lambda t: [changed(t, 0 * t.data + 7)], Reason.FLAT, Reason.FLAT),
        (lambda t: [cut(t, s, s + 900) for s in range(0, END, 1000)], Reason.GAPS, Reason.GAPS),
        (lambda t: [cut(t, 50, 50.03)], Reason.GAPS, Reason.GAPS),
        (lambda t: [at_rate(t, 4)], Reason.OK, Reason.LOW_RATE),
    ],
    ids=["flat", "gaps", "three samples", "slow"],
)
def test_what_cannot_be_used_has_its_reason(tmp_path, recording, spoil, low, high):
    project = two_stations(tmp_path, recording)
    save(project, "x", *spoil(recording[1]))
    found, _ = correlate(project)
    assert [np.max(result.reason) for result in found.values()] == [low, high]


def test_stray_dates_do_not_stretch_the_time_grid(archive_project):
    for year in (1970, 2099):
        for station in "AB":
            trace = obspy.read(archive_project.day_file(station, 0))[0]
            save(
                archive_project,
                f"{year}{station}",
                changed(trace, starttime=UTCDateTime(year, 1, 1)),
            )
    archive_project.run()
    assert archive_project.store.correlations("low").sizes["time"] == 8
    assert (
        read_status(archive_project.config).bad_files["2099A"]
        == "records dated 2099-01-01 are left out"
    )


def test_a_pickle_is_never_loaded(archive_project, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    (archive_project.data / "x").write_bytes(pickle.dumps(["obspy.core.stream", Marker()], 2))
    _, problems = correlate(archive_project, date(2024, 1, 1))
    assert [problem.path for problem in problems] == ["x"]
    assert not (tmp_path / "loaded").exists()


def test_a_band_beyond_the_datas_rate_names_the_channel(archive_project):
    archive_project.configure({"high": {"range": [1, 8]}})
    with pytest.raises(ConfigError, match=r"SY\.A\.\.BHZ is sampled at 4 Hz.*below 1\.6 Hz"):
        archive_project.run()


def test_choosing_nothing_says_what_there_is(archive_project):
    with pytest.raises(SourceError, match=r"It has SY\.A/BHZ"):
        archive_project.configure(source={"channels": "HH?"}).run()
    with pytest.raises(ConfigError, match="no two chosen stations"):
        archive_project.configure(source={"channels": "*", "stations": "A"}).run()


@pytest.mark.parametrize(
    ("layout", "pattern"),
    [
        ("SDS", "2024/SY/{0}/BHZ.D/SY.{0}..BHZ.D.2024.001"),
        ("BUD", "SY/{0}/{0}.SY..BHZ.2024.001"),
        ("IDDS", "2024/SY/{0}/BHZ.D/001/SY.{0}..BHZ.D.2024.001.00"),
        ("PDF", "2024/{0}/BHZ.D/SY.{0}..BHZ.D.2024.001"),
        ("YEAR-MONTH-MDAY/STA_*.ms", "2024-01-01/{0}_z.ms"),
    ],
)
def test_a_layout_takes_its_own_files_only(project, small_archive, layout, pattern):
    for station in "ABC":
        target = project.data / (pattern.format(station) if station != "C" else "elsewhere")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(next(small_archive.rglob(f"SY.{station}.*.001")), target)
    found, _ = correlate(project.configure(source={"layout": layout}), date(2024, 1, 1))
    assert list(found) == [("low", "SY.A:SY.B")]


@pytest.mark.parametrize("name", ["SY.{}..BHZ.2024.001.mseed", "SY.{}..BHZ.D.2024.0101.mseed"])
def test_a_name_that_only_looks_like_a_layout_is_not_believed(project, small_archive, name):
    project.data.mkdir()
    for station in "AB":
        shutil.copy(
            next(small_archive.rglob(f"SY.{station}.*.001")), project.data / name.format(station)
        )
    day = date(2024, 1, 1)
    assert project.configure(source={"stations": "SY.*"}).run(day, day).days == [day]


@pytest.fixture(scope="module")
def one_day(small_archive, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("damage"))
    project.data.mkdir()
    for path in small_archive.rglob("*.001"):
        buffer = io.BytesIO()
        obspy.read(path).write(buffer, "MSEED", reclen=512)
        (project.data / path.name).write_bytes(buffer.getvalue())
    victim = project.data / "SY.C..BHZ.D.2024.001"
    parts = project, victim, victim.read_bytes(), correlate(project, date(2024, 1, 1))[0]
    return lambda: parts  # Hypothesis would print them all


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from(["bytes", "headers", "cut", "hole"]))
def test_random_damage_leaves_the_other_stations_alone(one_day, seed, kind):
    project, victim, content, before = one_day()
    random, damaged = np.random.default_rng(seed), np.frombuffer(content, np.uint8).copy()
    places = random.integers(0, len(content), random.integers(1, 40))
    if kind == "headers":
        places = places // 512 * 512 * (random.random(len(places)) < 0.9) + places % 64
    if kind in ("bytes", "headers"):
        damaged[places] = random.integers(0, 256, len(places))
    else:
        damaged = np.delete(damaged, np.s_[places[0] : None if kind == "cut" else places[0] + 777])
    victim.write_bytes(damaged.tobytes())
    found, _ = correlate(project, date(2024, 1, 1))
    key = "low", "SY.A:SY.B"
    np.testing.assert_allclose(found[key].values, before[key].values, atol=1e-7)
    assert {pair for _, pair in found} <= {pair for _, pair in before}


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(["header", "data", "zeros", "torn"]))
def test_one_bad_record_costs_its_own_windows_at_most(one_day, seed, kind):
    project, victim, content, before = one_day()
    random, damaged = np.random.default_rng(seed), bytearray(content)
    start, at = 512 * random.integers(len(content) // 512), random.integers(1, 512)
    if kind in ("header", "data"):
        damaged[start + (at % 64 if kind == "header" else at)] = random.integers(256)
    else:
        damaged[start + at : start + 512] = bytes(512 - at) if kind == "zeros" else b""
    victim.write_bytes(damaged)
    key = "low", "SY.A:SY.C"
    found, whole = correlate(project, date(2024, 1, 1))[0][key], before[key]
    assert found.windows[0] >= whole.windows[0] - 2  # it may lie across the edge of a window
    assert np.corrcoef(found.values[0], whole.values[0])[0, 1] > 0.7
