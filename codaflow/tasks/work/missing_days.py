"""Which days are missing or out of date. Only those that may be have their inputs worked out."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

from codaflow.core.days import day_date, day_number
from codaflow.core.products import Product
from codaflow.sources.base import Grid, Holdings, Source
from codaflow.sources.dates import Dates
from codaflow.storage.correlations.band import BandCorrelations, DayMark, Layout
from codaflow.storage.correlations.inputs import Inputs
from codaflow.storage.correlations.ledger import lost_inputs
from codaflow.storage.correlations.plans import DayPlan, DayPlans
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.noise.days import NoiseDays
from codaflow.storage.results.coverage import UnpairedDays, note_unpaired_days, unpaired_days
from codaflow.storage.root import Root


class BandDay(NamedTuple):
    grid: Grid
    inputs: Inputs
    fingerprint: str


class NoiseDay(NamedTuple):
    inputs: Inputs
    fingerprint: str


@dataclass(eq=False)
class DayWork:
    """The bands that are missing or out of date on one day, and its noise if that is."""

    day: date
    bands: Mapping[str, BandDay]
    noise: NoiseDay | None

    def __str__(self) -> str:
        return f"{self.day} {', '.join(self.bands) or 'noise'}"


class MissingDays:
    def __init__(self, source: Source, root: Root, holdings: Holdings) -> None:
        self._source, self._root, self._holdings = source, root, holdings
        self.days = sorted({day for days in holdings.days.values() for day in days})
        """All that the source has."""
        self._bands = {name: BandCorrelations(root, name) for name in holdings.grids}
        self._marks = {name: stored.read_marks() for name, stored in self._bands.items()}
        self._noise_marks = NoiseDays(root).read_marks() if source.config.noise else {}
        self._plans = DayPlans(root, fingerprint(source.setup, holdings.context, holdings.grids))
        self._offered, self._gives_noise = cache(self._offer), cache(source.gives_noise)
        self._unpaired: UnpairedDays = {}

    @property
    def stations(self) -> set[str]:
        """Those that have any input, once the days are found."""
        return self._plans.stations

    def find(self, dates: Dates) -> list[DayWork]:
        """Also makes room for them in the store."""
        self._restart_changed_bands(dates)
        known_unpaired, work = set(unpaired_days(self._root)), []
        for day in self.days:
            plan, stamp = self._plans.get(day_number(day)), self._holdings.stamps.get(day)
            is_lost = plan and plan.is_unpaired and day_number(day) not in known_unpaired
            if not plan or plan.stamp != stamp or is_lost:
                plan = self._plan(day)
            if due := self._work(day, plan):
                work.append(due)
        for name, stored in self._bands.items():
            inputs = ((one.day, one.bands[name].inputs) for one in work if name in one.bands)
            room = {day_number(day): self._offered(frozenset(keys))[0] for day, keys in inputs}
            stored.make_room(room, self._marks[name])
        if any(one.noise for one in work):
            NoiseDays(self._root).prepare()
        note_unpaired_days(self._root, self._unpaired)
        self._plans.save()
        return work

    def _plan(self, day: date) -> DayPlan:
        bands, stations, number = {}, set(), day_number(day)
        for name, days in self._holdings.days.items():
            if day not in days:
                continue
            inputs = days[day]
            stations |= {key.split("/")[0] for key in inputs}
            products, wanted = self._offered(frozenset(inputs))
            if products:
                bands[name] = fingerprint({k: one.contents for k, one in inputs.items()}, wanted)
            elif seconds := self._source.recorded_seconds(inputs):
                self._unpaired[number] = seconds
        noise = {key: one.contents for key, one in self._noise_inputs(day).items()}
        stamp = self._holdings.stamps.get(day, "")
        plan = DayPlan(
            stamp, bands, fingerprint(noise) if noise else None, number in self._unpaired
        )
        if stamp:
            self._plans.put(number, plan, stations)
        return plan

    def _work(self, day: date, plan: DayPlan) -> DayWork | None:
        holdings, number, noise = self._holdings, day_number(day), None
        bands = {
            name: BandDay(grid, holdings.days[name][day], plan.bands[name])
            for name, grid in holdings.grids.items()
            if name in plan.bands
            and self._is_due(day, self._marks[name].get(number), plan.bands[name])
        }
        if plan.noise and self._is_due(day, self._noise_marks.get(number), plan.noise):
            noise = NoiseDay(self._noise_inputs(day), plan.noise)
        return DayWork(day, bands, noise) if bands or noise else None

    def _is_due(self, day: date, mark: DayMark | None, planned: str) -> bool:
        return (
            not mark
            or mark.planned != planned
            or mark.has_old_problems
            or self._source.asks_again(mark)
            or (mark.has_gaps and self._holdings.unsettled.has(day))
        )

    def _offer(self, keys: frozenset[str]) -> tuple[list[Product], str]:
        self._source.check_size(keys)
        products = sorted(self._source.products(keys))
        return products, fingerprint(products)

    def _noise_inputs(self, day: date) -> Inputs:
        """A station needs no partner for this."""
        if not self._source.config.noise:
            return {}
        offered = next(iter(self._holdings.days.values())).get(day, {})
        return {key: one for key, one in offered.items() if self._gives_noise(key)}

    def _restart_changed_bands(self, dates: Dates) -> None:
        changed = {
            name: grid
            for name, grid in self._holdings.grids.items()
            if not self._bands[name].exists or self._bands[name].layout.settings != grid.settings
        }
        for name in changed:
            self._check_nothing_is_lost(name, dates)
        for name, grid in changed.items():
            self._bands[name].reset(Layout(*grid))
            self._marks[name] = {}

    def _check_nothing_is_lost(self, band: str, dates: Dates) -> None:
        """New settings replace a band's correlations, so all of them must be made again."""
        source, records, days = self._source, self._bands[band].inputs, self._holdings.days[band]
        stored = list(filter(Dates.of(source.config).has, map(day_date, records.numbers())))
        change = (
            f"the settings of the band {band} have changed, so its correlations must be computed "
            "again"
        )
        other_way = "To keep them, undo the change, or give the band or the store a new name"
        if outside := [day for day in stored if not dates.has(day)]:
            raise source.config.error(
                f"{change}, but {len(outside)} stored days lie outside this run's dates. "
                f"Run without dates to redo them all. {other_way}."
            )
        gone = {
            day: lost_inputs(records.read(day_number(day)), days.get(day, {})) for day in stored
        }
        if lost := [day for day in stored if any(map(source.wants_input, gone[day]))]:
            raise source.config.error(
                f"{change}, but the files of {len(lost)} stored days, from {lost[0]} on, are gone. "
                f"{other_way}. To drop them, remove correlations/{band} from the store."
            )
