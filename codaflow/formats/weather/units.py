"""Values in °C and mm, without their missing-value codes."""

import re
import unicodedata
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.formats.weather.series import DAY, HOUR, Series, WeatherError


class Unit(NamedTuple):
    name: str
    scale: float = 1.0
    offset: float = 0.0
    per_seconds: float = 0.0
    """For a rate, the time that it refers to."""


_TEMPERATURES = {
    r"(deg(rees?)? ?|temp|o)?f|fahrenheit": Unit("°F", 5 / 9, -160 / 9),
    r"(deg(rees?)? ?|temp)?k|kelvins?": Unit("K", 1, -273.15),
    r"(deg(rees?)? ?|temp|o)?c|celsius|centigrade": Unit("°C"),
}
_AMOUNTS = {
    r"(rain)?mm|millimet(er|re)s?|kg ?/? ?m ?-?2|l ?/ ?m2": Unit("mm"),
    r"cm|centimet(er|re)s?": Unit("cm", 10),
    r"inch(es)?|(rain)?in(?= *($|[)\]/]))": Unit("inches", 25.4),
    r"(?<!\d )(?<!\d)(m|met(er|re)s?)": Unit("m", 1000),
}
_PERIODS = {
    "min|minute": ("minute", 60),
    "s|sec|second": ("second", 1),
    "h|hr|hour": ("hour", HOUR),
    "d|day": ("day", DAY),
}
_FRACTIONS = {
    r"\b0[.,]1(?!\d)|tenths?|1/10\b": ("tenths of ", 0.1),
    r"\b0[.,]01(?!\d)|hundredths?|1/100\b": ("hundredths of ", 0.01),
}
_CODES = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 8888, 9999, 9999.9, 99999, 32767, 32768])
_COLDEST, _HOTTEST = -90, 60  # °C, just beyond the world's records
_HOTTEST_SEASON = 45  # °C, which a mean temperature exceeds only on rare days
_WETTEST_DAY = 1900  # mm
_MOST_OUTLIERS = 0.2


def temperature_unit(text: str) -> Unit | None:
    """
    >>> temperature_unit("TG = mean temperature (in 0.1 degrees Celsius)").name
    'tenths of °C'
    """
    return _stated(_plain(text), _TEMPERATURES)


def precipitation_unit(text: str) -> Unit | None:
    """
    >>> precipitation_unit("kg m**-2 s**-1").name, precipitation_unit("precip_in").name
    ('mm per second', 'inches')
    """
    text = _plain(text)
    unit = _stated(text, _AMOUNTS)
    for pattern, (period, seconds) in _PERIODS.items():
        if unit and re.search(rf"(/|per) ?({pattern})\b|(?<![a-z])({pattern}) ?-1", text):
            return unit._replace(name=f"{unit.name} per {period}", per_seconds=seconds)
    return unit


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.sub(r"[*^]", "", text.lower().replace("_", " ").replace("\u2212", "-"))


def _stated(text: str, units: dict[str, Unit]) -> Unit | None:
    """The first unit that the text names."""
    matches = ((re.search(rf"(?<![a-z])({key})(?![a-z])", text), key) for key in units)
    named = [(match.start(), key) for match, key in matches if match]
    if not named:
        return None
    unit = units[min(named)[1]]
    for fraction, (prefix, share) in _FRACTIONS.items():
        if re.search(rf"(?<![<>=])(?<![<>=] )({fraction})", text):  # "<0.1 mm" is a trace
            return unit._replace(name=prefix + unit.name, scale=unit.scale * share)
    return unit


