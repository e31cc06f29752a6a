"""The peak of a correlation, between its samples."""

import numpy as np
from scipy import fft, optimize

from codaflow.core.arrays import Floats

_CANDIDATES = 5


def find_peak(correlation: Floats) -> tuple[float, float]:
    """The lag in samples, and the signed height, of the largest peak or trough.

    Interpolates with the spectrum, which is exact where a parabola is biased.

    >>> lag, height = find_peak(-np.sinc((np.arange(-200, 201) - 3.3) / 2))
    >>> round(lag, 2), round(height, 2)
    (3.3, -1.0)
    """
    # The length is odd, so each frequency but zero stands for two.
    spectrum = fft.rfft(correlation) * 2 / len(correlation)
    spectrum[0] /= 2
    turns = 2j * np.pi * fft.rfftfreq(len(correlation))

    def height(position: float) -> float:
        return float((spectrum @ np.exp(turns * position)).real)

    def refine(index: int) -> float:
        found = optimize.minimize_scalar(
            lambda shift: -abs(height(index + shift)), bounds=(-0.6, 0.6), method="bounded"
        )
        return float(index + found.x)

    # With few samples to a period, the true peak may fall between two low samples.
    size = np.abs(correlation)
    largest = np.argsort(size)[-_CANDIDATES:]
    candidates = largest[size[largest] >= 0.6 * size.max()]
    best = max(map(refine, candidates), key=lambda position: abs(height(position)))
    return best - len(correlation) // 2, float(np.clip(height(best), -1, 1))
