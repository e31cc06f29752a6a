"""Following every station's clock and phase through time, from all of its links together.

Each link has a running reference, which follows its waveform. On each time step:

1. Every link is corrected by what is known of its two stations, and matched with its reference.
2. The matches of a station's links are summed, and ``decision`` says whether it has changed. The
   station with the most to gain is changed first, and then the others are looked at again. So a
   healthy station is not blamed for its partner's fault.
3. What is left is slow drift. It is solved for all clocks at once, by least squares.
4. The corrected links are added to their references.

A station with several channels is also tried channel by channel, since one may be reversed alone.
Only differences between stations are found here. ``core.clocks`` decides whose clock is wrong.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.core.arrays import TINY, Bools, Complexes, single
from codaflow.core.reasons import Reason
from codaflow.core.stations.decision import Decision, Verdict, decide, is_worth_a_look
from codaflow.core.stations.faults import station_of
from codaflow.core.stations.links import Axis, Step
from codaflow.core.stations.view import (
    Evidence,
    Known,
    Mover,
    StepView,
    channels_in,
    lengths,
    link_name,
)

_OVERSAMPLING = 8  # trial shifts in the shortest period
_ALIVE = 3.0  # standard deviations of chance
_YOUNG = 3  # steps in a reference
_USUAL_STEPS = 10
_RATE_SHARE, _RATE_FADING = 0.15, 0.99
_AGREEMENT = 0.6
_SNAP = np.radians(30)


class ChannelStep(NamedTuple):
    """What was found of one channel on one step."""

    shift: float
    turn: float
    refusal: Reason | None
    has_rival: bool


class StationTracker:
    """``memory`` is how many steps a reference remembers, and ``max_offset`` how far each pair is
    searched later. ``sure_start`` says that the first step is a reference which the user gave."""

    def __init__(
        self, axis: Axis, known: Known, memory: int, max_offset: float, *, sure_start: bool = False
    ) -> None:
        self.axis, self.known, self._memory, self._sure_start = axis, known, memory, sure_start
        self._max_offset = max_offset
        self._places = {name: place for place, name in enumerate(known.links)}
        length = _OVERSAMPLING * axis.bins
        shifts = scipy.fft.fftfreq(length) * axis.duration
        self._allowed = np.flatnonzero(np.abs(shifts) <= axis.max_lag)
        self._shifts = shifts[self._allowed]

    def advance(self, steps: Sequence[Step]) -> dict[str, ChannelStep]:
        """Take in the first of ``steps``; the others follow it, and only serve as evidence."""
        self._admit(steps[0])
        refused: dict[str, Reason] = {}
        self._rivals_today: set[str] = set()
        views = self._views(steps, refused)
        settled: set[Mover] = set()
        while choice := self._most_gainful(views, settled):
            mover, decision = choice
            settled.add(mover)
            self._apply(mover, decision, views[0], refused)
            views = self._views(steps, refused)
        alive = self._alive(views)
        self._follow_drift(views[0], alive)
        self._learn(self._views(steps[:1], refused)[0], alive)
        self._settle_rivals(views[0])
        known = self.known
        return {
            channel: ChannelStep(
                known.shift[station_of(channel)],
                known.turn[channel],
                refused.get(channel),
                channel in known.rivals or channel in self._rivals_today,
            )
            for channel in channels_in(steps[0].links)
        }

    def _admit(self, step: Step) -> None:
        known = self.known
        channels = channels_in(step.links)
        for channel in channels:
            known.turn.setdefault(channel, 0.0)
        for station in sorted(set(map(station_of, channels))):
            known.shift[station] = known.shift.get(station, 0) + known.rate.setdefault(station, 0)
        new = [name for name in map(link_name, step.links) if name not in self._places]
        if new:
            self._places |= {name: len(known.links) + n for n, name in enumerate(new)}
            known.links += new
            blank = np.zeros((len(new), self.axis.bins), np.complex64)
            known.references = np.vstack([known.references.reshape(-1, self.axis.bins), blank])
            known.counts = np.append(known.counts, np.zeros(len(new)))
            known.usual = np.append(known.usual, np.ones(len(new)))

    def _views(self, steps: Sequence[Step], refused: dict[str, Reason]) -> list[StepView]:
        return [
            StepView(step, self.known, self._places, self.axis, {} if ahead else refused, ahead)
            for ahead, step in enumerate(steps)
        ]

    def _most_gainful(
        self, views: list[StepView], settled: set[Mover]
    ) -> tuple[Mover, Decision] | None:
        found = []
        for mover in views[0].movers:
            today = None if mover in settled else views[0].evidence(mover)
            if today is None or not is_worth_a_look(self._curves([today], mover)[0]):
                continue
            evidence = [one for view in views if (one := view.evidence(mover)) is not None]
            shifts = self._shifts if mover.has_clock else self._shifts[:1]
            curves = self._curves(evidence, mover)
            decision = decide(curves, shifts, today.usual, today.period)
            if (
                decision
                and not self._is_for_the_pairs(decision)
                and _links_agree(views, mover, decision)
            ):
                found.append((mover, decision))
        return max(found, key=lambda one: round(one[1].gain, 2), default=None)

    def _is_for_the_pairs(self, decision: Decision) -> bool:
        """A doubt about a small shift refuses nothing: each pair's own search will settle it."""
        is_small_shift = not decision.turn and abs(decision.shift) <= self._max_offset
        return decision.verdict == Verdict.UNDECIDED and is_small_shift

    def _curves(self, evidence: Sequence[Evidence], mover: Mover) -> Complexes:
        spectra = np.array([one.spectrum for one in evidence])
        if not mover.has_clock:
            return np.asarray(spectra.sum(axis=1, keepdims=True))
        curves = scipy.fft.ifft(spectra, _OVERSAMPLING * self.axis.bins, norm="forward")
        return np.asarray(curves[:, self._allowed])

    def _apply(
        self, mover: Mover, decision: Decision, today: StepView, refused: dict[str, Reason]
    ) -> None:
        known, places = self.known, today.places[today.sides(mover) != 0]
        turns = {one: _snapped(known.turn[one] + decision.turn) for one in mover.channels}
        is_mended = bool(decision.turn) and not any(turns.values())
        is_young = known.counts[places].max() < _YOUNG and not self._sure_start
        if is_young and decision.turn and decision.verdict == Verdict.CHANGE:
            known.counts[places] = 0  # it was the first day or two that were odd
        elif decision.verdict == Verdict.CHANGE or is_mended:
            known.turn |= turns
            if mover.has_clock:
                known.shift[mover.station] += decision.shift
            if decision.turn and mover.station and (rival := _rival(mover, today)):
                known.rivals |= dict.fromkeys(mover.channels, rival.channels[0])
                known.rivals |= dict.fromkeys(rival.channels, mover.channels[0])
        elif not is_young:
            brief = decision.verdict == Verdict.BRIEFLY_REVERSED
            rival = _rival(mover, today)
            channels = mover.channels + (rival.channels if rival else ())
            self._rivals_today |= set(channels if rival else ())
            refused |= dict.fromkeys(channels, Reason.POLARITY if brief else Reason.AMBIGUOUS)

    def _settle_rivals(self, today: StepView) -> None:
        """A third station tells two rivals apart, and so does the end of the fault."""
        known = self.known
        for channel, rival in list(known.rivals.items()):
            ends = today.ends[(today.ends == channel).any(axis=1) & (today.weights > 0)]
            others = {station_of(one) for one in ends.ravel()}
            others -= {station_of(channel), station_of(rival)}
            if others or not _snapped(known.turn[channel] - known.turn[rival]):
                known.rivals.pop(channel, None)
                known.rivals.pop(rival, None)

    def _alive(self, views: list[StepView]) -> Bools:
        """The links whose two stations record the ground: like their past, or like the next day."""
        today = views[0]
        like_next = np.zeros(len(today.places))
        if len(views) > 1:
            _, own, theirs = np.intersect1d(today.places, views[1].places, return_indices=True)
            spectra = today.spectra[own]
            like_next[own] = np.vecdot(spectra, views[1].spectra[theirs]).real / lengths(spectra)
        alive = np.ones(len(today.places), bool)
        names, ends = np.unique(today.stations, return_inverse=True)
        first, second = ends.reshape(-1, 2).T
        for station in range(len(names)):
            links = (first == station) | (second == station)
            weights = today.weights[links]
            like_past = weights @ today.matches[links] / max(np.linalg.norm(weights), TINY)
            if max(like_past, like_next[links].sum() / np.sqrt(links.sum())) < _ALIVE:
                alive[links] = False
        return alive

    def _follow_drift(self, today: StepView, alive: Bools) -> None:
        """The phase of each link's match gives its small offset from the reference."""
        for station in np.unique(today.stations).tolist():
            self.known.rate[station] *= _RATE_FADING
        used = alive & (today.matches > 1) & (today.stations[:, 0] != today.stations[:, 1])
        if not used.any():
            return
        speeds = today.angular_frequencies[used]
        offsets = -np.angle(today.products @ (2 * np.pi * self.axis.frequencies))[used] / speeds
        weights = (np.minimum(today.matches, today.weights)[used] * speeds) ** 2
        names, ends = np.unique(today.stations[used], return_inverse=True)
        design = np.zeros((len(offsets), len(names)))
        np.put_along_axis(design, ends.reshape(-1, 2), np.array([-1.0, 1.0]), axis=1)
        # A clock is not expected to drift by more than a twelfth of a period in a step.
        damping = (2 * np.median(speeds)) ** 2 * np.eye(len(names))
        normal = design.T @ (weights[:, None] * design) + damping
        drifts = np.linalg.solve(normal, design.T @ (weights * offsets))
        for name, drift in zip(names.tolist(), drifts.tolist(), strict=True):
            self.known.shift[name] += drift
            self.known.rate[name] += _RATE_SHARE * drift

    def _learn(self, today: StepView, alive: Bools) -> None:
        known = self.known
        learning = alive | (known.counts[today.places] < _YOUNG)
        places, counts = today.places[learning], known.counts[today.places[learning]]
        surprise = np.where(counts > 0, today.matches[learning] - known.usual[places], 0)
        lags = np.abs(self.axis.lags)
        starts, ends = np.reshape([link.lags for link in today.links], (-1, 2))[learning].T
        traces = scipy.fft.ifft(today.spectra[learning], overwrite_x=True)
        traces *= (lags >= starts[:, None]) & (lags <= ends[:, None])
        change, references = scipy.fft.fft(traces, overwrite_x=True), known.references[places]
        change -= references
        change *= single(1 / np.minimum(counts + 1, self._memory))[:, None]
        known.references[places] = np.add(references, change, out=change)
        known.usual[places] += surprise / np.clip(counts, 1, _USUAL_STEPS)
        known.counts[places] += 1


