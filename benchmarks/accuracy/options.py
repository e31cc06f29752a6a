"""The options of correlation against MSNoise 1.6.5, on the real day that it ships.

Each case is a real MSNoise project. codaflow's settings are those that ``init`` takes from it.
"""

import json
import tempfile
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import obspy

from benchmarks.accuracy import peer
from benchmarks.accuracy.recordings import VOLCANO, volcano_series
from benchmarks.accuracy.tables import show
from benchmarks.environments import MSNOISE
from codaflow.core.arrays import Floats
from codaflow.core.correlation.one_day import DayCorrelator, Motion
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.products import Product
from codaflow.sources.survey import survey

DRIVER = Path(__file__).with_name("options_driver.py")
LEAST_AGREEMENT = 0.98
CASES: list[dict[str, str]] = [
    {},
    {"overlap": "0.5"},
    {"overlap": "0.7"},
    {"whitening": "N"},
    {"windsorizing": "1"},
    {"windsorizing": "0"},
    {"windsorizing": "-1"},
    {"overlap": "0.5", "whitening": "N", "windsorizing": "1.5"},
]
_BANDS = [(0.1, 1.0), (1.0, 2.0)]

Stacks = dict[tuple[int, Product], Floats]
"""By MSNoise's number of the band, and the pair."""


def report() -> None:
    with tempfile.TemporaryDirectory(prefix="codaflow-options-") as scratch:
        folders = [_write_order(Path(scratch, str(n)), case) for n, case in enumerate(CASES)]
        MSNOISE.run(DRIVER, *folders)
        theirs = [_read_stacks(folder) for folder in folders]
        ours = [_correlate(_carried_over(folder)) for folder in folders]
    by_default = _correlate(VOLCANO)
    rows, misses = [], []
    for case, our, their in zip(CASES, ours, theirs, strict=True):
        found, unchanged = _agreement(our, their), _agreement(by_default, their)
        name = ", ".join(f"{key} = {value}" for key, value in case.items()) or "defaults"
        rows.append([name, *(f"{r:.4f}" for r in [*found, min(unchanged)])])
        if min(found) < LEAST_AGREEMENT:
            misses.append(name)
    columns = [*(f"{low:g}-{high:g} Hz" for low, high in _BANDS), "with codaflow's defaults"]
    title = "Lowest r against MSNoise's daily stacks, of three pairs and three autocorrelations"
    show(title, ["MSNoise's settings", *columns], rows)
    print(f"\nBelow r = {LEAST_AGREEMENT}: {'; '.join(misses) or 'none'}.")


def _write_order(folder: Path, case: dict[str, str]) -> Path:
    settings = {
        "data_folder": str(peer.test_data()),
        "data_structure": "PDF",
        "network": "YA",
        "components_to_compute_single_station": "ZZ",
        "export_format": "MSEED",
    }
    folder.mkdir()
    (folder / "order.json").write_text(json.dumps([settings | case, _BANDS]))
    return folder


def _products() -> list[Product]:
    pairs = combinations_with_replacement(sorted(volcano_series()), 2)
    return [Product("ZZ", f"YA.{first}:YA.{second}") for first, second in pairs]


def _read_stacks(folder: Path) -> Stacks:
    stacks = {}
    for number in range(1, len(_BANDS) + 1):
        for product in _products():
            pair = product.pair.replace(".", "_").replace(":", "_")
            (path,) = folder.glob(f"STACKS/{number:02}/001_DAYS/ZZ/{pair}/*")
            stacks[number, product] = obspy.read(path)[0].data
    return stacks


def _carried_over(folder: Path) -> Recipe:
    (folder / "STACKS").rename(folder / "hidden")  # or `init` would propose to import them
    settings = survey(str(folder)).config().correlation
    return settings.recipe(VOLCANO.rate, VOLCANO.max_lag)


def _correlate(recipe: Recipe) -> Stacks:
    correlator = DayCorrelator(recipe, _BANDS, set(_products()), {})
    for station, series in volcano_series().items():
        correlator.add(f"YA.{station}", {"Z": Motion(series, recipe.rate)})
    stacks = {}
    for number, band in enumerate(_BANDS, 1):
        for product, (values, *_) in correlator.correlate(band, _products(), {}).items():
            assert values is not None
            stacks[number, product] = values[0]
    return stacks


def _agreement(ours: Stacks, theirs: Stacks) -> list[float]:
    """The lowest correlation coefficient in each band."""
    return [
        min(np.corrcoef(ours[number, one], theirs[number, one])[0, 1] for one in _products())
        for number in range(1, len(_BANDS) + 1)
    ]


if __name__ == "__main__":
    report()
