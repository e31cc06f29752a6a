"""What the indexed files hold: their channels, their problems, and the offers of each day."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache, lru_cache
from typing import Any

from codaflow.config import Config
from codaflow.core.days import day_date, day_number
from codaflow.formats.files import File
from codaflow.sources.archive.growing import is_growing
from codaflow.sources.archive.summaries import (
    contents_of,
    details_of,
    genuine_channels,
    summarise,
)
from codaflow.sources.continuous.choice import Offer
from codaflow.sources.dates import Dates, is_plausible
from codaflow.storage.correlations.inputs import FilePart, Problem
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import Entries, FileIndex

_DAYS_AT_ONCE = 32


class Stock:
    """It keeps no list of files, and reads a day's from the index when asked."""

    def __init__(
        self,
        index: FileIndex,
        config: Config,
        wants_file: Callable[[str], bool],
        wants_channel: Callable[[str, str], bool],
    ) -> None:
        self._index, self._wants_file = index, wants_file
        self._wants = cache(lambda name: wants_channel(*name.split("/")))
        self.has_unread_files, named = False, set()
        odd: Entries = {}
        self._seconds: Counter[tuple[str, float]] = Counter()
        self._pages: dict[int, dict[int, str]] = defaultdict(dict)
        for number, summary in index.summaries(summarise):
            self.has_unread_files |= summary["has_unread_files"]
            named.update(summary["named"])
            odd |= summary["odd"]
            for name, rate, seconds in summary["seconds"]:
                self._seconds[name, rate] += seconds
            for day, stamp in summary["days"]:
                self._pages[day][number] = stamp
        self._genuine = {name for name, _ in self._seconds}.union(
            *(genuine_channels(entry, config.correlation.window) for entry in odd.values())
        )
        self.channels = self._genuine | named
        """Wanted or not."""
        self.strays = {row[0] for entry in odd.values() for row in entry[2]} - self._genuine
        self._growing = {path: one for path, one in odd.items() if is_growing(one, config.step)}
        self.problems = self._judge(odd)
        self._entries_near = lru_cache(maxsize=2)(self._read_entries)

    def rates(self) -> dict[str, float]:
        """Each wanted channel's usual rate, not its highest: one damaged header can claim any."""
        rarest_first = sorted(self._seconds, key=lambda key: (self._seconds[key], key))
        return dict(sorted(dict(key for key in rarest_first if self._wants(key[0])).items()))

    def stamps(self, dates: Dates) -> dict[date, str]:
        """The days that have files, each with what changes when they do."""
        stamps = {day: " ".join(pages.values()) for day, pages in sorted(self._pages.items())}
        for path, entry in self._growing.items():
            for day in _days_of(entry):
                stamps[day] += path
        dated = ((day_date(day), stamp) for day, stamp in stamps.items())
        return {day: fingerprint(one) for day, one in dated if dates.has(day) and is_plausible(day)}

    def offers(self, day: date) -> dict[str, Offer]:
        offers: dict[str, Offer] = {}
        number = day_number(day)
        for path, entry in self._entries_near(number // _DAYS_AT_ONCE)[number].items():
            if not self._wants_file(path) or (path in self._growing and not entry[2]):
                continue
            details = details_of(entry)
            # Another stamp redoes the days that were made from the file.
            endings = [":exact"] * ("exact" in details) + [":growing"] * (path in self._growing)
            file = File(path, entry[0] + "".join(endings))
            for name, rate, own_day, seconds in contents_of(entry):
                if own_day == number and self._wants(name) and not self._is_stray(name, rate):
                    old = offers.get(name, Offer(0, 0, ()))
                    place = details.get(f"{name} {number}")
                    offers[name] = Offer(
                        max(old.rate, rate),
                        old.seconds + seconds,
                        (*old.files, file),
                        old.parts + ((FilePart(path, *place),) if place else ()),
                    )
        return offers

    def _is_stray(self, name: str, rate: float) -> bool:
        return bool(rate) and name not in self._genuine

    def _judge(self, odd: Entries) -> list[Problem]:
        """The problems of the odd files. What is sound in them counts towards the rates."""
        problems = []
        for path in sorted(filter(self._wants_file, odd)):
            problem = None if path in self._growing else odd[path][1]
            for name, rate, day, seconds in contents_of(odd[path]):
                if not self._wants(name):
                    continue
                if self._is_stray(name, rate):
                    problem = f"a few stray records of {name} are left out"
                elif not is_plausible(day_date(day)):
                    problem = f"records dated {day_date(day)} are left out"
                else:
                    self._seconds[name, rate] += seconds + bool(rate)
            if problem:
                problems.append(Problem(path, problem))
        return problems

    def _read_entries(self, block: int) -> dict[int, Entries]:
        """By day. Many are gathered at once, since a page that came late has a few of each."""
        days = range(block * _DAYS_AT_ONCE, (block + 1) * _DAYS_AT_ONCE)
        found: dict[int, Entries] = {day: {} for day in days}
        for number in {number for day in days for number in self._pages.get(day, ())}:
            for path, entry in self._index.page(number).items():
                for day in _days_of(entry):
                    if day in days:
                        found[day][path] = entry
        return found


def _days_of(entry: list[Any]) -> Iterable[int]:
    return {day for _, _, day, _ in contents_of(entry)}
