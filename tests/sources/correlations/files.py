"""Correlation files as other programs write them."""

from datetime import timedelta

import h5py
import numpy as np
from obspy import Trace, UTCDateTime
from obspy.io.sac import SACTrace

from codaflow.sources import open_source
from codaflow.sources.base import Batch
from codaflow.sources.dates import Dates
from codaflow.storage.notes import FileIndex
from codaflow.storage.root import Root
from tests.support import START

RATE = 5.0


def pulse(lags, at=5.0):
    """A wave that arrives at one lag."""
    return (np.exp(-(((lags - at) / 2) ** 2)) * np.cos(np.pi * (lags - at))).astype(np.float32)


def lags_of(max_lag=60, rate=RATE):
    return np.arange(-round(max_lag * rate), round(max_lag * rate) + 1) / rate


def write(path, values, rate=RATE, day=None, **header):
    """SAC with a ``b`` that centres it, unless the name says miniSEED."""
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.ascontiguousarray(values, np.float32)
    if path.suffix == ".mseed":
        Trace(values, {"sampling_rate": rate, **header}).write(str(path), "MSEED")
        return
    trace = SACTrace(data=values, delta=1 / rate)
    trace.reftime = UTCDateTime(day or 0)
    for name, value in {"b": -(len(values) // 2) / rate, **header}.items():
        setattr(trace, name, value)
    trace.write(str(path))


def write_asdf(path, datasets, rate=RATE):
    """``datasets`` has ``(values, times)`` by name. As in NoisePy, the values lie a sample late."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "a") as file:
        for name, (values, times) in datasets.items():
            late = np.roll(values, 1, axis=-1)
            file.create_dataset(f"AuxiliaryData/{name}", data=late).attrs.update(
                dt=1 / rate, time=times, ngood=np.ones(np.shape(times), int)
            )


def posix(day):
    """Of midnight, so many days after the tests' first."""
    return UTCDateTime(START + timedelta(day)).timestamp


def imported(project):
    """By ``(day, component, pair)``: the values, or ``None``. Then the problems, and the notes."""
    source, root, found = open_source(project.config), Root(project.config.store), {}
    source.check()
    root.prepare(project.config.recorded())
    with FileIndex(root) as index:
        index.add(None, source.scan(source.unscanned(index, Dates())))
        holdings = source.holdings(index, Dates())
    band = next(iter(holdings.grids))
    for day, inputs in holdings.days[band].items():
        batch = Batch(band, sorted(source.products(frozenset(inputs))))
        (results,) = source.produce(day, holdings.grids, {band: inputs}, [batch])
        for product, one in results.items():
            found[((day - START).days, *product)] = None if one.values is None else one.values[0]
    problems = [*holdings.problems, *(one for own in source.problems.values() for one in own)]
    return found, dict(problems), source.left_out(set(), [])
