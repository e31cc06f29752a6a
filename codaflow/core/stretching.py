"""Matching traces to a reference: ``current(t) = reference((t - offset) * (1 + dvv))``.

A coarse grid, correlated with all traces in one matrix product, finds the right peak.
Newton steps then climb it, so no result is tied to the grid.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from codaflow.core.arrays import TINY, Bools, Floats, Ints, batches, dot, unit
from codaflow.core.coda import Frame

_UPSAMPLING = 16
_NEWTON_STEPS = 10
_FLATTEST = 0.05  # of the expected sharpness; below it a trace is not yet on a peak
_TRACES_AT_ONCE = 64


class Fit(NamedTuple):
    """One value per trace. Errors are one standard deviation; offsets are in seconds."""

    dvv: Floats
    offset: Floats
    cc: Floats
    dvv_error: Floats
    offset_error: Floats

    def take(self, rows: Ints) -> "Fit":
        return Fit(*(values[rows] for values in self))


class Template:
    """A reference that can be read, with its derivatives, at any lag."""

    def __init__(self, trace: Floats, frame: Frame) -> None:
        self.trace, self.frame = trace, frame
        padded = fft.next_fast_len(len(trace) + 32, real=True)
        spectrum = fft.rfft(trace, padded) * _UPSAMPLING
        derivative = 2j * np.pi * fft.rfftfreq(padded, 1 / frame.rate)
        spectra = spectrum * derivative ** np.arange(3)[:, None]
        fine = fft.irfft(spectra, padded * _UPSAMPLING)[:, : (len(trace) - 1) * _UPSAMPLING + 1]
        self._tables = np.pad(fine, ((0, 0), (1, 1))).astype(np.float32)
        self._rate = frame.rate * _UPSAMPLING

    def at(self, lags: Floats) -> tuple[Floats, Floats, Floats]:
        """Value, slope and curvature at ``lags`` seconds; zero beyond the trace."""
        position = lags.astype(np.float32, copy=False) * np.float32(self._rate)
        nearest = np.rint(position)
        rest = (position - nearest) / np.float32(self._rate)
        index = nearest.astype(np.intp) + self._tables.shape[1] // 2
        value, slope, curvature = (table.take(index, mode="clip") for table in self._tables)
        bend = curvature * rest
        return value + (slope + bend / 2) * rest, slope + bend, curvature

    def warped(self, samples: Ints, dvv: Floats, offset: Floats | float = 0.0) -> Floats:
        """The reference on ``samples``, as it would look after each change."""
        lags = self.frame.lags[samples] - np.asarray(offset, np.float32)[..., None]
        return self.at(lags * (1 + dvv[:, None]))[0]


def scan(traces: Floats, template: Template, samples: Ints, offsets: Floats) -> Floats:
    """Correlation at every trial, as ``(trace, stretch, offset)``."""
    frame = template.frame
    shifts = np.rint(offsets / frame.offset_step).astype(int)
    positions = (samples - frame.length // 2) * frame.subsamples - shifts[:, None]
    fine_lags = np.arange(positions.min(), positions.max() + 1) * frame.offset_step
    stretched = template.at(fine_lags * (1 + frame.stretches[:, None]))[0]
    positions -= positions.min()
    windows = unit(traces[:, samples])
    return np.stack([windows @ unit(trial[positions]).T for trial in stretched], axis=1)


def stretch(traces: Floats, template: Template, samples: Ints) -> Fit:
    """The best stretch of each trace, with no offset.

    Faster ground brings the waves in earlier:

    >>> from codaflow.core.coda import Search
    >>> frame = Frame(Search(band=(0.5, 1.5), coda=(5, 20)), length=601, rate=10)
    >>> def waves(lags): return np.cos(2 * np.pi * lags) * np.exp(-((lags / 12) ** 2))
    >>> earlier = waves(frame.lags * 1.003)
    >>> stretch(earlier[None], Template(waves(frame.lags), frame), frame.coda).dvv.round(5)
    array([0.003])
    """
    stretches = template.frame.stretches
    cc = unit(traces[:, samples]) @ unit(template.warped(samples, stretches)).T
    start = stretches[cc.argmax(axis=1)]
    fit = climb(traces, template, samples, start, np.zeros(len(traces)), free_offset=False)
    # In a noisy trace another peak may be the right one. Count each by its likelihood.
    low, high = template.frame.search.band
    score = log_likelihood(cc, 2 * (high - low) * len(samples) / template.frame.rate)
    chances = special.softmax(score, axis=1)
    distance = np.abs(stretches - fit.dvv[:, None])
    elsewhere = distance > np.maximum(2 * fit.dvv_error[:, None], stretches[1] - stretches[0])
    ambiguity = np.sqrt(dot(chances * elsewhere, distance**2))
    return fit._replace(dvv_error=np.hypot(fit.dvv_error, ambiguity))


def log_likelihood(cc: Floats, freedom: float) -> Floats:
    """The evidence for a match with this correlation, over so many independent samples."""
    return np.asarray(-freedom / 2 * np.log1p(-(np.clip(cc, 0, 0.9999) ** 2)))


def climb(
    traces: Floats,
    template: Template,
    samples: Ints,
    dvv: Floats,
    offset: Floats,
    *,
    free_offset: bool = True,
    free_dvv: bool = True,
) -> Fit:
    """The peak of correlation nearest to each trace's starting ``dvv`` and ``offset``."""
    free = np.array([free_dvv, free_offset and not template.frame.search.one_clock])
    result = np.empty((len(Fit._fields), len(traces)))
    for part in batches(len(traces), _TRACES_AT_ONCE):
        start = np.stack([dvv[part], offset[part]], axis=1).astype(np.float64)
        result[:, part] = _climb(unit(traces[part][:, samples]), template, samples, start, free)
    return Fit(*result)


