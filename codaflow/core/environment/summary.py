"""What an explanation amounts to, in a sentence."""

import numpy as np

from codaflow.core.arrays import DAY
from codaflow.core.environment.explanation import EARTHQUAKES, Explanation, Verdict
from codaflow.core.environment.series import Series
from codaflow.core.environment.terms import HEAT, SEASON, TREND, WATER
from codaflow.core.environment.training import FEWEST_MONTHS, FROZEN_DAYS, periods
from codaflow.core.environment.weather import YEAR

TERM_WORDS = {TREND: "a trend", SEASON: "the seasons", HEAT: "temperature", WATER: "precipitation"}
_NOT_WEATHER = ("constant", TREND, SEASON, EARTHQUAKES)


def explained_share(series: Series, explanation: Explanation) -> tuple[float, bool]:
    """The share of the variance that is explained out of sample, and whether on judged days.

    Under a year of judged days shows too little of the seasons; held-out years stand in for it.
    The earthquakes are fitted to the days that they explain, so they are left out.
    """
    judged = np.flatnonzero(np.isfinite(explanation.score))
    if not len(judged) or judged[-1] - judged[0] + 1 < YEAR:
        return explanation.held_out_share, False
    variance = np.var((series.dvv - explanation.terms[EARTHQUAKES])[judged])
    missed = np.mean(explanation.residual[judged] ** 2)  # a wrong level is missed too
    return float(1 - missed / variance) if variance else 0.0, True


def summary(series: Series, explanation: Explanation) -> str:
    """One sentence on how much is explained, and more if something is missing."""
    if np.isnan(explanation.held_out_share):
        days = np.flatnonzero(np.isfinite(series.dvv))
        span = days[-1] - days[0] + 1 if len(days) else 0
        found = f"The whole record has {len(days)} values in {span} days."
        if periods(series, None):
            found = (
                "The whole record has enough values, but the training period that you gave does "
                "not."
            )
        return (
            "dv/v cannot be explained or tested yet. The model needs a year of dv/v for training, "
            f"with values in {FEWEST_MONTHS} months of that year. {found}"
        )
    share, on_judged = explained_share(series, explanation)
    used = [name for name, term in explanation.terms.items() if np.nan_to_num(term).any()]
    words = [TERM_WORDS.get(name, name) for name in used if name not in ("constant", EARTHQUAKES)]
    where = (
        ("the days after its training period")
        if on_judged
        else ("parts of its training period that were left out of the fit")
    )
    amount = f"{100 * share:.0f} %" if share > 0 else "none"
    model = f"A model of {_listed(words)}" if words else ("No term improves the fit, so the model")
    sentences = [f"{model} explains {amount} of the variance of dv/v on {where}."]
    if set(explanation.terms) <= set(_NOT_WEATHER):
        sentences.append("No weather is given.")
    if unused := [
        TERM_WORDS.get(n, n) for n in explanation.terms if n not in (*used, *_NOT_WEATHER)
    ]:
        sentences.append(
            f"It leaves out {_listed(unused)}. A term is left out if it does not improve the fit, "
            "or has less than a year of training data."
        )
    waiting = np.flatnonzero(explanation.verdict == Verdict.AWAITING_WEATHER)
    if len(waiting):
        late = [
            TERM_WORDS.get(name, name) for name in used if np.isnan(explanation.terms[name][-1])
        ]
        date = np.datetime64(int(series.start // DAY + waiting[0]), "D")
        sentences.append(
            f"The days from {date} on cannot be tested until there are values of "
            f"{_listed(late or ['weather'])}."
        )
    elif not np.isfinite(explanation.score).any():
        sentences.append(
            "No day is tested yet. Testing begins after the training period, and by default "
            f"{FROZEN_DAYS} days after it."
        )
    return " ".join(sentences)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
