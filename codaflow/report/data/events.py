"""The earthquakes that are marked on a band's plots."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from codaflow.monitoring.event_sentences import describe_event
from codaflow.report.data.selection import Selection
from codaflow.report.data.stations import Stations
from codaflow.storage.results.event_rows import event_rows
from codaflow.storage.root import Root

_MOST = 200


@dataclass
class Earthquake:
    time: np.datetime64
    magnitude: float
    significant: bool
    text: str
    place: tuple[float, float] | None
    """East and north, if it can go on the station map."""


def gather_earthquakes(
    root: Root, band: str, stations: Stations, selection: Selection
) -> tuple[list[Earthquake], str]:
    """Those that moved dv/v and then the largest, with a note if some are left out."""
    if not root.has(f"events/{band}"):
        return [], ""
    rows = [row for row in event_rows(root, band) if not row["blast"]]
    first, last = str(selection.start or date.min), str(selection.end or date.max)
    rows = [row for row in rows if first <= row["origin_time"][:10] <= last]
    rows.sort(key=lambda row: (not row["significant"], -row["magnitude"]))
    earthquakes = []
    for row in rows[:_MOST]:
        mapped = not stations.projected and None not in (row["longitude"], row["latitude"])
        place = (stations.unwrap(row["longitude"]), row["latitude"]) if mapped else None
        time = np.datetime64(row["origin_time"].removesuffix("Z"), "s")
        text = describe_event(row)
        earthquakes.append(Earthquake(time, row["magnitude"], row["significant"], text, place))
    note = f"Only {_MOST} of {len(rows):,} earthquakes are shown: the significant and the largest."
    return earthquakes, note if len(rows) > _MOST else ""
