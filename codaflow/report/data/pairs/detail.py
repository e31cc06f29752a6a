"""Some pairs in detail: their correlations over time, and classic beside corrected dv/v."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Bools, Floats, Ints, Span, batches
from codaflow.core.matching.coda import Frame, Search
from codaflow.core.reasons import Reason, is_valid
from codaflow.core.traces import crop
from codaflow.plurals import counted
from codaflow.report.data.pairs.filtering import filtered
from codaflow.report.data.pairs.reference import (
    Waveform,
    first_members,
    mean_waveform,
    want_members,
    waveform_note,
)
from codaflow.report.data.series import Bins, Curve, Times, is_fresh, step_name
from codaflow.report.data.stored import StoredBand

_CLIP = 3.0  # times a trace's RMS, so that the coda shows beside the direct waves
_SAMPLES_AT_ONCE = 2**23
_PAIRS_AT_ONCE = 64


class Wanted(NamedTuple):
    search: Search
    distance: float | None


@dataclass
class PairDetail:
    pair: str
    distance: float | None
    """In km."""
    corrected: Curve | None
    classic: Curve
    reasons: NDArray[np.uint8]
    """At ``time``: why a point's steps were refused, or zero."""
    time: Times
    bounds: Times
    """The edges of the columns of ``image``."""
    image: NDArray[np.int8]
    """``(time, lag)``, from -127 to 127; zero where there is no correlation."""
    rate: float
    coda: Span
    windows: list[Span]
    """The lags that are measured: the coda on one side, or on both."""
    reference: Waveform | None
    note: str


def image_samples(search: Search, rate: float) -> int:
    """No fewer than the lags that a pair's image has."""
    low, high = search.band
    kept = rate / max(1, int(rate / (4 * (high + (high - low) / 4))))
    return 2 * int(_shown_lag(search) * kept) + 1


