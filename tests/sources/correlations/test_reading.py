"""Each correlation gets the right lags, pair and day, or its file is named."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from codaflow.errors import ConfigError, SourceError
from codaflow.sources import open_source
from tests.sources.correlations.files import (
    RATE,
    imported,
    lags_of,
    posix,
    pulse,
    write,
    write_asdf,
)
from tests.support import START

LAGS, AB = lags_of(), (0, "ZZ", ".A:.B")
NAME = "A_B_2024-01-01"
# Written by NoisePy 0.9.93 from noise that reaches XX.B 5 s after XX.A, and XX.C 8 s after it.
# From the seventh day on, the clock of XX.B is 0.5 s ahead.
NOISEPY = Path(__file__).parent / "noisepy"


@pytest.fixture
def project(project):
    source = {"kind": "correlations", "layout": "STA1_STA2_YEAR-MONTH-MDAY"}
    return project.configure({"low": {"range": [0.1, 0.6], "coda": [5.0, 30.0]}}, source=source)


def assert_pulse(values, at=5.0):
    np.testing.assert_allclose(values, pulse(lags_of(len(values) // 2 / RATE), at), atol=3e-3)


@pytest.mark.parametrize(
    ("lags", "ending", "setting", "header"),
    [
        (LAGS, "sac", "header", {}),
        (LAGS[:-1], "sac", "header", {}),
        (LAGS[100:], "sac", "header", {"b": -40.0}),
        (LAGS[:-1] + 0.1, "sac", "header", {"b": -59.9}),
        (LAGS, "sac", "centred", {"b": 0.0}),
        (LAGS[:-1], "mseed", "centred", {}),
    ],
)
def test_zero_lag_is_found(project, lags, ending, setting, header):
    write(project.data / f"{NAME}.{ending}", pulse(lags), **header)
    found, problems, _ = imported(project.configure(source={"lags": setting}))
    assert_pulse(found[AB])
    assert not problems


@pytest.mark.parametrize(
    ("values", "ending", "setting", "message"),
    [
        (pulse(LAGS), "mseed", "header", "does not say where zero lag is"),
        (pulse(abs(LAGS)), "sac", "header", "two sides are the same"),
        (pulse(LAGS), "sac", "one_sided", "starts at a lag of -60 s"),
    ],
)
def test_zero_lag_is_never_guessed_in_a_run(project, values, ending, setting, message):
    write(project.data / f"{NAME}.{ending}", values)
    with pytest.raises(SourceError, match=message):
        imported(project.configure(source={"lags": setting}))


def test_the_order_of_stations_and_the_sign_of_lag(project):
    write(project.data / "ZR" / f"{NAME}.sac", pulse(LAGS))
    write(project.data / "RZ" / "B_A_2024-01-01.sac", pulse(LAGS, 9))
    write(project.data / "RZ" / "B_A_2024-01-02.sac", -pulse(LAGS, -5))
    layout = "COMP/STA1_STA2_YEAR-MONTH-MDAY.sac"
    project.configure(source={"layout": layout}, correlation={"components": ["ZR"]})
    found, _, (note,) = imported(project)
    assert_pulse(found[0, "ZR", ".A:.B"])
    assert_pulse(found[1, "ZR", ".A:.B"])
    assert ".A:.B in both orders" in note
    assert_pulse(imported(project.configure(source={"mirrored": True}))[0][1, "ZR", ".A:.B"], -5)


def test_other_rates_and_lengths_are_fitted_or_named(project):
    shapes = [(60, 5), (60, 5), (80, 5), (60, 12.5), (60, 4), (40, 5), (60, 1)]
    for day, (max_lag, rate) in enumerate(shapes):
        write(project.data / f"A_B_2024-01-0{day + 1}.sac", pulse(lags_of(max_lag, rate)), rate)
    found, problems, _ = imported(project)
    for day in range(5):
        assert_pulse(found[day, "ZZ", ".A:.B"])
    assert found[5, "ZZ", ".A:.B"] is found[6, "ZZ", ".A:.B"] is None
    assert "correlation.max_lag = 40" in problems["A_B_2024-01-06.sac"]
    assert "too slowly" in problems["A_B_2024-01-07.sac"]
    assert_pulse(imported(project.configure(correlation={"max_lag": 40.0}))[0][5, "ZZ", ".A:.B"])


def test_bad_files_cost_their_day_and_are_named(project):
    for name in (NAME, "A_B_2024-01-02", "A_B_2024-02-30", "A_B_all"):
        write(project.data / f"{name}.sac", pulse(LAGS))
    write(project.data / "A_B_2024-01-03.sac", np.where(LAGS == 1, np.nan, LAGS))
    torn = project.data / "A_B_2024-01-02.sac"
    torn.write_bytes(torn.read_bytes()[:900])
    (project.data / "README.txt").write_text("Not data.")
    found, problems, _ = imported(project)
    assert [values is None for values in found.values()] == [False, True, True]
    expected = ["damaged", "no complete correlation", "does not exist", "does not fit"]
    for (_, message), words in zip(sorted(problems.items()), expected, strict=True):
        assert words in message


def test_parts_of_a_day_are_averaged_and_rivals_are_refused(project):
    write(project.data / f"{NAME}.00.sac", 0.5 * pulse(LAGS))
    write(project.data / f"{NAME}.12.sac", 1.5 * pulse(LAGS))
    project.configure(source={"layout": "STA1_STA2_YEAR-MONTH-MDAY.HOUR.sac"})
    assert_pulse(imported(project)[0][AB])
    found, problems, _ = imported(
        project.configure(source={"layout": "STA1_STA2_YEAR-MONTH-MDAY.*"})
    )
    assert found[AB] is None
    assert all("more than once" in message for message in problems.values())
    write(project.data / f"{NAME}.00.sac", 1.5 * pulse(LAGS))
    assert_pulse(imported(project)[0][AB] / 1.5)


@pytest.mark.parametrize("event_is_first", [True, False])
def test_headers_give_names_dates_and_coordinates_that_outlast_the_files(project, event_is_first):
    north = {"A": 46.0, "B": 46.1, "C": 46.3}
    for first, second in ("AB", "AC", "BC"):
        event, station = (north[first], north[second])[:: 1 if event_is_first else -1]
        names = {"kevnm": f"XX.{first}", "knetwk": "XX", "kstnm": second, "kcmpnm": "ZZ"}
        places = {"evla": event, "evlo": 7.0, "stla": station, "stlo": 7.0}
        write(project.data / f"{first}{second}", pulse(LAGS), day=START, **names, **places)
    assert_pulse(imported(project.configure(source={"layout": "auto"}))[0][0, "ZZ", "XX.A:XX.C"])
    shutil.rmtree(project.data)
    metadata = open_source(project.config).metadata
    assert {name: round(metadata.place(f"XX.{name}").north, 4) for name in north} == north


def test_known_clock_errors_are_removed(project):
    write(project.data / f"{NAME}.sac", pulse(LAGS, 5.7))
    (project.folder / "clocks.csv").write_text(
        "station,time,offset\nB,2023-01-01,0.7\nB,2025-01-01,0.7\n"
    )
    assert_pulse(imported(project.configure(clock={"corrections": "clocks.csv"}))[0][AB])


def test_noisepys_own_files_have_the_known_delays(project):
    def arrivals(layout):
        found = imported(project.configure(source={"path": NOISEPY, "layout": layout}))[0]
        return {
            (day, pair): lags_of(69.75, 4)[one.argmax()] for (day, _, pair), one in found.items()
        }

    assert arrivals("CCF/*.h5") == {(0, "XX.A:XX.B"): 5, (0, "XX.A:XX.C"): 8, (0, "XX.B:XX.C"): 3}
    assert list(arrivals("STACK/*/*/*.h5").values()) == [3] * 6 + [2.5] * 4
    assert open_source(project.config).metadata.path("XX.A", "XX.B").km == pytest.approx(4.65, 0.01)


def test_noisepys_older_files_and_those_of_no_use(project):
    rows = np.array([0.5, 1.5, np.nan, 1])[:, None] * pulse(LAGS)
    times = np.array([posix(0), posix(0) + 3600, posix(0) + 7200, posix(1)])
    write_asdf(project.data / "CCF/1.h5", {"XX.A_XX.B/bhz_bhz": (rows, times)})
    write_asdf(project.data / "CCF/2.h5", {"XX.A_XX.B/bhz_bhz": (pulse(LAGS), posix(2))})
    other = {"Allstack0linear/ZZ": (pulse(LAGS, 20), posix(0))}
    substack = {f"T{posix(3):.0f}/ZZ": (pulse(LAGS, -5), 0)}
    write_asdf(project.data / "STACK/XX.B/XX.B_XX.A.h5", other | substack)
    write_asdf(project.data / "STACK/XX.A/XX.A_XX.C.h5", other)
    (project.data / "CCF/3.h5").write_bytes((project.data / "CCF/2.h5").read_bytes()[:3000])
    found, problems, _ = imported(project.configure(source={"layout": "auto"}))
    assert list(found) == [(day, "ZZ", "XX.A:XX.B") for day in range(4)]
    for values in found.values():
        assert_pulse(values)
    assert "damaged ASDF" in problems["CCF/3.h5"]
    assert "only a stack over all time" in problems["STACK/XX.A/XX.A_XX.C.h5"]


@pytest.mark.parametrize(
    ("layout", "message"), [("SDS", "has no field"), ("NET.STA_NET.STA/*", "Write NET1 for")]
)
def test_a_wrong_pattern_is_explained(project, layout, message):
    with pytest.raises(ConfigError, match=message):
        imported(project.configure(source={"layout": layout}))
