"""From the blocks' measurements to the groups that users read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import Ints, batches
from codaflow.core.network.mean import NetworkMean
from codaflow.core.network.pair_levels import MEMORY
from codaflow.core.products import Product, station_numbers
from codaflow.core.reasons import is_valid
from codaflow.runtime.task_options import on_a_worker
from codaflow.storage.arrays import time_chunk
from codaflow.storage.correlations.band import BandCorrelations, Block
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.passes import Inputs, band_inputs, note_marks, pair_marks, resumed_network
from codaflow.storage.replacement import Replacement, replacing, withdraw
from codaflow.storage.results import variables
from codaflow.storage.results.groups import PAIRS_PER_CHUNK, GroupWriter, band_groups, stage_group
from codaflow.storage.results.levels import NETWORK_LEVEL, ComponentLevels
from codaflow.storage.results.measurements import BlockMeasurements, Fields
from codaflow.storage.root import Root

RESULTS = {"screening": variables.SCREENING, "dvv": variables.DVV, "network": variables.NETWORK}
_BLOCKS_IN_MEMORY = 16


@dataclass(eq=False)
class BandWork:
    band: str
    blocks: list[Block]
    fingerprint: str

    def __str__(self) -> str:
        return self.band


@task(**on_a_worker("publish", "Writing results"))
def publish_band(config: Config, work: BandWork) -> None:
    """Gather a band's blocks in the order of their pairs, and take the network mean."""
    _Publisher(config, work).run()