def are_whole(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(np.allclose(known, np.round(known), rtol=0, atol=1e-6))


def without_codes(values: Floats) -> Floats:
    """Blank numbers such as -999, unless the other values show that they can be measured.

    >>> without_codes(np.array([990.0, 999.9, 1010.0, -999.0]))
    array([ 990. ,  999.9, 1010. ,    nan])
    """
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    suspect = np.isin(np.round(np.abs(values), 2), _CODES) & ((values < 0) | (values > 999))
    others = values[~suspect & np.isfinite(values)]
    if len(others):
        margin = np.ptp(others) / 4
        suspect &= (values < others.min() - margin) | (values > others.max() + margin)
    return np.where(suspect, np.nan, values)


def _without_certain_codes(values: Floats, unit: Unit | None, measurable: list[float]) -> Floats:
    """Each value is judged alone here, so that later days cannot change it."""
    if unit and unit.name.startswith(("tenths", "hundredths")):
        measurable = [-99, 99, 999]
    is_code = np.isin(np.round(np.abs(values), 2), _CODES) & ~np.isin(values, measurable)
    return np.where(is_code | (np.abs(values) > 1e15), np.nan, values)


def in_celsius(series: Series, name: str) -> tuple[Series, Unit | None]:
    """The series in °C, and the unit that it was in; None if that had to be assumed."""
    unit = temperature_unit(series.unit)
    values = _without_certain_codes(series.values, unit, [99])
    if unit and unit.name == "°F":
        values = np.where(np.isin(series.values, [99.9, 99.99]), series.values, values)
    known = values[np.isfinite(values)]
    if not len(known):
        return replace(series, values=values), unit
    # Whole numbers near 280 may as well be tenths of °C.
    if not unit and not are_whole(known) and known.min() > 180 and known.max() < 335:
        unit = Unit("K", 1, -273.15)
    if unit:
        values = values * unit.scale + unit.offset
    impossible = (values < _COLDEST) | (values > _HOTTEST)
    limit = _HOTTEST_SEASON if series.quantity != "maximum" else _HOTTEST - 5
    suspect = impossible if unit else impossible | (values > limit)
    if suspect.sum() > max(1, 0.03 * len(known)) or suspect.sum() == len(known):
        raise WeatherError(
            f'{name}: "{series.label}" runs from {known.min():g} to {known.max():g}, which cannot '
            f"be an air temperature in {unit.name if unit else '°C'}. State its unit in the "
            'heading, as in "temperature (°F)" or "temperature (0.1 °C)", and leave missing '
            "values blank."
        )
    return replace(series, values=np.where(impossible, np.nan, values)), unit


def in_millimetres(series: Series, name: str) -> tuple[Series, Unit | None]:
    """As ``in_celsius``. A rate stays a rate, in mm per the unit's time."""
    unit = precipitation_unit(series.unit)
    values = _without_certain_codes(series.values, unit, [99, 99.9]) * (unit.scale if unit else 1)
    rounding = 1e-7 if unit and unit.per_seconds == 1 else 0.02  # packing leaves small negatives
    negative = values < -rounding
    if len(np.unique(values[negative])) > 5 and negative.mean() > _MOST_OUTLIERS:
        raise WeatherError(
            f'{name}: "{series.label}" is often negative, so it cannot be an amount of '
            "precipitation. Give the measured amounts, not their differences from a mean."
        )
    return replace(series, values=np.where(negative, np.nan, np.maximum(values, 0))), unit


def checked_sums(sums: Floats, label: str, unit: Unit | None, name: str) -> Floats:
    """Daily sums in mm without impossible ones. A wrong unit shows in the climate they imply."""
    known = sums[np.isfinite(sums)]
    impossible = known > _WETTEST_DAY
    possible = known[~impossible]
    too_wet = impossible.sum() > max(1, 0.03 * len(known))
    too_dry = False
    if len(possible) >= 180:
        too_wet |= possible.mean() > (15 if not unit and are_whole(possible) else 50)
        # A desert has few wet days. Many wet days with next to no rain are inches or metres, or
        # a reanalysis's amount for one hour of the day.
        drizzle = np.mean(possible > 0) > 0.1 and possible.mean() < 0.3 and possible.max() < 6
        too_dry = bool(drizzle) and (not unit or unit.name == "m")
    if too_wet or too_dry:
        raise WeatherError(
            f'{name}: "{label}" would give {365 * known.mean():,.4g} mm of precipitation a year if '
            f"it is in {unit.name if unit else 'mm'}. Give each day's or each hour's sum, and "
            'state the unit, as in "precipitation (mm)", "(inches)" or "(0.1 mm)".'
        )
    return np.where(sums > _WETTEST_DAY, np.nan, sums)
