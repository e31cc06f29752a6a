"""Cells of the map, and bins of time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from codaflow.core.arrays import Floats, Ints
from codaflow.core.catalog import Times


@dataclass(frozen=True)
class Grid:
    """Square cells of ``size`` degrees, which hold their southern and western edges.

    East of Greenwich they have the paper's numbers. The western half follows on, from 180° W.

    >>> Grid(5).zones([27.0, 19.4], [102.0, -155.3]).tolist()
    [452, 1840]
    >>> Grid(5).corner(1840)
    (-160.0, 15.0)
    """

    size: float

    def zones(self, latitude: ArrayLike, longitude: ArrayLike) -> Ints:
        north = self._floor(np.minimum(latitude, 90 - 1e-6))
        east, columns = self._floor(longitude), self._columns
        # A cell that overhangs the pole would have row -1; it takes the spare last row.
        row = (self._top - north) % (columns + 1)
        return np.asarray((row + (east < 0) * (columns + 1)) * columns + east % columns)

    def corner(self, zone: int) -> tuple[float, float]:
        """Longitude and latitude of the south-west corner."""
        row, east = divmod(zone, self._columns)
        western, row = divmod(row, self._columns + 1)
        north = self._top - (-1 if row == self._columns else row)
        east -= western * self._columns
        return round(float(east * self.size), 9), round(float(north * self.size), 9)

    def regions(self, zones: Iterable[int]) -> list[tuple[int, ...]]:
        """The groups of cells that touch at an edge or a corner, also across the date line."""
        places = {}
        for zone in sorted(zones):
            east, north = (round(degrees / self.size) for degrees in self.corner(zone))
            places[east % (2 * self._columns), north] = zone
        found = []
        while places:
            frontier = [next(iter(places))]
            region = [places.pop(frontier[0])]
            for east, north in frontier:
                for right, up in np.ndindex(3, 3):
                    place = (east + right - 1) % (2 * self._columns), north + up - 1
                    if place in places:
                        region.append(places.pop(place))
                        frontier.append(place)
            found.append(tuple(sorted(region)))
        return found

    @property
    def _columns(self) -> int:
        return math.ceil(round(180 / self.size, 9))

    @property
    def _top(self) -> int:
        return int(self._floor(90)) - 1

    def _floor(self, degrees: ArrayLike) -> Ints:
        # Rounding keeps 0.3 / 0.1 in cell 3.
        cells: Floats = np.round(np.divide(degrees, self.size), 9)
        return np.floor(cells).astype(np.int64)


class BinWidth(NamedTuple):
    """A number of calendar years, calendar months or days."""

    number: int
    unit: Literal["Y", "M", "D"]

    def floor(self, time: np.datetime64) -> np.datetime64:
        """The start of the year, month or day."""
        return np.datetime64(time.astype(f"datetime64[{self.unit}]"), "D")

    def starts(self, first: np.datetime64, last: np.datetime64) -> Times:
        """The first days of the bins that cover two days and all between.

        >>> BinWidth(1, "M").starts(np.datetime64("2020-01-31"), np.datetime64("2020-03-31"))
        array(['2020-01-31', '2020-02-29', '2020-03-31'], dtype='datetime64[D]')
        """
        if self.unit == "D":
            return np.arange(first, last + 1, self.number)
        stride = self.number * (12 if self.unit == "Y" else 1)
        months = np.arange(first.astype("M8[M]"), last.astype("M8[M]") + 1, stride)
        days = months.astype("M8[D]") + (first - months[0].astype("M8[D]"))
        starts: Times = np.minimum(days, (months + 1).astype("M8[D]") - 1)
        return starts[starts <= last]
