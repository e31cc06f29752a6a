"""All of a Stream's correlations in one array, laid out as a store gives them."""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import xarray as xr

from codaflow.api.arguments import BAND
from codaflow.api.streams.recordings import Recordings
from codaflow.core.arrays import DAY, Ints
from codaflow.core.days import day_number
from codaflow.core.products import Product
from codaflow.core.reasons import LABELS, Reason
from codaflow.errors import CodaflowError
from codaflow.plurals import counted
from codaflow.sources.base import Batch, Grid
from codaflow.storage.results.places import places_as_attributes
from codaflow.storage.results.views.correlations import DIMENSIONS, labelled_correlations

_MOST_BYTES = 8 * 10**9


def gather(source: Recordings) -> xr.DataArray:
    source.check()
    holdings = source.holdings()
    grid, inputs = holdings.grids[BAND], holdings.days[BAND]
    wanted: dict[date, dict[Product, tuple[str, ...]]] = {}
    for day, of_day in inputs.items():
        source.check_size(frozenset(of_day))
        if needs := source.products(frozenset(of_day)):
            wanted[day] = needs
    usable = {key.split("/")[0] for of_day in inputs.values() for key in of_day}
    left_out = source.left_out(usable, inputs.keys())
    if not wanted:
        cause = "No two chosen stations of stream have the chosen components on the same day."
        remedy = left_out or [
            'Check components and pairs. For one station, set single_station="ZZ".'
        ]
        raise CodaflowError(" ".join([cause, *remedy[:1]]))

    table = _Table(wanted, grid)
    for day, needs in wanted.items():
        batches = [Batch(BAND, sorted(needs))]
        (results,) = source.produce(day, holdings.grids, {BAND: inputs[day]}, batches)
        for product, found in results.items():
            at = table.place(product, day)
            table.values[at] = np.nan if found.values is None else found.values
            shares = (source.coverage[key].share for key in needs[product])
            end = min(len(np.trim_zeros(share, "b")) for share in shares)
            table.windows[at] = found.windows
            table.reasons[at] = found.ending_at(end, DAY // grid.step).reason

    correlations = table.labelled()
    paired = sorted({name for pair in correlations["pair"].values for name in pair.split(":")})
    correlations.attrs |= places_as_attributes({n: source.metadata.place(n) for n in paired})
    left_out += [f"{name} is in none of the pairs." for name in sorted(usable - set(paired))]
    return correlations.assign_attrs({"left_out": " ".join(left_out)} if left_out else {})


class _Table:
    """``(component, pair, time, ...)`` arrays, from the first day to the last."""

    def __init__(self, wanted: Mapping[date, Collection[Product]], grid: Grid) -> None:
        products = {product for of_day in wanted.values() for product in of_day}
        self._components, self._pairs = (
            {name: row for row, name in enumerate(sorted(set(names)))}
            for names in zip(*products, strict=True)
        )
        self._grid, self._steps, self._first = grid, DAY // grid.step, min(wanted)
        days, lags = (max(wanted) - self._first).days + 1, 2 * grid.lag_samples + 1
        shape = len(self._components), len(self._pairs), days * self._steps
        if not grid.lag_samples:
            raise CodaflowError(f"max_lag must be at least one sample, here {1 / grid.rate:g} s.")
        if (size := 4 * lags * int(np.prod(shape))) > _MOST_BYTES:
            raise CodaflowError(
                f"The correlations of {counted(shape[1], 'pair')} from {min(wanted)} to "
                f"{max(wanted)} would take {size / 1e9:,.0f} GB of memory. Give fewer stations or "
                "days, or make a project with `codaflow init`."
            )
        self.values = np.full((*shape, lags), np.nan, np.float32)
        self.windows = np.zeros(shape, np.int32)
        self.reasons: Ints = np.full(shape, Reason.NO_DATA.value)

    def place(self, product: Product, day: date) -> tuple[int, int, slice]:
        start = (day - self._first).days * self._steps
        times = slice(start, start + self._steps)
        return self._components[product.component], self._pairs[product.pair], times

    def labelled(self) -> xr.DataArray:
        steps = day_number(self._first) * self._steps + np.arange(self.values.shape[2])
        correlations = labelled_correlations(
            xr.Variable(DIMENSIONS, self.values),
            list(self._components),
            list(self._pairs),
            steps * self._grid.step,
            self._grid.rate,
        ).assign_coords(
            reason=(
                DIMENSIONS[:3],
                LABELS[self.reasons],
                {"long_name": "why the correlation is missing, or ok"},
            ),
            windows=(DIMENSIONS[:3], self.windows, {"long_name": "windows without a gap"}),
        )
        return correlations.isel(time=self._whole_days())

    def _whole_days(self) -> slice:
        """A few samples past midnight, at either end of the stream, do not make a day."""
        has_data = ~np.isin(self.reasons, (Reason.NO_DATA, Reason.GAPS))
        days = np.flatnonzero(has_data.any(axis=(0, 1))) // self._steps
        return slice(days[0] * self._steps, (days[-1] + 1) * self._steps) if len(days) else np.s_[:]
