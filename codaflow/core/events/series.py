"""One dv/v series for a band, in which to look for steps."""

import numpy as np

from codaflow.core.arrays import DAY, Bools, Floats, spread
from codaflow.core.environment.series import Series
from codaflow.core.network.mean import network_mean

_ENOUGH_SAMPLES = 240  # beyond this, steps shorter than a day are averaged
_SPIKE = 5.0  # standard deviations


def band_series(
    start: float, step: int, dvv: Floats, error: Floats, recorded: Bools, stack: int, rolling: int
) -> Series:
    """From ``(component, time)`` network means; ``step`` is in seconds, the last two in steps."""
    values, errors = dvv[0].astype(float), error[0].astype(float)
    if len(dvv) > 1:
        unrelated = np.arange(2 * len(dvv)).reshape(-1, 2)
        values, errors = network_mean(dvv, error, unrelated, stack)[:2]
    per_day = DAY // step
    sizes = (n for n in range(1, per_day) if not per_day % n and len(values) <= n * _ENOUGH_SAMPLES)
    size = next(sizes, per_day)
    count = len(values) // size
    # Only the stacks that reach back least, so that a sample of a day holds that day alone.
    values, errors = (
        series[: count * size].reshape(count, size)[:, min(stack, size) - 1 :]
        for series in (values, errors)
    )
    present = np.isfinite(values) & np.isfinite(errors)
    number = np.where(present.any(axis=1), present.sum(axis=1), np.nan)
    mean = np.where(present, values, 0).sum(axis=1) / number
    mean_error = np.where(present, errors, 0).sum(axis=1) / number
    mean_error /= np.sqrt(1 + (number - 1) / stack)
    recorded = np.asarray(recorded[: count * size].reshape(count, size).any(axis=1))
    length = max(1, stack / size)
    return Series(start, step * size, _despiked(mean), mean_error, recorded, length, rolling / size)


def _despiked(values: Floats) -> Floats:
    """Without lone values far from two neighbours that agree. The edge of a step stays."""
    at = np.flatnonzero(np.isfinite(values))
    if len(at) < 10:
        return values
    jumps = np.diff(values[at])
    into, out = jumps[:-1], jumps[1:]
    limit = np.maximum(_SPIKE * spread(jumps) / np.sqrt(2), 2 * np.abs(into + out))
    cleaned = values.copy()
    cleaned[at[1:-1][np.minimum(np.abs(into), np.abs(out)) > limit]] = np.nan
    return cleaned
