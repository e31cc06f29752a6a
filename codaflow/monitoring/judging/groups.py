"""A group of stations that gives no dv/v, and so could never show a change."""

from collections.abc import Iterator, Sequence

from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.summaries import BandStatus
from codaflow.storage.results.groups import group_stations
from codaflow.storage.root import Root


def groups_without_pairs(root: Root, bands: Sequence[BandStatus]) -> Iterator[Spell]:
    measured = {group for band in bands for group, latest in band.groups.items() if latest}
    named = {
        group: stations
        for band in bands
        if band.latest
        for group, stations in group_stations(root, band.band).items()
    }
    for group, stations in named.items():
        if group in measured:
            continue
        cause = "It has no station"
        if stations:
            cause = f"No pair of its stations ({', '.join(stations)}) has a valid value"
        text = (
            f"The group {group} has no dv/v. {cause}. "
            "A group uses only pairs with both stations in the group."
        )
        yield Spell(Kind.NO_NEW_DATA, f"group {group}", text, details={"group": group})
