"""Measuring one new day of a block of pairs with ten years stored, for each reference.

The correlations are written straight into a store. What is timed is all that the measuring task
does with them, its reading and writing included.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.tables import show
from benchmarks.speed.archives import NETWORK, day_date, station_code
from benchmarks.speed.bench import Bench, BenchError, Result
from benchmarks.speed.figures import Target, at_most, column, spread
from benchmarks.speed.projects import BANDS, CODA, MAX_LAG, RATE, WINDOW
from codaflow.config import Config, load_config
from codaflow.core.arrays import DAY, Floats
from codaflow.core.days import day_number
from codaflow.core.products import Correlated, Product
from codaflow.core.reasons import Reason
from codaflow.core.stations.faults import Faults, channels_of
from codaflow.core.tracking.following import PERIOD_DAYS
from codaflow.storage.correlations.band import BandCorrelations, Block, Layout
from codaflow.storage.results.faults import write_faults
from codaflow.storage.results.measurements import BlockMeasurements, Fields, measurements_group
from codaflow.storage.root import Root
from codaflow.synthetic import pair_correlations
from codaflow.tasks.measure import BlockWork, measure_block

_BAND = "low"
_REFERENCES = {
    "first": '"first 30d"',
    "period": f'["{day_date(0)}", "{day_date(180)}"]',
    "rolling": '"rolling 60d"',
    "evolving": '"evolving"',
}
_DISTINCT_DAYS = 73  # later ones repeat these; more than any stack or rolling reference holds
_DISTINCT_PAIRS = 4
_NEW_DAYS_PER_REPEAT = PERIOD_DAYS  # a reference that follows costs more on some days of a period
_LEAST_MEASURED = 0.9


def measure(bench: Bench) -> Result:
    folder, days = bench.folder("measuring"), bench.scale.record_days[1]
    products = [
        Product("ZZ", f"{NETWORK}.{station_code(0)}.:{NETWORK}.{station_code(1 + number)}.")
        for number in range(bench.scale.measured_pairs)
    ]
    correlations, band = _correlations(), _open_band(folder)
    written = folder / "days-written"
    days = max(days, stored := int(written.read_text()) if written.exists() else 0)
    _write_days(band, products, correlations, range(stored, days))
    written.write_text(str(days))
    new_days = range(days, days + 1 + _NEW_DAYS_PER_REPEAT * bench.repeats)
    _write_sound_stations(folder, products, new_days.stop)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        list(pool.map(partial(_measure, folder, products), _REFERENCES))
    runs: Result = {name: [] for name in _REFERENCES}
    for day in new_days:
        _write_days(band, products, correlations, range(day, day + 1))
        written.write_text(str(day + 1))
        for name, own in runs.items():
            own.append(_measure(folder, products, name))
            _require_measured(folder, name)
    # The first new day also loads the compiled loops, which a worker does once for all blocks.
    timed = {name: own[1:] for name, own in runs.items()}
    return {"references": timed, "days": days, "pairs": len(products)}


def _correlations() -> Floats:
    """``(pair, day, lag)``"""
    dvv = 0.001 * np.sin(2 * np.pi * np.arange(_DISTINCT_DAYS) / _DISTINCT_DAYS)
    of_pair = partial(pair_correlations, band=BANDS[_BAND], rate=RATE, max_lag=MAX_LAG)
    return np.array([of_pair(dvv, 0 * dvv, seed=seed) for seed in range(_DISTINCT_PAIRS)])


def _config(folder: Path, reference: str) -> Config:
    return load_config(folder / f"{reference}.toml")


def _open_band(folder: Path) -> BandCorrelations:
    for name, reference in _REFERENCES.items():
        (folder / f"{name}.toml").write_text(
            f'[source]\npath = "."\n[dvv]\nreference = {reference}\n'
            f"[bands.{_BAND}]\nrange = {list(BANDS[_BAND])}\ncoda = {list(CODA)}\n"
        )
    config = _config(folder, "first")
    root = Root(config.store)
    root.prepare(config.recorded())
    root.require_group(measurements_group(_BAND))
    band = BandCorrelations(root, _BAND)
    if not band.exists:
        band.reset(Layout(RATE, round(MAX_LAG * RATE), DAY, "benchmark"))
    return band


def _write_days(
    band: BandCorrelations, products: list[Product], correlations: Floats, days: range
) -> None:
    first, windows = day_number(day_date(0)), round(DAY / WINDOW)
    band.make_room({first + day: products for day in days}, [])
    for day in days:
        values = correlations[:, day % _DISTINCT_DAYS, None]
        results = {
            product: (1 + day, Correlated(values[row % _DISTINCT_PAIRS], windows, Reason.OK))
            for row, product in enumerate(products)
        }
        band.write_day(first + day, results)


def _write_sound_stations(folder: Path, products: list[Product], days: int) -> None:
    config, first = _config(folder, "first"), day_number(day_date(0))
    channels = sorted({channel for product in products for channel in channels_of(product)})
    faults, span = Faults.blank(channels, days), range(first, first + days)
    write_faults(Root(config.store), faults, span, config.dvv.max_offset, [], "benchmark")


def _measure(folder: Path, products: list[Product], reference: str) -> Result:
    """Seconds for each pair. Each reference keeps its results as a block of its own name."""
    config = _config(folder, reference)
    days = BandCorrelations(Root(config.store), _BAND).layout.day_range
    work = BlockWork(_BAND, Block(reference, products), dict.fromkeys(products), np.array(days))
    with threadpool_limits(1):
        cpu, wall = time.process_time(), time.perf_counter()
        measure_block.fn(config, work)
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    return {"cpu": cpu / len(products), "wall": wall / len(products)}


def _require_measured(folder: Path, reference: str) -> None:
    config = _config(folder, reference)
    root = Root(config.store)
    days = len(BandCorrelations(root, _BAND).layout.day_range)
    last = BlockMeasurements(root, _BAND, reference).read(np.s_[days - 1 : days])
    dvv = Fields(last, len(config.dvv.methods), len(config.dvv.stacks)).results.measurement.dvv
    if not dvv.size or np.isfinite(dvv).mean() < _LEAST_MEASURED:
        raise BenchError(f"The new day has no dv/v against the {reference} reference in {folder}.")


def report(bench: Bench, result: Result) -> list[Target]:
    references = result["references"]
    rows = [
        (
            f"`{_REFERENCES[name]}`",
            f"{1000 * column(runs, 'cpu').mean():.1f}",
            *(spread(1000 * column(runs, key)) for key in ("cpu", "wall")),
        )
        for name, runs in references.items()
    ]
    title = f"Measuring one new day, per pair and band, in a block of {result['pairs']} pairs"
    show(title, ("reference", "mean CPU, ms", "CPU, ms", "wall, ms"), rows)
    slowest = max(references, key=lambda name: column(references[name], "cpu").mean())
    work = (
        f"measuring one new day, per pair and band, with {result['days']:,} days stored, "
        f"for the slowest reference ({slowest})"
    )
    return [
        at_most(work, 1000 * column(references[slowest], "cpu").mean(keepdims=True), 10, 2, "ms")
    ]