def _rival(mover: Mover, today: StepView) -> Mover | None:
    """With one partner that has no other, either of the two may be the one at fault."""
    own = today.sides(mover) != 0
    for other in today.movers:
        is_another = other.station and set(other.channels).isdisjoint(mover.channels)
        if is_another and np.array_equal(today.sides(other) != 0, own):
            return other
    return None


def _links_agree(views: list[StepView], mover: Mover, decision: Decision) -> bool:
    """A fault of a station shows in most of its links. One that shows in a few is not its own."""
    own = views[0].places[views[0].sides(mover) != 0]
    gains = dict.fromkeys(own.tolist(), 0.0)
    for view in views[: decision.steps]:
        found = view.gains(mover, decision.shift, decision.turn)
        for place, gain in zip(view.places.tolist(), found.tolist(), strict=True):
            if place in gains:
                gains[place] += gain
    weights = views[0].weights[views[0].sides(mover) != 0] ** 2
    improved = np.array(list(gains.values())) > 0
    return bool(weights[improved].sum() >= _AGREEMENT * weights.sum())


def _snapped(turn: float) -> float:
    """Within ±π. What is nearly upright, or nearly reversed, is exactly so."""
    turn = float(np.angle(np.exp(1j * turn)))
    if abs(turn) < _SNAP:
        return 0.0
    return np.pi if abs(turn) > np.pi - _SNAP else turn
