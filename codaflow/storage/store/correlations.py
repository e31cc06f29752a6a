"""A band's stored correlations.

A day's place is its number since 1970, and a pair keeps the slot that it was first given, so an
earlier year or a new station moves nothing. A day's task alone writes that day's shards; the
dv/v tasks read one block of pairs from each.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.arrays import DAY, Floats, Ints, batches
from codaflow.core.correlator import Correlated
from codaflow.core.products import Product
from codaflow.core.traces import lag_axis
from codaflow.storage.store.arrays import Records, create, resize, write_coordinate
from codaflow.storage.store.root import Root

_PAIRS_PER_BLOCK = 16
_PAIRS_PER_SHARD = 512
_MOST_DAYS = 200_000


@dataclass
class Layout:
    """The group's attributes. They are written last, and alone say what the arrays hold."""

    rate: float
    lag_samples: int
    step: int
    settings: str
    components: list[str] = field(default_factory=list)
    pairs: list[str] = field(default_factory=list)
    """By slot; an unused slot is blank."""
    days: list[int] = field(default_factory=list)
    """The first and the last day, counted from 1970."""

    @property
    def steps(self) -> int:
        return DAY // self.step

    @property
    def block(self) -> int:
        return max(1, _PAIRS_PER_BLOCK // self.steps)

    @property
    def shard(self) -> int:
        return self.block * (_PAIRS_PER_SHARD // _PAIRS_PER_BLOCK)

    @property
    def day_range(self) -> range:
        return range(self.days[0], self.days[1] + 1) if self.days else range(0)

    def time_slice(self, days: range) -> slice:
        return slice(days.start * self.steps, days.stop * self.steps)


class Block(NamedTuple):
    """The wanted products of one component within one chunk of slots."""

    name: str
    products: list[Product]


class State(NamedTuple):
    """For each ``(product, time)``: what it was made from, of how many windows, or why not."""

    fingerprint: Ints
    windows: Ints
    reason: Ints


class BandCorrelations:
    def __init__(self, root: Root, band: str) -> None:
        self._root, self.path = root, f"correlations/{band}"
        self.records = Records(root, f"{self.path}/ledger/days")
        attributes = root.group_attributes(self.path)
        self._layout = Layout(**attributes) if attributes else None

    @property
    def exists(self) -> bool:
        return self._layout is not None

    @property
    def layout(self) -> Layout:
        assert self._layout is not None
        return self._layout

    def read_records(self) -> dict[int, Any]:
        """The completion record of every stored day."""
        return self.records.read(self.layout.day_range) if self.exists else {}

    def reset(self, layout: Layout) -> None:
        """Drop everything, and start again with other settings."""
        self._root.remove(self.path)
        self._root.require_group(f"{self.path}/ledger")
        self.records.prepare(_MOST_DAYS)
        sizes = {"component": 0, "pair": 0, "time": 0}
        lags = lag_axis(2 * layout.lag_samples + 1, layout.rate)
        chunks, shards = ([1, n, layout.steps, len(lags)] for n in (layout.block, layout.shard))
        path = f"{self.path}/correlation"
        create(self._root, path, {**sizes, "lag": len(lags)}, "f4", chunks, shards=shards)
        fields = len(State._fields)
        chunks = [1, layout.shard, layout.steps, fields]
        create(self._root, f"{self.path}/ledger/state", {**sizes, "field": fields}, "i8", chunks)
        write_coordinate(self._root, self.path, "lag", lags, {"units": "s"})
        self._commit(layout)

    def make_room(self, products: Mapping[int, Iterable[Product]], stored: Iterable[int]) -> None:
        """Lay out the grid for these days' products, before any task writes."""
        layout, stored = Layout(**asdict(self.layout)), set(stored)
        distinct = {id(one): one for one in products.values()}
        wanted = {product for one in distinct.values() for product in one}
        layout.components += sorted({p.component for p in wanted} - set(layout.components))
        new = {product.pair for product in wanted} - set(layout.pairs)
        revisited = {id(products[day]) for day in stored & products.keys()}
        # Pairs that join days already stored get shards of their own, and rewrite none.
        if any(product.pair in new for key in revisited for product in distinct[key]):
            layout.pairs += [""] * (-len(layout.pairs) % layout.shard)
        layout.pairs += sorted(new)
        if days := [*layout.days, *products]:
            layout.days = [min(days), max(days)]
        self._commit(layout)

    def blocks(self, wanted: Iterable[Product]) -> list[Block]:
        groups = defaultdict(list)
        for product in sorted(wanted):
            groups[product.component, self._slots[product.pair] // self.layout.block].append(
                product
            )
        return [Block(f"{component}-{n}", products) for (component, n), products in groups.items()]

    def read_state(self, products: Sequence[Product], days: range) -> State:
        shape = (len(products), len(days) * self.layout.steps, len(State._fields))
        state = np.zeros(shape, np.int64)
        array = self._root.array(f"{self.path}/ledger/state")
        for component, slots, rows, within in self._by_shard(products):
            state[rows] = np.asarray(array[component, slots, self.layout.time_slice(days)])[within]
        return State(*np.moveaxis(state, -1, 0))

    def read(self, products: Sequence[Product], days: Ints) -> Floats:
        """``(product, time, lag)`` for some days of the products of one block."""
        ((component, slots, _, within),) = self._by_shard(products)
        array, steps = self._root.array(f"{self.path}/correlation"), self.layout.steps
        values = np.empty((len(products), len(days) * steps, array.shape[-1]), np.float32)
        # Whole runs of days are far quicker to read than a list of them.
        for run in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > 1) + 1):
            for part in (run[batch] for batch in batches(len(run), 256)):
                times = self.layout.time_slice(range(days[part[0]], days[part[-1]] + 1))
                rows = slice(part[0] * steps, (part[-1] + 1) * steps)
                values[:, rows] = np.asarray(array[component, slots, times])[within]
        return values

    def write_day(self, day: int, results: Mapping[Product, tuple[int, Correlated]]) -> None:
        """Store ``(fingerprint, correlation)`` by product, keeping the day's other products."""
        products, times = list(results), self.layout.time_slice(range(day, day + 1))
        data = self._root.array(f"{self.path}/correlation", writable=True)
        states = self._root.array(f"{self.path}/ledger/state", writable=True)
        for component, slots, rows, within in self._by_shard(products):
            where = component, slots, times
            values, state = np.array(data[where]), np.array(states[where])
            # While the values change, their old marks must not vouch for them.
            if state[within].any():
                state[within] = 0
                states[where] = state
            for row, slot in zip(rows, within, strict=True):
                made_from, result = results[products[row]]
                values[slot] = np.nan if result.values is None else result.values
                state[slot] = np.transpose(np.broadcast_arrays(made_from, *result[1:]))
            data[where] = values
            states[where] = state

    @cached_property
    def _slots(self) -> dict[str, int]:
        return {pair: slot for slot, pair in enumerate(self.layout.pairs)}

    def _by_shard(self, products: Sequence[Product]) -> list[tuple[int, slice, Ints, Ints]]:
        """For each shard: its component, the span of slots, and the products' rows and places."""
        groups = defaultdict(list)
        for row, (component, pair) in enumerate(products):
            slot = self._slots[pair]
            groups[self.layout.components.index(component), slot // self.layout.shard].append(
                (row, slot)
            )
        spans = []
        for (index, _), members in groups.items():
            rows, slots = np.array(members).T
            spans.append((index, slice(slots.min(), slots.max() + 1), rows, slots - slots.min()))
        return spans

    def _commit(self, layout: Layout) -> None:
        if layout == self._layout and self._root.has(self.path):
            return
        times = np.arange(layout.day_range.stop * layout.steps, dtype=np.int64) * layout.step
        shape = (len(layout.components), len(layout.pairs), len(times))
        for name in ("correlation", "ledger/state"):
            array = self._root.array(f"{self.path}/{name}", writable=True)
            resize(array, (*shape, array.shape[-1]))
        write_coordinate(self._root, self.path, "component", np.array(layout.components, str))
        write_coordinate(self._root, self.path, "pair", np.array(layout.pairs, str))
        write_coordinate(self._root, self.path, "time", times)
        self._root.set_attributes(self.path, asdict(layout))
        self._layout = layout
        self.__dict__.pop("_slots", None)
