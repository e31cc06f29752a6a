"""Projects on disk for tests, and the pipeline run on them without a Prefect server."""

import json
import sys
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from obspy import Trace

from codaflow import open_store
from codaflow.cli import main
from codaflow.config import load_config
from codaflow.flows.pipeline import Pipeline
from codaflow.flows.workers import Workers
from codaflow.storage.sources import open_source
from codaflow.storage.sources.base import Dates

START = date(2024, 1, 1)


class InlineWorkers(Workers):
    """Runs the real jobs here and now, and lets their errors through."""

    def __init__(self):
        super().__init__(1, None)

    def run(self, stage, jobs):
        for job in jobs:
            result = job.run()
            self.done += 1
            yield job, result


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
            sections |= {f"bands.{name}": band for name, band in bands.items()}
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

    def run(self, first=date.min, last=date.max):
        source = open_source(self.config)
        source.check()
        pipeline = Pipeline(source, InlineWorkers())
        pipeline.correlate(pipeline.plan(Dates(first, last)))
        pipeline.measure()
        return pipeline.summary

    def add_stacks(self, pair, correlations, *, rate=10.0, start=START, number=1, form="SAC"):
        """Write ``(day, lag)`` as MSNoise 1.6 does, leaving out the days that are NaN."""
        name = pair.replace(".", "_").replace(":", "_")
        folder = self.data / "STACKS" / f"{number:02}" / "001_DAYS" / "ZZ" / name
        folder.mkdir(parents=True, exist_ok=True)
        for day, values in enumerate(correlations):
            if not np.isnan(values).all():
                trace = Trace(np.asarray(values, np.float32), {"sampling_rate": rate})
                trace.write(str(folder / f"{start + timedelta(day)}.{form}"), form)
        return self.configure(source={"kind": "msnoise"})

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


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
