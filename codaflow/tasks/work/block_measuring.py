"""Renewing one block's measurements, each pair from its first step that has changed."""

from collections.abc import Mapping

import numpy as np

from codaflow.config import Config
from codaflow.config.dvv_plan import band_frequencies, measuring_plan
from codaflow.core.arrays import DAY, Bools, Floats, Ints, batches
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.core.results import PairResults
from codaflow.core.stations.faults import StationEffects, channels_of
from codaflow.core.tracking.pair import STATE_CLASSES, Settled, finish, renew
from codaflow.core.tracking.record import Reading, Setup
from codaflow.storage.correlations.band import BandCorrelations, Block
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.measurements import BlockMeasurements, Fields, as_marks
from codaflow.storage.root import Root
from codaflow.storage.states import read_large_state, write_large_state
from codaflow.tasks.work.bands import chosen_state, stored_search

_PIECE_BYTES = 40 * 2**20
_SHORTEST_PIECE = 200  # steps; each piece is measured along with some 60 others
_MOST_BYTES = 2**27
_MIXERS = np.array([1_000_003, 7_919_000_017, 104_729, 15_485_863_001])  # any large odd numbers

_Work = Reading[Settled | None]


class BlockMeasurer:
    def __init__(
        self, config: Config, band: str, block: Block, distances: Mapping[Product, float | None]
    ) -> None:
        self._config, self._root = config, Root(config.store)
        self._band, self._block, self._distances = band, block, distances
        self._stored = BandCorrelations(self._root, band)
        self._layout = self._stored.layout

    def run(self, settings: str, day_marks: Ints) -> int:
        """Returns how many pairs had changed."""
        layout, products, dvv = self._layout, self._block.products, self._config.dvv
        setup = fingerprint(
            [list(self._distances.items()), layout.days[0], layout.settings], settings
        )
        output = BlockMeasurements(self._root, self._band, self._block.name)
        unchanged, days = output.days_unchanged(setup, day_marks), len(layout.day_range)
        if unchanged == days:
            return 0
        sizes = len(dvv.methods), len(dvv.stacks), len(products), days * layout.steps
        stored = 0 if unchanged is None else output.days * layout.steps
        fields = Fields.blank(*sizes, len(band_frequencies(self._config, self._band)), stored)
        state_name, settled = f"settled/{self._band}/{self._block.name}", None
        if stored:
            output.fill(fields.values[..., :stored])
            settled = read_large_state(self._root, state_name, output.fingerprint, STATE_CLASSES)
        by_product = dict(zip(products, settled or [None] * len(products), strict=True))
        work = self._start(fields, unchanged or 0, by_product)
        for chunk in self._stored.chunks(work):
            by_product |= self._complete({product: work[product] for product in chunk})
        output.write(fields, layout.step, setup, day_marks)
        write_large_state(self._root, state_name, output.fingerprint, list(by_product.values()))
        return len(work)

    def _start(
        self, fields: Fields, unchanged: int, settled: Mapping[Product, Settled | None]
    ) -> dict[Product, _Work]:
        """Clear each pair's results from its first step that has changed."""
        layout, products, work = self._layout, self._block.products, {}
        channels = [channel for product in products for channel in channels_of(product)]
        faults = StoredFaults(self._root).read(layout.day_range, channels)
        days, start = np.array(layout.day_range[unchanged:]), unchanged * layout.steps
        state = chosen_state(self._config, self._stored, products, days)
        for row, product in enumerate(products):
            effects = faults.effects(product, self._config.dvv.max_offset)
            has_data = state.reason[row] != Reason.NO_DATA
            marks = as_marks(state.fingerprint[row] ^ _marks(effects, start, has_data))
            changed = np.flatnonzero((fields.marks[:, row, start:] != marks).any(axis=0))
            if not len(changed):
                continue
            first, results = int(changed[0]), fields.results.of_pair(row)
            since, later = start + first, slice(start + first, None)
            results.clear(later)
            fields.marks[:, row, later] = marks[:, first:]
            reason, windows = state.reason[row, first:], state.windows[row, first:]
            refused = has_data[first:] & (effects.refusal[later] > 0)
            results.screening.reason[later] = np.where(refused, effects.refusal[later], reason)
            results.screening.windows[later] = np.where(windows > 0, windows, np.nan)
            work[product] = self._renew(product, results, since, effects, settled[product])
        return work

    def _renew(
        self,
        product: Product,
        results: PairResults,
        since: int,
        effects: StationEffects,
        settled: Settled | None,
    ) -> _Work:
        config, layout = self._config, self._layout
        search = stored_search(config, self._band, layout, product, self._distances[product])
        if search is None:
            results.screening.reason[results.screening.reason == Reason.OK] = Reason.TOO_FAR
            finish(results)
            return None
        plan = measuring_plan(config, layout.days[0] * DAY)
        piece = max(_SHORTEST_PIECE, _PIECE_BYTES // (layout.chunk * layout.trace_bytes))
        length, limit = 2 * layout.lag_samples + 1, config.screening.min_similarity
        setup = Setup(length, layout.rate, search, plan, limit, piece)
        return (yield from renew(results, since, effects, setup, settled))

    def _complete(self, work: Mapping[Product, _Work]) -> dict[Product, Settled | None]:
        """Give pairs that are stored together the correlations that they ask for."""
        layout = self._layout
        wanted: dict[Product, Ints] = {}
        settled: dict[Product, Settled | None] = {}

        def resume(product: Product, correlations: Floats | None) -> None:
            try:
                wanted[product] = work[product].send(correlations)  # type: ignore[arg-type]
            except StopIteration as end:
                wanted.pop(product, None)
                settled[product] = end.value

        for product in work:
            resume(product, None)
        while wanted:
            products = list(wanted)
            every_day = np.unique(np.concatenate(list(wanted.values())) // layout.steps)
            pair_bytes = len(every_day) * layout.steps * layout.trace_bytes
            for part in batches(len(products), max(1, _MOST_BYTES // pair_bytes)):
                days = np.unique(
                    np.concatenate([wanted[p] for p in products[part]]) // layout.steps
                )
                values = self._stored.read(products[part], days + layout.days[0])
                for product, correlations in zip(products[part], values, strict=True):
                    day, step = np.divmod(wanted[product], layout.steps)
                    resume(product, correlations[days.searchsorted(day) * layout.steps + step])
                del values, correlations  # before the next are read
        return settled


def _marks(effects: StationEffects, start: int, has_data: Bools) -> Ints:
    """A fingerprint of what the stations do to each step from ``start`` on. Zero means nothing."""
    shift, turn, refusal, epoch = (values[start:] for values in effects)
    numbers = np.rint([100 * shift * has_data, 1e4 * turn * has_data, refusal * has_data, epoch])
    return np.asarray(_MIXERS @ numbers.astype(np.int64))
