"""From a raw record to a filtered one with its onset, the same in training and in use."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage, signal

from codaflow.core.arrays import TINY, Floats, Span, runs
from codaflow.core.correlation.resample import resample
from codaflow.core.discrimination.onset import find_onset
from codaflow.core.record import Record, UnusableRecordError, Verdict, bridge_gaps

FeatureSet = Literal["physical", "paper"]

# Lengths are in samples and frequencies are shares of the rate, so that one setting scales the
# whole chain. The comments give them at 50 Hz.
HALF_OCTAVES = np.geomspace(0.02, 0.32, 9)  # edges, 1 to 16 Hz
_SHORTEST = 250  # 5 s, on either side of the latest possible onset
_LONGEST_BRIDGE = 50  # 1 s
_FADE_IN = 25  # 0.5 s, so that a record's abrupt start is not taken for an arrival
_DEAD = 100  # 2 s of one value is a filled gap
_NOISE_SMOOTHING = 150  # 3 s
_BEFORE_ORIGIN = 1500  # 30 s, for the noise level
_TRAVEL = 1000  # 20 s, in which P covers some 120 km
_LOWEST_RATE = 0.4


@dataclass(frozen=True)
class Preprocessing:
    """The window for the entropies has ``samples`` samples, ``lead`` of them before the onset."""

    features: FeatureSet = "physical"
    sampling_rate: float = 50.0
    band: Span = (1.0, 18.0)
    samples: int = 4000
    lead: int = 100

    @classmethod
    def at_rate(cls, sampling_rate: float, features: FeatureSet) -> "Preprocessing":
        """The defaults, scaled to another rate.

        >>> Preprocessing.at_rate(500, "paper").band
        (10.0, 180.0)
        """
        scale = sampling_rate / cls.sampling_rate
        return cls(features, sampling_rate, (cls.band[0] * scale, cls.band[1] * scale))

    @property
    def span(self) -> Span:
        """What to cut from continuous data, in seconds from an event's origin time.

        >>> Preprocessing().span
        (-30.0, 100.0)
        """
        return -_BEFORE_ORIGIN / self.sampling_rate, (_TRAVEL + self.samples) / self.sampling_rate


class Arrival(NamedTuple):
    """A filtered record. Above ``highest``, a share of the rate, its source held nothing."""

    samples: Floats
    onset: int
    snr: float
    highest: float

    def window(self, settings: Preprocessing) -> Floats:
        """What the entropies are measured on; shorter where the record is."""
        return self.samples[max(0, self.onset - settings.lead) :][: settings.samples]


def find_arrival(record: Record, settings: Preprocessing) -> Arrival:
    """The strongest event in a record, or ``UnusableRecordError``."""
    record, rate = record.trimmed(), settings.sampling_rate
    if record.rate < _LOWEST_RATE * rate * 0.999:
        problem = f"it is sampled at {record.rate:g} Hz; train with a lower --sampling-rate"
        raise UnusableRecordError(Verdict.LOW_RATE, problem)
    pieces = _unbroken(record, record.rate / rate)
    long = [piece for piece in pieces if len(piece) / record.rate >= 2 * _SHORTEST / rate]
    if not long:
        problem = f"it has no {2 * _SHORTEST / rate:g} s of unbroken signal; use a longer record"
        raise UnusableRecordError(Verdict.GAPS if len(pieces) > 1 else Verdict.SHORT, problem)

    scale = max(np.ptp(piece) for piece in long)
    arrivals = [_arrival(piece / scale, record.rate, settings) for piece in long]
    best = int(np.argmax([one.samples[one.onset :][:_SHORTEST].std() for one in arrivals]))
    if long[best] is not pieces[0] and arrivals[best].onset < _SHORTEST:
        raise UnusableRecordError(Verdict.GAPS, "a gap hides its onset; use another record")
    return arrivals[best]


def band_powers(samples: Floats, edges: Floats) -> Floats:
    """``(band, sample)`` power between each two ``edges``, which are shares of the rate."""
    bands = pairwise(edges)
    return np.array([signal.sosfiltfilt(_band_pass(3, *band), samples) for band in bands]) ** 2


def noise_levels(powers: Floats) -> Floats:
    """The power of each band in the record's quiet fifth."""
    smooth = ndimage.uniform_filter1d(powers, _NOISE_SMOOTHING, axis=-1)
    # The floor keeps ratios finite in records made without noise.
    return np.asarray(np.maximum(np.quantile(smooth, 0.2, axis=-1), 1e-10 * smooth.max() + TINY))


def _unbroken(record: Record, oversampling: float) -> list[Floats]:
    """The stretches between long gaps, with the short gaps bridged."""
    samples = bridge_gaps(record.samples)
    usable = np.ones(len(samples), bool)
    for suspect, longest in (
        (~np.isfinite(record.samples), _LONGEST_BRIDGE),
        (np.diff(samples, append=samples[-1]) == 0, _DEAD),
    ):
        for run in runs(suspect):
            if run.stop - run.start > longest * oversampling:
                usable[run.start : run.stop + 1] = False
    return [samples[run] for run in runs(usable)]


def _arrival(raw: Floats, raw_rate: float, settings: Preprocessing) -> Arrival:
    rate = settings.sampling_rate
    even = resample(signal.detrend(raw), raw_rate, rate, 0.0, int(len(raw) * rate / raw_rate))
    sections = _band_pass(4, settings.band[0] / rate, settings.band[1] / rate)
    samples = signal.sosfiltfilt(sections, even.astype(np.float64))
    highest = 0.401 * raw_rate / rate
    # Each band counts by how far it rises above its own noise. One pass cannot ring ahead.
    edges = HALF_OCTAVES[highest >= HALF_OCTAVES]
    eased = (even - even[:_FADE_IN].mean()) * np.minimum(np.arange(len(even)) / _FADE_IN, 1)
    powers = np.square([signal.sosfilt(_band_pass(3, *band), eased) for band in pairwise(edges)])
    whitened = (powers / noise_levels(powers)[:, None]).mean(axis=0)
    return Arrival(samples, *find_onset(whitened[:-_SHORTEST]), highest)


@cache
def _band_pass(corners: int, low: float, high: float) -> Floats:
    return np.asarray(signal.butter(corners, (low, high), "bandpass", fs=1, output="sos"))
