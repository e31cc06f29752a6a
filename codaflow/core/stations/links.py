"""The correlations that station faults are solved from, in a form that can be summed.

A link is one pair in one band and component. Its correlation is whitened, and its amplitude is
made even along the lags. Noise then matches a reference equally well at every shift, so one limit
tells a real match from chance, and a strong direct wave cannot pass for its mirror image.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.core.arrays import TINY, Bools, Complexes, Floats, Span, single
from codaflow.core.matching.coda import Search
from codaflow.core.products import Product, station_numbers
from codaflow.core.traces import band_taper

MOST_PARTNERS = 12
_BEYOND_ANY_DISTANCE = 1e5  # km
_WHITENING_WIDTH = 0.25  # of the band
_EVENING_SAMPLES = 12  # independent ones, over which the amplitude is measured


class Link(NamedTuple):
    band: str
    product: Product
    lags: Span
    """The part of each side that holds signal, in seconds."""


@dataclass(frozen=True)
class Axis:
    """The frequencies that all bands share. ``max_lag`` is in seconds, ``highest`` in Hz."""

    max_lag: float
    highest: float

    @cached_property
    def duration(self) -> int:
        """Long enough that a shift by ``max_lag`` does not wrap onto the signal."""
        return 20 * int(scipy.fft.next_fast_len(math.ceil(3 * self.max_lag / 20)))

    @cached_property
    def bins(self) -> int:
        return int(scipy.fft.next_fast_len(math.ceil(1.1 * self.highest * self.duration)))

    @cached_property
    def frequencies(self) -> Floats:
        return np.arange(self.bins, dtype=np.float32) / self.duration

    @cached_property
    def lags(self) -> Floats:
        """Of the analytic trace that the inverse FFT of a spectrum gives."""
        return np.asarray(scipy.fft.fftfreq(self.bins) * self.duration)


class Step(NamedTuple):
    """The links that have data on one time step."""

    time: int
    links: Sequence[Link]
    spectra: Complexes
    """``(link, frequency)``, from ``even_spectra``."""


def is_usable(correlations: Floats) -> Bools:
    """Whether each ``(..., lag)`` correlation is finite and not constant."""
    highest, lowest = correlations.max(axis=-1), correlations.min(axis=-1)
    return np.asarray(np.isfinite(highest) & np.isfinite(lowest) & (highest > lowest))


def even_spectra(correlations: Floats, rate: float, band: Span, axis: Axis) -> Complexes:
    """Spectra of usable ``(link, lag)`` correlations, with zero lag as the origin of time.

    They are scaled so that the real part of a product with any reference of length one has a
    standard deviation of one, if the two are unrelated.
    """
    half, length = correlations.shape[1] // 2, round(axis.duration * rate)
    scaled = correlations / np.abs(correlations).max(axis=1, keepdims=True)
    scaled -= scaled.mean(axis=1, keepdims=True)
    padded = np.zeros((len(scaled), length), np.float32)
    padded[:, : half + 1], padded[:, length - half :] = scaled[:, half:], scaled[:, :half]
    spectra = np.zeros((len(scaled), axis.bins), np.complex64)
    available = min(axis.bins, length // 2 + 1)
    spectra[:, :available] = scipy.fft.rfft(padded)[:, :available]

    width = band[1] - band[0]
    edge = width / 10
    taper = band_taper(axis.frequencies, (band[0] + edge / 2, band[1] - edge / 2), (edge, edge))
    inside = (axis.frequencies >= band[0]) & (axis.frequencies <= band[1])
    spectra *= single(taper) / _local_rms(spectra, inside, _WHITENING_WIDTH * width * axis.duration)

    traces = scipy.fft.ifft(spectra, overwrite_x=True)
    recorded = np.abs(axis.lags) <= half / rate
    samples = _EVENING_SAMPLES / (2 * width) * axis.bins / axis.duration
    traces *= recorded / _local_rms(traces, recorded, samples)
    spectra = scipy.fft.fft(traces, overwrite_x=True)
    spectra *= taper > 0

    power = np.vecdot(spectra, spectra).real / (taper**2).sum()
    spectra *= single(np.sqrt(2 * recorded.mean() / np.maximum(power, TINY)))[:, None]
    return spectra


def join(time: int, parts: Sequence[tuple[Sequence[Link], Complexes]]) -> Step:
    """One step from the links and spectra of several bands."""
    links = [link for some, _ in parts for link in some]
    return Step(time, links, np.vstack([spectra for _, spectra in parts]))


def signal_lags(search: Search) -> Span:
    """Up to the coda's end, less one station's peak at zero lag."""
    return (search.coda[0] if search.one_clock else 0.0, search.coda[1])


class LinkChooser:
    """Which products to use, so that the work grows with the stations and not with their square.

    Each station keeps its ``MOST_PARTNERS`` nearest partners, or any where distances are not known.
    The first station keeps all of its own, which gives any two stations a partner in common.
    """

    def __init__(self, products: Sequence[Product], distances: Sequence[float | None]) -> None:
        pairs, first, self._pair = np.unique(
            np.array([one.pair for one in products], str), return_index=True, return_inverse=True
        )
        self._stations = station_numbers(pairs.tolist())[1]
        shuffled = np.array([zlib.crc32(pair.encode()) for pair in pairs], float)
        known = np.array(distances, float)[first]
        self._remoteness = np.where(np.isnan(known), _BEYOND_ANY_DISTANCE + shuffled, known)

    def choose(self, present: Bools) -> Bools:
        """Out of the products that are present on one step."""
        pairs = np.unique(self._pair[present])
        stations = self._stations[pairs]
        chosen = np.zeros(len(self._stations), bool)
        first, second = stations.T
        chosen[pairs[(first == second) | (first == first.min(initial=len(chosen)))]] = True
        ends, pairs = stations.ravel(), np.repeat(pairs, 2)
        order = np.lexsort((self._remoteness[pairs], ends))
        rank = np.arange(len(order)) - ends[order].searchsorted(ends[order])
        chosen[pairs[order[rank < MOST_PARTNERS]]] = True
        return np.asarray(present & chosen[self._pair])


def _local_rms(values: Complexes, inside: Bools, width: float) -> Floats:
    """Along each row, over about ``width`` of the samples that are ``inside``."""
    size = 2 * max(1, round(width / 2)) + 1
    smooth = partial(scipy.ndimage.uniform_filter1d, size=size, mode="wrap")
    power = np.abs(values)
    power *= power * inside
    local = smooth(power) / np.maximum(smooth(single(inside)), 1 / size)
    np.maximum(local, 1e-4 * local.max(axis=-1, keepdims=True) + TINY, out=local)
    return np.asarray(np.sqrt(local, out=local))
