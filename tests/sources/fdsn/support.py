"""Small records for a data centre, and only that part of a run which talks to it."""

from datetime import date

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from codaflow.core.days import day_number
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.sources import open_source
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations
from codaflow.storage.notes import FileIndex
from codaflow.storage.root import Root
from codaflow.tasks.correlate import correlate_day, plan_days
from codaflow.tasks.outcome import take_over
from codaflow.tasks.run_state import Run
from tests.support import START


def noise(station, channel="BHZ", hours=1.0, rate=4.0, day=START):
    samples = np.random.default_rng(ord(station)).standard_normal(round(hours * 3600 * rate))
    header = {"network": "SY", "station": station, "channel": channel, "sampling_rate": rate}
    return Stream([Trace(samples.astype(np.float32), header | {"starttime": UTCDateTime(day)})])


def correlate(project, first=date.min):
    """The days on which anything was correlated."""
    run = Run(open_source(project.config), [])
    run.source.check()
    take_over(run)
    with FileIndex(run.root) as index:
        index.add(None, run.source.scan(run.source.unscanned(index, Dates(first))))
        days = plan_days.fn(run, index, Dates(first))
    return [work.day for work in days if correlate_day.fn(run.config, work)]


def band(project):
    return BandCorrelations(Root(project.config.store), "low")


def stored(project, day=START):
    """The reason and the number of windows of the pair A:B."""
    state = band(project).read_state([Product("ZZ", "SY.A:SY.B")], np.array([day_number(day)]))
    return Reason(state.reason.item()).label, state.windows.item()


def fetch(project, name="SY.A/BHZ"):
    """Whether a request for a channel's first hour brings data."""
    return open_source(project.config).has_filled(START, (name, 0, 3600))


def asked(centre):
    """The channels that were requested since the last call."""
    names = sorted({name for name, *_ in centre.requests})
    centre.requests.clear()
    return names
