"""A layered velocity model, from a table or in the form of Computer Programs in Seismology."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.core.imaging.depth import Layers
from codaflow.errors import TableError
from codaflow.formats.tables import Table, parse_table_bytes
from codaflow.formats.tables.header import heading_key, plain_letters
from codaflow.formats.text import read_bytes

_LARGEST_FILE = 2**22
_MOST_LAYERS = 2000
_STEPS_IN_A_GRADIENT = 10
_NAMES = {
    "thickness": "thickness h thick thk dz layerthickness",
    "top": "top depthtop topdepth depthtotop topoflayer layertop ztop",
    "bottom": "bottom depthbottom bottomdepth depthtobottom layerbottom zbottom",
    "depth": "depth z dep",
    "vs": "vs beta β svelocity velocitys swavevelocity shearvelocity shearwavevelocity svel",
    "vp": "vp alpha α pvelocity velocityp pwavevelocity pvel",  # noqa: RUF001
    "density": "density rho ρ dens",  # noqa: RUF001
}
_COLUMNS = {name: column for column, names in _NAMES.items() for name in names.split()}
_LENGTHS = dict.fromkeys(("km", "kilometres", "kilometers"), 1.0)
_LENGTHS |= dict.fromkeys(("m", "metres", "meters"), 1e-3)
_SPEEDS = dict.fromkeys(("kms", "kms1", "kmsec", "kmps"), 1.0)
_SPEEDS |= dict.fromkeys(("ms", "ms1", "msec", "mps"), 1e-3)
_DENSITIES = dict.fromkeys(("gcm3", "gcc", "gmcc", "gmcm3", "tm3", "mgm3"), 1.0) | {"kgm3": 1e-3}
_UNIT_AT_END = re.compile(f"(.+?)(?:in)?({'|'.join([*_LENGTHS, *_SPEEDS, *_DENSITIES])})?")
_NO_BOTTOM = re.compile(r"inf(inite|inity)?|∞|half.?space", re.IGNORECASE)
_MODEL96 = {2: "ISOTROPIC", 3: "KGS", 6: "CONSTANT VELOCITY"}  # by line, from zero
_LEAST_VP_OVER_VS = 1.2
_SLOWEST_AT_DEPTH = ((3.0, 1.0), (10.0, 2.0), (30.0, 2.8))  # km, and km/s


class VelocityModel(NamedTuple):
    layers: Layers
    assumed: list[str]
    """Phrases for what the file did not give."""


def read_velocity_model(path: Path) -> VelocityModel:
    table = parse_table_bytes(read_bytes(path, _LARGEST_FILE), str(path), _recognise)
    _tidy(table)
    _check_layout(table)
    vs, vs_unit = _quantity(table, "vs", _SPEEDS)
    if len(water := np.flatnonzero(vs == 0)):
        raise table.refuse(water[0], "Vs is zero. Remove a layer of water or air.")
    _check_range(table, "Vs", vs, 0.02, 8, "km/s")
    assumed, vp = ["Vp = 1.73 Vs"], np.sqrt(3) * vs
    if "vp" in table.columns:
        assumed, vp = [], _quantity(table, "vp", _SPEEDS)[0]
        _check_range(table, "Vp", vp, 0.03, 15, "km/s")
        if len(slow := np.flatnonzero(vp < _LEAST_VP_OVER_VS * vs)):
            raise table.refuse(slow[0], "Vp must be well above Vs. Are their columns swapped?")
    if "density" in table.columns:
        density = _quantity(table, "density", _DENSITIES)[0]
        _check_range(table, "the density", density, 0.3, 14, "g/cm3")
    else:
        density = 1.74 * vp**0.25  # Gardner's relation
        assumed.append("density from Vp")
    top = _tops(table, vs, vs_unit)
    if top[0] < 0:
        assumed.append(f"depths from its top at {top[0]:g} km")
    layers = Layers(top - top[0], vp, vs, density)
    return VelocityModel(_between_points(layers) if 0 in np.diff(top) else layers, assumed)


def _name_and_unit(heading: str) -> tuple[str, str]:
    """
    >>> _name_and_unit("Vs (km/s)"), _name_and_unit("depth_m"), _name_and_unit("Bottom")
    (('vs', 'kms'), ('depth', 'm'), ('bottom', ''))
    """
    key, brackets = heading_key(heading), re.search(r"[(\[](.*)[)\]]", plain_letters(heading))
    if brackets or key in _COLUMNS or not (parts := _UNIT_AT_END.fullmatch(key)):
        return key, heading_key(brackets[1]) if brackets else ""
    return parts[1], parts[2] or ""


def _recognise(cells: list[str]) -> dict[str, int]:
    names = [_name_and_unit(cell)[0] for cell in cells]
    return {_COLUMNS[name]: index for index, name in enumerate(names) if name in _COLUMNS}


def _tidy(table: Table) -> None:
    """A row of units joins the header, and an optional column that is empty is passed over."""
    first = [cell.strip("()[] ") for cell in table.rows[0]] if table.rows else []
    units = {*_LENGTHS, *_SPEEDS, *_DENSITIES}
    if len(first) == len(table.header) and units & set(map(heading_key, first)):
        table.header = [
            heading if _name_and_unit(heading)[1] else f"{heading} ({unit})"
            for heading, unit in zip(table.header, first, strict=True)
        ]
        del table.rows[0], table.lines[0]
    for column in ("vp", "density"):
        if not any(table.texts(column)):
            table.columns.pop(column, None)


def _check_layout(table: Table) -> None:
    if "vs" not in table.columns or table.columns.keys() <= {"vs", "vp", "density"}:
        raise TableError(
            f"{table.name} needs a header that names Vs and either depth or thickness, such as "
            '"depth_km, vs_km_s". Vp alone is not enough.'
        )
    known = [_COLUMNS.get(_name_and_unit(cell)[0]) for cell in table.header]
    for column in (column for column in table.columns if known.count(column) > 1):
        raise TableError(f"{table.name} has two columns for {column}. Remove one.")
    if not 0 < len(table.rows) <= _MOST_LAYERS:
        raise TableError(f"{table.name} must have from 1 to {_MOST_LAYERS} layers.")
    for row, cells in enumerate(table.rows):
        # Between spaces, a missing value moves the later ones into the wrong columns.
        if table.separator == " " and len(cells) != len(table.header):
            problem = f"it has {len(cells)} values, but the header has {len(table.header)} names."
            raise table.refuse(row, problem)
    lines = [" ".join(line.upper().split()) for line in table.preamble]
    if len(lines) > max(_MODEL96) and lines[0].startswith("MODEL.0"):
        for number, wanted in _MODEL96.items():
            if lines[number] != wanted:
                raise TableError(f"{table.name}, line {number + 1}: only {wanted} can be read.")


def _stated_unit(table: Table, column: str, units: Mapping[str, float]) -> float | None:
    heading = table.heading(column)
    if (unit := _name_and_unit(heading)[1]) and unit not in units:
        raise TableError(
            f'{table.name}: the unit of "{heading}" is not known. '
            "Use km or m, km/s or m/s, and g/cm3 or kg/m3."
        )
    return units.get(unit)


def _quantity(table: Table, column: str, units: Mapping[str, float]) -> tuple[Floats, float]:
    """Speeds or densities, and their unit. Their size tells it, if the header does not."""
    values = table.numbers(column)
    table.raise_problems()
    if len(blank := np.flatnonzero(np.isnan(values))):
        raise table.refuse(blank[0], f"{table.heading(column)} is missing.")
    unit = _stated_unit(table, column, units) or (1e-3 if np.median(values) > 20 else 1.0)
    return unit * values, unit


def _check_range(
    table: Table, name: str, values: Floats, low: float, high: float, unit: str
) -> None:
    if len(rows := np.flatnonzero((values < low) | (values > high))):
        problem = f"{name} is {values[rows[0]]:g} {unit}, but must lie from {low:g} to {high:g}."
        raise table.refuse(rows[0], f"{problem} Check its unit and its decimal mark.")


def _tops(table: Table, vs: Floats, speed_unit: float) -> Floats:
    """In km, from each column that tells them. The columns must agree."""
    columns = [name for name in ("top", "thickness", "bottom", "depth") if name in table.columns]
    # Beside a thickness, a plain depth may be that of the top, the middle or the bottom.
    first, *others = (
        _tops_from(table, name, vs, speed_unit)
        for name in columns
        if name != "depth" or len(columns) == 1
    )
    for other in others:
        if len(rows := np.flatnonzero(~np.isclose(first - first[0], other - other[0], rtol=0.02))):
            raise table.refuse(rows[0], "this layer does not begin where the one above it ends.")
    return first


def _tops_from(table: Table, column: str, vs: Floats, speed_unit: float) -> Floats:
    cells = table.texts(column)
    if _NO_BOTTOM.fullmatch(cells[-1]):
        cells[-1] = ""
    values = table.with_cells(cells, column).numbers(column)
    table.raise_problems()
    if column == "thickness":
        if len(rows := np.flatnonzero(~(values[:-1] > 0))):
            raise table.refuse(rows[0], "each layer but the last needs a thickness above zero.")
        values = np.cumsum(values)
    if column in ("thickness", "bottom"):
        values = np.append(0, values[:-1])
    if values[0] > 0:
        raise table.refuse(
            0,
            "the first depth must be 0. If the depths are those of the layers' bottoms, name the "
            'column "bottom".',
        )
    if len(rows := np.flatnonzero(~(np.diff(values, prepend=values[0]) >= 0))):
        raise table.refuse(rows[0], "each row needs a depth, and depths must grow downward.")
    unit = _stated_unit(table, column, _LENGTHS)
    if not unit and not _is_plausible(speed_unit * (values - values[0]), vs, speed_unit):
        heading = table.heading(column)
        raise TableError(
            f'{table.name}: "{heading}" may be in m or in km. '
            f'Call it "{heading} (m)" or "{heading} (km)".'
        )
    return (unit or speed_unit) * values


def _is_plausible(top: Floats, vs: Floats, speed_unit: float) -> bool:
    """Whether depths in km fit their Vs, if they were written in the length unit of the speeds."""
    if len(top) == 1:
        return True
    if speed_unit < 1:  # the same numbers in km would make a crust
        return bool(top[-1] > 0.1 or (top[-1] > 0.003 and vs.max() < 2))
    too_slow = any((vs[:-1][top[1:] > depth] < least).any() for depth, least in _SLOWEST_AT_DEPTH)
    return not too_slow and top[1] <= 50


def _between_points(points: Layers) -> Layers:
    """A depth that is written twice marks a jump. Then the rows are points, joined by lines."""
    table = np.array(points).T
    rows = []
    for upper, lower in pairwise(table):
        if lower[0] > upper[0]:
            steps = _STEPS_IN_A_GRADIENT if (upper[1:] != lower[1:]).any() else 1
            edges = np.linspace(upper, lower, steps + 1)
            rows += np.column_stack([edges[:-1, 0], (edges[:-1, 1:] + edges[1:, 1:]) / 2]).tolist()
    return Layers(*np.array([*rows, table[-1]]).T.copy())
