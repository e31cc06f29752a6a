"""A folder of waveform files. Their headers, not their names, say what they hold."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from codaflow.core.arrays import DAY
from codaflow.core.days import day_number
from codaflow.errors import SourceError, UnreadableFileError
from codaflow.formats.files import File, Folder
from codaflow.formats.metadata import Metadata
from codaflow.sources.archive.growing import is_torn_by_its_writer
from codaflow.sources.archive.layouts import LAYOUTS, Label, is_layout, label
from codaflow.sources.archive.listing import Listing
from codaflow.sources.archive.stock import Stock
from codaflow.sources.archive.summaries import DENIED, UNREAD, UNWANTED
from codaflow.sources.base import Holdings
from codaflow.sources.continuous.orientation import Orientations
from codaflow.sources.continuous.source import ContinuousSource
from codaflow.sources.dates import Dates
from codaflow.sources.lazy_days import LazyDays
from codaflow.storage.correlations.inputs import Input, Inputs, Problem
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import Entries, FileIndex

if TYPE_CHECKING:
    from obspy import Trace

_SKIPPED_FOLDERS = frozenset({"STACKS", "CROSS_CORRELATIONS", "__MACOSX", "__pycache__"})


class Archive(ContinuousSource):
    _asked: Dates | None = None
    """The call's own dates, if it has any. Every file within them is looked at."""

    @cached_property
    def _folder(self) -> Folder:
        return Folder(self.config.source.path)

    def all_files(self) -> Iterator[tuple[File, Label]]:
        """Every file that may hold waveforms."""
        self._folder.require()
        for file in self._folder.walk("", self._enters):
            if (named := self._label(file.path)) is not None:
                yield file, named

    def check(self) -> None:
        layout = self.config.source.layout
        if not is_layout(layout):
            raise self.config.error(
                f'source.layout is "{layout}", but takes auto, {", ".join(LAYOUTS)}, '
                'or a pattern such as "YEAR/STA/*.mseed".'
            )
        self._folder.require()
        _ = self.metadata

    def limit(self, dates: Dates) -> Dates:
        self._asked = None if dates == Dates() else dates
        return super().limit(dates)

    def unscanned(self, index: FileIndex, dates: Dates) -> list[File]:
        self._folder.require()
        setup = fingerprint(self.setup, self.config.source.path, self.config.source.inventory)
        listing = Listing(self._folder, index, setup, dates, self._asked)
        files = []
        entries: Entries = {}
        for file in listing.changes(self._enters, lambda path: self._label(path) is not None):
            named = self._label(file.path)
            is_wanted = self._wants_name(named)
            entries[file.path] = [UNREAD if is_wanted else UNWANTED, None, [], _told_by(named)]
            if named and is_wanted and (named.day is None or dates.has(named.day, margin=1)):
                files.append(file)
        index.add(None, entries)
        return sorted(files)

    def scan(self, files: list[File]) -> Entries:
        return {file.path: self._entry(file) for file in files}

    def holdings(self, index: FileIndex, dates: Dates) -> Holdings:
        stock = Stock(index, self.config, self._wants_file, self.wants_channel)
        self.learn_channels(stock.channels)
        if not any((rates := stock.rates()).values()):
            return self._nothing(stock)
        grids, stamps = self.grids(rates), stock.stamps(dates)
        rate = next(iter(grids.values())).rate
        days = LazyDays(stamps, lambda day: self.choose_inputs(day, stock.offers(day), rate))
        # Only through these does one day's file bear on the inputs of other days.
        context = fingerprint(sorted(stock.strays), _lone_channels(stock.channels))
        return Holdings(
            grids, dict.fromkeys(grids, days), stock.problems, stamps=stamps, context=context
        )

    def still_has(self, path: str) -> bool:
        return self._folder.has(path)

    def recorded_seconds(self, inputs: Inputs) -> dict[str, float]:
        return {key: one.seconds for key, one in inputs.items() if self.may_pair(key.split("/")[0])}

    def _read(self, key: str, source: Input, day: date) -> Iterator["Trace"]:
        from codaflow.formats.waveforms import decode_waveforms  # ObsPy is slow to import

        midnight = day_number(day) * DAY
        # A known clock error brings samples in from beyond midnight.
        errors = self.known_clock_errors(key.split("/")[0], day)
        margin = max((abs(error) for _, error in errors), default=0) + 1
        for file in source.files:
            parts: list[tuple[int, int | None]]
            parts = [part[1:] for part in source.parts if part.path == file.path]
            for start, stop in parts or [(0, None)]:
                length = 0
                try:
                    content = self._folder.read(file.path, start, stop)
                    length = len(content)
                    traces, damage = decode_waveforms(
                        content, (midnight - margin, midnight + DAY + margin)
                    )
                    del content
                except UnreadableFileError as error:
                    traces, damage = [], str(error)
                if damage and not is_torn_by_its_writer(file, length, damage):
                    self.problems.setdefault(key, []).append(Problem(file.path, damage))
                yield from traces

    def _label(self, path: str) -> Label | None:
        source = self.config.source
        return None if f"{source.path}/{path}" == source.inventory else label(path, source.layout)

    def _wants_name(self, named: Label | None) -> bool:
        return named is not None and self.wants_channel(named.station, named.channel)

    def _wants_file(self, path: str) -> bool:
        """Whether its name does not rule it out."""
        return self._wants_name(self._label(path))

    def _enters(self, folder: str) -> bool:
        is_store = (
            folder.endswith(".zarr") or f"{self._folder.location}/{folder}" == self.config.store
        )
        return not is_store and folder.rpartition("/")[2] not in _SKIPPED_FOLDERS

    def _entry(self, file: File) -> list[Any]:
        from codaflow.formats.waveforms.contents import read_contents

        try:
            found = read_contents(partial(self._folder.read, file.path))
        except UnreadableFileError as error:
            return [file.stamp, str(error), [], _told_by(self._label(file.path))]
        except PermissionError as error:
            # With a stamp that fits nothing, the next run looks again.
            problem = f"it could not be read this time: {error}"
            return [DENIED, problem, [], _told_by(self._label(file.path))]
        rows = [[*key, round(seconds)] for key, seconds in found.seconds.items()]
        details: dict[str, Any] = {f"{n} {day}": list(at) for (n, day), at in found.places.items()}
        details |= {"exact": True} if found.needs_exact_times else {}
        details |= {} if rows else _told_by(self._label(file.path))
        return [file.stamp, found.damage, rows, details]

    def _nothing(self, stock: Stock) -> Holdings:
        """Say why no channel is of use, unless it is only that the dates have none."""
        source, problems = self.config.source, stock.problems
        if stock.has_unread_files:
            return Holdings({}, {}, problems)
        if problems:
            cause = f"no file there can be used. {problems[0].path}: {problems[0].message}"
        elif found := stock.channels | stock.strays:
            cause = (
                "no channel there fits source.stations, source.channels and the components. It "
                f"has {', '.join(sorted(found)[:4])}{' and more' * (len(found) > 4)}"
            )
        else:
            cause = f'it holds no waveform files of layout "{source.layout}"'
        raise SourceError(f"source.path is {source.path}, but {cause}.")


def _told_by(named: Label | None) -> dict[str, Any]:
    """The details of an entry without contents."""
    details: dict[str, Any] = {}
    if named and named.station and named.channel:
        details["named"] = f"{named.station}/{named.channel}"
    if named and named.day:
        details["day"] = day_number(named.day)
    return details


def _lone_channels(names: set[str]) -> list[str]:
    orientations = Orientations(Metadata())
    for name in names:
        orientations.learn(*name.split("/"))
    return sorted(name for name in names if orientations.is_lone(*name.split("/")))
