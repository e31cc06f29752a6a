"""Networks above a known change, for the tests and the benchmark. Places are in km.

The pairs' dv/v comes from kernels that are evaluated here on their own, on fine cells.
"""

from functools import cache
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy import special

from codaflow.core.imaging.geometry import Geometry, Site
from codaflow.core.imaging.grid import Grid
from codaflow.core.imaging.inversion import MIN_RESOLUTION, Image, invert
from codaflow.core.imaging.kernels import Medium, kernel
from codaflow.core.imaging.series import MapSeries
from codaflow.core.network.pair_levels import PairValues
from codaflow.core.products import station_numbers

NINE = tuple((north, east) for north in (-6, 0, 6) for east in (-6, 0, 6))
CODA = (10.0, 50.0)
DEFAULT_MEDIUM = Medium(2.0, 6.3)
FINE = Grid((0.0, 0.0), (120, 120), 0.5, projected=True)


def diffusion_kernel(points, first, second, time, medium):
    """Pacheco and Snieder's closed form, per square km and over the lapse time."""
    spread = 2 * medium.velocity * medium.mean_free_path * time  # 4 D t
    r1, r2 = (np.linalg.norm(points - np.array(end), axis=-1) for end in (first, second))
    apart = np.linalg.norm(np.subtract(first, second))
    exponent = (apart**2 - (r1 + r2) ** 2) / spread
    return 2 * np.exp(exponent) * special.k0e(2 * r1 * r2 / spread) / (np.pi * spread)


def centres(grid):
    """``(cell, 2)``, north and east."""
    return grid.points()[:, 1::-1]


@cache
def true_kernel(kind, first, second):
    """``kind`` is a medium, "diffusion" with a free path of 1 km, or "ray", a 2 km wide line."""
    points = centres(FINE)
    if kind == "diffusion":
        shares = diffusion_kernel(points, first, second, 30.0, Medium(1.5, 1.0))
    elif kind == "ray":
        line = np.linspace(first, second, 15)[:, None]
        shares = np.exp(-((points - line) ** 2).sum(axis=-1) / 2).sum(axis=0)
    else:
        return kernel(FINE, 1000.0 * np.array([first, second]), CODA, kind)[:-1]
    return shares / shares.sum()


def drop(points, place, size=-0.01, width=2.0):
    return size * np.exp(-((points - np.array(place)) ** 2).sum(axis=-1) / (2 * width**2))


class Layout:
    """Stations, with the grid and the prior that the default settings give at a 6 km spacing."""

    def __init__(self, places=NINE, *, single_station=False):
        self.places = {f"XX.S{number:02}": place for number, place in enumerate(places)}
        choose = combinations_with_replacement if single_station else combinations
        self.pairs = [":".join(ends) for ends in choose(self.places, 2)]
        self.stations = station_numbers(self.pairs)[1]
        grid = Grid.around(1000.0 * np.array(places), True, 6.0, None)
        sites = {
            name: [Site(0, (1000.0 * north, 1000.0 * east))]
            for name, (north, east) in self.places.items()
        }
        codas = dict.fromkeys(self.pairs, CODA)
        self.geometry = Geometry(grid, DEFAULT_MEDIUM, 6.0, 2.0, sites, codas)
        self.basis, self.points = self.geometry.basis(), centres(grid)

    def seen(self, place, kind=DEFAULT_MEDIUM, **shape):
        """Each pair's dv/v from a drop."""
        field = drop(centres(FINE), place, **shape)
        ends = ([self.places[name] for name in pair.split(":")] for pair in self.pairs)
        return np.array([true_kernel(kind, *one) @ field for one in ends])

    def of_station(self, number):
        return (self.stations == number).any(axis=1)

    def noise(self, random, steps, error, share=0.0):
        """``(step, pair)``. Each of a pair's stations causes ``share`` of its variance."""
        own = random.standard_normal((steps, len(self.pairs)))
        shared = random.standard_normal((steps, len(self.places)))[:, self.stations].sum(axis=-1)
        return error * (np.sqrt(1 - 2 * share) * own + np.sqrt(share) * shared)

    def maps(self, dvv, error, segment=0):
        """Of ``(step, pair)`` values. Pairs that have a value on the first step share a zero."""
        is_founder, stations, images = np.isfinite(dvv[0]), self.stations, []
        series = MapSeries(self.basis.responses, stations, stations, is_founder, 1)

        def solve(observed):
            images[-1] = invert(self.basis, observed)
            return images[-1].amplitudes

        fields = np.broadcast_arrays(dvv, error, 0.0, segment)
        for step, values in enumerate(zip(*fields, strict=True)):
            images.append(Image(*np.full((3, len(self.points)), np.nan), self.basis[1][0], np.nan))
            series.advance(step, PairValues(*values), np.arange(len(stations)), solve)
        return Image(*map(np.array, zip(*images, strict=True)))

    def miss(self, images, place):
        """For each step, the distance from the lowest resolved cell to a place."""
        lowest = np.where(images.resolution >= MIN_RESOLUTION, images.dvv, np.inf).argmin(axis=-1)
        return np.linalg.norm(self.points[lowest] - place, axis=-1)


def scores(images, steps=np.s_[:]):
    """The resolved cells' dv/v over their errors."""
    return (images.dvv / images.error)[steps][images.resolution[steps] >= MIN_RESOLUTION]
