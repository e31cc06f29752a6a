"""From the blocks' measurements to the groups that users read."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import numpy as np

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import Floats, batches
from codaflow.core.measure import Measurement
from codaflow.core.network import NetworkMean, network_mean
from codaflow.core.products import Product, station_numbers
from codaflow.core.reasons import Reason, is_valid
from codaflow.core.screening import Screening
from codaflow.storage.store import variables
from codaflow.storage.store.correlations import BandCorrelations, Block
from codaflow.storage.store.measurements import BlockMeasurements, pack
from codaflow.storage.store.results import PAIRS_PER_CHUNK, publishing
from codaflow.tasks.job import Job

RESULTS = ("screening", "dvv", "network")


class PublishBand(Job):
    """Gather a band's blocks in the order of their pairs, and take the network mean."""

    kind = "publish"

    def __init__(self, config: Config, band: str, blocks: list[Block], fingerprint: str) -> None:
        super().__init__(config, band)
        self.band, self.blocks, self.fingerprint = band, blocks, fingerprint

    def run(self) -> None:
        layout, dvv = BandCorrelations(self.root, self.band).layout, self.config.dvv
        products, kept = self._extent(layout.steps)
        if not products:
            for kind in RESULTS:
                self.root.remove(f"{kind}/{self.band}")
            return
        components, pairs = (sorted(set(names)) for names in zip(*products, strict=True))
        time = (
            layout.day_range.start * layout.steps + np.arange(kept.start, kept.stop)
        ) * layout.step
        choices = {"dvv_method": dvv.methods, "stack_length": dvv.stacks, "component": components}
        attributes = {
            "fingerprint": self.fingerprint,
            "band_hz": self.config.bands[self.band].range,
            "relative_to": dvv.reference.describe(),
        }
        groups: dict[str, Any] = {
            "network": ({**choices, "time": time}, variables.NETWORK),
            "dvv": ({**choices, "pair": pairs, "time": time}, variables.DVV),
            "screening": (
                {"component": components, "pair": pairs, "time": time},
                variables.SCREENING,
            ),
        }
        with ExitStack() as stack:
            network, by_pair, screening = (
                stack.enter_context(
                    publishing(
                        self.root,
                        f"{kind}/{self.band}",
                        axes,
                        kept_variables,
                        layout.step,
                        attributes,
                    )
                )
                for kind, (axes, kept_variables) in groups.items()
            )
            for index, component in enumerate(components):
                values = np.empty(
                    (2, len(dvv.methods), len(dvv.stacks), len(pairs), len(time)), "f4"
                )
                for part, screened, measured in self._gather(component, pairs, kept):
                    valid = is_valid(screened.reason)
                    screening.write({**screened._asdict(), "valid": valid}, (index, part))
                    by_pair.write(measured._asdict(), np.s_[:, :, index, part])
                    values[..., part, :] = measured.dvv, measured.error
                network.write(
                    self._network(values[0], values[1], pairs)._asdict(), np.s_[:, :, index]
                )

    def _read(self, block: Block) -> Floats:
        return BlockMeasurements(self.root, self.band, block.name).read()

    def _extent(self, steps: int) -> tuple[list[Product], slice]:
        """The products that have ever had data, and the whole days from the first to the last."""
        products, substantial, any_at_all = [], [], []
        for block in self.blocks:
            reasons = self._read(block)[:, Screening._fields.index("reason")]
            seen = reasons != Reason.NO_DATA
            products += [p for p, row in zip(block.products, seen, strict=True) if row.any()]
            # A few seconds past midnight, at the end of a file, do not make a day with data.
            substantial += np.flatnonzero((seen & (reasons != Reason.GAPS)).any(axis=0)).tolist()
            any_at_all += np.flatnonzero(seen.any(axis=0)).tolist()
        times = substantial or any_at_all or [0]
        return products, slice(min(times) // steps * steps, (max(times) // steps + 1) * steps)

    def _gather(
        self, component: str, pairs: Sequence[str], kept: slice
    ) -> Iterator[tuple[slice, Screening, Measurement]]:
        """One component's variables, for one chunk of pairs after another."""
        places = {
            product: (number, row)
            for number, block in enumerate(self.blocks)
            for row, product in enumerate(block.products)
        }
        read = lru_cache(32)(lambda number: self._read(self.blocks[number])[..., kept])
        count = kept.stop - kept.start
        shape = (len(self.config.dvv.methods), len(self.config.dvv.stacks))
        nothing = Screening.blank(np.full(count, Reason.NO_DATA), np.full(count, np.nan))
        blank = pack(nothing, Measurement.blank((*shape, count)))
        for part in batches(len(pairs), PAIRS_PER_CHUNK):
            found = (places.get(Product(component, pair)) for pair in pairs[part])
            fields = np.stack([read(at[0])[at[1]] if at else blank for at in found], axis=1)
            screened, measured = np.split(fields, [len(nothing)])
            yield (
                part,
                Screening(*screened),
                Measurement(*measured.reshape(-1, *shape, *fields.shape[1:])),
            )

    def _network(self, dvv: Floats, error: Floats, pairs: Sequence[str]) -> NetworkMean:
        stations = station_numbers(pairs)[1]
        lengths = [seconds(length) // self.config.step for length in self.config.dvv.stacks]
        means = [
            [
                network_mean(dvv[m, s], error[m, s], stations, steps)
                for s, steps in enumerate(lengths)
            ]
            for m in range(len(dvv))
        ]
        return NetworkMean(*np.moveaxis(np.array(means), 2, 0))
