"""How often chance gives a support, and the correction for trying many pairs.

A surrogate cuts time into eras and turns one sequence round within each, by its own random
amount. That keeps clusters, and also each era's rate: a catalogue that grows more complete
would otherwise relate every zone to every other.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse, stats

from codaflow.core.arrays import Bools, Floats, Ints

_MOST_TURNS = 64
_RESOLVED = 20  # surrogates that must reach a support for their share to be trusted


def surrogate_p_values(
    leaders: Floats, followers: Floats, wanted: Bools, surrogates: int, grain: int = 1
) -> Floats:
    """P-values of the inner products of ``(row, bin)`` sequences; 1 where not ``wanted``.

    ``grain`` is the number of bins over which the leaders were smeared.
    """
    p_values = np.ones(wanted.shape)
    if not wanted.any():
        return p_values
    eras = _eras(leaders.shape[1], grain)
    offsets = np.cumsum([0, *map(len, eras)])
    drawn = np.random.default_rng(0).integers(offsets[:-1], offsets[1:], (surrogates, len(eras)))
    draws = sparse.csr_array(
        (np.ones(drawn.size, np.float32), drawn.ravel(), np.arange(0, drawn.size + 1, len(eras))),
        shape=(surrogates, offsets[-1]),
    )
    by_bin = np.ascontiguousarray(followers.T)
    for row in np.flatnonzero(wanted.any(axis=1)):
        columns = np.flatnonzero(wanted[row])
        chosen = by_bin[:, columns]
        # Each era's share of the support, at each of its turns: (turn, follower).
        shares = np.concatenate([leaders[row, turns] @ chosen[turns[0]] for turns in eras])
        observed = shares[offsets[:-1]].sum(axis=0)
        reached = (draws @ shares >= observed).sum(axis=0)
        p_values[row, columns] = (reached + 1) / (surrogates + 1)
        for rare in np.flatnonzero(reached < _RESOLVED):
            by_era = np.split(shares[:, rare].astype(np.int64), offsets[1:-1])
            p_values[row, columns[rare]] = _exact_tail(by_era)
    return p_values


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's false-discovery rates.

    >>> q_values(np.array([0.01, 0.5, 0.02, 1.0])).round(2)
    array([0.04, 0.67, 0.04, 1.  ])
    """
    return np.asarray(stats.false_discovery_control(p_values)) if p_values.size else p_values


def _eras(length: int, grain: int) -> list[Ints]:
    """Each era's bins as ``(turn, bin)``, unturned first. There are as many eras as turns."""
    count = max(1, round(math.sqrt(length / grain)))
    eras = []
    for start, stop in pairwise(np.linspace(0, length, count + 1).round().astype(int)):
        size = stop - start
        turns = min(_MOST_TURNS, max(1, size // grain))
        eras.append(start + (np.arange(size) + np.arange(turns)[:, None] * size // turns) % size)
    return eras


def _exact_tail(shares: Sequence[Ints]) -> float:
    """The share of all possible surrogates that reach the support; eras add independently."""
    chances, needed = np.ones(1), 0
    for era in shares:
        least = era.min()
        chances = np.convolve(chances, np.bincount(era - least) / len(era))
        needed += era[0] - least
    return float(min(1.0, chances[needed:].sum()))
