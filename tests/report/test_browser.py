"""The page in Chromium, with the network off."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from codaflow.monitoring.status import read_status
from codaflow.report.page import write_report
from codaflow.storage.notes import write_note
from codaflow.storage.root import Root
from codaflow.synthetic import pair_correlations
from tests.report.network import DAYS, MARKUP, STATIONS
from tests.report.stores import BANDS, add_stations_and_noise, fake_store

BAD_FILE = "</script><img src=x onerror=console.error(1)>"


@pytest.fixture(scope="module")
def report(measured):
    write_note(Root(measured.config.store), "problems", {BAD_FILE: "not a waveform file"})
    write_report(measured.config, measured.folder / "report.html", thorough=True)
    return measured.folder / "report.html"


def plotted(page, plot, name, axis="y"):
    values = page.evaluate(
        """([plot, name, axis]) => Array.from(document.getElementById(plot).data
            .find((trace) => (trace.name ?? trace.type ?? "").startsWith(name))[axis])""",
        [plot, name, axis],
    )
    return values if axis == "x" else np.array(values, float)


def headline(page, card):
    return page.inner_text(f"#{card} strong")


def test_the_page_answers_and_a_chosen_pair_is_plotted(measured, report, visit):
    page = visit(report)
    assert headline(page, "ground").startswith("Yes")
    assert "M5.5" in page.inner_text("#ground")
    assert headline(page, "clock") == "Yes: XX.B"
    assert headline(page, "refused") == f"3 of {6 * DAYS} pair-days"
    assert "polarity (3)" in page.inner_text("#refused")

    choice = {"dvv_method": "fpc", "component": "ZZ"}
    network = measured.store.network("low")["dvv"].sel(stack_length="10d", **choice)
    np.testing.assert_allclose(plotted(page, "network-0", "fpc, 10d"), 100 * network, atol=1e-4)
    assert plotted(page, "network-0", "fpc, 10d", "x")[0] == "2024-01-01T00:00:00"
    assert plotted(page, "network-0", "earthquake", "x") == ["2024-01-28T23:00:00"]
    assert plotted(page, "clock-plot", "XX.B")[-1] == pytest.approx(0.4, abs=0.02)

    pictures, images = set(), set()
    for pair in ("XX.A:XX.C", "XX.A:XX.B"):
        page.select_option("#pair", pair)
        stored = measured.store.dvv("low")["dvv"].sel(stack_length="1d", pair=pair, **choice)
        np.testing.assert_allclose(plotted(page, "pair-plot", "fpc"), 100 * stored, atol=1e-4)
        pictures.add(page.locator("#pair-plot").screenshot())
        images.add(page.get_attribute("#pair-plot .hm image", "href"))
    assert len(pictures) == len(images) == 2
    assert plotted(page, "pair-plot", "rejected", "x") == ["2024-01-16T00:00:00"]
    assert len(plotted(page, "pair-plot", "classic")) == DAYS - 1

    # Users' text is shown as it was written.
    assert page.inner_text("h1") == MARKUP
    assert BAD_FILE in page.inner_text("main")
    assert STATIONS[-1] in page.locator("#map .textpoint").all_text_contents()

    page.locator("#network-0").scroll_into_view_if_needed()
    dot = page.locator("#network-0 .point").nth(5).bounding_box()
    x, y = dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2
    page.mouse.move(x, y)
    assert "2024-01-06" in page.text_content("#network-0 .hovertext")
    page.mouse.down()
    page.mouse.move(x + 200, y + 80, steps=3)
    page.mouse.up()
    page.wait_for_function("() => byId('network-0').layout.xaxis.range[0] > '2024-01-05'")


def test_a_phone_shows_all_answers_at_once_and_a_forgotten_page_says_so(project, visit):
    today = datetime.now(UTC)
    days = pair_correlations(np.zeros(8), np.zeros(8), rate=5)
    project.add_stacks("XX.A:XX.B", days, rate=5, start=today.date() - timedelta(8)).run()
    write_report(project.config, project.folder / "report.html")
    page = visit(project.folder / "report.html", now=today, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("document.querySelector('.answers').getBoundingClientRect().bottom") < 640
    assert headline(page, "data").startswith("There is data")
    assert headline(page, "ground").startswith("No change")
    assert "no coordinates" in page.inner_text("#stations")
    assert page.is_hidden("#stale")

    page.clock.fast_forward(int(10.01 * 86_400_000))
    assert "not been updated for 10 days" in page.inner_text("#stale")
    assert headline(page, "data") == f"No, the data ends on {today.date() - timedelta(1)}"


def test_one_day_without_valid_data(project, visit):
    project.add_stacks("XX.A:XX.B", np.ones((1, 1201)), rate=5).run()
    write_report(project.config, project.folder / "report.html")
    page = visit(project.folder / "report.html")
    assert headline(page, "ground") == "Cannot tell: there is no valid dv/v"
    assert headline(page, "clock").startswith("Cannot tell")
    assert "flat (1)" in page.inner_text("#refused")
    assert page.inner_text("#network-0") == "No valid dv/v in this band."


@pytest.mark.slow
def test_steps_within_a_day_and_single_stations(archive_project, visit):
    archive_project.configure(
        source={"end": "2024-01-01"},
        correlation={"step": "1h", "single_station": ["ZZ"]},
        dvv={"stacks": ["1h"], "reference": "all"},
    ).run()
    write_report(archive_project.config, archive_project.folder / "report.html")
    page = visit(archive_project.folder / "report.html")
    assert headline(page, "ground") == "Too early to tell from 1 day"
    assert headline(page, "data") == "The record ended on 2024-01-01"
    assert "correlations" in headline(page, "refused")
    page.select_option("#pair", "SY.A:SY.B")
    assert plotted(page, "pair-plot", "classic", "x")[1] == "2024-01-01T01:00:00"


@pytest.mark.slow
def test_every_pair_of_a_thinned_page_can_be_chosen_in_each_band(project, visit):
    fake_store(project, stations=9, days=120, rate=5)
    write_report(project.config, project.folder / "report.html")
    page = visit(project.folder / "report.html")
    assert "Except in the last" in page.inner_text("#pair-note")
    assert page.locator("#pair option").count() == 36
    page.select_option("#pairs .band", label="high (1-2 Hz)")
    pair = page.locator("#pair optgroup[label='dv/v only'] option").last.inner_text()
    page.select_option("#station", label=pair.split(":")[1])
    assert page.locator("#pair option").count() == 8
    page.select_option("#pair", pair)
    stored = project.store.dvv("high")["dvv"].sel(pair=pair)[0, 0, 0]
    np.testing.assert_allclose(plotted(page, "pair-plot", "fpc"), 100 * stored, atol=1e-4)
    assert f"codaflow report --pair {pair}" in page.inner_text("#pair-note")


def axis_range(page, plot, axis="yaxis"):
    return page.evaluate("([plot, axis]) => byId(plot).layout[axis].range", [plot, axis])


@pytest.mark.slow
def test_a_dead_station_is_drawn_as_stale(project, dead, visit):
    write_report(dead.config, project.folder / "report.html")
    page = visit(project.folder / "report.html")
    assert plotted(page, "map", "stale", "x") == [pytest.approx(10.18)]
    assert page.inner_text("#map-stale") == "No recent data: XX.D (last value on 2024-01-22)."
    assert "km" in page.text_content("#map")
    assert plotted(page, "network-0", "pairs")[[21, 22]].round().tolist() == [6, 3]
    assert np.isnan(plotted(page, "all-pairs", "XX.A:XX.D")[23:]).all()
    assert plotted(page, "all-pairs", "stale")[-1] == pytest.approx(-0.5, abs=0.1)
    assert plotted(page, "section", "XX.A:XX.B").mean() == pytest.approx(2.49, abs=0.03)
    assert page.is_hidden("#unfinished-0")
    assert page.locator("#findings li").count() == len(read_status(dead.config).findings) > 0
    assert page.get_attribute("#data", "class") == "answer unknown"  # old data gets no tick


@pytest.mark.slow
def test_periods_axes_and_groups_with_other_days(project, visit):
    fake_store(project, stations=7, days=100, bands={"low": BANDS["low"]}, rate=5)
    add_stations_and_noise(project, stations=7, days=100)
    root = Root(project.config.store)
    root.array("network/low/dvv", writable=True)[..., 20] = 0.004  # a real change
    root.array("network/low/dvv", writable=True)[..., 90] = -0.02
    root.array("network/low/error", writable=True)[..., 90] = 0.05
    write_report(project.config, project.folder / "report.html")
    page = visit(project.folder / "report.html")
    assert axis_range(page, "network-0") == pytest.approx([-0.04, 0.44], abs=0.02)
    assert plotted(page, "network-0", "off the scale", "x") == ["2022-04-08T00:00:00"]
    assert plotted(page, "level-plot", "day with tremor", "x") == ["2022-01-13T12:00:00"]
    assert plotted(page, "condition-plot", "flat").tolist() == [1]
    assert "Peterson" in page.text_content("#spectrum-plot")
    page.select_option("#noise-station", label="XX.S001")
    assert "Peterson" not in page.text_content("#spectrum-plot")
    assert np.nanmedian(plotted(page, "level-plot", "rsam")) == pytest.approx(100.5, abs=0.5)

    page.click("#period >> text=30 days")
    plots = ("network-0", "clock-plot", "condition-plot", "all-pairs", "pair-plot", "level-plot")
    for plot in plots:
        start, end = axis_range(page, plot, "xaxis")
        assert (start[:10], end[:10]) == ("2022-03-20", "2022-04-20")
    assert axis_range(page, "network-0")[1] < 0.1
    page.click("#period >> text=All")
    assert axis_range(page, "network-0", "xaxis")[0] < "2022-01-05"
