"""The paper's matching, between each zone's earthquakes and the anomalies of dv/v."""

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.zones.relations import Relation, Search, Seismicity, compare
from codaflow.core.zones.sequences import Sequences

# An anomaly's class, from its size in standard deviations; below the first there is none.
_CLASS_EDGES = (2.5, 3, 4, 5, 6, 8, 11, 16, 22, 32)


def zones_followed(
    seismicity: Seismicity, anomaly: Floats, bins: Ints, search: Search
) -> list[Relation]:
    """The zones ``a`` whose events the anomalies follow; ``bins`` places each anomaly in time."""
    grade = np.searchsorted(_CLASS_EDGES, np.abs(anomaly), "right")
    found, shape = grade > 0, (1, len(seismicity.starts))
    anomalies = Sequences(np.zeros(found.sum(), int), bins[found], grade[found], shape).largest()
    cells = seismicity.active_cells(search)
    tried = [np.ones((len(cells), 1), bool)] * len(search.lags)
    return compare(seismicity.sequences(cells, search), anomalies, cells, [()], tried, search)
