"""The correlations of any program, imported as they are."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from functools import cached_property

import numpy as np

from codaflow.config import Config
from codaflow.core.arrays import Floats
from codaflow.core.choices import USABLE_BAND
from codaflow.core.days import day_number
from codaflow.core.products import Correlated, Product
from codaflow.core.reasons import Reason
from codaflow.core.traces import crop, remove_offsets
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.reader import Reader
from codaflow.formats.files import File
from codaflow.formats.metadata import Metadata
from codaflow.sources.base import Batch, Grid, Holdings
from codaflow.sources.correlations.catalogue import Catalogue, usual_shape
from codaflow.sources.correlations.index import data_files, keep_only, scan
from codaflow.sources.correlations.lags import resampled, two_sided
from codaflow.sources.correlations.layout import fits, fixed_folder, mistake
from codaflow.sources.correlations.places import as_metadata, find_places
from codaflow.sources.correlations.stacks import Stack, choose
from codaflow.sources.dates import Dates
from codaflow.sources.imported.source import ImportedSource
from codaflow.storage.correlations.inputs import Input, Inputs, Problem
from codaflow.storage.correlations.spacing import note_spacing
from codaflow.storage.notes import Entries, FileIndex, read_note, write_note
from codaflow.storage.root import Root

_PLACES = "places_in_headers"


class CorrelationFiles(ImportedSource):
    """An input's ``details`` has its ``offset``, and one of ``parts`` for each file."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._reader, self._root = Reader(self._folder), Root(config.store)
        self._notes: list[str] = []

    @cached_property
    def metadata(self) -> Metadata:
        if self.config.source.inventory:
            return super().metadata
        return as_metadata(read_note(self._root, _PLACES, {}))

    def check(self) -> None:
        layout = self.config.source.layout
        if cause := mistake(layout):
            raise self.config.error(f'source.layout is "{layout}", which {cause}.')
        self._folder.require()
        if self.config.source.inventory:
            _ = self.metadata

    def unscanned(self, index: FileIndex, dates: Dates) -> list[File]:
        fitting = self._files[True]
        known = keep_only(index, fitting)
        return [file for file in fitting if file.path not in known]

    def scan(self, files: list[File]) -> Entries:
        return scan(self._folder, files)

    def holdings(self, index: FileIndex, dates: Dates) -> Holdings:
        catalogue = Catalogue(self.config, keep_only(index, self._files[True]), self._files[False])
        self._remember_places(catalogue.stacks)
        holdings, used = Holdings({}, {}, catalogue.problems), []
        for name in self.config.bands:
            stacks = catalogue.of_band(name)
            wanted = self._wanted({stack.product for stack in stacks}, f"file of the band {name}")
            stacks = [stack for stack in stacks if stack.product in wanted]
            source = self.config.source
            shape = usual_shape(stacks, source.lags)
            reading = source.kind, source.layout, source.lags, source.mirrored
            holdings.grids[name] = self._grid(name, shape, reading)
            holdings.days[name] = self._days(name, stacks, dates)
            used += stacks
        self._notes = catalogue.notes(used)
        note_spacing(self._root, ((stack.product, day_number(stack.day)) for stack in used))
        return holdings

    def left_out(self, used: set[str], days: Collection[date]) -> list[str]:
        return self._notes

    def produce(
        self,
        day: date,
        grids: Mapping[str, Grid],
        inputs: Mapping[str, Inputs],
        wanted: Sequence[Batch],
    ) -> Iterator[dict[Product, Correlated]]:
        with closing(self._reader):
            yield from super().produce(day, grids, inputs, wanted)

    @cached_property
    def _files(self) -> dict[bool, list[File]]:
        """Those that fit the pattern, and those that do not."""
        self._folder.require()
        source = self.config.source
        files: dict[bool, list[File]] = {True: [], False: []}
        for file in data_files(self._folder, fixed_folder(source.layout), self.config.store):
            if not f"{source.path}/{file.path}/".startswith(f"{source.inventory}/"):
                files[fits(file.path, source.layout)].append(file)
        return files

    def _remember_places(self, stacks: list[Stack]) -> None:
        """They set each pair's coda, so they must outlast the files."""
        if places := find_places(stacks):
            write_note(self._root, _PLACES, read_note(self._root, _PLACES, {}) | places)
            if not self.config.source.inventory:
                self.__dict__.pop("metadata", None)

    def _days(self, band: str, stacks: list[Stack], dates: Dates) -> dict[date, Inputs]:
        groups = defaultdict(list)
        for stack in stacks:
            if dates.has(stack.day):
                groups[stack.day, stack.product].append(stack)
        days: dict[date, Inputs] = defaultdict(dict)
        for (day, product), group in groups.items():
            parts = choose(group, self.config.source.channels)
            details = {
                "offset": self._known_offset(product, day),
                "parts": [self._how_to_read(band, part) for part in parts],
            }
            days[day]["/".join(product)] = Input(tuple(part.file for part in parts), details)
        return dict(days)

    def _how_to_read(self, band: str, stack: Stack) -> tuple[object, ...]:
        problem, header = stack.problem, stack.header
        if not problem and self.config.bands[band].range[1] > USABLE_BAND * header.rate * 1.0001:
            problem = f"it is sampled at {header.rate:g} Hz, too slowly for the band {band}"
        return problem, header.datasets, header.rate, stack.zero, stack.is_flipped

    def _import(self, key: str, source: Input, grid: Grid, day: date) -> Correlated:
        parts, weights = [], []
        for file, how in zip(source.files, source.details["parts"], strict=True):
            problem, datasets, rate, zero, is_flipped = how
            try:
                if problem:
                    raise UnreadableFileError(problem)
                values, weight = self._reader.read(file.path, datasets, day_number(day))
                values = resampled(
                    two_sided(values, zero, self.config.source.lags), rate, grid.rate
                )
                values = self._as_stored(values, key.partition("/")[0], is_flipped)
                parts.append(self._on_grid(values, grid, source.details["offset"]))
                weights.append(weight)
            except UnreadableFileError as error:
                self.problems.setdefault(key, []).append(Problem(file.path, str(error)))
        if not parts:
            return Correlated(None, 0, Reason.UNREADABLE)
        return Correlated(np.average(parts, axis=0, weights=weights), 0, Reason.OK)

    def _as_stored(self, values: Floats, component: str, is_flipped: bool) -> Floats:
        """In the other order of the stations, R and T point the other way too."""
        if is_flipped != self.config.source.mirrored:
            values = values[::-1]
        return -values if is_flipped and sum(map(component.count, "RT")) == 1 else values

    def _on_grid(self, values: Floats, grid: Grid, offset: float) -> Floats:
        missing = grid.lag_samples - len(values) // 2
        # Files of even and of odd length differ by one sample, far beyond any coda.
        if missing > 1:
            own, usual = len(values) // 2 / grid.rate, grid.lag_samples / grid.rate
            raise UnreadableFileError(
                f"its lags reach {own:g} s, where the others reach {usual:g} s. To use it, set "
                f"correlation.max_lag = {own:g}"
            )
        values = np.pad(values, max(missing, 0), "edge")[None]
        return crop(remove_offsets(values, np.array([offset]), grid.rate), grid.lag_samples)
