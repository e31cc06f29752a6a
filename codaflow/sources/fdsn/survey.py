"""Settings for a data centre."""

import time
from collections.abc import Sequence

from codaflow.core.arrays import DAY
from codaflow.core.days import day_date
from codaflow.errors import SourceError
from codaflow.sources.continuous.orientation import VERTICAL
from codaflow.sources.continuous.source import MOST_STATIONS
from codaflow.sources.continuous.starter import propose_for_waveforms
from codaflow.sources.fdsn.source import DataCentre
from codaflow.sources.overview import dates_line
from codaflow.sources.proposal import Proposal, distances, fit_max_lag, probe, warn_of_far_pairs


def survey_data_centre(address: str, stations: Sequence[str]) -> Proposal:
    source = DataCentre(config := probe("fdsn", address, stations))
    source.ask_for_stations()
    channels = source.channels
    rates = {
        name.split("/")[0]: e.rate for name, e in sorted(channels, key=lambda one: one[1].rate)
    }
    if len(rates) > MOST_STATIONS:
        raise SourceError(f"{address} has {len(rates):,} stations. Choose some with --stations.")
    codes = [(name.split("/")[1], epoch.rate) for name, epoch in channels]
    proposal = propose_for_waveforms(rates, codes, source.metadata, VERTICAL)
    proposal.settings |= {
        "source.kind": "fdsn",
        "source.path": address,
        "source.connections": config.source.connections,
        "source.include_today": config.source.include_today,
    }
    opened = max(min(epoch.start for _, epoch in channels), 0)
    closed = min(max(epoch.end for _, epoch in channels) - 1, time.time())
    proposal.remarks[:0] = [
        "The source is a data centre. Its latest 30 days are fetched, unless you set source.start.",
        dates_line(*(day_date(int(moment // DAY)) for moment in (min(opened, closed), closed))),
    ]
    km = distances(source.metadata, sorted(rates))
    fit_max_lag(proposal, km)
    warn_of_far_pairs(proposal, km)
    return proposal
