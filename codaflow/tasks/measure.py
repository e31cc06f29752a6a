"""From stored correlations to screening and dv/v, for one block of pairs."""

import hashlib
from collections.abc import Mapping

import numpy as np

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import Floats, Ints, batches
from codaflow.core.coda import Search, default_coda, latest_coda_end
from codaflow.core.days import day_date, day_number
from codaflow.core.measure import Measurement, Plan, measure
from codaflow.core.products import Product
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule
from codaflow.core.screening import Screening, screen
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.sources.base import Dates
from codaflow.storage.store.correlations import BandCorrelations, Block, Layout
from codaflow.storage.store.measurements import BlockMeasurements, pack
from codaflow.tasks.job import Job

# Raise this when a change to the science should redo stored dv/v.
_SCIENCE_VERSION = 1
_BYTES_AT_ONCE = 2**28


def measuring_settings(config: Config, band: str) -> str:
    """A fingerprint of every setting that affects a band's dv/v but not its correlations."""
    sections = (config.bands[band], config.screening, config.dvv)
    return fingerprint(
        _SCIENCE_VERSION, [section.model_dump() for section in sections], Dates.of(config)
    )


class MeasureBlock(Job):
    kind = "measure"

    def __init__(
        self, config: Config, band: str, block: Block, distances: Mapping[Product, float | None]
    ) -> None:
        component, first = block.products[0]
        others = f" and {len(block.products) - 1} more" * (len(block.products) > 1)
        super().__init__(config, f"{band} {component} {first}{others}")
        self.band, self.block, self.distances = band, block, [distances[p] for p in block.products]

    def run(self) -> int:
        """Returns how many pairs were measured: none, if nothing of theirs has changed."""
        stored, products = BandCorrelations(self.root, self.band), self.block.products
        layout = stored.layout
        state = stored.read_state(products, layout.day_range)
        made_from = fingerprint(
            hashlib.blake2b(np.array(state).tobytes()).hexdigest(),
            [products, self.distances, layout.days, layout.settings],
            measuring_settings(self.config, self.band),
        )
        output = BlockMeasurements(self.root, self.band, self.block.name)
        if output.fingerprint == made_from:
            return 0
        chosen = Dates.of(self.config)
        left_out = [not chosen.has(day_date(day)) for day in layout.day_range]
        outside = np.repeat(left_out, layout.steps)
        state.reason[:, outside], state.windows[:, outside] = Reason.NO_DATA, 0
        present = state.reason == Reason.OK
        days = np.unique(np.flatnonzero(present.any(axis=0)) // layout.steps)
        times = (days[:, None] * layout.steps + np.arange(layout.steps)).ravel()
        at_once = max(1, _BYTES_AT_ONCE // max(1, len(times) * 8 * layout.lag_samples))
        results = []
        for part in batches(len(products), at_once):
            values = stored.read(products[part], days + layout.day_range.start)
            for row, correlations in enumerate(values, part.start):
                windows = np.where(state.windows[row] > 0, state.windows[row], np.nan)
                screening, used = Screening.blank(state.reason[row], windows), present[row, times]
                found = self._measure(row, correlations[used], times[used], screening, layout)
                results.append(pack(screening, found))
        output.write(np.stack(results), layout.step, made_from)
        return len(products)

    def _measure(
        self, row: int, correlations: Floats, times: Ints, screening: Screening, layout: Layout
    ) -> Measurement:
        dvv, count = self.config.dvv, len(screening.reason)
        stacks = [seconds(length) // layout.step for length in dvv.stacks]
        plan = Plan(dvv.methods, stacks, self._reference_rule(layout), dvv.stacking)
        search, days = self._search(row, layout), None
        if search is None:
            screening.reason[times] = Reason.TOO_FAR
        else:
            limit = self.config.screening.min_similarity
            days = screen(
                correlations, times, screening, layout.rate, search, plan.reference, limit
            )
        found = (
            measure(days, count, plan)
            if days
            else Measurement.blank((len(plan.methods), len(stacks), count))
        )
        # A stack with nothing in it is missing for the reason that its last step is.
        found.reason[:] = np.where(found.stacked == 0, screening.reason, found.reason)
        return found

    def _search(self, row: int, layout: Layout) -> Search | None:
        """``None`` for a pair so long that too little of its coda lies within the lags."""
        band, dvv, product = self.config.bands[self.band], self.config.dvv, self.block.products[row]
        start, end = band.coda or default_coda(band.range, self.distances[row], band.velocity)
        latest = latest_coda_end(layout.lag_samples / layout.rate, dvv.max_stretch, dvv.max_offset)
        if latest < (start + end) / 2:
            return None
        return Search(
            band.range,
            (start, min(end, latest)),
            band.sides,
            dvv.max_stretch,
            dvv.max_offset,
            one_clock=product.is_single_station,
            symmetric=product.is_autocorrelation,
        )

    def _reference_rule(self, layout: Layout) -> ReferenceRule:
        reference = self.config.dvv.reference
        if reference.dates is None:
            return ReferenceRule(reference.kind, reference.seconds // layout.step)
        first, last = (day_number(day) - layout.day_range.start for day in reference.dates)
        return ReferenceRule("period", period=(first * layout.steps, (last + 1) * layout.steps))
