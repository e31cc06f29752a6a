"""Stations, pairs and components, and the correlations that are made of them."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.reasons import Reason


@lru_cache(4096)  # asked for each file of an archive
def station_name(network: str, station: str, location: str = "") -> str:
    """``NET.STA.LOC``, or ``NET.STA`` without a location. Separators in a code become ``_``.

    >>> station_name("YA", "UV05", "00"), station_name("XX", "G04", "--")
    ('YA.UV05.00', 'XX.G04')
    """
    codes = [
        re.sub(r"[.:/\\\x00-\x1f]", "_", code.strip()) for code in (network, station, location)
    ]
    return ".".join(codes[:2] if codes[2] in ("", "--") else codes)


class Product(NamedTuple):
    """One component, such as ``ZN``, of one pair, such as ``XX.A:XX.B``."""

    component: str
    pair: str

    @property
    def stations(self) -> tuple[str, str]:
        first, second = self.pair.split(":")
        return first, second

    @property
    def ends(self) -> tuple[tuple[str, str], tuple[str, str]]:
        """Each station with its component's letter."""
        first, second = self.stations
        return (first, self.component[0]), (second, self.component[1])

    @property
    def is_single_station(self) -> bool:
        first, second = self.stations
        return first == second

    @property
    def is_autocorrelation(self) -> bool:
        return self.is_single_station and self.component[0] == self.component[1]

    @property
    def is_rotated(self) -> bool:
        return "R" in self.component or "T" in self.component


class Correlated(NamedTuple):
    """One product's day: ``(step, lag)`` values, and each step's window count and reason."""

    values: Floats | None
    windows: Ints | int
    reason: Ints | Reason

    def ending_at(self, end: int, steps: int) -> "Correlated":
        """The steps after a station's last sample may be still to come, so they are not gaps."""
        if not 0 < end < steps:
            return self
        is_to_come = (np.arange(steps) >= end) & (self.reason == Reason.GAPS)
        return self._replace(reason=np.where(is_to_come, Reason.NO_DATA, self.reason))


def station_numbers(pairs: Sequence[str]) -> tuple[list[str], Ints]:
    """The stations in order, and each pair's two places among them.

    >>> station_numbers(["X.B:X.C", "X.A:X.C"])[1].tolist()
    [[1, 2], [0, 2]]
    """
    names, numbers = np.unique([pair.split(":") for pair in pairs], return_inverse=True)
    return names.tolist(), numbers.reshape(-1, 2)


def pairs_within(pairs: Sequence[str], stations: Collection[str]) -> Ints:
    """The places of the pairs that have both ends among these stations.

    >>> pairs_within(["X.A:X.A", "X.A:X.B", "X.A:X.C"], ["X.A", "X.C"]).tolist()
    [0, 2]
    """
    members = set(stations)
    return np.flatnonzero([members.issuperset(pair.split(":")) for pair in pairs])


def senses_motion(code: str) -> bool:
    """Whether a channel's second letter is a seismometer's, a geophone's or an accelerometer's."""
    return code[1:2] in ("H", "L", "P", "N")
