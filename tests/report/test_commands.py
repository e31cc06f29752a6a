"""``codaflow report``, ``codaflow plot`` and ``[report]``."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from codaflow.errors import ConfigError
from codaflow.report.page import write_report
from codaflow.storage.root import Root
from tests.report.network import STATIONS
from tests.report.stores import BANDS, add_stations_and_noise, fake_store


@pytest.fixture
def small(project):
    return fake_store(project, stations=3, days=12, bands={"low": BANDS["low"]}, rate=5)


def test_the_page_lies_beside_the_settings_unless_it_is_turned_off(project):
    assert project.config.report.output == str(project.folder / "report.html")
    moved = project.configure(report={"output": "www/index.html"}).config
    assert moved.report.output == str(project.folder / "www" / "index.html")
    assert project.configure(report={"output": False}).config.report.output is None


@pytest.mark.parametrize(
    ("output", "message"),
    [(True, "or false"), ("false", "end in .html"), ("s3://a/b.html", "local file"), ("", "empty")],
)
def test_a_wrong_output_setting_is_explained(project, output, message):
    with pytest.raises(ConfigError, match=f"report.output .*{message}"):
        _ = project.configure(report={"output": output}).config


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("report --pair XX.A:NONE", "Name one, such as XX.A:XX.B"),
        ("report --output codaflow.toml", "must end in .html"),
        ("plot --pair NONE", "names no pair"),
        ("plot --band mid", "It has low"),
        ("plot --output all.pdf", "there are 8 figures"),
        ("plot --method mwcs", '--method "mwcs" is not in the store. It has fpc'),
        ("plot --stack 3d", "It has 1d, 10d"),
        ("plot --stack long", "It has 1d, 10d"),
        ("plot --start 2025-01-01", "The results are from 2024-01-01 to 2024-02-09"),
        ("plot --start 2024-02-01 --end 2024-01-01", "before the start"),
        ("plot --end 1/2/24", "not a date"),
        ("plot noise", "Add [noise]"),
        ("plot dvv-map", "Add [map]"),
        ("export --format gis --output maps", "Add [map]"),
        ("export --table spectrum --output all.csv", "by_frequency = true"),
        ("plot clocks --output clocks.jpg", "is not a png, pdf or svg file"),
        ("plot clocks --output clocks.png --format pdf", "is not a pdf file"),
    ],
)
def test_a_wrong_call_gets_one_message_and_writes_nothing(measured, cli, tmp_path, call, message):
    result = cli(*call.split(), "--config", measured.file)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert not list(tmp_path.iterdir())


def test_before_any_results(project, cli):
    config = project.config
    assert "no store" in cli("report").err
    Root(config.store).prepare(config.recorded())
    assert cli("report").status == 0
    assert "There are no results yet" in Path("report.html").read_text()
    assert "no results yet" in cli("plot").err


def test_settings_changed_since_the_run_and_a_lost_inventory_still_give_a_page(project, cli):
    fake_store(project, stations=3, days=30, bands={"low": BANDS["low"]}, rate=5, drop=-0.003)
    project.configure(
        {"other": {"range": [1, 2]}},
        dvv={"methods": ["mwcs"], "stacks": ["2d"]},
        report={"pairs": ["GONE"]},
    )
    Path("stations.csv").unlink()
    assert cli("report").status == 0
    page = Path("report.html").read_text()
    for text in ("dv/v fell by", "stations.csv, cannot be read", "“GONE”, which matches no pair"):
        assert text in page


def test_a_failed_refresh_leaves_the_old_page(small, monkeypatch):
    output = small.folder / "www" / "report.html"
    write_report(small.config, output)
    before = output.read_bytes()

    def disk_full(_):
        raise OSError("disk full")

    monkeypatch.setattr("codaflow.report.page._whole_dates", disk_full)
    with pytest.raises(OSError, match="disk full"):
        write_report(small.config, output)
    assert (list(output.parent.iterdir()), output.read_bytes()) == ([output], before)


def test_a_quiet_days_refresh_imports_no_xarray_and_no_plotting(small):
    script = """
import sys
from codaflow.cli import app
app(["report", "--quick"], standalone_mode=False)
print(*{"prefect", "matplotlib", "plotly", "xarray"} & sys.modules.keys())
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=small.folder, capture_output=True)
    assert (done.returncode, done.stdout.strip()) == (0, b"")
    assert (small.folder / "report.html").exists()


def test_each_figure_is_drawn_with_names_as_they_are_written(measured, cli):
    result = cli("plot", "--format", "svg", "--pair", "C:D*", "--config", measured.file)
    texts = {
        Path(path).name.split("-")[0]: " ".join(ElementTree.parse(path).getroot().itertext())
        for path in result.out.splitlines()
    }
    assert "M5.5" in texts["network"]
    assert "XX.B" in texts["clocks.svg"]
    assert "polarity" in texts["calendar"]
    assert STATIONS[-1] in texts["map"]
    assert f"XX.C:{STATIONS[-1]}" in texts["pair"]
    assert "classic" in texts["pair"]
    assert "mean of its 10 days" in texts["pair"]
    assert "km" in texts["map"]
    assert "suspect clock" in texts["stations.svg"]
    assert f"XX.C:{STATIONS[-1]}" in texts["all"]
    assert "1 of 6 pairs" in texts["section"]


def test_plot_draws_the_chosen_dates_method_and_stack(small, cli):
    add_stations_and_noise(small, stations=3, days=12)
    choice = ["--start", "2022-01-12", "--end", "2022-01-14", "--method", "JOINT", "--stack", "24h"]
    paths = cli("plot", "network", "noise", "--format", "svg", *choice).out.split()
    network, noise = (" ".join(ElementTree.parse(path).getroot().itertext()) for path in paths)
    assert "joint, 1d stack" in network
    assert [text for text in ("fpc", "10d", "09 Jan", "17 Jan") if text in network] == []
    assert "13 Jan" in network
    assert [
        t for t in ("Peterson", "RSAM (m/s)", "RSAM (counts)", "tremor") if t not in noise
    ] == []
    assert "mathdefault" not in noise


def test_one_figure_takes_its_format_from_its_name(small, cli):
    for name, start in (("a.pdf", b"%PDF"), ("b/c.PNG", b"\x89PNG")):
        assert cli("plot", "clocks", "--output", name).out == f"{name}\n"
        assert Path(name).read_bytes().startswith(start)


def test_figures_of_one_day_without_valid_data_or_coordinates(project, cli):
    project.add_stacks("XX.A:XX.B", np.ones((1, 1201)), rate=5).run()
    assert len(cli("plot", "--format", "svg").out.split()) == 8
    assert "No valid dv/v" in Path("figures/network-ZZ.svg").read_text()
