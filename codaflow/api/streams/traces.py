"""Telling ObsPy's objects, and what a trace of a correlation is named."""

import sys
from typing import TYPE_CHECKING, Any

from codaflow.core.products import Product, station_name
from codaflow.formats.pair_tags import own_location

if TYPE_CHECKING:
    from obspy import Trace


def is_stream(given: Any) -> bool:
    """A Stream, a Trace, or a list of traces."""
    if not (obspy := sys.modules.get("obspy")):
        return False
    if isinstance(given, list | tuple):
        return bool(given) and all(isinstance(one, obspy.Trace) for one in given)
    return isinstance(given, obspy.Stream | obspy.Trace)


def traces_of(stream: Any) -> list["Trace"]:
    return [stream] if hasattr(stream, "stats") else list(stream)


def named_product(trace: "Trace") -> Product | None:
    """What ``to_stream`` or the export to SAC has named a trace. miniSEED keeps no pair."""
    stats, header = trace.stats, trace.stats.get("sac", {})
    if isinstance(pair := stats.get("pair"), str) and pair.count(":") == 1:
        return Product(stats.channel, pair)
    first = str(header.get("kevnm", "")).strip()
    if "." not in first or ":" in first or len(stats.channel) != 2:
        return None
    second = station_name(stats.network, stats.station, own_location(stats))
    return Product(stats.channel, f"{first}:{second}")