def _projected_error(influence: Floats, residuals: Floats) -> Floats:
    """Standard deviation of ``influence . noise``, for noise with the residuals' spectrum."""
    length = residuals.shape[-1]
    padded = fft.next_fast_len(length, real=True)
    noise = ndimage.uniform_filter1d(np.abs(fft.rfft(residuals, padded)) ** 2, 3, axis=-1)
    variance = 2 * dot(np.abs(fft.rfft(influence, padded)) ** 2, noise) / (length * padded)
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def _climb(
    windows: Floats, template: Template, samples: Ints, estimate: Floats, free: Bools
) -> Floats:
    frame = template.frame
    stride = np.array([frame.stretches[1] - frame.stretches[0], frame.offset_step])[free]
    cc, errors = np.empty(len(windows)), np.zeros_like(estimate)
    rows = np.arange(len(windows))
    for remaining in reversed(range(_NEWTON_STEPS)):
        dvv, offset = estimate[rows].astype(np.float32).T[..., None]
        lags = frame.lags[samples] - offset
        model, slope, curvature = template.at(lags * (1 + dvv))
        energy = np.maximum(dot(model, model), TINY)
        gain = dot(windows[rows], model) / energy
        residuals = windows[rows] - gain[:, None] * model
        levers = np.stack([lags, np.broadcast_to(-1 - dvv, lags.shape)], axis=1)[:, free]
        derivatives = levers * slope[:, None]
        along_model = dot(derivatives, model[:, None]) / energy[:, None]
        derivatives -= along_model[..., None] * model[:, None]
        expected = np.abs(gain)[:, None, None] * (derivatives @ derivatives.mT).astype(np.float64)
        expected += TINY * np.eye(len(stride))
        # The measured sharpness is the honest one: noise in the reference inflates the expected.
        measured = expected - (levers * (residuals * curvature)[:, None]) @ levers.mT
        on_peak = np.linalg.eigvalsh(measured - _FLATTEST * expected)[:, :1, None] > 0
        inverse = np.linalg.inv(np.where(on_peak, measured, expected))
        step = (inverse @ dot(derivatives, residuals[:, None])[..., None])[..., 0]
        # Shortened as a whole: a one-sided correlation has a slanting ridge to follow.
        length = np.abs(step / stride).max(axis=1)
        estimate[np.ix_(rows, free)] += step / np.maximum(2 * length, 1)[:, None]

        done = (length < 0.05) | (remaining == 0)
        influence = np.where(on_peak, inverse, inverse / _FLATTEST)[done] @ derivatives[done]
        errors[np.ix_(rows[done], free)] = _projected_error(influence, residuals[done, None])
        cc[rows] = gain * np.sqrt(energy)
        if not len(rows := rows[~done]):
            break
    return np.stack([*estimate.T, np.clip(cc, -1, 1), *errors.T])
