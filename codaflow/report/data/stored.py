"""What is stored of one band, as the report reads it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from codaflow.config import Config
from codaflow.config.model import Band
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY, Floats, Ints, batches
from codaflow.report.data.selection import EVERYTHING, Selection
from codaflow.report.data.series import Bins, step_seconds
from codaflow.storage.bare_group import Group, close_runs
from codaflow.storage.correlations.band import BandCorrelations, Layout
from codaflow.storage.results.groups import PAIRS_PER_CHUNK
from codaflow.storage.root import Root

_VALUES_AT_ONCE = 2**19  # of one method and stack


class StoredBand:
    def __init__(
        self, root: Root, name: str, settings: Config, selection: Selection = EVERYTHING
    ) -> None:
        self.root, self.name, self._settings, self.selection = root, name, settings, selection
        self.dvv, self.screening, self._network, self._correlations = (
            Group(root, f"{kind}/{name}")
            for kind in ("dvv", "screening", "network", "correlations")
        )
        self.attributes = root.group_attributes(self.dvv.path) or {}
        self.methods, self.stacks, self.components, self.pairs = map(
            self.dvv.labels, ("dvv_method", "stack_length", "component", "pair")
        )
        self.grid = self.dvv.times()
        self.steps_per_day = DAY // step_seconds(self.grid)
        self.shortest = self.stacks.index(min(self.stacks, key=seconds))
        self.longest = self.stacks.index(max(self.stacks, key=seconds))
        if (stack := selection.stack_among(self.stacks)) is not None:
            self.shortest = self.longest = stack
        self.shown_stacks = list(dict.fromkeys([self.longest, self.shortest]))
        self.method = selection.method_among(self.methods) or 0
        self.window = selection.steps(self.grid)
        """The steps that are drawn. All arrays span the whole grid."""

    @cached_property
    def network(self) -> Floats:
        """dv/v and its error, each over ``(method, stack, component, time)``."""
        return np.array([self._network.read("dvv"), self._network.read("error")])

    @cached_property
    def measured_days(self) -> Ints:
        """Those with a network value by the main method, counted from 1970."""
        measured = np.isfinite(self.network[0, 0, self.shortest]).any(axis=0)
        return np.unique(self.grid[measured].astype(np.int64) // DAY)

    @cached_property
    def compared(self) -> list[int]:
        """The methods of a pair's plot: the first that is not classic, then classic."""
        offered = [self.method] if self.selection.method else range(len(self.methods))
        corrected = [n for n in offered if self.methods[n] != "classic"][:1]
        return corrected + [n for n, method in enumerate(self.methods) if method == "classic"]

    @cached_property
    def config(self) -> Config:
        """The settings, but as the results have them where they were changed since the run."""
        settings, span = self._settings, tuple(self.attributes["band_hz"])
        band = settings.bands.get(self.name, Band(range=span)).model_copy(update={"range": span})
        choices = {"methods": tuple(self.methods), "stacks": tuple(self.stacks)}
        step = {"step": f"{step_seconds(self.grid) // 60}min"}
        stored = {
            "bands": {self.name: band},
            "dvv": settings.dvv.model_copy(update=choices),
            "correlation": settings.correlation.model_copy(update=step),
        }
        return settings.model_copy(update=stored)

    @cached_property
    def layout(self) -> Layout | None:
        """``None`` while a run is making the correlations anew."""
        stored = BandCorrelations(self.root, self.name)
        fits = (
            stored.exists
            and stored.layout.step == self.config.step
            and int(self.grid[-1].astype(int)) // DAY in stored.layout.day_range
            and {*self.components} <= {*stored.layout.components}
            and {*self.pairs} <= {*stored.layout.pairs}
        )
        return stored.layout if fits else None

    def correlations(self, component: int, rows: Ints, steps: Ints) -> Floats:
        """``(pair, time, lag)``."""
        layout = self.layout
        assert layout
        slots = self.slots[rows]
        place = layout.components.index(self.components[component])
        times = self.grid[steps].astype(np.int64) // layout.step
        values = np.empty((len(rows), len(steps), 2 * layout.lag_samples + 1), np.float32)
        for places, span in close_runs(slots, layout.chunk, layout.shard):
            for columns, period in close_runs(times, 1, 64):
                found = self._correlations.read("correlation", place, span, period)
                values[np.ix_(places, columns)] = found[slots[places] - span.start]
        return values

    def bins(self, most: int) -> Bins:
        return Bins(self.grid, most, self.window)

    def label(self, method: int, stack: int) -> str:
        return f"{self.methods[method]}, {self.stacks[stack]} stack"

    def blocks(self) -> Iterator[slice]:
        """Runs of pairs that fit in memory over all time, in whole chunks where they can be."""
        size = max(16, _VALUES_AT_ONCE // len(self.grid))
        return batches(len(self.pairs), size // PAIRS_PER_CHUNK * PAIRS_PER_CHUNK or size)

    @cached_property
    def slots(self) -> Ints:
        """Where each pair's correlations are stored."""
        assert self.layout
        slots = {pair: slot for slot, pair in enumerate(self.layout.pairs)}
        return np.array([slots[pair] for pair in self.pairs])
