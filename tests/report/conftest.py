import shutil
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from codaflow.synthetic import pair_correlations
from tests.report.network import DAYS, DROP_DAY, MARKUP, STATIONS, clock
from tests.support import Project

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """Default methods; an earthquake and its drop, a clock that drifts, and a reversed day."""
    project = Project(tmp_path_factory.mktemp("report") / MARKUP)
    dvv = -0.003 * (np.arange(DAYS) >= DROP_DAY)
    for seed, (first, second) in enumerate(combinations(STATIONS, 2)):
        days = pair_correlations(dvv, clock(second) - clock(first), noise=0.3, rate=5, seed=seed)
        days[15] *= -1 if first == "XX.A" else 1
        project.add_stacks(f"{first}:{second}", days, rate=5)
    places = [f"{name},{19 + n / 50},{-155 + n**2 / 50}" for n, name in enumerate(STATIONS)]
    (project.folder / "stations.csv").write_text("\n".join(["station,lat,lon", *places]))
    (project.folder / "events.csv").write_text(
        f"time,latitude,longitude,magnitude\n2024-01-{DROP_DAY}T23:00:00Z,19.02,-155.0,5.5\n"
    )
    project.configure(
        source={"inventory": "stations.csv"},
        dvv={"reference": "first 10d"},
        events={"catalog": "events.csv"},
    ).run()
    return project


@pytest.fixture(scope="session")
def dead(tmp_path_factory):
    """A drop of 0.5 % that heals at once, on the day on which XX.D stops for the last 8 days."""
    project, days = Project(tmp_path_factory.mktemp("dead")), np.arange(30)
    dvv = -0.005 * ((days >= 12) & (days < 22))
    names = ["XX.A", "XX.B", "XX.C", "XX.D"]
    for seed, pair in enumerate(combinations(names, 2)):
        traces = pair_correlations(dvv, np.zeros(30), noise=0.2, rate=5, seed=seed)
        project.add_stacks(":".join(pair), traces[:22] if "XX.D" in pair else traces, rate=5)
    places = [f"{name},{60 + n / 50},{10 + n**2 / 50}" for n, name in enumerate(names)]
    (project.folder / "stations.csv").write_text("\n".join(["station,lat,lon", *places]))
    project.configure(
        source={"inventory": "stations.csv"},
        dvv={"reference": "first 10d", "methods": ["fpc", "classic"]},
    ).run()
    return project


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium is on PATH; install it to test the report in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_QUIET)


@pytest.fixture
def visit(browser):
    """Open a page with the network off. Any error, warning or request fails the test."""
    contexts, faults = [], []

    def open_page(path, *, now=None, width=1280):
        size = {"width": width, "height": 740}
        contexts.append(browser.new_context(offline=True, viewport=size, timezone_id="Asia/Tokyo"))
        page, own = contexts[-1].new_page(), path.as_uri()
        page.set_default_timeout(120_000)  # ms; a busy machine is no fault of the page
        page.on("console", lambda one: one.type in ("error", "warning") and faults.append(one.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda one: one.url == own or faults.append(one.url))
        if now:
            page.clock.install(time=now)
        page.goto(own)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
