"""The cases of a network's pairs, taken together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.cases import Case, station_effects
from codaflow.core.arrays import Bools, Ints
from codaflow.core.clocks.inversion import Clocks, invert_clocks
from codaflow.core.clocks.pair_offsets import PairOffsets
from codaflow.core.results import Screening


def as_a_network(cases: Sequence[Case], stations: Ints) -> list[Case]:
    """``stations`` has the two station numbers of each case."""
    found = station_effects(cases, stations)
    return [replace(case, effects=effects) for case, effects in zip(cases, found, strict=True)]


def station_clocks(rows: Sequence[Screening], stations: Ints, trusted: Bools) -> Clocks:
    offsets = PairOffsets(
        stations,
        np.array([row.offset for row in rows]),
        np.array([np.hypot(row.offset_error, np.nan_to_num(row.offset_asymmetry)) for row in rows]),
        np.array([row.reference for row in rows], bool),
    )
    return invert_clocks(offsets, trusted)
