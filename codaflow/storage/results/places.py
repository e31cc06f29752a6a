"""The stations' coordinates, in a group that has the dimension ``station``."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codaflow.formats.metadata import Place
from codaflow.storage.arrays import create
from codaflow.storage.replacement import read_whole
from codaflow.storage.root import Root

_ATTRIBUTE = "station_coordinates"

# The field of a place, whether it is projected, and the units.
COORDINATES = {
    "latitude": ("north", False, "degrees_north"),
    "longitude": ("east", False, "degrees_east"),
    "y": ("north", True, "m"),
    "x": ("east", True, "m"),
}


def write_places(root: Root, group: str, places: Sequence[Place | None]) -> None:
    """Unknown is NaN. ``x`` and ``y`` are there only for a table of local coordinates."""
    names = []
    for name, (field, projected, units) in COORDINATES.items():
        values = [getattr(p, field) if p and p.projected == projected else np.nan for p in places]
        if projected and np.isnan(values).all():
            root.remove(f"{group}/{name}")
            continue
        sizes, about = {"station": len(places)}, {"units": units}
        create(root, f"{group}/{name}", sizes, "f8", [len(places)], attributes=about)[:] = values
        names.append(name)
    attributes = root.group_attributes(group) or {}
    root.set_attributes(group, attributes | {"coordinates": " ".join(names)})


def read_places(root: Root) -> dict[str, Place | None]:
    """Of the published stations. A store of release 0.1.0 has none until its next run."""

    def read() -> dict[str, Place | None]:
        if (attributes := root.group_attributes("stations")) is None:
            return {}
        names = attributes["coordinates"].split()
        stations, *columns = (
            np.asarray(root.array(f"stations/{name}")[...]).tolist() for name in ["station", *names]
        )
        return {
            station: _place(dict(zip(names, values, strict=True)))
            for station, *values in zip(stations, *columns, strict=True)
        }

    return read_whole(root, ["stations"], read)


def places_as_attributes(places: Mapping[str, Place | None]) -> dict[str, str]:
    """For correlations. JSON outlives both a selection and a NetCDF file.

    >>> places_as_attributes({"XX.A": Place(64.0, -19.0), "XX.B": None})
    {'station_coordinates': '{"XX.A": {"latitude": 64.0, "longitude": -19.0}}'}
    """
    known = {station: coordinates_of(place) for station, place in places.items() if place}
    return {_ATTRIBUTE: json.dumps(known)} if known else {}


def places_in_attributes(attributes: Mapping[Any, Any]) -> dict[str, Place | None]:
    known = json.loads(attributes.get(_ATTRIBUTE, "{}"))
    return {station: _place(coordinates) for station, coordinates in known.items()}


def coordinates_of(place: Place) -> dict[str, float]:
    """``latitude`` and ``longitude``, or ``y`` and ``x``."""
    return {
        name: float(getattr(place, field))
        for name, (field, projected, _) in COORDINATES.items()
        if projected == place.projected
    }


def _place(coordinates: Mapping[str, float]) -> Place | None:
    for north, east, projected in (("latitude", "longitude", False), ("y", "x", True)):
        if np.isfinite(coordinates.get(north, np.nan)):
            return Place(coordinates[north], coordinates[east], projected)
    return None
