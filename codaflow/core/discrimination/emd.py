"""The Hilbert-Huang transform: empirical modes, and their frequency and energy over time."""

import numpy as np
from scipy import signal
from scipy.linalg import lapack

from codaflow.core.arrays import Floats, Ints

# A fixed count makes the modes of different records comparable, which a stopping rule does not.
_SIFTINGS = 10
_MIRRORED = 2


def decompose(samples: Floats, count: int) -> Floats:
    """The first ``count`` modes as ``(mode, sample)``, fastest first; fewer if the waves run out.

    >>> time = np.arange(1000)
    >>> fast, slow = np.sin(time / 2), np.sin(time / 20)
    >>> bool(np.abs(decompose(fast + slow, 1)[0] - fast)[100:-100].max() < 0.02)
    True
    """
    residue = np.asarray(samples, np.float64)
    modes: list[Floats] = []
    while len(modes) < count and (mode := _sift(residue)) is not None:
        modes.append(mode)
        residue = residue - mode
    return np.reshape(modes, (len(modes), len(residue)))


def instantaneous(modes: Floats, rate: float) -> tuple[Floats, Floats]:
    """Frequency in Hz between each two samples, and energy at each, of ``(..., sample)`` modes.

    >>> frequency, energy = instantaneous(3 * np.cos(2 * np.pi * 5 * np.arange(100) / 50), 50)
    >>> float(frequency[40].round(6)), float(energy[40].round(6))
    (5.0, 9.0)
    """
    analytic = signal.hilbert(modes)
    turn = np.angle(analytic[..., 1:] * analytic[..., :-1].conj())
    return turn * rate / (2 * np.pi), np.abs(analytic) ** 2


def _sift(samples: Floats) -> Floats | None:
    mode = samples
    for _ in range(_SIFTINGS):
        peaks, troughs = signal.find_peaks(mode)[0], signal.find_peaks(-mode)[0]
        if min(len(peaks), len(troughs)) < _MIRRORED:
            break
        mode = mode - (_envelope(mode, peaks) + _envelope(mode, troughs)) / 2
    return None if mode is samples else mode


def _envelope(samples: Floats, extrema: Ints) -> Floats:
    """A cubic spline through the extrema, mirrored at both ends so that it cannot swing out."""
    head, tail = extrema[:_MIRRORED][::-1], extrema[-_MIRRORED:][::-1]
    knots = np.concatenate([-head, extrema, 2 * (len(samples) - 1) - tail])
    values = samples[np.concatenate([head, extrema, tail])]
    return _natural_spline(knots, values)[-knots[0] :][: len(samples)]


def _natural_spline(knots: Ints, values: Floats) -> Floats:
    """The spline at each whole number from the first knot up to the last.

    SciPy's splines search for each point's interval, which would be most of a record's time.
    """
    counts = knots[1:] - knots[:-1]
    steps = counts.astype(np.float64)
    slopes = (values[1:] - values[:-1]) / steps
    bends = np.zeros(len(knots))  # a sixth of the second derivative
    system = 2 * (steps[1:] + steps[:-1]), steps[1:-1], slopes[1:] - slopes[:-1]
    bends[1:-1] = lapack.dptsv(*system)[2]

    offsets = np.arange(knots[0], knots[-1], dtype=np.float64) - knots[:-1].repeat(counts)
    curve = ((bends[1:] - bends[:-1]) / steps).repeat(counts)
    for term in (3 * bends[:-1], slopes - steps * (2 * bends[:-1] + bends[1:]), values[:-1]):
        curve *= offsets
        curve += term.repeat(counts)
    return np.asarray(curve)
