"""How a day is cut into windows and correlated."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.choices import CLIP_LEVEL, Normalization

_MOST_UNUSED = 0.05  # of a window, at the end of a step


@dataclass(frozen=True)
class Recipe:
    """Times are in seconds."""

    rate: float
    window: float
    max_lag: float
    step: int = DAY
    normalization: Normalization = "clip"
    overlap: float = 0.0
    whitening: bool = True
    clip_level: float = CLIP_LEVEL

    @property
    def steps(self) -> int:
        return DAY // self.step

    @property
    def window_samples(self) -> int:
        return round(self.window * self.rate)

    @property
    def window_starts(self) -> Ints:
        """The first sample of each ``(step, window)``. No window reaches into the next step.

        >>> Recipe(rate=1, window=1800, max_lag=120, step=3600, overlap=0.5).window_starts[1]
        array([3600, 4500, 5400])
        """
        latest = int(self.step * self.rate + 1e-6) - self.window_samples
        advance = self.window_samples * (1 - self.overlap)
        starts = np.round(np.arange(math.floor(latest / advance + 1e-9) + 1) * advance)
        if self.overlap and latest - starts.max(initial=0) > _MOST_UNUSED * self.window_samples:
            # Without this last window, an overlap could use less of a short step than none does.
            starts = np.append(starts, latest)
        steps = np.round(np.arange(self.steps) * self.step * self.rate)
        return np.asarray(steps[:, None] + starts, int)

    @property
    def lag_samples(self) -> int:
        return round(self.max_lag * self.rate)

    @property
    def fft_length(self) -> int:
        # Whitening depends on the frequency grid; this one makes results match MSNoise's.
        return scipy.fft.next_fast_len(self.window_samples + 1)

    @property
    def frequencies(self) -> Floats:
        return scipy.fft.rfftfreq(self.fft_length, 1 / self.rate)
