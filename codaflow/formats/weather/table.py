"""The series in a weather table, in wide or long form."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Floats
from codaflow.core.catalog import distance_km
from codaflow.formats.tables import Table
from codaflow.formats.weather import providers, units
from codaflow.formats.weather.names import (
    PRECIPITATIONS,
    TEMPERATURES,
    quantity_of,
    with_own_columns,
    words,
)
from codaflow.formats.weather.series import Place, Series, Times, WeatherError
from codaflow.formats.weather.table_layout import (
    Column,
    long_columns,
    parse_weather_table,
    take_unit_rows,
    wide_columns,
)
from codaflow.formats.weather.table_times import row_times
from codaflow.plurals import counted

_TRACE = re.compile(r"(?i)t|tr\.?|trace|traza|ip|0[.,]0+ ?t|< ?0[.,]\d+")
_MISSING = re.compile(r"(?i)m|mq|missing|nd|s/d|x|[*/-]+")
# As in "station F", which is no unit.
_LONE_LETTER = re.compile(r"(?i)\b(?!deg|in |kg |mm )([a-z]+) [a-z]\b")
_MARK = re.compile(r"(?<=\d)(\*| ?\))$")  # of a value that is less sure, but valid
_MOST_BAD_ROWS = 0.1


def table_series(
    content: bytes, name: str, place: Place | None, notes: list[str]
) -> tuple[list[Series], list[str]]:
    """The series of each site, and the names of all the table's measurements."""
    table = parse_weather_table(content, name)
    unit_rows = take_unit_rows(table)
    long_form = {"element", "value"} <= table.columns.keys()
    labels = list(dict.fromkeys(table.texts("element"))) if long_form else []
    provider = providers.provider_of(table.header + labels)
    customs = provider or providers.Provider()
    times = _dated_rows(table, customs.zone, place, notes)
    columns = long_columns(table) if long_form else wide_columns(table, unit_rows)
    meanings = {label: customs.quantities.get(label, quantity_of(label)) for label in columns}
    quantities = with_own_columns(meanings, from_provider=provider is not None)
    values = {}
    for label, column in columns.items():
        if quantities[label]:
            known = meanings[label] is not None
            numbers = _numbers(table, label, column, quantities[label], known, notes)
            values[label] = (
                np.where(numbers == customs.trace, 0, numbers)
                if (quantities[label] in PRECIPITATIONS)
                else numbers
            )
    if provider is providers.GHCN:
        sample = [cell for row in table.rows[:200] for cell in row]
        degrees, amounts = providers.ghcn_units(values, sample, long_form)
        customs = replace(customs, temperature_unit=degrees, precipitation_unit=amounts)
    found = []
    for site, at_site, distance in _sites(table, ~np.isnat(times), place):
        for label, numbers in values.items():
            rows = at_site & columns[label].rows
            quantity = quantities[label]
            unit = _unit(quantity, columns[label].units + _described(table, label), customs)
            ends = customs.ends_interval
            found.append(
                Series(label, quantity, unit, times[rows], numbers[rows], site, distance, ends)
            )
    return found, list(columns)


def _dated_rows(table: Table, zone: str, place: Place | None, notes: list[str]) -> Times:
    times = row_times(table, zone, place, notes)
    if table.separator == " " and table.header:
        for line, row in zip(table.lines, table.rows, strict=True):
            if len(row) < len(table.header):
                table.problems[line] = "it lacks a cell, so the others may be in the wrong columns"
    times[np.isin(table.lines, list(table.problems))] = np.datetime64("NaT")
    if len(table.problems) > max(3, _MOST_BAD_ROWS * len(times)) or np.isnat(times).all():
        table.raise_problems()
        raise WeatherError(f"{table.name} has no rows with a date.")
    if table.problems:
        line, problem = min(table.problems.items())
        count = counted(len(table.problems), "row")
        notes.append(f"codaflow leaves out {count}. The first is {table.unit} {line}: {problem}.")
    return times


def _numbers(
    table: Table, label: str, column: Column, quantity: str, known: bool, notes: list[str]
) -> Floats:
    def cleaned(cell: str) -> str:
        if quantity not in TEMPERATURES and _TRACE.fullmatch(cell):
            return "0"
        return "" if _MISSING.fullmatch(cell) else _MARK.sub("", cell)

    cells = [cleaned(cell) if used else "" for cell, used in zip(*column[:2], strict=True)]
    alone = replace(table.with_cells(cells, label), problems={})
    numbers = alone.numbers(label)
    if len(alone.problems) > max(3, _MOST_BAD_ROWS * sum(map(bool, cells))):
        if quantity in (*TEMPERATURES, *PRECIPITATIONS):
            alone.raise_problems()
        return np.full(len(cells), np.nan)
    if alone.problems and known:
        line, problem = min(alone.problems.items())
        count = counted(len(alone.problems), "cell")
        notes.append(
            f"codaflow leaves out {count}. The first is in {table.unit} {line}: {problem}."
        )
    return numbers


def _described(table: Table, label: str) -> list[str]:
    """What the lines above the header say after they name the column."""
    name = re.compile(rf"(?<![^\W_]){re.escape(label)}(?![\w.])(.*)", re.I if len(label) > 3 else 0)
    found = (name.search(line) for line in table.preamble)
    others = "|".join(re.escape(other) for other in table.header if other) or "$"
    next_column = re.compile(rf"[;,] ?({others})\b", re.IGNORECASE)
    described = [next_column.split(match[1])[0] for match in found if match]
    described += [line for line in table.preamble if re.match(r"units?\b", words(line))]
    return [_LONE_LETTER.sub(r"\1", text) for text in described]


def _unit(quantity: str, texts: list[str], provider: providers.Provider) -> str:
    if quantity in TEMPERATURES:
        return next(filter(units.temperature_unit, texts), provider.temperature_unit)
    return next(filter(units.precipitation_unit, texts), provider.precipitation_unit)


def _sites(
    table: Table, dated: NDArray[np.bool_], place: Place | None
) -> Iterator[tuple[str, NDArray[np.bool_], float]]:
    """Each site's name, rows and distance in km."""
    names = np.array(table.texts("station"))
    if len(set(names[dated])) == dated.sum():  # an id that numbers the rows
        names = np.full(len(names), "")
    if not any(names) and "latitude" in table.columns:
        pairs = zip(table.texts("latitude"), table.texts("longitude"), strict=True)
        names = np.array([f"({north}, {east})" for north, east in pairs])
    distances = np.full(len(names), math.nan)
    if place and {"latitude", "longitude"} <= table.columns.keys():
        distances = distance_km(*place, table.degrees("latitude"), table.degrees("longitude"))
    for name in dict.fromkeys(names[dated].tolist()):
        rows = dated & (names == name)
        yield name, rows, float(distances[rows][0])
