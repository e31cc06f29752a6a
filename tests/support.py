"""Projects on disk for tests, and the pipeline run on them without a Prefect server."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from datetime import date, timedelta
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from obspy import Trace
from prefect import Task

from codaflow import open_store
from codaflow.cli import main
from codaflow.config import load_config
from codaflow.config.operation import Cluster
from codaflow.flows import update
from codaflow.runtime.pool import WorkerPool
from codaflow.sources import open_source
from codaflow.sources.dates import Dates
from codaflow.tasks.outcome import take_over
from codaflow.tasks.run_state import Run

START = date(2024, 1, 1)
SMALL_DVV = {"reference": "first 5d", "stacks": ["1d", "3d"]}


class InlinePool(WorkerPool):
    """Runs the real tasks here and now, and lets their errors through."""

    def __init__(self):
        super().__init__(1, Cluster())

    def _run(self, task, config, work, upstream):
        for piece in work:
            result = task.fn(config, piece)
            yield piece, SimpleNamespace(task_run_id=None, result=lambda result=result: result)


@contextmanager
def without_prefect():
    """Tasks are plain calls, months are no child flows, and no report is drawn."""

    def call(task, *arguments, wait_for=None, **options):
        return [] if task.name == "report" else task.fn(*arguments, **options)

    def at_once(pool, config, days):
        return pool.map(update.correlate_day, config, days)

    with patch.object(Task, "__call__", call), patch.object(update, "correlate_by_month", at_once):
        yield


class Project:
    """A folder with ``codaflow.toml``, whose source is ``data`` unless set otherwise."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.data, self.file = folder, folder / "data", folder / "codaflow.toml"
        self.settings = {
            "source": {"path": "data"},
            "bands.low": {"range": [0.1, 1.0], "coda": [10.0, 50.0]},
        }

    def configure(self, bands=None, store=None, **sections):
        """Merge settings into sections; ``bands`` replaces all bands."""
        if bands:
            self.settings = {k: v for k, v in self.settings.items() if not k.startswith("bands.")}
            sections |= {
                f'bands."{name}"' if "." in name else f"bands.{name}": band
                for name, band in bands.items()
            }
        if store:
            self.settings = {"": {"store": store}, **self.settings}
        for name, values in sections.items():
            self.settings.setdefault(name, {}).update(values)
        lines = []
        for name, values in self.settings.items():
            lines += [f"[{name}]"] if name else []
            lines += [f"{key} = {json.dumps(value, default=str)}" for key, value in values.items()]
        self.file.write_text("\n".join(lines) + "\n")
        return self

    @property
    def config(self):
        if not self.file.exists():
            self.configure()
        return load_config(self.file)

    @property
    def store(self):
        return open_store(self.config.store)

    def run(self, first=date.min, last=date.max, *, history=False):
        pool = InlinePool()
        run = Run(open_source(self.config), pool.failures)
        run.source.check()
        take_over(run)
        with without_prefect():
            update.pipeline(run, pool, Dates(first, last), backfilling=history)
        return run.summary

    def add_stacks(self, pair, correlations, *, rate=10.0, start=START, number=1, form="SAC"):
        """Write ``(day, lag)`` as MSNoise 1.6 does, leaving out the days that are NaN."""
        has_locations = pair.count(".") > 2
        name = (pair if has_locations else pair.replace(".", "_")).replace(":", "_")
        folder = self.data / "STACKS" / f"{number:02}" / "001_DAYS" / "ZZ" / name
        folder.mkdir(parents=True, exist_ok=True)
        for day, values in enumerate(correlations):
            if not np.isnan(values).all():
                trace = Trace(np.ascontiguousarray(values, np.float32), {"sampling_rate": rate})
                trace.write(str(folder / f"{start + timedelta(day)}.{form}"), form)
        return self.configure(source={"kind": "msnoise"})

    def add_pairs(self, correlations):
        """Write a ``(pair, time, lag)`` DataArray of consecutive days as MSNoise's stacks."""
        rate = round(1 / float(correlations["lag"].diff("lag").mean()), 3)
        start = correlations["time"].dt.date.values[0]
        for pair in correlations:
            self.add_stacks(pair["pair"].item(), pair.values, rate=rate, start=start)
        return self

    def day_file(self, station, day):
        """A file of the small archive; days count from zero."""
        (path,) = self.data.rglob(f"SY.{station}..BHZ.D.2024.{day + 1:03}")
        return path

    def start(self, *arguments, env=None, **options):
        """The real command, in a process of its own."""
        return subprocess.Popen(
            [sys.executable, "-m", "codaflow", *map(str, arguments)],
            cwd=self.folder,
            env={k: v for k, v in os.environ.items() if "PREFECT_API" not in k} | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
        )

    def command(self, *arguments, env=None):
        with self.start(*arguments, env=env) as process:
            try:
                output = process.communicate(timeout=600)
            finally:
                process.kill()
        return Result(process.returncode, *output)

    def files(self, under=""):
        """Each file of the store, with what changes if it is written again."""
        folder = self.folder / "codaflow.zarr" / under
        stats = {path: path.stat() for path in folder.rglob("*") if path.is_file()}
        return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in stats.items()}


class Result(NamedTuple):
    status: int
    out: str
    err: str


def call(arguments, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["codaflow", *map(str, arguments)])
    capsys.readouterr()
    try:
        main()
        status = 0
    except SystemExit as stop:
        status = stop.code or 0
    return Result(status, *capsys.readouterr())


def json_rows(cli, *arguments):
    result = cli(*arguments, "--format", "json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def assert_same_results(store, other, bands=("low",)):
    for band in bands:
        for kind in ("screening", "dvv", "network"):
            ours, theirs = (getattr(one, kind)(band).load() for one in (store, other))
            assert ours.sizes == theirs.sizes
            for name, values in {**ours.coords, **ours.data_vars}.items():
                if values.dtype.kind == "f":
                    tolerance = 1e-6 if name in ("dvv", "smoothed", "error") else 1e-4
                    np.testing.assert_allclose(values, theirs[name], atol=tolerance, err_msg=name)
                else:
                    np.testing.assert_array_equal(values, theirs[name], err_msg=name)
        np.testing.assert_allclose(store.correlations(band), other.correlations(band), atol=1e-6)
    np.testing.assert_allclose(store.clock()["offset"], other.clock()["offset"], atol=1e-4)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
