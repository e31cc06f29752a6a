"""The demo's network, whose ground also changes in one place."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import fft, special

from codaflow.core.arrays import DAY, Floats
from codaflow.core.catalog import KM_PER_DEGREE
from codaflow.synthetic.archive import Network, write_day
from codaflow.synthetic.correlations import Fault, pair_correlations

_RATE = 2.5  # Hz
_MAX_LAG = 100.0  # s
_SPACING_KM = 6.0
_DIFFUSION_KM2 = 60.0  # the diffusivity times the lag of the coda
_OWN_NOISE = 0.3  # at a station, relative to the waves that it shares with the others


@dataclass(frozen=True)
class LocalDrop:
    """A Gaussian patch. Places are ``(east, north)`` in km."""

    centre: tuple[float, float]
    radius_km: float
    size: float
    first_day: int

    def read_by(self, first: tuple[float, float], second: tuple[float, float]) -> float:
        """What a pair reads if its waves diffuse. That is not the kernel of the map."""
        east, north = np.meshgrid(*[np.arange(-40, 40, 0.25) + 0.125] * 2)
        to_first, to_second, to_centre = (
            np.hypot(east - x, north - y) for x, y in (first, second, self.centre)
        )
        kernel = np.exp(-(to_first**2 + to_second**2) / (4 * _DIFFUSION_KM2))
        kernel *= special.k0(to_first * to_second / (2 * _DIFFUSION_KM2))
        patch = self.size * np.exp(-((to_centre / self.radius_km) ** 2) / 2)
        return float(np.average(patch, weights=kernel))


@dataclass(frozen=True)
class Demo:
    network: Network
    places: dict[str, tuple[float, float]]
    local: LocalDrop

    def truth(self, pair: tuple[str, str]) -> Floats:
        """A pair's daily dv/v."""
        is_on = np.arange(len(self.network.dvv)) >= self.local.first_day
        return self.network.dvv + is_on * self.local.read_by(*(self.places[end] for end in pair))

    def station_table(self) -> str:
        """The network lies on the equator."""
        rows = (
            f"{station},{north / KM_PER_DEGREE:.5f},{east / KM_PER_DEGREE:.5f}\n"
            for station, (east, north) in self.places.items()
        )
        return "station,latitude,longitude\n" + "".join(rows)


def demo() -> Demo:
    """Nine stations and sixty days: a drop in one place, then a drop of 0.3 % everywhere that
    heals, a clock that drifts to 0.9 s, and five bad days."""
    days = np.arange(60)
    dvv = np.where(days >= 42, -0.003 * np.exp(-(days - 42) / 12), 0.0)
    grid = product(_SPACING_KM * np.arange(-1, 2), repeat=2)
    places = {f"SY.S{n}": (float(east), float(north)) for n, (north, east) in enumerate(grid, 1)}
    clocks: dict[str, Floats] = {station: np.zeros(len(days)) for station in places}
    clocks["SY.S2"] = 0.9 * np.clip((days - 20) / 30, 0, 1)
    faults: dict[tuple[str, int], Fault] = {
        ("SY.S1", 9): "noise",
        ("SY.S3", 17): "reversed",
        ("SY.S4", 24): "flat",
        ("SY.S3", 36): "gaps",
        ("SY.S1", 52): "corrupt",
    }
    return Demo(Network(dvv, clocks, faults), places, LocalDrop((3.0, 3.5), 3.0, -0.012, 30))


def write_demo_archive(made: Demo, folder: Path) -> None:
    """Each pair shares a source of its own, so that each can have a change of its own."""
    network, count = made.network, round(DAY * _RATE)
    frequencies = fft.rfftfreq(count, 1 / _RATE)
    paths = {
        pair: pair_correlations(
            made.truth(pair), 0 * network.dvv, noise=0, rate=_RATE, max_lag=_MAX_LAG, seed=seed
        )
        for seed, pair in enumerate(network.pairs)
    }
    to_zero_lag = np.exp(2j * np.pi * frequencies * _MAX_LAG).astype(np.complex64)
    for day, when in enumerate(network.dates):
        random = np.random.default_rng([network.seed, day])
        spectra = {station: np.zeros(len(frequencies), np.complex64) for station in made.places}
        for (first, second), responses in paths.items():
            source = random.standard_normal(2 * len(frequencies), np.float32).view(np.complex64)
            path = fft.rfft(responses[day] / np.linalg.norm(responses[day]), count)
            spectra[first] += source
            spectra[second] += source * path * to_zero_lag
        for station, spectrum in spectra.items():
            if offset := network.clocks[station][day]:
                spectrum *= np.exp(-2j * np.pi * frequencies * offset)
            ground = fft.irfft(spectrum, count)
            fault = network.faults.get((station, day))
            factor = {"noise": 0, "reversed": -1}.get(fault or "", 1)
            own = _OWN_NOISE * random.standard_normal(count, np.float32)
            write_day(
                folder, station, when, 100 * (factor * ground / ground.std() + own), _RATE, fault
            )
