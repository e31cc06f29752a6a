"""From the stations' coordinates and the settings to a band's grid, medium and prior."""

import math
from collections.abc import Mapping

import numpy as np

from codaflow.config import Config
from codaflow.config.map import Map
from codaflow.config.model import Band
from codaflow.core.arrays import DAY, Span
from codaflow.core.imaging.geometry import Geometry, Site
from codaflow.core.imaging.grid import Grid, rounded, station_spacing
from codaflow.core.imaging.kernels import Medium
from codaflow.formats.metadata import Metadata, Place
from codaflow.plurals import first_of
from codaflow.tasks.work.bands import BandInput, stored_search

_MOST_CELLS = 10_000
_FRINGE = 1 / 3  # of the stations' spacing
_FASTEST_GUESS = 3.0  # km/s
_MOST_NAMED = 8


def map_geometry(
    config: Config, metadata: Metadata, band: BandInput, settings: Map
) -> tuple[Geometry, list[str], list[str]]:
    """With the stations that are left out, and notes for the run's summary."""
    notes = []
    names = sorted({name for product in band.distances for name in product.stations})
    places = {name: _places(metadata, name, band.layout.day_range) for name in names}
    kinds = [place.projected for own in places.values() for place in own.values()]
    projected = 2 * sum(kinds) > len(kinds)
    sites = {
        name: [Site(round(time / config.step), place[:2]) for time, place in own.items()]
        for name, own in places.items()
        if own and all(place.projected == projected for place in own.values())
    }
    left_out = [name for name in names if name not in sites]
    lacking = f"no coordinates{' of the same kind as the others' if len(set(kinds)) > 1 else ''}"
    codas = {
        product.pair: search.coda
        for product, distance in sorted(band.distances.items())
        if set(product.stations) <= sites.keys()
        and (search := stored_search(config, band.name, band.layout, product, distance))
    }
    if not codas and left_out:
        raise config.error(
            f"[map] needs the coordinates of both stations of a pair, but there are {lacking} for "
            f"{first_of(left_out, _MOST_NAMED)}. Give them in source.inventory, or remove [map]."
        )
    if not codas:
        raise config.error(
            f"[map] has no pair to map in the band {band.name}: every coda lies beyond the "
            f"largest lag. Raise correlation.max_lag, or set bands.{band.name}.coda."
        )
    if left_out:
        notes.append(f"The map leaves out {first_of(left_out, _MOST_NAMED)}, with {lacking}.")
    used = {name: sites[name] for pair in codas for name in pair.split(":")}
    geometry, spacing = lay_out(config, config.bands[band.name], settings, used, codas, projected)
    if settings.cell_km is None and geometry.grid.cell_km > spacing:
        notes.append(
            f"The map's cells are {geometry.grid.cell_km:g} km wide, but most stations are "
            f"{spacing:g} km apart. Check the coordinates of the farthest stations."
        )
    wavelength = _wavelength(config.bands[band.name], geometry.medium.velocity)
    if spacing < wavelength / 3:
        notes.append(
            f"The band {band.name} has waves about {wavelength:.2g} km long, and most stations "
            f"are only {spacing:g} km apart. Its map will resolve few cells. A higher band would "
            "resolve more."
        )
    return geometry, left_out, notes


def lay_out(
    config: Config,
    band: Band,
    settings: Map,
    sites: Mapping[str, list[Site]],
    codas: Mapping[str, Span],
    projected: bool,
) -> tuple[Geometry, float]:
    """With the stations' spacing in km."""
    # The band's velocity is that of the slowest waves.
    velocity = settings.velocity or min(2 * band.velocity, max(band.velocity, _FASTEST_GUESS))
    wavelength = _wavelength(band, velocity)
    medium = Medium(velocity, settings.mean_free_path_km or rounded(wavelength))
    latest = np.array([own[-1].place for own in sites.values()])
    spacing = station_spacing(latest, projected) or rounded(wavelength)
    places = np.array([site.place for own in sites.values() for site in own])
    grid = Grid.around(places, projected, spacing, settings.cell_km)
    if grid.size > _MOST_CELLS:
        raise config.error(
            f"map.cell_km is {grid.cell_km:g} km, which gives {grid.size:,} cells. A map can have "
            f"at most {_MOST_CELLS:,}. Choose larger cells, or leave it unset."
        )
    if not projected and np.abs(grid.north).max() >= 89.5:
        raise config.error(
            "[map] would reach a pole, where a grid of latitude and longitude cannot be used. "
            "Give the stations' x and y in metres in source.inventory."
        )
    smoothing = settings.smoothing_km or max(spacing, 2 * grid.cell_km)
    fringe = max(_FRINGE * spacing, grid.cell_km)
    return Geometry(grid, medium, smoothing, fringe, sites, codas), spacing


def _wavelength(band: Band, velocity: float) -> float:
    """In km, at the middle of the band."""
    return velocity / math.sqrt(band.range[0] * band.range[1])


def _places(metadata: Metadata, station: str, days: range) -> dict[float, Place]:
    """Where a station has stood on these days, by the POSIX time from which it did."""
    start, stop = days.start * DAY, days.stop * DAY
    moves = [change.time for change in metadata.changes(station, lambda _: False)]
    later = [time for time in moves if start < time < stop]
    # An inventory may have gaps, so each place is looked up where its epoch begins.
    code = station.split(".")[1].upper()
    begins = [e.start for e in metadata.epochs if e.place and e.station.upper() == code]
    first = max((time for time in moves if time <= start), default=min(begins, default=0))
    places = {max(t, 0): metadata.place(station, max(t, 0) + 1) for t in (first, *later)}
    if not moves:  # the latest survey is the best
        places = {0: metadata.place(station)}
    return {time: place for time, place in places.items() if place}
