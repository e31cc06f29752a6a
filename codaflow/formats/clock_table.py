"""A table of known clock errors: station, time, offset."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import DAY, Floats
from codaflow.core.catalog import posix_seconds
from codaflow.formats.tables import read_table

_COLUMNS = {
    "network": ["net", "network_code"],
    "station": ["sta", "station_code", "name", "code"],
    "time": ["date", "datetime", "utc", "time_utc"],
    "offset": ["offset_s", "clock_error", "error", "skew", "seconds"],
}
_LARGEST = DAY / 2


class KnownErrors(NamedTuple):
    """One clock: seconds by which it is ahead, at rising POSIX times."""

    times: Floats
    offsets: Floats

    def pieces(self, start: float, stop: float) -> list[tuple[float, float]]:
        """For each part of a span between two rows: when it begins, and the error at its middle.

        The error is zero before the first row, linear between rows, and stays after the last.

        >>> jump = KnownErrors(np.array([0.0, 10, 10]), np.array([0.0, 1, 18]))
        >>> jump.pieces(-4, 20)
        [(-4.0, 0.0), (0.0, 0.5), (10.0, 18.0)]
        """
        inside = self.times[(self.times > start) & (self.times < stop)]
        edges = np.unique([start, *inside, stop]).astype(float)
        errors = np.interp((edges[:-1] + edges[1:]) / 2, self.times, self.offsets, left=0)
        return list(zip(edges[:-1].tolist(), errors.round(6).tolist(), strict=True))


def read_clock_table(path: Path) -> dict[str, KnownErrors]:
    """By the station's name or pattern, as it is written."""
    table = read_table(path, _COLUMNS, required=("station", "time", "offset"))
    times, offsets = posix_seconds(table.times("time")), table.numbers("offset")
    table.raise_problems()
    rows = defaultdict(list)
    names = zip(table.texts("network"), table.texts("station"), strict=True)
    for row, (network, station) in enumerate(names):
        if not station or np.isnan(times[row] + offsets[row]):
            raise table.refuse(row, "a clock error needs a station, a time and an offset.")
        if abs(offsets[row]) > _LARGEST:
            raise table.refuse(row, f"the offset must be in seconds, and at most {_LARGEST:g} s.")
        rows[f"{network}.{station}" if network and "." not in station else station].append(row)
    # Two rows with one time are a jump, so they keep their order.
    ordered = {name: sorted(own, key=lambda row: times[row]) for name, own in rows.items()}
    return {name: KnownErrors(times[own], offsets[own]) for name, own in ordered.items()}
