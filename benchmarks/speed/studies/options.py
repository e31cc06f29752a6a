"""What each optional stage adds to the daily run, on one core."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

import codaflow
from benchmarks.accuracy.tables import show
from benchmarks.speed.archives import day_date
from benchmarks.speed.bench import Bench, BenchError, Result
from benchmarks.speed.figures import USAGE_HEADER, Target, column, size, spread, usage_cells
from benchmarks.speed.projects import Project, long_record, observatory

_WEATHER = '[weather]\nfile = "weather.csv"'
_SPARE_DAYS = 1000  # of weather, for the days that later benchmarks add to the record


def measure(bench: Bench) -> Result:
    plain = replace(observatory(bench, bench.scale.option_days), purpose="options")
    shutil.rmtree(plain.folder)
    without = _daily_runs(plain)
    result = {}
    for name, project in {
        "[noise]": replace(plain, more_settings="[noise]"),
        "[map]": replace(plain, more_settings="[map]"),
        "by_frequency": replace(plain, band_settings="by_frequency = true"),
    }.items():
        result[name] = {"without": without, "with": _daily_runs(project)}
        _require_result(project, name)
    # The weather is fitted only to a long record.
    plain = long_record(bench, bench.scale.record_days[1])
    project = replace(plain, more_settings=_WEATHER)
    _write_weather(plain.folder / "weather.csv", plain.days + _SPARE_DAYS)
    result["[weather]"] = {"without": _daily_runs(plain), "with": _daily_runs(project)}
    _require_result(project, "[weather]")
    return {"options": result}


def _daily_runs(project: Project) -> list[Result]:
    project.bring_up_to_date()
    return project.daily_runs(project.bench.repeats)


def _write_weather(path: Path, days: int) -> None:
    random, lines = np.random.default_rng(0), ["date,temperature (°C),precipitation (mm)"]
    for day in range(days):
        temperature = 10 - 8 * np.cos(2 * np.pi * day / 365.25) + random.normal(0, 2)
        rain = random.exponential(8) * (random.random() < 0.3)
        lines.append(f"{day_date(day)},{temperature:.1f},{rain:.1f}")
    path.write_text("\n".join(lines) + "\n", "utf-8")


def _require_result(project: Project, option: str) -> None:
    """A stage that gave up would be cheap for nothing."""
    store, band = codaflow.open_store(project.store), next(iter(project.bands))
    read = {
        "[noise]": lambda: store.noise()["psd"],
        "[map]": lambda: store.map(band)["dvv"],
        "by_frequency": lambda: store.spectrum(band)["dvv"],
        "[weather]": lambda: store.explained(band)["residual"],
    }
    last_day = read[option]().sel(time=slice(str(day_date(project.stored_days() - 1)), None))
    if not np.isfinite(last_day).any():
        raise BenchError(f"{option} gave nothing for the last day of {project.store}.")


def report(bench: Bench, result: Result) -> list[Target]:
    rows, targets = [], []
    for name, runs in result["options"].items():
        rows += [(f"{how} `{name}`", size(own), *usage_cells(own)) for how, own in runs.items()]
        added = column(runs["with"], "cpu") - np.median(column(runs["without"], "cpu"))
        targets.append(Target(f"CPU that `{name}` adds to the daily run", spread(added, "s")))
    show("The daily run with each optional stage", ("run", "stored", *USAGE_HEADER), rows)
    return targets