class _Publisher:
    def __init__(self, config: Config, work: BandWork) -> None:
        self.config, self.root = config, Root(config.store)
        self.band, self.blocks, self.fingerprint = work.band, work.blocks, work.fingerprint

    def run(self) -> None:
        if not self._places:
            withdraw(self.root, band_groups(self.band))
            return
        layout, dvv = BandCorrelations(self.root, self.band).layout, self.config.dvv
        components, pairs = self._components, self._pairs
        kept = self._extent(layout.steps)
        time = (layout.days[0] * layout.steps + np.array(kept)) * layout.step
        choices = {"dvv_method": dvv.methods, "stack_length": dvv.stacks, "component": components}
        by_pair = {"component": components, "pair": pairs, "time": time}
        spans = list(batches(len(time), time_chunk(layout.step)))
        parts = [self._made_from(kept[span]) for span in spans]
        with replacing(self.root) as replacement:
            measured = self._stage(replacement, "dvv", choices | by_pair, parts)
            screened = self._stage(replacement, "screening", by_pair, parts)
            changed = {
                part: span
                for span, part in zip(spans, parts, strict=True)
                if part not in measured.kept or part not in screened.kept
            }
            marks = {
                part: self._write(measured, screened, span, kept[span])
                for part, span in changed.items()
            }
            note_marks(self.root, self.band, parts, marks)
            inputs = band_inputs(self.root, self.band, len(time), layout.step, screened.path)
            inputs = inputs.with_setup([block.contents.setup for block in self._measured])
            since = min((span.start for span in changed.values()), default=len(time))
            network = self._stage(replacement, "network", choices | {"time": time})
            for index, component in enumerate(components):
                levels = ComponentLevels(measured, screened, index)
                means = self._network(component, levels, inputs, since)
                network.update(means._asdict(), np.s_[:, :, index])

    @cached_property
    def _measured(self) -> list[BlockMeasurements]:
        return [BlockMeasurements(self.root, self.band, block.name) for block in self.blocks]

    @cached_property
    def _places(self) -> dict[Product, tuple[int, int]]:
        """The block and row of each product that has ever had data."""
        return {
            block.products[row]: (number, row)
            for number, block in enumerate(self.blocks)
            for row in self._measured[number].contents.seen
        }

    @cached_property
    def _components(self) -> list[str]:
        return sorted({product.component for product in self._places})

    @cached_property
    def _pairs(self) -> list[str]:
        return sorted({product.pair for product in self._places})

    def _extent(self, steps: int) -> range:
        """The steps of the whole days from the first with data to the last."""
        contents = [block.contents for block in self._measured]
        times = [step for one in contents for step in one.substantial] or [
            step for one in contents for step in one.any_at_all
        ]
        return range(min(times) // steps * steps, (max(times) // steps + 1) * steps)

    def _made_from(self, steps: range) -> str:
        first, last = (step // time_chunk(self.config.step) for step in (steps[0], steps[-1]))
        contents = (block.contents for block in self._measured)
        return fingerprint(steps, [(one.setup, one.digests[first : last + 1]) for one in contents])

    def _stage(
        self, replacement: Replacement, kind: str, axes: dict[str, Any], parts: Sequence[str] = ()
    ) -> GroupWriter:
        attributes = {
            "fingerprint": self.fingerprint,
            "band_hz": self.config.bands[self.band].range,
            "relative_to": self.config.dvv.reference.describe(),
        }
        path, step = f"{kind}/{self.band}", self.config.step
        return stage_group(replacement, path, axes, RESULTS[kind], step, attributes, parts)

    def _write(
        self, measured: GroupWriter, screened: GroupWriter, span: slice, steps: range
    ) -> Ints:
        """One chunk of time, without any level from the network. Returns its steps' marks."""
        marks = np.zeros(len(steps), np.uint64)
        for index, component in enumerate(self._components):
            for rows, fields in self._gather(component, steps):
                screening, measurement = fields.results.screening, fields.results.measurement
                valid = {"valid": is_valid(screening.reason)}
                screened.write(screening._asdict() | valid, (index, rows, span))
                unlevelled = dict.fromkeys(NETWORK_LEVEL, np.full_like(measurement.dvv, np.nan))
                measured.write(measurement._asdict() | unlevelled, np.s_[:, :, index, rows, span])
                marks += pair_marks(fields.results, seed=index * len(self._pairs) + rows.start)
        return marks

    def _gather(self, component: str, steps: range) -> Iterator[tuple[slice, Fields]]:
        """One component's variables, for one chunk of pairs after another."""
        times, dvv, pairs = slice(steps.start, steps.stop), self.config.dvv, self._pairs
        whole_band = slice(Fields.count(len(dvv.methods), len(dvv.stacks)))
        read = lru_cache(_BLOCKS_IN_MEMORY)(
            lambda number: self._measured[number].read(times, whole_band)
        )
        for part in batches(len(pairs), PAIRS_PER_CHUNK):
            fields = Fields.blank(len(dvv.methods), len(dvv.stacks), len(pairs[part]), len(steps))
            moves = defaultdict(list)
            for target, pair in enumerate(pairs[part]):
                if place := self._places.get(Product(component, pair)):
                    moves[place[0]].append((target, place[1]))
            for number, rows in moves.items():
                targets, sources = np.transpose(rows)
                fields.values[:, targets] = read(number)[:, sources]
            yield part, fields

    def _network(
        self, component: str, pairs: ComponentLevels, inputs: Inputs, since: int
    ) -> NetworkMean:
        """Over ``(method, stack, time)``. It also gives the pairs' later segments their level.

        Before the step ``since``, the pairs' values are those that were published before.
        """
        stations, dvv = station_numbers(self._pairs)[1], self.config.dvv

        def mean(method: int, stack: int) -> NetworkMean:
            steps = seconds(dvv.stacks[stack]) // self.config.step
            name = f"network/{self.band}/{component}-{method}-{stack}"
            read = partial(pairs.read, method, stack)
            found = resumed_network(self.root, name, inputs, read, stations, steps)
            # A level is found from the steps ahead of it.
            pairs.apply(method, stack, found.levels, since - MEMORY - steps)
            return found.mean

        means = [[mean(m, s) for s in range(len(dvv.stacks))] for m in range(len(dvv.methods))]
        return NetworkMean(*np.moveaxis(np.array(means), 2, 0))
