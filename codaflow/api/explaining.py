"""``codaflow.explain``: weather, seasons and earthquakes taken out of a user's own dv/v."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.api.daily import daily_series, daily_weather
from codaflow.api.given_times import dates_or_times, event_times, posix
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY, Floats
from codaflow.core.environment.explanation import Explanation, explain_series
from codaflow.core.environment.series import Series
from codaflow.core.environment.summary import explained_share, summary
from codaflow.core.environment.watching.watch import FALSE_ALARMS_PER_YEAR
from codaflow.errors import CodaflowError, explains_wrong_calls
from codaflow.storage.results.explained import DROPS, EXPLAINED, SPELLS, term_variable
from codaflow.storage.results.variables import Variable

_LONGEST_STACK = 3660  # days, as in the settings


@explains_wrong_calls
def explain(
    dvv: "pd.Series[float] | xr.DataArray",
    weather: pd.DataFrame | None,
    events: Any = None,
    train: Sequence[date | str] | None = None,
    *,
    error: "pd.Series[float] | xr.DataArray | None" = None,
    stack_days: int | None = None,
) -> xr.Dataset:
    """Remove the effects of weather, seasons and earthquakes from dv/v, and test what is left.

    Returns ``dvv``, ``model``, ``residual``, ``residual_error``, a variable for each term and a
    ``verdict``, for each day in ``dvv``. Slow changes are listed along the dimension ``spell``.
    Earthquakes that changed dv/v are listed along ``event``. The attribute ``summary`` says how
    much is explained.

    Parameters
    ----------
    dvv
        dv/v by time. Time steps shorter than a day are averaged by day. Missing values are NaN.
        The results have the same unit, whether that is a fraction or per cent.
    weather
        By time, hourly or daily: ``temperature`` in °C, ``precipitation`` in mm, and any further
        columns. With ``None``, the model uses an annual cycle instead.
    events
        The times of earthquakes, a table with ``time`` and perhaps ``magnitude``, or an ObsPy
        ``Catalog``.
    train
        The first and the last day, month or year to fit. Later days are tested. By default, the
        fit is renewed on fixed dates, and ends at least 180 days before the days that it tests.
    error
        One standard deviation of ``dvv``, by time. By default, all days have the same weight.
    stack_days
        The length of each value's stack, in days. The default is the coordinate ``stack_length``,
        or else 1 day.

    Examples
    --------
    >>> days = pd.date_range("2020-01-01", periods=800)
    >>> noise = np.random.default_rng(0).normal(0, 1e-4, 800)
    >>> dvv = pd.Series(1e-3 * np.sin(2 * np.pi * np.arange(800) / 365.25) + noise, days)
    >>> dvv.iloc[740:] -= np.linspace(0, 1e-3, 60)
    >>> explain(dvv, None)["verdict"].values[[0, 700, 799]].tolist()
    ['not_judged', 'quiet', 'trend']
    """
    listed = daily_series(dvv, "dvv")
    values = listed.asfreq("D")
    days, measured = pd.DatetimeIndex(values.index), values.to_numpy(float)
    errors: Floats = np.zeros(len(days))
    if error is not None:
        errors = daily_series(error, "error").reindex(days).to_numpy(float)
        if not (errors[np.isfinite(measured)] >= 0).all():
            raise CodaflowError("error is missing or negative on a day that has a value of dvv.")
    # What went into a stack is not known here, so every day is taken to have counted.
    recorded = np.ones(len(days), bool)
    series = Series(posix(days)[0], DAY, measured, errors, recorded, _stack(dvv, stack_days))
    found = explain_series(series, daily_weather(weather), event_times(events), _period(train))
    unit = str(dvv.attrs.get("units", "1"))
    return _dataset(series, found, days, unit).sel(time=listed.index)


def _stack(dvv: Any, days: int | None) -> int:
    if days is None and isinstance(dvv, xr.DataArray) and "stack_length" in dvv.coords:
        return max(1, round(seconds(str(dvv["stack_length"].item())) / DAY))
    if days is not None and not (
        isinstance(days, int | np.integer) and 1 <= days <= _LONGEST_STACK
    ):
        raise CodaflowError(
            f"stack_days must be a whole number of days from 1 to {_LONGEST_STACK}, not {days!r}."
        )
    return int(days or 1)


def _period(train: Sequence[date | str] | None) -> tuple[float, float] | None:
    if train is None:
        return None
    dates = list(train) if pd.api.types.is_list_like(train) else []
    times = posix(dates_or_times(dates, "train"))
    if dates and isinstance(dates[-1], str) and re.fullmatch(r"\d{4}(-\d\d?)?", dates[-1]):
        times = np.append(times[:-1], pd.Period(dates[-1]).end_time.floor("D").timestamp())
    if len(times) != 2 or times[0] >= times[1]:
        raise CodaflowError(f"train must be a first date and a later last date, not {train!r}.")
    return times[0], times[1]


def _dataset(series: Series, found: Explanation, days: pd.DatetimeIndex, unit: str) -> xr.Dataset:
    def attributes(name: str, kind: Variable) -> dict[str, Any]:
        like_dvv = kind.units == "1" and name != "score"
        return (kind._replace(units=unit) if like_dvv else kind).attributes

    def variables(dimension: str, kinds: Mapping[str, Variable], values: Mapping[str, Any]) -> Any:
        return {
            name: (dimension, np.asarray(values[name], kind.dtype), attributes(name, kind))
            for name, kind in kinds.items()
        }

    spells = {
        f"spell_{name}": [getattr(spell, name) for spell in found.spells]
        for name in ("onset", "seen", "last", "size", "error", "ongoing")
    }
    for name in ("spell_onset", "spell_seen", "spell_last"):
        spells[name] = list(days[spells[name]])
    drops = {
        "origin_time": [days[0] + pd.Timedelta(seconds=round(d.onset * DAY)) for d in found.drops],
        "drop": [drop.size for drop in found.drops],
        "drop_error": [drop.error for drop in found.drops],
        "recovery_days": [drop.recovery_days for drop in found.drops],
    }
    return xr.Dataset(
        {
            **variables("time", EXPLAINED, {"dvv": series.dvv, **found._asdict()}),
            **variables("time", {name: term_variable(name) for name in found.terms}, found.terms),
            **variables("spell", SPELLS, spells),
            **variables("event", DROPS, drops),
        },
        {"time": days.to_numpy()},
        {
            "summary": summary(series, found),
            "explained_share": explained_share(series, found)[0],
            "terms": list(found.terms),
            "false_alarms_per_year": FALSE_ALARMS_PER_YEAR,
        },
    )
