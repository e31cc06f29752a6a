"""What ``init`` makes of folders of correlations."""

from datetime import date, timedelta
from itertools import combinations, product

import numpy as np
import pytest
from obspy import UTCDateTime

from codaflow.errors import SourceError
from codaflow.sources.correlations.guessing.dates import with_day_in_its_place
from codaflow.sources.correlations.guessing.pattern import guess_layout
from codaflow.sources.correlations.layout import read_path
from codaflow.sources.survey import survey
from codaflow.storage.exports.sac import export_sac
from codaflow.synthetic import pair_correlations
from tests.sources.correlations.files import RATE, imported, write
from tests.sources.correlations.test_reading import NOISEPY
from tests.support import START


@pytest.mark.parametrize("stations", [["UV05", "UV06", "FOR"], ["A", "B"], ["S1", "S2", "S10"]])
@pytest.mark.parametrize(
    "form",
    [
        "{c}/NZ.{a}_NZ.{b}/{day}.sac",
        "{day:%Y/%j}/COR_{a}_{b}_{c}.SAC",
        "{a}/{a}-{b}.{c}.{day:%Y.%j}.mseed",
        "NZ.{a}..BH{c[0]}__NZ.{b}..BH{c[1]}/{day:%Y%m%d}T0600",
        "01/001_DAYS/{c}/NZ_{a}_NZ_{b}/{day}.MSEED",
        "0.1-1Hz/{a}_{b}/{a}_{b}_{day:%Y_%m_%d}_{c}.sac.gz",
        "{day:%Y/%m}/{a}_{b}/{c}/{day:%d}.sac",
        "ccf_{a}_{b}_{c}_{day}_{end}.sac",
        "{a}_{b}_{c}_{day:%m-%d-%Y}.sac",
    ],
)
def test_the_guessed_pattern_reads_every_path(form, stations):
    days = [date(2020, 1, 25) + timedelta(n) for n in range(0, 20, 5)]
    truth = {
        form.format(a=a, b=b, c=c, day=day, end=day + timedelta(4)): (a, b, c, day)
        for (a, b), c, day in product(combinations(stations, 2), ["ZZ", "ZN"], days)
    }
    layout = with_day_in_its_place(guess_layout(sorted(truth)), list(truth))
    for path, expected in truth.items():
        named = read_path(path, layout)
        codes = (name.split(".")[1] for name in named.stations)
        assert (*codes, "".join(code[-1] for code in named.channels), named.day) == expected


def write_pair(folder, name, change=lambda values: values, **header):
    days = pair_correlations(np.zeros(4), np.zeros(4), noise=0.3, rate=RATE, max_lag=70)
    for day, values in enumerate(days):
        write(folder / name.format(day=START + timedelta(day)), change(values), **header)


@pytest.mark.parametrize(
    ("lags", "change"),
    [
        ("centred", lambda values: values),
        ("one_sided", lambda values: values[350:]),
        ("folded", lambda values: values + values[::-1]),
    ],
)
def test_miniseed_with_a_recordings_header_is_recognised(project, cli, lags, change):
    header = {"station": "A", "channel": "BHZ", "starttime": UTCDateTime(START)}
    write_pair(project.data, "XX.A_XX.B.{day}.mseed", change, **header)
    write(project.data / "XX.A_XX.B.all.mseed", np.ones(701))
    printed = " ".join(cli("init", project.data).out.split())
    assert (project.config.source.kind, project.config.source.lags) == ("correlations", lags)
    assert "The waveforms suggest that" in printed
    assert "1 file, such as XX.A_XX.B.all.mseed" in printed
    assert ("source.mirrored" in printed) == (lags == "centred")
    assert project.config.bands["low"].range == (0.1, 1.0)
    assert len(imported(project)[0]) == 4


def test_short_recordings_stay_an_archive(project):
    random = np.random.default_rng(0)
    for station, day in product(["ABC", "DEF"], [START, START + timedelta(1)]):
        header = {"station": station, "channel": "BHZ", "starttime": UTCDateTime(day)}
        write(project.data / f"SITE_{station}_{day}.mseed", random.normal(size=9000), **header)
    assert survey(str(project.data)).settings["source.kind"] == "archive"


def test_what_cannot_be_guessed_is_refused_and_can_be_given(project, cli):
    write_pair(project.data / "dates", "A_B_{day:%d.%m.%Y}.sac")
    assert "dates fit both" in " ".join(cli("init", project.data / "dates").err.split())
    assert cli("init", project.data / "dates", "--layout", "STA1_STA2_MDAY.MONTH.YEAR").status == 0
    assert [day for day, *_ in imported(project)[0]] == [0, 1, 2, 3]
    write_pair(project.data / "wrapped", "A_B_{day}.mseed", np.fft.ifftshift)
    with pytest.raises(SourceError, match="strongest at their end"):
        survey(str(project.data / "wrapped"))


def test_noisepys_folder_is_recognised():
    settings = survey(str(NOISEPY)).settings
    assert (settings["source.layout"], settings["correlation.single_station"]) == (
        "CCF/*.h5",
        ["ZZ"],
    )
    assert survey(str(NOISEPY / "STACK")).settings["source.layout"] == "*/*/*.h5"


def test_codaflows_own_export_comes_back(project, cli, expected):
    export_sac(expected, project.data)
    assert cli("init", project.data).status == 0
    found, problems, _ = imported(project)
    stored = expected.correlations("low").load()
    assert (len(found), problems) == (24, {})
    for (day, component, pair), values in found.items():
        np.testing.assert_array_equal(values, stored.sel(component=component, pair=pair)[day])
