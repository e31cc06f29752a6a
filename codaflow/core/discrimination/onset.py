"""Finding where a record's strongest event begins, from the waveform alone."""

import numpy as np
from scipy import ndimage

from codaflow.core.arrays import TINY, Floats

# In samples; at 50 Hz they are 5 s, 20 s and 0.2 s.
_SMOOTHING = 250
_LOOK_BACK = 1000
_MARGIN = 10
_EARLIER_ARRIVAL = 2.0  # times the power before it
_DYNAMIC_RANGE = 300  # a ripple this far below the event's power is not its first arrival


def find_onset(power: Floats) -> tuple[int, float]:
    """The first arrival's sample, and the ratio of the event's amplitude to the noise's.

    >>> power = np.repeat([1.0, 9.0, 100.0, 1.0], [1000, 200, 300, 1000])
    >>> onset, snr = find_onset(power)
    >>> onset, round(snr)
    (1000, 10)
    """
    # Averaging the amplitude, not the power, keeps a spike from outweighing an event.
    level = np.maximum(ndimage.uniform_filter1d(np.sqrt(power), _SMOOTHING), TINY)
    peak, noise = int(level.argmax()), float(np.quantile(level, 0.2))
    start = max(0, peak - _LOOK_BACK)
    approach = power[start : peak + _SMOOTHING // 2] + level[peak] ** 2 / _DYNAMIC_RANGE
    onset = _step_up(approach)
    # The largest step is often S. P is then a smaller one before it, which lasts until S.
    while onset > 10 * _MARGIN and (earlier := _step_up(approach[:onset])) > 5 * _MARGIN:
        if np.median(approach[earlier:onset]) < _EARLIER_ARRIVAL * np.median(approach[:earlier]):
            break
        onset = earlier
    return start + onset, float(level[peak]) / noise


def _step_up(power: Floats) -> int:
    """The likeliest split into a quiet and a loud part, by Akaike's criterion; 0 without one."""
    total = np.cumsum(power)
    before = np.arange(_MARGIN, len(power) - _MARGIN)
    after = len(power) - before
    quiet = np.maximum(total[before - 1] / before, TINY)
    loud = np.maximum((total[-1] - total[before - 1]) / after, TINY)
    criterion = np.where(loud > quiet, before * np.log(quiet) + after * np.log(loud), np.inf)
    return int(before[criterion.argmin()]) if (loud > quiet).any() else 0
