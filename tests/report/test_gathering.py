"""What the page and the figures are drawn from."""

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from codaflow.formats.metadata import Epoch, Metadata, Place
from codaflow.report.data.choosing import QUICK, THOROUGH
from codaflow.report.data.gathering import gather
from codaflow.report.data.stations import locate
from codaflow.report.data.stored import StoredBand
from codaflow.report.page import write_report
from codaflow.synthetic import pair_correlations
from tests.report.imaging_stores import AROUND, add_groups, add_maps, add_spectrum
from tests.report.network import DAYS
from tests.report.stores import BANDS, add_stations_and_noise, fake_store

LOW = {"low": BANDS["low"]}


def details(content):
    return {detail.pair: detail for detail in content.bands[0].views[0].details}


@pytest.mark.parametrize("reference", ["first 8d", "rolling 5d"])
def test_classic_is_what_a_run_would_have_measured(project, reference):
    days = np.arange(20)
    traces = pair_correlations(-0.004 * (days > 12), 0.03 * np.maximum(days - 8, 0), noise=0.3)
    project.add_stacks("XX.A:XX.B", traces).configure(dvv={"reference": reference}).run()
    ours = details(gather(project.config, THOROUGH))["XX.A:XX.B"].classic
    project.configure(dvv={"methods": ["classic"]}).run()
    stored = project.store.dvv("low")["dvv"].sel(stack_length="1d").squeeze()
    assert np.nanmax(np.abs(ours.value)) > 0.2
    np.testing.assert_allclose(ours.value, 100 * stored.sel(time=ours.time), atol=0.002)
    assert details(gather(project.config, QUICK))["XX.A:XX.B"].corrected is None


def test_the_image_is_the_pairs_own_and_the_suspect_clock_comes_first(measured):
    content = gather(measured.config, THOROUGH)
    assert "XX.B" in next(iter(details(content)))
    for pair, detail in details(content).items():
        lags = (np.arange(detail.image.shape[1]) - detail.image.shape[1] // 2) / detail.rate
        stored = measured.store.correlations("low").sel(pair=pair).sel(lag=lags, method="nearest")
        for day in (0, 15, DAYS - 1):
            assert np.corrcoef(detail.image[day], stored[0, day])[0, 1] > 0.8
    band = content.bands[0]
    np.testing.assert_allclose(band.views[0].change.value, -0.3, atol=0.06)
    assert np.flatnonzero(band.coverage.refused["polarity"]).tolist() == [15]
    assert band.coverage.kept.sum() == content.status.bands[0].valid


def test_a_refresh_reads_few_days_of_a_long_record_but_all_of_a_named_pair(project, monkeypatch):
    fake_store(project, stations=7, days=400, bands=LOW, rate=5)
    read, original = [], StoredBand.correlations

    def counting(band, component, rows, steps):
        read.append(len(steps))
        return original(band, component, rows, steps)

    monkeypatch.setattr(StoredBand, "correlations", counting)
    sampled = details(gather(project.config, QUICK)).values()
    assert all("Except in the last" in one.note for one in sampled)
    assert 0 < sum(read) < 80
    pair, named = next(iter(details(gather(project.config, QUICK, ["s006:XX.S004"])).items()))
    assert (pair, len(named.image), len(named.time)) == ("XX.S004:XX.S006", 400, 400)
    assert "Except in the last" not in named.note


def test_a_network_across_the_date_line_stays_whole():
    places = {"A": Place(-17, 179.9), "B": Place(-17.1, -179.9)}
    metadata = Metadata(Epoch("XX", name, place=place) for name, place in places.items())
    stations = locate(["XX.A", "XX.B", "XX.C"], metadata)
    assert stations.east[:2] == pytest.approx([179.9, 180.1])
    assert stations.unwrap(-179.0) == pytest.approx(181)
    assert "XX.C" in stations.note


def test_a_scale_bar_is_as_long_as_it_says():
    places = {"A": Place(60, 10), "B": Place(60.5, 10)}
    metadata = Metadata(Epoch("XX", name, place=place) for name, place in places.items())
    stations = locate(["XX.A", "XX.B"], metadata)
    bar = stations.scale_bar(stations.extent([]))
    metres = gps2dist_azimuth(60.25, bar.west, 60.25, bar.east)[0]
    assert (bar.label, metres) == ("20 km", pytest.approx(20_000, rel=0.01))


@pytest.mark.slow
def test_4950_pairs_in_two_bands_over_three_years_stay_under_20_mb(project):
    add_stations_and_noise(fake_store(project, stations=100, days=1100), stations=100, days=1100)
    axes = {name: np.linspace(ends[0], ends[-1], 40) for name, ends in AROUND.items()}
    add_groups(add_spectrum(add_maps(project, 1100, axes=axes), 1100), 1100)
    write_report(project.config, project.folder / "report.html", thorough=True)
    assert 15e6 < (project.folder / "report.html").stat().st_size < 20e6
