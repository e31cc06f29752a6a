"""Time and memory of `codaflow zones`, and how often it finds true and false relations.

From the repository's root:
python -m benchmarks.zones speed [CATALOGUE] | errors [RUNS] | example FILE
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from codaflow.core.zones.grid import BinWidth, Grid
from codaflow.core.zones.relations import Search, Seismicity, related_zones
from tests.quakes import catalog_of, clustered_catalog, clustered_days, write_catalog

EVENTS = 43_833
OPTIONS = "--cell 1 --bin 10d --lag 1 --min-magnitude -1 --min-support 10 --surrogates 1000"
CASES = {
    "years": (BinWidth(1, "Y"), None, {"years": 100, "lag": 365.25}),
    "30 days": (BinWidth(30, "D"), None, {}),
    "10 days, busy": (BinWidth(10, "D"), None, {"mainshocks": 200, "lag": 10}),
    "30 days, rate grows": (BinWidth(30, "D"), None, {"mainshocks": 100, "growth": 2}),
    "within 10 days": (BinWidth(1, "D"), 10, {"mainshocks": 100, "lag": 5}),
}


def made_up_catalog():
    """46 years in 300 cells, all busy enough to be tried."""
    random = np.random.default_rng(0)
    days = [clustered_days(random, 60, 16_800) for _ in range(300)]
    cell = np.repeat(np.arange(300), [len(one) for one in days])
    kept = random.choice(len(cell), EVENTS, replace=False)
    magnitude = 2 + random.exponential(0.43, EVENTS).round(1)
    cell = cell[kept]
    return catalog_of(np.concatenate(days)[kept], 30.5 + cell % 15, 105.5 + cell // 15, magnitude)


def speed(path=None):
    with tempfile.TemporaryDirectory() as folder:
        path = path or write_catalog(Path(folder, "events.csv"), made_up_catalog())
        command = [sys.executable, "-m", "codaflow", "zones", path, *OPTIONS.split()]
        started = time.perf_counter()
        subprocess.run([*command, "--format", "csv"], stdout=subprocess.DEVNULL, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak /= 2**20 if sys.platform == "darwin" else 2**10
    print(f"{time.perf_counter() - started:.1f} s, {peak:.0f} MB")


def significant(catalog, bins, reach):
    starts = bins.starts(np.datetime64("1970-01-01"), catalog.time[-1].astype("datetime64[D]"))
    search = Search((1 if reach is None else 0,), reach, min_support=5)
    relations, _ = related_zones(Seismicity(catalog, Grid(5), starts), search)
    return [{*one.a, *one.b} for one in relations if one.significant]


def errors(runs=200):
    for name, (bins, reach, case) in CASES.items():
        seeds = range(int(runs))
        false = [bool(significant(clustered_catalog(s, **case), bins, reach)) for s in seeds]
        planted = (clustered_catalog(seed, follow=0.8, **case) for seed in seeds)
        found = [{484, 451} in significant(one, bins, reach) for one in planted]
        print(f"{name}: any false {np.mean(false):.1%}, planted found {np.mean(found):.1%}")


def example(path):
    write_catalog(Path(path), clustered_catalog(0, follow=0.8))


if __name__ == "__main__":
    commands = {"speed": speed, "errors": errors, "example": example}
    commands[(sys.argv[1:] or ["speed"])[0]](*sys.argv[2:])
