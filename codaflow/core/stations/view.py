"""What is known of the stations, and one time step's links as they look in that light."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import TINY, Complexes, Floats, Ints
from codaflow.core.reasons import Reason
from codaflow.core.stations.faults import channels_of, station_of
from codaflow.core.stations.links import Axis, Link, Step


@dataclass
class Known:
    """All that later steps depend on. Channels are named ``station/letter``."""

    shift: dict[str, float] = field(default_factory=dict)
    """By station: seconds by which its clock is ahead."""
    rate: dict[str, float] = field(default_factory=dict)
    """By station: its recent drift, in seconds from one step with data to the next."""
    turn: dict[str, float] = field(default_factory=dict)
    """By channel: radians."""
    rivals: dict[str, str] = field(default_factory=dict)
    """For a channel that was turned: the partner that would have explained the data as well."""
    links: list[str] = field(default_factory=list)
    references: Complexes = field(default_factory=lambda: np.zeros((0, 0), np.complex64))
    counts: Floats = field(default_factory=lambda: np.zeros(0))
    """The steps in each reference."""
    usual: Floats = field(default_factory=lambda: np.zeros(0))
    """Each link's recent match."""


class Mover(NamedTuple):
    """Channels that change together: a whole station, whose clock may jump too, or one alone."""

    station: str
    channels: tuple[str, ...]
    has_clock: bool


class Evidence(NamedTuple):
    spectrum: Complexes
    """Its inverse transform is the curve of ``decision``."""
    usual: float
    period: float


class StepView:
    """One step's known links, corrected by what is known now, beside their references."""

    def __init__(
        self,
        step: Step,
        known: Known,
        places: dict[str, int],
        axis: Axis,
        refused: dict[str, Reason],
        ahead: int = 0,
    ) -> None:
        """``ahead`` counts the steps from the one that the clocks are known for."""
        self._step, self._known, self._all_places = step, known, places
        self._axis, self._refused, self._ahead = axis, refused, ahead

    @cached_property
    def _rows(self) -> list[int]:
        return [
            row
            for row, link in enumerate(self._step.links)
            if link_name(link) in self._all_places
            and not (self._refused and self._refused.keys() & _ends(link))
        ]

    @cached_property
    def links(self) -> list[Link]:
        return [self._step.links[row] for row in self._rows]

    @cached_property
    def places(self) -> Ints:
        return np.array([self._all_places[link_name(link)] for link in self.links], int)

    @cached_property
    def ends(self) -> np.ndarray:
        """``(link, 2)`` channels."""
        return np.array([_ends(link) for link in self.links], str).reshape(-1, 2)

    @cached_property
    def _channels(self) -> tuple[list[str], Ints]:
        """Their names, and ``ends`` as numbers among them, which are far quicker to compare."""
        names, numbers = np.unique(self.ends, return_inverse=True)
        return names.tolist(), numbers.reshape(-1, 2)

    @cached_property
    def stations(self) -> np.ndarray:
        channels, ends = self._channels
        return np.array([station_of(one) for one in channels], str)[ends]

    @cached_property
    def movers(self) -> list[Mover]:
        by_station: dict[str, list[str]] = {}
        for channel in self._channels[0]:
            by_station.setdefault(station_of(channel), []).append(channel)
        whole = [Mover(name, tuple(own), True) for name, own in by_station.items()]
        several = [mover for mover in whole if len(mover.channels) > 1]
        alone = [Mover(m.station, (one,), False) for m in several for one in m.channels]
        # Turning two rivals together moves the blame from one to the other. It wins a tie.
        rivals = [
            Mover("", ends, False) for ends in self._known.rivals.items() if ends[0] < ends[1]
        ]
        return rivals + whole + alone

    @cached_property
    def spectra(self) -> Complexes:
        channels, ends = self._channels
        stations, known = [station_of(one) for one in channels], self._known
        shifts = np.array([known.shift[one] + self._ahead * known.rate[one] for one in stations])
        turns = np.array([self._known.turn[one] for one in channels])
        angles = 2 * np.pi * shifts[:, None] * self._axis.frequencies - turns[:, None]
        corrections = np.exp(1j * angles).astype(np.complex64)
        spectra = self._step.spectra[self._rows]
        spectra *= corrections.conj()[ends[:, 0]]
        spectra *= corrections[ends[:, 1]]
        return np.asarray(spectra)

    @cached_property
    def _references(self) -> Complexes:
        has_days = self._known.counts[self.places] > 0
        references = self._known.references[self.places]
        references *= (has_days / lengths(references))[:, None]
        return np.asarray(references)

    @cached_property
    def products(self) -> Complexes:
        return self._references.conj() * self.spectra

    @cached_property
    def matches(self) -> Floats:
        return np.asarray(np.vecdot(self._references, self.spectra).real)

    @cached_property
    def weights(self) -> Floats:
        """A link counts by its usual match, which is the best weight for equal noise."""
        has_days = self._known.counts[self.places] > 0
        return np.asarray(np.maximum(self._known.usual[self.places], 0.1) * has_days)

    @cached_property
    def angular_frequencies(self) -> Floats:
        """What turns the phase of a link's match into a time."""
        power, angular = np.abs(self._references) ** 2, 2 * np.pi * self._axis.frequencies
        return np.asarray(power @ angular**2 / np.maximum(power @ angular, TINY))

    def sides(self, mover: Mover) -> Ints:
        """1 where the mover is a link's second end, -1 where it is the first, else 0."""
        channels, ends = self._channels
        inside = np.array([one in mover.channels for one in channels], int)[ends]
        return np.asarray(inside[:, 1] - inside[:, 0])

    def gains(self, mover: Mover, shift: float, turn: float) -> Floats:
        """By how much each link's match would rise with a change of the mover."""
        angles = self.sides(mover)[:, None] * (2 * np.pi * shift * self._axis.frequencies - turn)
        return np.asarray((self.products * np.exp(1j * angles)).sum(axis=1).real - self.matches)

    def evidence(self, mover: Mover) -> Evidence | None:
        sides = self.sides(mover)
        own = np.flatnonzero((sides != 0) & (self.weights > 0))
        if not len(own):
            return None
        usual = float(np.linalg.norm(self.weights[own]))
        shares = self.weights[own] / usual
        by_side = shares * [sides[own] < 0, sides[own] > 0]
        as_first, as_second = by_side.astype(np.complex64) @ self.products[own]
        period = 2 * np.pi / max(float(shares**2 @ self.angular_frequencies[own]), TINY)
        # A clock or a phase acts on the first station of a pair with the opposite sign.
        return Evidence(as_second + as_first.conj(), usual, period)


@cache
def _ends(link: Link) -> tuple[str, str]:
    return channels_of(link.product)


def channels_in(links: Sequence[Link]) -> list[str]:
    return sorted({channel for link in links for channel in _ends(link)})


@cache
def link_name(link: Link) -> str:
    return "/".join([link.band, *link.product])


def lengths(spectra: Complexes) -> Floats:
    """Of each row. None is zero, so they can be divided by."""
    return np.asarray(np.maximum(np.sqrt(np.vecdot(spectra, spectra).real), TINY))
