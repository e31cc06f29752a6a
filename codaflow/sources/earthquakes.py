"""Finding the catalogue's events near the network, within the days that have dv/v."""

import re
from pathlib import Path

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.core.catalog import KM_PER_DEGREE, Catalog, distance_km, wrap_longitude
from codaflow.errors import CodaflowError
from codaflow.formats.catalogs import read_catalog
from codaflow.formats.locations import is_url
from codaflow.formats.time_zones import parse_zone
from codaflow.sources.base import Source
from codaflow.sources.fdsn.event_pages import ServiceError
from codaflow.sources.fdsn.event_service import fetch_catalog, names_area
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.results.reader import open_group
from codaflow.storage.root import Root

_NAMED_ROWS = 3


def _in_settings(message: str) -> str:
    """A run has settings where the ``catalog`` command has options."""
    message = re.sub(r"--columns (?=\w+,)", "events.columns with ", message)
    return message.replace("--columns", "events.columns").replace("--time-zone", "events.time_zone")


class EventSearch:
    """``notes`` gathers what the run's summary should say of it."""

    def __init__(self, source: Source, root: Root, bands: list[str]) -> None:
        self.config, self.settings, self.root = source.config, source.config.events, root
        self.notes: list[str] = []
        self.zone = parse_zone(self.settings.time_zone) if self.settings.time_zone else None
        self.columns = [name for names in self.settings.columns for name in names.split(",")]
        grids = [open_group(root, f"screening/{band}") for band in bands]
        self.start = min(grid["time"].values[0] for grid in grids).astype("datetime64[s]")
        last = max(grid["time"].values[-1] for grid in grids).astype("datetime64[s]")
        self.end = last + np.timedelta64(self.config.step, "s")
        names = {name for grid in grids for pair in grid["pair"].values for name in pair.split(":")}
        places = [source.metadata.place(name) for name in sorted(names)]
        located = [place[:2] for place in places if place and not place.projected]
        self.places = np.array([self.settings.centre] if self.settings.centre else located)
        if not len(self.places):
            self.notes.append(
                "Events: the stations have no latitude and longitude, so events at any distance "
                "are used. Set source.inventory or events.centre."
            )

    def nearby(self) -> Catalog | None:
        """``None`` if the service is down and has never answered."""
        location = str(self.settings.catalog)
        catalog = self._ask(location) if is_url(location) else self._read(Path(location))
        if catalog is None:
            return None
        events = catalog[(catalog.time >= self.start) & (catalog.time < self.end)]
        far = self.distances(events) > self.settings.radius_km
        if far.any() and is_url(location) and names_area(location):
            self.notes.append(
                f"Events: {far.sum():,} in the area that events.catalog names were left out, "
                "because they lie beyond events.radius_km."
            )
        events = events[~far]
        if unknown := int(np.isnan(events.magnitude).sum()):
            self.notes.append(f"Events: {unknown:,} were left out because they have no magnitude.")
        return events[events.magnitude >= self.settings.min_magnitude]

    def distances(self, events: Catalog) -> Floats:
        """To the nearest station, or to the centre if that is set."""
        nearest = np.full(len(events), np.nan)
        for north, east in self.places:
            nearest = np.fmin(nearest, distance_km(north, east, events.latitude, events.longitude))
        return nearest

    def _read(self, path: Path) -> Catalog:
        try:
            reading = read_catalog(path, self.zone, self.columns)
        except CodaflowError as error:
            problem = _in_settings(str(error))
            raise self.config.error(f"events.catalog: {problem} dv/v itself is stored.") from None
        self.notes += map(_in_settings, reading.details(_NAMED_ROWS))
        return reading.catalog

    def _ask(self, url: str) -> Catalog | None:
        """The last answer is kept, to stand in while the service is down."""
        asked = fingerprint(url)
        try:
            reading = fetch_catalog(url, self._limits(), self.zone, self.columns)
        except ServiceError as error:
            kept = read_note(self.root, "catalog", {})
            if kept.get("asked") != asked:
                self.notes.append(f"Events: {error} They were not updated.")
                return None
            self.notes.append(f"Events: {error} Its last answer is used.")
            return Catalog.from_plain(kept["events"])
        write_note(self.root, "catalog", {"asked": asked, "events": reading.catalog.plain()})
        self.notes += map(_in_settings, reading.details(_NAMED_ROWS))
        return reading.catalog

    def _limits(self) -> dict[str, str | float]:
        limits: dict[str, str | float] = {
            "starttime": str(self.start),
            "endtime": str(self.end),
            "minmagnitude": self.settings.min_magnitude,
        }
        if len(self.places):
            north, east = self.places[0]
            extent = distance_km(north, east, *self.places.T).max()
            # A little more, since services differ on the shape of the Earth.
            degrees = 1.01 * (extent + self.settings.radius_km) / KM_PER_DEGREE
            limits["latitude"], limits["longitude"] = float(north), float(wrap_longitude(east))
            limits["maxradius"] = min(180.0, round(float(degrees), 4))
        return limits
