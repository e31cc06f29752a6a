import subprocess
import sys
from functools import partial

import numpy as np
import obspy
import pytest
from matplotlib import image
from scipy import fft, integrate

from tests.event_records import shot, write
from tests.support import json_rows


@pytest.fixture
def screen(cli):
    return partial(json_rows, cli, "screen")


@pytest.fixture
def reference(tmp_path):
    return write(tmp_path / "reference.sac", shot(), 500, "SAC")


def test_folder_gets_a_row_per_file_whatever_its_state(cli, tmp_path, reference):
    write(tmp_path / "shots" / "a.mseed", shot(0.0123, rate=250, seconds=6), 250)
    (tmp_path / "shots" / "b.mseed").write_text("not a record")
    write(tmp_path / "shots" / "c.mseed", np.zeros(2000), 500)
    write(tmp_path / "shots" / "d$^$.mseed", -shot(), 500)
    result = cli("screen", reference, "shots", "absent", "--format", "csv", "--plot", "out/a.png")
    header, *rows = (line.split(",") for line in result.out.splitlines())
    assert result.status == 0
    assert ",".join(header[:7]) == (
        "path,valid,reason,delay,correlation,slope_negative,slope_positive"
    )
    assert [row[2] for row in rows] == ["ok", "unreadable", "flat", "polarity", "unreadable"]
    assert [row[1] for row in rows] == ["True"] + 4 * ["False"]
    assert float(rows[0][3]) == pytest.approx(0.0123, abs=2e-5)
    assert "b.mseed: not a waveform file" in result.err
    assert image.imread(tmp_path / "out" / "a.png").std() > 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent reference.sac", "The reference absent cannot be used"),
        ("reference.sac absent", "absent does not exist"),
        ("reference.sac . --duration 0", "--duration is 0"),
        ("reference.sac . --duration nan", "--duration is nan"),
        ("reference.sac . --duration 0.001", "raise --duration"),
        ("reference.sac . --similarity-limit 90", "--similarity-limit is 90"),
        ("reference.sac . --band 8 2", "a low and a high frequency"),
        ("reference.sac . --band 2 300", "below 250 Hz"),
        ("reference.sac . --plot reference.sac", "ends in .png"),
    ],
)
def test_wrong_call_gets_one_message(cli, reference, arguments, message):
    result = cli("screen", *arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_prefect_is_not_imported(reference):
    call = [sys.executable, "-X", "importtime", "-m", "codaflow", "screen", reference, reference]
    imports = subprocess.run(call, capture_output=True, text=True, check=True).stderr
    assert "obspy" in imports
    assert "prefect" not in imports


def test_kevo_blasts_do_not_drift_but_differ(screen, shared_data):
    first, second = sorted((shared_data / "shots" / "kev").glob("*Z.sac"))
    [row], [swapped] = screen(first, second, "--band", 2, 8), screen(second, first, "--band", 2, 8)
    assert row["reason"] == swapped["reason"] == "dissimilar"
    assert row["correlation"] == pytest.approx(0.58, abs=0.05)
    assert row["delay"] == pytest.approx(-swapped["delay"], abs=1e-4)


def test_nuclear_tests_correlate_despite_their_sizes(screen, shared_data):
    folder = shared_data / "shots" / "dprk"
    same, other = screen(min(folder.iterdir()), folder)
    assert (same["reason"], other["reason"]) == ("ok", "dissimilar")
    assert other["correlation"] > 0.7


def test_ridgecrest_drifts_only_once_integrated(screen, shared_data, tmp_path):
    raw = shared_data / "shots" / "ridgecrest" / "CI.CLC..HNZ.mseed"
    counts = obspy.read(raw)[0].data
    velocity = integrate.cumulative_trapezoid(counts - counts[:2000].mean(), dx=0.01)
    rows = screen(raw, raw, write(tmp_path / "velocity.mseed", velocity))
    assert [(row["reason"], row["culprit"]) for row in rows] == [("ok", None), ("drift", "record")]


def test_all_six_hawaiian_records_are_clipped(screen, shared_data, reference):
    rows = screen(reference, shared_data / "shots" / "clipped")
    assert [(row["reason"], row["culprit"]) for row in rows] == [("clipped", "record")] * 6


@pytest.mark.parametrize("name", ["dprk/DPRK6*", "kev/H01*Z.sac", "ridgecrest/*Z.mseed"])
def test_known_delays_of_real_records(screen, shared_data, tmp_path, name):
    [path] = (shared_data / "shots").glob(name)
    original = obspy.read(path)[0]
    rate, samples = original.stats.sampling_rate, original.data - original.data.mean()
    shifts, generator = [-41.3, -0.5, 0.07, 0.25, 12.81], np.random.default_rng(0)
    spectrum, turns = fft.rfft(samples, 2 * len(samples)), fft.rfftfreq(2 * len(samples))
    for number, shift in enumerate(shifts):
        moved = fft.irfft(spectrum * np.exp(-2j * np.pi * turns * shift))[: len(samples) - 300]
        moved += 0.01 * samples.std() * generator.standard_normal(len(moved))
        write(tmp_path / "moved" / f"{number}.mseed", moved, rate)
    assert [row["delay"] * rate for row in screen(path, "moved")] == pytest.approx(shifts, abs=0.1)
