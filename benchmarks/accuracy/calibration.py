"""Synthetic networks: whether the stated errors are honest, and how right the clocks are."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from benchmarks.accuracy.cases import BANDS, LOW, METHODS, REFERENCE_DAYS, season, synthetic
from benchmarks.accuracy.networks import as_a_network, station_clocks
from benchmarks.accuracy.tables import percent, rms, show
from codaflow.core.arrays import Floats
from codaflow.core.choices import Method
from codaflow.core.matching.coda import Search
from codaflow.core.network.mean import network_mean

_STATIONS, _DAYS, _NETWORKS = 5, 120, 6
_PAIRS = np.array(list(combinations(range(_STATIONS), 2)))
_NOISES, _STACKS = (0.3, 1.0, 2.5), (1, 10)


def report() -> None:
    steady, faulty = np.zeros((2, _STATIONS, _DAYS))
    faulty[1] = np.linspace(0, 0.6, _DAYS)
    faulty[3, 70:] = -0.4
    coverage, clocks = [], []
    for band, search in BANDS.items():
        for noise in _NOISES:
            good = _networks(steady, search, noise, METHODS)
            bad = _networks(faulty, search, noise, ["joint"])
            for stack in _STACKS if search is LOW else _STACKS[:1]:
                cells = [_coverage(good, method, stack) for method in METHODS]
                coverage.append([band, noise, stack, *cells])
            ratios = [_error(bad, "joint", n) / _error(good, "classic", n) for n in _STACKS]
            clocks.append([band, noise, *_clock_cells(bad, faulty), *(f"{r:.2f}" for r in ratios)])
    show(
        "Per cent of values within two errors of the truth: pairs / network mean",
        ["band", "noise", "stack (days)", *METHODS],
        coverage,
    )
    header = ["band", "noise", "clock RMS (ms)", "within two errors (%)", "faulty named"]
    show(
        "One clock drifts and one jumps; the last columns are joint's error over that of classic "
        "with good clocks",
        [*header, "good named", *(f"{n}-day ratio" for n in _STACKS)],
        clocks,
    )


class _Network:
    """One network, measured by each of ``methods`` and with each length of stack."""

    def __init__(
        self, clocks: Floats, search: Search, noise: float, number: int, methods: Sequence[Method]
    ) -> None:
        cases = [
            synthetic(season(_DAYS), clocks[second] - clocks[first], search, seed, noise)
            for seed, (first, second) in enumerate(_PAIRS, 1000 + number * len(_PAIRS))
        ]
        self.pairs = [case.results(methods, _STACKS) for case in as_a_network(cases, _PAIRS)]
        self._case, self._methods = cases[0], methods

    def misfits(self, method: Method, stack: int) -> tuple[Floats, Floats]:
        """``(pair, scored step)`` misfits and errors; the last row is the network's mean."""
        at = self._methods.index(method), _STACKS.index(stack)
        case = replace(self._case, stack=stack)
        dvv = np.array([pair.measurement.dvv[at] for pair in self.pairs], float)
        error = np.array([pair.measurement.error[at] for pair in self.pairs], float)
        mean = network_mean(dvv, error, _PAIRS, stack)
        dvv, error = np.vstack([dvv, mean.dvv]), np.vstack([error, mean.error])
        return dvv[:, case.scored] - case.truth, error[:, case.scored]


def _networks(
    clocks: Floats, search: Search, noise: float, methods: Sequence[Method]
) -> list[_Network]:
    return [_Network(clocks, search, noise, number, methods) for number in range(_NETWORKS)]


def _coverage(networks: list[_Network], method: Method, stack: int) -> str:
    scores = np.array([np.divide(*network.misfits(method, stack)) for network in networks])
    return f"{_within_two(scores[:, :-1])} / {_within_two(scores[:, -1])}"


def _error(networks: list[_Network], method: Method, stack: int) -> float:
    return rms([network.misfits(method, stack)[0][:-1] for network in networks])


def _clock_cells(networks: list[_Network], truth: Floats) -> list[str]:
    truth = truth - truth[:, :REFERENCE_DAYS].mean(axis=1, keepdims=True)
    rows = ([pair.screening for pair in network.pairs] for network in networks)
    found = [station_clocks(one, _PAIRS, np.zeros(_STATIONS, bool)) for one in rows]
    misfit = np.array([one.offset - truth for one in found])
    scores = misfit / np.array([one.error for one in found])
    named = np.array([one.suspect.any(axis=1) for one in found])
    wrong = truth.any(axis=1)
    counts = [f"{named[:, which].sum()} of {named[:, which].size}" for which in (wrong, ~wrong)]
    return [f"{1e3 * rms(misfit):.1f}", _within_two(scores), *counts]


def _within_two(scores: Floats) -> str:
    return percent(np.abs(scores[np.isfinite(scores)]) < 2)
