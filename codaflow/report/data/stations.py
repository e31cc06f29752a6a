"""Where the stations stand, and how the ground changed around each."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from codaflow.config import Config
from codaflow.core.arrays import Floats, Ints, Span
from codaflow.errors import CodaflowError
from codaflow.plurals import first_of
from codaflow.report.data.series import FRESH_DAYS, Times

if TYPE_CHECKING:
    from codaflow.formats.metadata import Metadata

_NAMED = 8
KM_PER_DEGREE = 111.2


@dataclass
class ScaleBar:
    """In the units of the map's axes."""

    west: float
    east: float
    north: float
    label: str


@dataclass
class Stations:
    """Places are in degrees, or in km where ``projected``; NaN where unknown."""

    names: list[str]
    east: Floats
    north: Floats
    projected: bool
    note: str

    @property
    def placed(self) -> bool:
        return bool(np.isfinite(self.east).any())

    @property
    def aspect(self) -> float:
        """How much longer a unit of ``north`` is than one of ``east``."""
        if self.projected or not self.placed:
            return 1.0
        return float(1 / max(0.05, np.cos(np.radians(np.nanmean(self.north)))))

    def extent(self, epicentres: list[tuple[float, float]]) -> list[Span] | None:
        """A map's eastward and northward limits: the stations, and the epicentres close by."""
        if not self.placed:
            return None
        places = np.c_[self.east, self.north][np.isfinite(self.east)]
        size = np.ptp(places, axis=0).max() or 0.05
        near = [one for one in epicentres if np.abs(places - one).max(axis=1).min() < size]
        shown = np.array([*places, *near])
        # A line of stations still gets a map with some width.
        units = np.array([self.aspect, 1.0])
        sides = np.ptp(shown, axis=0) / units
        longest = sides.max() or 0.05
        halves = (np.maximum(sides, 0.5 * longest) / 2 + 0.2 * longest) * units
        centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
        lows, highs = centre - halves, centre + halves
        return list(zip(lows.tolist(), highs.tolist(), strict=True))

    @property
    def _km_per_north(self) -> float:
        return 1.0 if self.projected else KM_PER_DEGREE

    def scale_bar(self, extent: list[Span]) -> ScaleBar:
        """A round distance in the lower left corner, of at most half of the map's width."""
        (west, east), (south, north) = extent
        km_per_east = self._km_per_north / self.aspect
        most = (east - west) * km_per_east / 2
        decade = 10 ** np.floor(np.log10(most))
        km = float(decade * max(digit for digit in (1, 2, 5) if digit * decade <= most * 1.001))
        start = west + 0.05 * (east - west)
        label = f"{km:g} km" if km >= 1 else f"{1000 * km:g} m"
        return ScaleBar(start, start + km / km_per_east, south + 0.03 * (north - south), label)

    def distances(self, ends: Ints) -> Floats:
        """Between ``(pair, 2)`` station numbers, in km on the flat map."""
        east, north = (np.diff(places[ends])[:, 0] for places in (self.east, self.north))
        return np.asarray(self._km_per_north * np.hypot(east / self.aspect, north))

    def unwrap(self, longitude: float) -> float:
        """The same meridian, on the side of the date line where the stations are drawn."""
        centre = float(np.nanmean(self.east)) if self.placed and not self.projected else 0.0
        return (longitude - centre + 180) % 360 - 180 + centre


def read_metadata(config: Config) -> "Metadata | str":
    """The source's metadata, or why there is none. The imports are slow, so each waits."""
    try:
        if config.source.inventory:
            from codaflow.formats.inventory import read_inventory

            return read_inventory(config.source.inventory)
        if config.source.kind != "archive":
            from codaflow.sources import open_source

            return open_source(config).metadata
    except (CodaflowError, OSError) as error:
        return str(error)
    return ""


def locate(names: list[str], metadata: "Metadata | str") -> Stations:
    places = [None if isinstance(metadata, str) else metadata.place(name) for name in names]
    kinds = [place.projected for place in places if place]
    projected = 2 * sum(kinds) > len(kinds)
    north, east = np.full((2, len(names)), np.nan)
    for row, place in enumerate(places):
        if place and place.projected == projected:
            north[row], east[row] = place.north, place.east
    if not kinds:
        cause = metadata if isinstance(metadata, str) and metadata else "Set source.inventory."
        note = f"There is no map, because the stations have no coordinates. {cause}"
        return Stations(names, east, north, False, note)
    if projected:
        north, east = north / 1000, east / 1000
    elif np.nanmax(east % 360) - np.nanmin(east % 360) + 1 < np.nanmax(east) - np.nanmin(east):
        east %= 360  # the network spans the date line
    lost = [name for name, value in zip(names, east, strict=True) if np.isnan(value)]
    note = f"Not on the map, because they have no coordinates: {first_of(lost, _NAMED)}."
    return Stations(names, east, north, projected, note if lost else "")


@dataclass
class StationChange:
    day: str
    value: Floats
    """For each station, the median of the latest dv/v of its pairs that are not stale."""
    last_days: list[str]
    """The last on which each station had a value, or empty."""
    limit: float
    """Of the colour scale, in percent."""
    note: str
    """Names the stale stations."""


def station_change(
    values: Floats, times: Times, ends: Ints, names: list[str], now: np.datetime64, quiet: float
) -> StationChange:
    """From each pair's last value and its time. ``now`` is the end of the last day.

    The colour scale reaches ``quiet`` at least.
    """
    fresh = times >= now - np.timedelta64(FRESH_DAYS, "D")
    medians = station_medians(np.where(fresh, values, np.nan), ends, len(names))
    last = np.full(len(names), "NaT", "datetime64[D]")
    np.fmax.at(last, ends.ravel(), times.astype("datetime64[D]").repeat(2))
    is_stale = np.isnan(medians) & ~np.isnat(last)
    stale = [f"{names[row]} (last value on {last[row]})" for row in np.flatnonzero(is_stale)]
    return StationChange(
        str(now - np.timedelta64(1, "D")),
        medians,
        ["" if np.isnat(day) else str(day) for day in last],
        float(np.fmax.reduce(np.abs(medians), initial=quiet)),
        f"No recent data: {first_of(stale, _NAMED)}." if stale else "",
    )


def station_medians(values: Floats, ends: Ints, count: int) -> Floats:
    """For each of ``count`` stations, the median over its pairs that have a value.

    >>> station_medians(np.array([1.0, 3.0, np.nan]), np.array([[0, 1], [0, 2], [1, 3]]), 4)
    array([ 2.,  1.,  3., nan])
    """
    known = np.isfinite(values)
    owners, doubled = ends[known].ravel(), values[known].repeat(2)
    order = np.argsort(owners)
    stations, starts = np.unique(owners[order], return_index=True)
    medians = np.full(count, np.nan)
    medians[stations] = [np.median(own) for own in np.split(doubled[order], starts)[1:]]
    return medians
