"""Predicting an offset from four Gaussians fitted to the absolute correlation."""

import math

import numpy as np

from codaflow.core.arrays import TINY, Floats, dot
from codaflow.core.coda import Frame

_COUNT = 4
_POINTS = 96
_REFERENCE_STEPS, _DAY_STEPS = 30, 6


def predict_offsets(traces: Floats, reference: Floats, frame: Frame) -> Floats:
    """Each trace's centre less the reference's, in seconds.

    Left free, the fit wanders by tens of seconds. So it has a constant floor, its centres stay
    among the direct waves, and each day starts from the reference's fit.
    """
    direct = frame.search.coda[0] + frame.search.max_offset
    shown = np.flatnonzero(np.abs(frame.lags) <= 2 * direct)
    # Means over blocks fit as the samples do, since no Gaussian may be narrower than a block.
    block = math.ceil(len(shown) / _POINTS)
    blocks = shown[: len(shown) // block * block].reshape(-1, block)
    lags = frame.lags[blocks].mean(axis=1)
    days, mean = (np.abs(rows)[:, blocks].mean(axis=2) for rows in (traces, reference[None]))
    days, mean = (
        rows / np.maximum(rows.mean(axis=1, keepdims=True), TINY) for rows in (days, mean)
    )

    narrowest = min(max(block / frame.rate, frame.search.period / 2), direct)
    lower = np.r_[np.repeat([0, -direct, narrowest], _COUNT), 0]
    upper = np.r_[np.repeat([np.inf, direct, 2 * direct], _COUNT), np.inf]
    start = _first_guess(mean[0], lags, direct, 2 * narrowest)
    fitted = fit_gaussians(mean, lags, start[None], lower, upper, _REFERENCE_STEPS)
    daily = fit_gaussians(days, lags, np.tile(fitted, (len(days), 1)), lower, upper, _DAY_STEPS)
    return _centre(daily) - _centre(fitted)


def fit_gaussians(
    values: Floats, lags: Floats, start: Floats, lower: Floats, upper: Floats, steps: int
) -> Floats:
    """Bounded Levenberg-Marquardt on all rows at once, which SciPy cannot do.

    A row of parameters is four heights, four centres, four widths and the floor.
    """
    parameters = np.clip(start, lower, upper)
    damping = np.full(len(values), 0.1)
    model, jacobian = _evaluate(parameters, lags)
    for _ in range(steps):
        residuals = values - model
        normal = (jacobian @ jacobian.mT).astype(np.float64)
        diagonal = np.einsum("nii->ni", normal)
        diagonal += damping[:, None] * diagonal + 1e-4
        step = np.linalg.solve(normal, dot(jacobian, residuals[:, None])[..., None])[..., 0]
        trial = np.clip(parameters + step, lower, upper)
        new_model, new_jacobian = _evaluate(trial, lags)
        better = dot(values - new_model, values - new_model) < dot(residuals, residuals)
        parameters[better], model[better] = trial[better], new_model[better]
        jacobian[better] = new_jacobian[better]
        damping *= np.where(better, 0.3, 8.0)
    return np.asarray(parameters)


def _evaluate(parameters: Floats, lags: Floats) -> tuple[Floats, Floats]:
    single = parameters.astype(np.float32)
    heights, centres, widths = np.split(single[:, :-1, None], 3, axis=1)
    distance = (lags - centres) / widths
    bells = np.exp(-np.minimum(distance**2, 30))
    by_centre = 2 * heights * bells * distance / widths
    jacobian = np.concatenate(
        [bells, by_centre, by_centre * distance, bells[:, :1] * 0 + 1], axis=1
    )
    return (heights * bells).sum(axis=1) + single[:, -1:], jacobian


def _first_guess(values: Floats, lags: Floats, direct: float, width: float) -> Floats:
    """Put each Gaussian in turn on the highest point that is left."""
    floor = np.quantile(values, 0.25)
    rest = np.where(np.abs(lags) <= direct, values - floor, 0)
    heights, centres = [], []
    for _ in range(_COUNT):
        peak = rest.argmax()
        heights.append(max(rest[peak], 1e-3))
        centres.append(lags[peak])
        rest = rest - rest[peak] * np.exp(-(((lags - lags[peak]) / width) ** 2))
    return np.array([*heights, *centres, *[width] * _COUNT, floor], np.float64)


def _centre(parameters: Floats) -> Floats:
    weights, centres = parameters[:, :_COUNT] ** 2, parameters[:, _COUNT : 2 * _COUNT]
    return np.asarray(dot(weights, centres) / np.maximum(weights.sum(axis=1), TINY))
