"""Aftershock removal by the windows of Gardner and Knopoff (1974)."""

import numpy as np

from codaflow.core.arrays import Bools, Floats
from codaflow.core.catalog import Catalog, distance_km


def windows(magnitude: Floats) -> tuple[Floats, Floats]:
    """How far in km, and for how many days, aftershocks follow: the usual fit to their table.

    >>> np.round(windows(np.array([5.0, 7.0]))).tolist()
    [[40.0, 71.0], [144.0, 918.0]]
    """
    exponent = np.where(magnitude < 6.5, 0.5409 * magnitude - 0.547, 0.032 * magnitude + 2.7389)
    return 10 ** (0.1238 * magnitude + 0.983), 10**exponent


def is_aftershock(catalog: Catalog) -> Bools:
    """Whether each event lies in the window of an earlier mainshock that is at least as large."""
    order = np.argsort(catalog.time, kind="stable")
    events = catalog[order]
    day = (events.time - np.datetime64(0, "us")) / np.timedelta64(1, "D")
    reach, duration = windows(events.magnitude)
    ends = day.searchsorted(day + duration, "right")
    removed = np.zeros(len(events), bool)
    for main in np.flatnonzero(np.isfinite(events.magnitude)).tolist():
        if removed[main] or ends[main] == main + 1:
            continue
        later = slice(main + 1, ends[main])
        place = events.latitude[main], events.longitude[main]
        near = distance_km(*place, events.latitude[later], events.longitude[later]) <= reach[main]
        removed[later] |= near & (events.magnitude[later] <= events.magnitude[main])
    return removed[np.argsort(order)]
