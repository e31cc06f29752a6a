"""What ``init`` proposes for any continuous data, from an archive or a data centre."""

from collections.abc import Iterable, Mapping

from codaflow.config.correlation import DEFAULT_MAX_LAG
from codaflow.core.matching.coda import default_coda
from codaflow.formats.metadata import Metadata
from codaflow.sources.continuous.defaults import bands_for, working_rate
from codaflow.sources.overview import channels_line, distances_line
from codaflow.sources.proposal import Proposal, distances, listed, set_max_lag


def propose_for_waveforms(
    rates: Mapping[str, float],
    channels: Iterable[tuple[str, float]],
    metadata: Metadata,
    letter: str,
) -> Proposal:
    """``rates`` is by station, and ``letter`` names the component to correlate."""
    rate, stations = working_rate(dict(rates)), sorted(rates)
    settings = {"correlation.sampling_rate": rate, "correlation.components": [2 * letter]}
    remarks = [f"Stations: {listed(stations)}.", channels_line(channels)]
    proposal = Proposal(settings, bands_for(rate), remarks, tables={"noise"})
    if len(stations) == 1:
        proposal.settings["correlation.single_station"] = [2 * letter]
        remarks.append("There is one station, so it is correlated with itself.")
    else:
        remarks.append(distances_line(distances(metadata, stations)))
    longest_coda = max(default_coda(band["range"], None, 1)[1] for band in proposal.bands.values())
    if 2 * longest_coda > DEFAULT_MAX_LAG:
        set_max_lag(proposal, float(round(2 * longest_coda)))
    return proposal