def gather_details(
    band: StoredBand, component: int, wanted: Mapping[int, Wanted], columns: Bins, points: Bins
) -> Iterator[PairDetail]:
    """The pairs in these rows of the band. One step is read for each of ``columns``."""
    assert band.layout
    rows, rate = np.array(sorted(wanted), int), band.layout.rate
    per_pair = max(len(columns) * 2 * band.layout.lag_samples, 8 * len(band.grid))
    for part in batches(len(rows), int(np.clip(_SAMPLES_AT_ONCE // per_pair, 1, _PAIRS_AT_ONCE))):
        pairs = _Pairs(band, component, rows[part], columns)
        values = band.correlations(component, pairs.rows, pairs.read)
        for number, row in enumerate(pairs.rows.tolist()):
            yield pairs.detail(number, values[number], rate, wanted[row], points)


class _Pairs:
    """The stored results of a few pairs, and the steps whose correlations they need."""

    def __init__(self, band: StoredBand, component: int, rows: Ints, columns: Bins) -> None:
        self.band, self.rows, self.columns = band, rows, columns
        self.reasons = band.screening.read_pairs("reason", component, rows=rows)
        self.valid = is_valid(self.reasons)
        self.dvv, self.error = (
            100 * band.dvv.read_pairs(name, slice(None), band.shortest, component, rows=rows)
            for name in ("dvv", "error")
        )
        self.shown = _fullest_steps(self.valid, self.reasons != Reason.NO_DATA, columns)
        wanted = np.isin(np.arange(len(band.grid)), self.shown)
        rule = band.config.dvv.reference
        self.rolling = rule.seconds // band.config.step if rule.kind == "rolling" else None
        self.reference, segments, self.offset = (
            band.screening.read_pairs(name, component, rows=rows)
            if band.root.has(f"{band.screening.path}/{name}")
            else np.zeros(self.valid.shape)  # a store of 0.1.0 has no segments
            for name in ("reference", "segment", "offset")
        )
        self.members = list(map(first_members, self.reference, segments))
        for members in self.members:
            want_members(wanted, members)
        if self.rolling and "classic" not in band.methods:
            want_members(wanted, np.arange(band.window.start)[-self.rolling :])
        self.read = np.flatnonzero(wanted & (self.reasons != Reason.NO_DATA).any(axis=0))

    def detail(
        self, number: int, correlations: Floats, rate: float, wanted: Wanted, points: Bins
    ) -> PairDetail:
        band, search = self.band, wanted.search
        traces, frame = filtered(correlations, rate, search)
        lags = crop(traces, int(_shown_lag(search) * frame.rate))
        image = np.zeros((len(self.shown), lags.shape[1]), np.int8)
        scaled = np.rint(127 * np.clip(lags[np.isin(self.read, self.shown)] / _CLIP, -1, 1))
        image[np.isin(self.shown, self.read)] = scaled
        fresh = is_fresh(self.valid[number], band.steps_per_day)
        curves = {
            band.methods[method]: points.curve(
                band.label(method, band.shortest),
                self.dvv[method, number],
                self.error[method, number],
                fresh,
            )
            for method in band.compared
        }
        notes = [self.columns.note("each column shows one correlation from"), points.note()]
        unit = step_name(band.grid)
        if classic := curves.pop("classic", None):
            lost = self.valid[number] & np.isnan(self.dvv[band.methods.index("classic"), number])
            lost = lost[band.window]
        else:
            classic = self._classic(number, traces, frame)
            lost = np.isnan(classic.value)
            if self.columns.thinned:
                notes.append(f"The classic method and its reference use only some of the {unit}s.")
        if count := int(lost.sum()):
            notes.append(f"The classic method has no value on {counted(count, f'valid {unit}')}.")
        return PairDetail(
            band.pairs[self.rows[number]],
            wanted.distance,
            next(iter(curves.values()), None),
            classic,
            self._refusals(number, points),
            points.time,
            self.columns.bounds,
            image,
            frame.rate,
            search.coda,
            _windows(search),
            self._reference(number, correlations, rate, search, lags.shape[1] // 2),
            " ".join(filter(None, notes)),
        )

    def _classic(self, number: int, traces: Floats, frame: Frame) -> Curve:
        from codaflow.core.dvv.classic import classic_dvv  # Numba is slow to import

        band, valid = self.band, self.valid[number, self.read]
        steps = self.read[valid]
        members = self.reference[number, steps]
        dvv = 100 * classic_dvv(traces[valid], frame, steps, members, self.rolling)
        shown = (steps >= band.window.start) & (steps < band.window.stop)
        return Curve(
            f"classic, single {step_name(band.grid)}s", band.grid[steps[shown]], dvv[shown]
        )

    def _reference(
        self, number: int, correlations: Floats, rate: float, search: Search, half: int
    ) -> Waveform | None:
        members = self.members[number]
        rows = np.flatnonzero(np.isin(self.read, members) & np.isfinite(correlations).all(axis=1))
        if not len(rows):
            return None
        steps = self.read[rows]
        mean = mean_waveform(correlations[rows], self.offset[number, steps], rate, search)
        return Waveform(crop(mean, half), waveform_note(self.band, steps, members))

    def _refusals(self, number: int, points: Bins) -> NDArray[np.uint8]:
        """A reason for each point that has no valid step."""
        starts, own = points.edges[:-1], np.s_[number, : points.edges[-1]]
        reasons = np.maximum.reduceat(self.reasons[own], starts)
        return np.where(np.logical_or.reduceat(self.valid[own], starts), 0, reasons).astype("u1")


def _windows(search: Search) -> list[Span]:
    (start, end), sides = search.coda, "positive" if search.symmetric else search.sides
    both = {"negative": (-end, -start), "positive": (start, end)}
    return [lags for side, lags in both.items() if sides in (side, "both") and start < end]


def _shown_lag(search: Search) -> float:
    return search.coda[1] + search.max_offset


def _fullest_steps(valid: Bools, present: Bools, bins: Bins) -> Ints:
    """In each bin, the step on which most pairs have data; of those, the one nearest its middle."""
    score = valid.sum(axis=0) + present.sum(axis=0)
    steps = []
    for start, stop in pairwise(bins.edges.tolist()):
        best = start + np.flatnonzero(score[start:stop] == score[start:stop].max())
        steps.append(best[np.abs(best - (start + stop - 1) / 2).argmin()])
    return np.array(steps)
