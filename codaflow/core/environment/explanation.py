"""dv/v as constant, trend, season, weather and earthquakes, with a verdict on what is left.

The result is a function of the record alone. Fits end on a fixed calendar, and each day's values
come from the days up to it, so later days change nothing.
"""

from collections.abc import MutableMapping
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.core.arrays import DAY, Bools, Floats
from codaflow.core.environment.fitting.fit import Fit
from codaflow.core.environment.fitting.model import Model
from codaflow.core.environment.series import Series
from codaflow.core.environment.training import Trainer, periods
from codaflow.core.environment.watching.earthquakes import Drop, earthquake_term
from codaflow.core.environment.watching.judge import Judge, residual_errors
from codaflow.core.environment.watching.watch import Spell, Watch
from codaflow.core.environment.weather import Weather

EARTHQUAKES = "earthquakes"


class Verdict(StrEnum):
    NO_DATA = "no_data"
    NOT_JUDGED = "not_judged"
    AWAITING_WEATHER = "awaiting_weather"
    QUIET = "quiet"
    TREND = "trend"


class Explanation(NamedTuple):
    """By day, with ``model`` the sum of ``terms``; then the findings, with days counted from 0.

    ``in_sample`` marks the days whose model was fitted to them. ``held_out_share`` is that of
    the latest fit, and NaN if the record allows no fit.
    """

    terms: dict[str, Floats]
    model: Floats
    residual: Floats
    residual_error: Floats
    score: Floats
    verdict: NDArray[np.str_]
    in_sample: Bools
    spells: list[Spell]
    drops: list[Drop]
    held_out_share: float


def explain_series(
    series: Series,
    weather: Weather | None = None,
    events: ArrayLike = (),
    train: tuple[float, float] | None = None,
    fits: MutableMapping[str, Fit] | None = None,
    blocks: MutableMapping[str, Any] | None = None,
) -> Explanation:
    """Explain a ``series`` with an interval of one day.

    ``events`` are POSIX times, strongest first. ``train`` has POSIX times in the first and the
    last day to fit. ``fits`` saves time only: those of an earlier call are used where they still
    hold, and afterwards it has exactly the fits of this call. ``blocks`` does the same for the
    blocks of judged days.
    """
    count = len(series.dvv)
    onsets = (np.asarray(events, float) - series.start) / DAY
    onsets = onsets[np.sort(np.unique(onsets // 1, return_index=True)[1])]
    trainer = Trainer(series, weather, dict(fits or {}))
    judge = Judge(series, trainer.terms, dict(blocks or {}))
    plan = periods(series, train)
    terms = {name: np.full(count, np.nan) for name in ("constant", *trainer.terms.terms)}
    error, in_sample, judged = np.full(count, np.nan), *np.zeros((2, count), bool)
    watch = Watch(onsets, False, np.full(count, np.nan))
    models: list[tuple[int, Model]] = []
    for period in plan:
        if models:
            model, first = trainer.model(period, watch.earthquakes, watch.spells), period.judged
        else:
            (model, watch), first = trainer.first_model(period, onsets), 0
            in_sample[period.first : period.stop] = True
            watch.advance(model, period.stop, min(period.judged, count), judging=False)
            error[: period.judged] = residual_errors(model, 0, min(period.judged, count))
        days, fitted_to = range(period.judged, period.until), (period.stop, list(trainer.used))
        error[period.judged : period.until] = judge.advance(watch, model, days, fitted_to)
        judged[period.judged : period.until] = True
        for name, part in model.parts.items():
            terms[name][first : period.until] = part[first : period.until]
        models.append((first, model))
    if fits is not None:
        fits.clear()
        fits.update(trainer.used)
    if blocks is not None:
        blocks.clear()
        blocks.update(judge.used)

    unrecorded = np.diff(series.response(np.arange(count)).indptr) == 0
    terms = {name: np.where(unrecorded, np.nan, term) for name, term in terms.items()}
    background = np.sum(list(terms.values()), axis=0)
    trained = plan[0].stop if plan else 0
    quakes, drops = earthquake_term(series, models, watch, trained)
    terms[EARTHQUAKES] = quakes if models else np.full(count, np.nan)
    residual = series.dvv - background - quakes
    return Explanation(
        terms,
        background + quakes,
        residual,
        np.where(np.isfinite(residual), error, np.nan),
        watch.score,
        _verdicts(series, judged, watch),
        in_sample,
        [spell for spell in watch.spells if not spell.recovery],
        drops,
        models[-1][1].fit.held_out_share if models else np.nan,
    )


def _verdicts(series: Series, judged: Bools, watch: Watch) -> NDArray[np.str_]:
    trending = np.zeros(len(judged), bool)
    for spell in watch.spells:
        trending[spell.seen : spell.last + 1] = not spell.recovery
    cases = {
        Verdict.NO_DATA: ~np.isfinite(series.dvv),
        Verdict.NOT_JUDGED: ~judged,
        Verdict.AWAITING_WEATHER: np.isnan(watch.score),
        Verdict.TREND: trending,
    }
    return np.select(list(cases.values()), [case.value for case in cases], Verdict.QUIET.value)
