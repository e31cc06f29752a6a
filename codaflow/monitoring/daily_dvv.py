"""Daily dv/v of the network, of its groups and of its pairs, as it is tested for changes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.config.values import seconds
from codaflow.core.arrays import DAY, Bools, Floats, Ints
from codaflow.core.choices import BLIND_TO_CLOCKS
from codaflow.core.network.by_station import PairDays
from codaflow.core.network.mean import mean_and_levels, network_mean
from codaflow.core.network.pair_levels import PairValues
from codaflow.core.products import pairs_within, station_numbers
from codaflow.storage.bare_group import Group
from codaflow.storage.results.groups import group_stations
from codaflow.storage.root import Root

_BY_PRECISION = ("joint", "wavelet", "mwcs", "fpc", "dtw", "classic", "fold")
_HARMLESS_OFFSET = 0.03  # s
_MOST_PAIR_VALUES = 4_000_000  # in a network so large, one station's clock cannot move the mean


@dataclass
class DailyDvv:
    band: str
    component: str
    method: str
    stack: str
    stack_days: int
    first_day: int
    """Counted from 1970."""
    dvv: Floats
    error: Floats
    recorded: Bools
    """Whether the day itself had valid data. A stack has a value on later days too."""
    group: str | None = None


class BandDays:
    """A band's results by the most precise method on the shortest stack.

    For the days ``since`` one, each pair's clock is checked. For the whole record, that is done
    only where the method removes no clock error.
    """

    def __init__(self, root: Root, band: str, since: int | None = None) -> None:
        self._root, self._band = root, band
        methods, stacks, self._components, time = (
            self._read("network", name).tolist()
            for name in ("dvv_method", "stack_length", "component", "time")
        )
        self._method, self._stack = min(methods, key=_BY_PRECISION.index), min(stacks, key=seconds)
        self._choice = methods.index(self._method), stacks.index(self._stack)
        days = np.unique(np.array(time) // DAY)
        self._steps = len(time) // len(days)
        self._stack_steps = seconds(self._stack) * self._steps // DAY
        self._days = days if since is None else days[days >= since]
        self._times = slice((len(days) - len(self._days)) * self._steps, None)
        self._pairs = self._read("dvv", "pair").tolist()
        self.stations, self._ends = station_numbers(self._pairs)
        self._thinning = math.ceil(
            len(self._pairs) * len(self._days) * self._steps / _MOST_PAIR_VALUES
        )
        needs_check = since is not None or self._method in BLIND_TO_CLOCKS
        self._checks_clocks = needs_check and self._thinning == 1
        self._checked: dict[int, PairValues] = {}

    def network(self) -> Iterator[DailyDvv]:
        """Each component."""
        for component in self._component_numbers:
            if self._checks_clocks:
                dvv, error, *_ = self._without_clocks(component)
                dvv, error, *_ = network_mean(dvv, error, self._ends, self._stack_steps)
            else:
                dvv, error = self._published("network", (*self._choice, component))
            yield self._daily(component, dvv, error, slice(None))

    def groups(self) -> Iterator[DailyDvv]:
        """Each group's components."""
        for number, (name, stations) in enumerate(group_stations(self._root, self._band).items()):
            rows = pairs_within(self._pairs, stations)
            for component in self._component_numbers:
                if self._checks_clocks and len(rows):
                    values = PairValues._make(one[rows] for one in self._without_clocks(component))
                    dvv, error, *_ = mean_and_levels(values, self._ends[rows], self._stack_steps)[0]
                else:
                    dvv, error = self._published("groups", (number, *self._choice, component))
                yield self._daily(component, dvv, error, rows, name)

    def pairs(self, component: str) -> PairDays:
        """Of a very large network, a sample of the pairs."""
        dvv, error, _, segment = self._without_clocks(self._components.index(component))
        last_segment = segment[:, self._steps - 1 :: self._steps]
        return PairDays(*self._by_day(dvv, error), last_segment, self._ends[:: self._thinning])

    @property
    def _component_numbers(self) -> range:
        return range(len(self._components) if len(self._days) else 0)

    def _daily(
        self, component: int, dvv: Floats, error: Floats, rows: Any, group: str | None = None
    ) -> DailyDvv:
        dvv, error = self._by_day(dvv, error)
        recorded = np.isfinite(error)
        if self._stack_steps > self._steps and recorded.any():
            valid = self._read("screening", "valid", (component, rows, self._times))
            recorded = np.asarray(valid.reshape(len(valid), -1, self._steps).any(axis=(0, 2)))
        return DailyDvv(
            self._band,
            self._components[component],
            self._method,
            self._stack,
            max(1, self._stack_steps // self._steps),
            int(self._days[0]),
            dvv,
            error,
            recorded,
            group,
        )

    def _by_day(self, dvv: Floats, error: Floats) -> tuple[Floats, Floats]:
        by_day = (*dvv.shape[:-1], -1, self._steps)
        weights = np.nan_to_num(error**-2.0).reshape(by_day)
        total = np.where(weights.any(axis=-1), weights.sum(axis=-1), np.nan)
        mean = (np.nan_to_num(dvv).reshape(by_day) * weights).sum(axis=-1) / total
        return mean, np.sqrt(min(self._stack_steps, self._steps) / total)

    def _published(self, kind: str, where: tuple[int, ...]) -> tuple[Floats, Floats]:
        dvv, error = (self._read(kind, name, (*where, self._times)) for name in ("dvv", "error"))
        return dvv, error

    def _without_clocks(self, component: int) -> PairValues:
        """A pair's value counts only if its method removed the offset that screening found."""
        if component not in self._checked:
            where = (component, slice(None, None, self._thinning), self._times)
            dvv, error, removed = (
                self._read("dvv", name, (*self._choice, *where))
                for name in ("dvv", "error", "offset")
            )
            valid = self._read("screening", "valid", where)
            found, doubt = (
                self._stacked(np.where(valid, self._read("screening", name, where), np.nan))
                for name in ("offset", "offset_error")
            )
            is_removed = np.abs(removed - found) <= np.maximum(_HARMLESS_OFFSET, 4 * doubt)
            dvv, error = (np.where(is_removed, values, np.nan) for values in (dvv, error))
            self._checked[component] = PairValues(
                dvv, error, np.zeros(dvv.shape, np.float32), self._segments(where, dvv.shape)
            )
        return self._checked[component]

    def _segments(self, where: tuple[Any, ...], shape: tuple[int, ...]) -> Ints:
        if not self._root.has(f"screening/{self._band}/segment"):  # as release 0.1.0 left it
            return np.zeros(shape, int)
        return self._read("screening", "segment", where)

    def _stacked(self, values: Floats) -> Floats:
        """The mean of ``(pair, time)`` values over each trailing stack, without the missing."""
        known = np.isfinite(values)
        sums = np.cumsum([np.where(known, values, 0), known], axis=-1, dtype=float)
        sums[..., self._stack_steps :] -= sums[..., : -self._stack_steps].copy()
        return np.asarray(sums[0] / np.where(sums[1] > 0, sums[1], np.nan))

    def _read(self, kind: str, name: str, where: tuple[Any, ...] = ()) -> NDArray[Any]:
        return Group(self._root, f"{kind}/{self._band}").read(name, *where)
