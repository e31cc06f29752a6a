"""Maps, dv/v by frequency and station groups, on the page and in figures."""

import shutil
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from codaflow.report.data.imaging.groups import gather_groups
from codaflow.report.data.imaging.maps import gather_maps
from codaflow.report.data.imaging.spectra import gather_spectra
from codaflow.report.data.selection import Selection
from codaflow.report.data.stations import Stations
from codaflow.report.data.stored import StoredBand
from codaflow.report.encoding import script_json
from codaflow.report.figures.imaging import draw_dvv_map
from codaflow.report.page import write_report
from codaflow.storage.bare_group import Group
from codaflow.storage.root import Root
from tests.report.imaging_stores import AROUND, DROP_CELL, add_groups, add_maps, add_spectrum
from tests.report.stores import BANDS, fake_store
from tests.report.test_browser import axis_range, plotted
from tests.support import Project

DAYS, ROOM = 40, 1_000_000  # from 2022-01-08 to 2022-02-16
ON_THE_DROP = Stations(["XX.A"], np.array([-155.3]), np.array([19.5]), False, "")


@pytest.fixture(scope="module")
def imaged(tmp_path_factory):
    """The last two days and the eleventh have no map."""
    project = Project(tmp_path_factory.mktemp("imaged"))
    fake_store(project, stations=3, days=DAYS, bands={"low": BANDS["low"]}, rate=5)
    return add_groups(add_spectrum(add_maps(project, DAYS, blank=[10, 38, 39]), DAYS), DAYS)


@pytest.fixture
def own(imaged, project):
    """A copy that a test may change."""
    shutil.copytree(imaged.folder, project.folder, dirs_exist_ok=True)
    return project


def band_of(project, **selection):
    return StoredBand(Root(project.config.store), "low", project.config, Selection(**selection))


def test_a_figure_has_the_drop_in_red_at_its_place_and_hides_unresolved_cells(imaged):
    maps = gather_maps(band_of(imaged), ON_THE_DROP, ROOM)
    assert (maps.labels[maps.latest], maps.behind) == (
        "2022-02-14",
        "There is no map after 2022-02-14.",
    )
    axes = draw_dvv_map(maps, "low").axes[0]
    cells, faded, outline = axes.collections
    row, column = np.unravel_index(cells.get_array().argmin(), cells.get_array().shape)
    centre = cells.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1))
    assert centre.tolist() == pytest.approx([-155.3, 19.5])
    red, _, blue, _ = cells.to_rgba(cells.get_array()[row, column])
    assert red > 3 * blue
    assert cells.get_clim() == pytest.approx((-0.38, 0.38))  # the wild cells have 5 %
    assert cells.get_array().count() == 11 * 13
    # -0.38 exp(-d²/6) is beyond two errors of 0.02 up to d² = 13.
    assert faded.get_array().mask[row, column - 3 : column + 5].tolist() == [True] * 7 + [False]
    assert np.vstack(outline.get_segments()).max(axis=0) == pytest.approx([-155.125, 19.675])
    north, east = (gps2dist_azimuth(19.4, 0, *end)[0] for end in ((19.5, 0), (19.4, 0.1)))
    assert axes.get_aspect() == pytest.approx(north / east, rel=0.01)


def test_an_earlier_date_keeps_the_colour_scale(imaged):
    maps = gather_maps(band_of(imaged, end=date(2022, 1, 18)), ON_THE_DROP, ROOM)
    assert (maps.labels[maps.latest], maps.limit) == ("2022-01-17", pytest.approx(0.38))
    assert np.nanmin(maps.dvv[maps.latest]) == pytest.approx(-0.1)
    day = date(2022, 1, 18)
    blank = gather_maps(band_of(imaged, start=day, end=day), ON_THE_DROP, ROOM)
    assert "These dates have no map" in draw_dvv_map(blank, "").legends[0].get_title().get_text()


def test_a_long_record_is_thinned_to_its_room_and_little_else_is_read(own, monkeypatch):
    Root(own.config.store).remove("map/low")
    add_maps(own, 1000)
    read, original = [], Group.read

    def counting(group, name, *where):
        values = original(group, name, *where)
        read.append(len(values) if group.path == "map/low" and values.ndim == 3 else 0)
        return values

    monkeypatch.setattr(Group, "read", counting)
    maps = gather_maps(band_of(own), ON_THE_DROP, 20 * 4 * 13 * 15)
    days = (maps.time - maps.time[-1]) // np.timedelta64(1, "D") + 1000
    assert (len(days), days[-5:].tolist()) == (20, [996, 997, 998, 999, 1000])
    drop = maps.dvv.reshape(20, 13, 15)[:, *DROP_CELL]
    np.testing.assert_allclose(drop, -0.4 * days / 1000, rtol=1e-5)
    assert "last 5 days, only one map is shown for each period of up to 67 days" in maps.note
    assert sum(read) <= 32
    assert len(script_json(maps)) < 1.5 * 20 * 4 * 13 * 15


