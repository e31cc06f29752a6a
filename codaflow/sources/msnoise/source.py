"""The daily correlations of an MSNoise project, imported as they are."""

from collections import Counter, defaultdict
from datetime import date
from functools import cached_property

import numpy as np

from codaflow.core.products import Correlated
from codaflow.core.reasons import Reason
from codaflow.core.traces import crop, remove_offsets
from codaflow.errors import SourceError, UnreadableFileError
from codaflow.formats.files import File
from codaflow.formats.metadata import Metadata
from codaflow.sources.base import Grid, Holdings
from codaflow.sources.dates import Dates, is_plausible
from codaflow.sources.imported.source import ImportedSource
from codaflow.sources.msnoise.project import Project, read_project
from codaflow.sources.msnoise.stack_files import Stack, find_stacks, read_stack
from codaflow.storage.correlations.inputs import Input, Problem
from codaflow.storage.notes import FileIndex
from codaflow.storage.root import Root

_SAMPLED_FILES = 15
_REMEMBERED = "msnoise"  # the group of the store that keeps what a server last answered


class MsnoiseStacks(ImportedSource):
    @cached_property
    def project(self) -> Project:
        return read_project(self._folder, Root(self.config.store).group_attributes(_REMEMBERED))

    @cached_property
    def metadata(self) -> Metadata:
        own = super().metadata if self.config.source.inventory else Metadata(self.project.stations)
        return Metadata(own.epochs, [*own.notes, *self.project.notes])

    @cached_property
    def _found(self) -> tuple[dict[int, list[Stack]], list[Problem]]:
        self._folder.require()
        stacks, problems = defaultdict(list), []
        for found in find_stacks(self._folder, self.project.output):
            if isinstance(found, File):
                problems.append(Problem(found.path, "not named NET_STA_NET_STA/YYYY-MM-DD"))
            elif not is_plausible(found.day):
                problems.append(Problem(found.file.path, f"dated {found.day}, and left out"))
            else:
                stacks[found.filter].append(found)
        if not stacks:
            example = f" {problems[0].path} is {problems[0].message}." if problems else ""
            raise SourceError(
                f"source.path is {self._folder.location}, but it holds no daily correlations in "
                f"STACKS/<filter>/001_DAYS or {self.project.output or 'preprocess_1'}.{example} "
                + " ".join(
                    [*self.project.notes, "Set it to a project that was run with keep_days = Y."]
                )
            )
        return dict(stacks), problems

    @property
    def stacks(self) -> dict[int, list[Stack]]:
        """The daily files of each filter."""
        return self._found[0]

    def check(self) -> None:
        self._folder.require()
        _ = self.metadata
        # Later runs list the project once only, in planning, and it may have been cleared out.
        if not Root(self.config.store).has("correlations"):
            self._holdings(Dates())

    def shape(self, stacks: list[Stack]) -> tuple[float, int]:
        """The rate and the samples on each side that most of these stacks have."""
        shapes: Counter[tuple[float, int]] = Counter()
        problem = None
        for stack in stacks[:: max(1, len(stacks) // _SAMPLED_FILES)]:
            try:
                values, rate = read_stack(self._folder, stack.file)
                shapes[rate, len(values) // 2] += 1
            except UnreadableFileError as error:
                problem = f"{self._folder.location}/{stack.file.path}: {error}"
        if not shapes:
            raise SourceError(f"No stack of filter {stacks[0].filter} can be read. {problem}.")
        return shapes.most_common(1)[0][0]

    def holdings(self, index: FileIndex, dates: Dates) -> Holdings:
        # Otherwise, a night without the server would change the distances, and so the results.
        if self.project.to_remember:
            Root(self.config.store).set_attributes(_REMEMBERED, self.project.to_remember)
        return self._holdings(dates)

    def _holdings(self, dates: Dates) -> Holdings:
        holdings = Holdings({}, {}, list(self._found[1]))
        for name in self.config.bands:
            stacks = self._wanted_stacks(name)
            holdings.grids[name] = self._grid(name, self.shape(stacks), "msnoise", stacks[0].filter)
            days = holdings.days[name] = defaultdict(dict)
            for stack in stacks:
                if dates.has(stack.day):
                    key = "/".join(stack.product)
                    # A day exported in both formats has a spare.
                    details = self._details(stack)
                    known = days[stack.day].get(key, Input((), details))
                    if known.details == details:
                        days[stack.day][key] = known._replace(files=(*known.files, stack.file))
        return holdings

    def _details(self, stack: Stack) -> bool | tuple[bool, float]:
        """Whether its lags are mirrored; with the offset from known clock errors, if any."""
        offset = self._known_offset(stack.product, stack.day)
        return (stack.reversed, offset) if offset else stack.reversed

    def _import(self, key: str, source: Input, grid: Grid, day: date) -> Correlated:
        for file in source.files:
            try:
                values, rate = read_stack(self._folder, file)
                if rate != grid.rate or len(values) // 2 < grid.lag_samples:
                    raise UnreadableFileError(
                        f"it has {len(values)} samples at {rate:g} Hz, where the others have "
                        f"{2 * grid.lag_samples + 1} at {grid.rate:g} Hz"
                    )
            except UnreadableFileError as error:
                self.problems.setdefault(key, []).append(Problem(file.path, str(error)))
            else:
                corrected = isinstance(source.details, tuple)
                mirrored, offset = source.details if corrected else (source.details, 0.0)
                values = values[None, :: -1 if mirrored else 1]
                values = remove_offsets(values, np.array([offset]), rate)
                return Correlated(crop(values, grid.lag_samples), 0, Reason.OK)
        return Correlated(None, 0, Reason.UNREADABLE)

    def _wanted_stacks(self, name: str) -> list[Stack]:
        number = self._filter(name)
        offered = {stack.product for stack in self.stacks[number]}
        wanted = self._wanted(offered, f"stack of filter {number}")
        stacks = [stack for stack in self.stacks[number] if stack.product in wanted]
        # MSNoise 2 may hold several processing chains, whose correlations must not be mixed.
        chain = min(stack.chain for stack in stacks)
        return [stack for stack in stacks if stack.chain == chain]

    def _filter(self, name: str) -> int:
        """The filter that a band names, or else the narrowest one that holds its range."""
        band, ranges = self.config.bands[name], self.project.filters
        present = ", ".join(
            f"{n} ({ranges[n][0]:g}-{ranges[n][1]:g} Hz)" if n in ranges else str(n)
            for n in sorted(self.stacks)
        )
        low, high = band.range
        holding = [
            n for n in self.stacks if n in ranges and ranges[n][0] <= low and high <= ranges[n][1]
        ]
        number = band.filter
        if number is None and holding:
            number = min(holding, key=lambda n: ranges[n][1] - ranges[n][0])
        elif number is None and len(self.stacks) == 1:
            (number,) = self.stacks
        if number is None or number not in self.stacks:
            state = "is not set" if number is None else f"is {number}"
            raise self.config.error(
                f"bands.{name}.filter {state}, and the project has the filters {present}. "
                f"Name the one that covers {low:g}-{high:g} Hz."
            )
        if number in ranges and (
            low >= ranges[number][1] or high <= ranges[number][0] or high > 1.5 * ranges[number][1]
        ):
            raise self.config.error(
                f"bands.{name}.range is {low:g}-{high:g} Hz, which filter {number} does not cover. "
                f"The project has the filters {present}."
            )
        return number
