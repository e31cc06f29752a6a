"""Noticing the same data under two station names."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from codaflow.core.arrays import Complexes
from codaflow.core.stations.links import Step

_SAME = 1e-3  # of a spectrum's length

_Key = tuple[str, str, str]
"""A band, a component and a partner."""
_End = tuple[int, bool]
"""A link's row, and whether the station is its first."""


def find_twins(step: Step) -> set[tuple[str, str]]:
    """Pairs of stations that have the very same correlation with every partner that they share."""
    seen: dict[str, dict[_Key, _End]] = defaultdict(dict)
    prints: dict[_Key, list[tuple[float, str]]] = defaultdict(list)
    # The real part is the same from either end of a pair.
    sums = (step.spectra @ np.cos(np.arange(step.spectra.shape[1]) ** 2).astype(np.float32)).real
    for row, (link, total) in enumerate(zip(step.links, sums.tolist(), strict=True)):
        component, (first, second) = link.product.component, link.product.stations
        if first != second and component[0] == component[1]:
            for own, partner in ((first, second), (second, first)):
                seen[own][link.band, component, partner] = row, own == first
                prints[link.band, component, partner].append((total, own))
    suspects = {
        (min(one[1], other[1]), max(one[1], other[1]))
        for found in prints.values()
        for one, other in pairwise(sorted(found))
        if other[0] - one[0] < 10 * _SAME
    }
    return {(a, b) for a, b in suspects if _are_twins(step.spectra, seen[a], seen[b], b)}


def _are_twins(
    spectra: Complexes, one: dict[_Key, _End], other: dict[_Key, _End], others_name: str
) -> bool:
    def view(row: int, is_first: bool) -> Complexes:
        return np.asarray(spectra[row] if is_first else spectra[row].conj())

    compared = [(one[key], other[key]) for key in one.keys() & other.keys()]
    # With each other, twins give an autocorrelation, whose two sides are the same.
    compared += [
        ((row, True), (row, False)) for key, (row, _) in one.items() if key[2] == others_name
    ]
    views = ((view(*a), view(*b)) for a, b in compared)
    return all(np.linalg.norm(a - b) <= _SAME * np.linalg.norm(a) for a, b in views)