def test_grids_across_the_date_line_and_in_metres(own):
    root = Root(own.config.store)
    add_maps(own, DAYS, axes=AROUND | {"longitude": np.linspace(-180.4, -179.7, 15)})
    stations = Stations(list("ABC"), np.array([179.9, 180.1, np.nan]), np.full(3, 19.5), False, "")
    shown = gather_maps(band_of(own), stations, ROOM).grid.stations
    assert shown.east.tolist() == pytest.approx([-180.1, -179.9])
    root.remove("map/low")
    add_maps(own, DAYS, axes={"y": 500.0 * np.arange(13), "x": 2000 + 500.0 * np.arange(15)})
    grid = gather_maps(band_of(own), stations, ROOM).grid
    assert (grid.east[0], grid.north[-1], grid.aspect) == (1.75, 6.25, 1)
    assert (grid.stations.projected, grid.stations.names) == (True, [])


def test_values_that_rest_on_old_days_are_stale(own):
    root = Root(own.config.store)
    root.array("screening/low/valid", writable=True)[:] = True
    root.array("screening/low/valid", writable=True)[0, 0, 35:] = False  # the first group's pair
    root.array("network/low/pairs", writable=True)[:, 1, :, 35:] = 3  # one of them has new days
    band = band_of(own)
    summit, flank = gather_groups(band, ROOM)[0].curves
    assert np.flatnonzero(np.isfinite(summit.stale)).tolist() == [36, 37, 38, 39]
    assert (summit.value[35], flank.stale) == (pytest.approx(-0.4), None)
    assert not gather_groups(band_of(own, stack="1d"), ROOM)[0].curves[0].value[:35].any()
    labels = gather_maps(band, ON_THE_DROP, ROOM).labels
    assert labels[35:37] == ["2022-02-12", "2022-02-13 (stale)"]
    assert gather_spectra(band, ROOM)[0].profile.label == "2022-02-16 (stale)"


def test_plot_draws_all_three(imaged, cli, tmp_path):
    call = ["groups", "dvv-map", "spectrum", "--format", "svg", "--end", "2022-02-10"]
    paths = cli("plot", *call, "--output", tmp_path, "--config", imaged.file).out.split()
    groups, maps, spectrum = (" ".join(ElementTree.parse(p).getroot().itertext()) for p in paths)
    assert "=<b>flank: XX.S001, XX.S002" in groups
    assert [text for text in ("2022-02-10", "XX.S002", "20 km", "XX.FAR") if text not in maps] == []
    assert [t for t in ("2022-02-10", "8 (2.7-16)", "half-space") if t not in spectrum] == []


@pytest.mark.slow
def test_the_page_follows_its_slider_and_controls(project, visit):
    fake_store(project, stations=3, days=DAYS, rate=5)
    add_groups(add_spectrum(add_maps(project, DAYS, blank=[10, 38, 39]), DAYS), DAYS)
    write_report(project.config, project.folder / "report.html")
    page = visit(project.folder / "report.html")

    def cells(plot):
        rows = page.evaluate("id => byId(id).data[0].z.map((row) => Array.from(row))", plot)
        return np.array(rows, float)

    def limit():
        return page.evaluate("byId('dvv-map-plot').data[0].zmax")

    assert cells("dvv-map-plot")[DROP_CELL] == pytest.approx(-0.38, abs=1e-4)
    assert np.isnan(cells("dvv-map-plot")[0]).all()
    assert "19.5000°N, 155.3000°W" in page.inner_text("#cell-title")
    page.focus("#map-slider")
    page.keyboard.press("ArrowLeft")
    page.click("#earlier-map")
    assert "2022-02-12" in page.text_content("#dvv-map-plot .annotation")
    assert [cells("dvv-map-plot")[DROP_CELL], limit()] == pytest.approx([-0.36, 0.38], abs=1e-4)

    page.locator("#dvv-map-plot").scroll_into_view_if_needed()
    frame = page.locator("#dvv-map-plot .nsewdrag").bounding_box()
    x, y = frame["x"] + frame["width"] * 5.5 / 15, frame["y"] + frame["height"] * 3.5 / 13
    page.mouse.move(x, y)
    assert "-0.258 % ± 0.020 %" in page.text_content("#dvv-map-plot .hovertext")
    page.mouse.click(x, y)
    page.wait_for_selector("#cell-title:has-text('19.5500°N, 155.2500°W')")
    assert plotted(page, "cell-plot", "this cell")[35] == pytest.approx(-0.258, abs=1e-3)

    page.click("#period >> text=30 days")
    page.focus("#map-slider")
    page.keyboard.press("Home")
    assert page.inner_text("#dvv-map-state") == "2022-01-18: there is no map."
    for plot in ("frequency-plot", "group-plot", "cell-plot"):
        assert axis_range(page, plot, "xaxis")[0].startswith("2022-01-17")
    corners = cells("frequency-plot")[np.ix_([0, -1], [0, -1])]
    np.testing.assert_allclose(corners, [[0.02, 0.02], [0.02, -0.38]], atol=1e-4)
    assert "8 (2.7-16)" in page.text_content("#frequency-plot")
    assert np.nanmean(plotted(page, "group-plot", "summit")) == pytest.approx(-0.4, abs=1e-4)

    page.select_option("#dvv-map .band", label="high (1-2 Hz)")
    assert page.inner_text("#dvv-map-lack") == "This band has no map. Choose low."
    assert page.is_hidden("#map-slider")
    assert page.inner_text("#frequency-plot").startswith("This band has no dv/v by frequency")
    phone = visit(project.folder / "report.html", width=360)
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
