"""Stored event results as plain data."""

import math
from typing import Any

import numpy as np

from codaflow.core.catalog import iso_times
from codaflow.storage.bare_group import Group
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.events import TABLES, TIME_UNITS, Row
from codaflow.storage.root import Root


def event_rows(root: Root, band: str, table: str = "events") -> list[Row]:
    """One of ``TABLES``, ready for JSON; empty if the band has no events stored."""
    path, dimension, variables = TABLES[table]

    def read() -> dict[str, list[Any]]:
        if not root.has(f"events/{band}"):
            return {}
        group = Group(root, f"events/{band}{path}")
        columns = {dimension: _plain(group.read(dimension))}
        for name, variable in variables.items():
            values, is_time = group.read(name), variable.units == TIME_UNITS
            columns[name] = _plain(values.astype("datetime64[ms]") if is_time else values)
        return columns

    columns = read_whole(root, [f"events/{band}"], read)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _plain(values: np.typing.NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":
        return iso_times(values)
    if values.dtype.kind == "f":
        # By way of text, so that single precision does not show its rounding.
        return [float(str(value)) if math.isfinite(value) else None for value in values]
    return list(values.tolist())
