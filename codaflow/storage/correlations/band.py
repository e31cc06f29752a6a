"""A band's stored correlations.

A day's place is its number since 1970, and a pair keeps the slot that it was first given, so an
earlier year or a new station moves nothing. A day's task alone writes that day's shards; the
dv/v tasks read a chunk of pairs from each.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import DAY, Floats, Ints, batches
from codaflow.core.days import day_date
from codaflow.core.products import Correlated, Product
from codaflow.errors import StoreError
from codaflow.storage.arrays import create, resize, write_coordinate
from codaflow.storage.notes import write_note
from codaflow.storage.records import Records
from codaflow.storage.root import Root

READER = 1
"""Raise this when more files can be read, so that those with problems are tried once more."""
_PAIRS_PER_CHUNK = 8
_CHUNKS_PER_BLOCK = 8
CHUNKS_PER_SHARD = 64
_BATCH_BYTES = 2**26
_DAYS_AT_ONCE = 32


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
    def chunk(self) -> int:
        """The slots that are compressed, and so read, together."""
        return max(1, _PAIRS_PER_CHUNK // self.steps)

    @property
    def block(self) -> int:
        """The slots that one task measures."""
        return self.chunk * _CHUNKS_PER_BLOCK

    @property
    def shard(self) -> int:
        """The slots that share a file."""
        return self.chunk * CHUNKS_PER_SHARD

    @property
    def trace_bytes(self) -> int:
        return 4 * (2 * self.lag_samples + 1)

    @property
    def day_range(self) -> range:
        return range(self.days[0], self.days[1] + 1) if self.days else range(0)

    def time_slice(self, days: range) -> slice:
        return slice(days.start * self.steps, days.stop * self.steps)


class Block(NamedTuple):
    """The wanted products of one component within one block of slots."""

    name: str
    products: list[Product]


class DayMark(NamedTuple):
    """What marks a day complete, and all that planning needs to know of it."""

    planned: str
    """A fingerprint of the inputs and products that the day was last run for."""
    made_from: int
    """A fingerprint of what its correlations now rest on."""
    has_gaps: bool
    problems: list[tuple[str, str]]
    reader: int = 0

    @property
    def has_old_problems(self) -> bool:
        """Whether an earlier release could not read a file that this one may."""
        return bool(self.problems) and self.reader < READER


class State(NamedTuple):
    """For each ``(product, time)``: what it was made from, of how many windows, or why not."""

    fingerprint: Ints
    windows: Ints
    reason: Ints


class BandCorrelations:
    def __init__(self, root: Root, band: str) -> None:
        self._root, self.path = root, f"correlations/{band}"
        self.marks = Records(root, f"{self.path}/ledger/days")
        self.inputs = Records(root, f"{self.path}/ledger/inputs")
        attributes = root.group_attributes(self.path)
        self._layout = Layout(**attributes) if attributes else None

    @property
    def exists(self) -> bool:
        return self._layout is not None

    @property
    def layout(self) -> Layout:
        assert self._layout is not None
        return self._layout

    def read_marks(self) -> dict[int, DayMark]:
        """The mark of every stored day."""
        marks = self.marks.read_all() if self.exists else {}
        return {day: DayMark(*mark) for day, mark in marks.items()}

    def reset(self, layout: Layout) -> None:
        """Drop everything, and start again with other settings."""
        self._root.remove(self.path)
        self._root.require_group(f"{self.path}/ledger")
        self.marks.prepare()
        self.inputs.prepare()
        self._create_arrays(layout)
        self._commit(layout)

    def restore_grid(self) -> None:
        """Write all metadata and coordinates again from the layout, and keep the values."""
        layout = self.layout
        for name in ("component", "pair", "time", "lag"):
            self._root.remove(f"{self.path}/{name}")
        self.marks.restore()
        self.inputs.restore()
        self._create_arrays(layout)
        self._write_grid(layout)

    def _create_arrays(self, layout: Layout) -> None:
        sizes = {"component": 0, "pair": 0, "time": 0}
        lags = np.arange(-layout.lag_samples, layout.lag_samples + 1) / layout.rate
        chunks, shards = ([1, n, layout.steps, len(lags)] for n in (layout.chunk, layout.shard))
        path, axes = f"{self.path}/correlation", {**sizes, "lag": len(lags)}
        # Noise hardly compresses: zstd would save another 5 %, in twice the time.
        create(
            self._root, path, axes, "f4", chunks, shards=shards, compression="lz4", keep_chunks=True
        )
        path, axes = f"{self.path}/ledger/state", {**sizes, "field": len(State._fields)}
        chunks = [1, layout.shard, layout.steps, len(State._fields)]
        create(self._root, path, axes, "i8", chunks, keep_chunks=True)
        write_coordinate(self._root, self.path, "lag", lags, {"units": "s"})

    def make_room(self, products: Mapping[int, Iterable[Product]], stored: Iterable[int]) -> None:
        """Lay out the grid for these days' products, before any task writes."""
        if not products:
            return
        layout, stored = Layout(**{k: copy(v) for k, v in vars(self.layout).items()}), set(stored)
        distinct = {id(one): one for one in products.values()}
        wanted = {product for one in distinct.values() for product in one}
        layout.components += sorted({p.component for p in wanted} - set(layout.components))
        new = {product.pair for product in wanted} - set(layout.pairs)
        revisited = {id(products[day]) for day in stored & products.keys()}
        # Pairs that join days already stored get shards of their own, and rewrite none.
        if any(product.pair in new for key in revisited for product in distinct[key]):
            layout.pairs += [""] * (-len(layout.pairs) % layout.shard)
        layout.pairs += sorted(new)
        layout.days = [min([*layout.days, *products]), max([*layout.days, *products])]
        self._commit(layout)

    def blocks(self, wanted: Iterable[Product]) -> list[Block]:
        groups = self._grouped(sorted(wanted), self.layout.block)
        return [Block(f"{component}-{n}", products) for (component, n), products in groups.items()]

    def chunks(self, products: Iterable[Product]) -> list[list[Product]]:
        """The products that are best read together."""
        return list(self._grouped(products, self.layout.chunk).values())

    def batches(self, products: Iterable[Product]) -> list[list[Product]]:
        """The products that are best written together: whole shards, as many as memory allows."""
        layout = self.layout
        shards = max(1, _BATCH_BYTES // (layout.shard * layout.steps * layout.trace_bytes))
        return list(self._grouped(sorted(products), shards * layout.shard).values())

    def read_state(self, products: Sequence[Product], days: Ints) -> State:
        """For rising ``days``."""
        return State(*np.moveaxis(self._read("ledger/state", products, days), -1, 0))

    def read(self, products: Sequence[Product], days: Ints) -> Floats:
        """``(product, time, lag)`` for rising ``days``."""
        return self._read("correlation", products, days)

    def write_day(self, day: int, results: Mapping[Product, tuple[int, Correlated]]) -> None:
        """Store ``(fingerprint, correlation)`` by product, keeping the day's other products."""
        import zarr

        products, times = list(results), self.layout.time_slice(range(day, day + 1))
        data = self._root.array(f"{self.path}/correlation", writable=True)
        states = self._root.array(f"{self.path}/ledger/state", writable=True)
        for component, slots, rows, within in self._by_shard(products):
            where = component, slots, times
            state = np.array(states[where])
            if len(rows) < len(state):
                values = np.array(data[where])
            else:
                values = np.empty((len(state), self.layout.steps, data.shape[-1]), np.float32)
            # While the values change, their old marks must not vouch for them.
            if state[within].any():
                state[within] = 0
                states[where] = state
            marks, windows, reasons = np.moveaxis(state, -1, 0)
            for row, slot in zip(rows.tolist(), within.tolist(), strict=True):
                marks[slot], (found, windows[slot], reasons[slot]) = results[products[row]]
                values[slot] = np.nan if found is None else found
            # By default each chunk is a task of its own, which costs as much as compressing it.
            with zarr.config.set({"codec_pipeline.batch_size": CHUNKS_PER_SHARD}):
                data[where] = values
            states[where] = state

    def _read(self, name: str, products: Sequence[Product], days: Ints) -> NDArray[Any]:
        array, steps = self._root.array(f"{self.path}/{name}"), self.layout.steps
        values = np.empty((len(products), len(days) * steps, array.shape[-1]), array.dtype.name)
        # Whole runs of days are far quicker to read than a list of them.
        runs = np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > 1) + 1)
        for component, slots, rows, within in self._by_shard(products):
            for part in (run[batch] for run in runs for batch in batches(len(run), _DAYS_AT_ONCE)):
                times = self.layout.time_slice(range(days[part[0]], days[part[-1]] + 1))
                columns = slice(part[0] * steps, (part[-1] + 1) * steps)
                try:
                    values[rows, columns] = np.asarray(array[component, slots, times])[within]
                except (RuntimeError, ValueError) as error:  # the codecs' and the checksum's
                    shard = f"{self.path}/{name}/c.{component}.{slots.start // self.layout.shard}"
                    raise self._damaged(shard, days[part], error) from None
        return values

    def _damaged(self, shard: str, days: Ints, error: Exception) -> StoreError:
        for day in days:
            self._root.suspect(f"{shard}.{day}.0")
        return StoreError(
            f"A file of {self._root.url(shard)}.* from {day_date(days[0])} to "
            f"{day_date(days[-1])} is damaged: {error}. Start `codaflow run`, which repairs the "
            "store if it is on a disk."
        )

    def _grouped(
        self, products: Iterable[Product], size: int
    ) -> dict[tuple[str, int], list[Product]]:
        groups = defaultdict(list)
        for product in products:
            groups[product.component, self._slots[product.pair] // size].append(product)
        return groups

    @cached_property
    def _slots(self) -> dict[str, int]:
        return {pair: slot for slot, pair in enumerate(self.layout.pairs)}

    def _by_shard(self, products: Sequence[Product]) -> list[tuple[int, slice, Ints, Ints]]:
        """For each shard: its component, the span of slots, and the products' rows and places."""
        groups, components, shard = defaultdict(list), self.layout.components, self.layout.shard
        for row, (component, pair) in enumerate(products):
            slot = self._slots[pair]
            groups[components.index(component), slot // shard].append((row, slot))
        spans = []
        for (index, _), members in groups.items():
            rows, slots = np.array(members).T
            spans.append((index, slice(slots.min(), slots.max() + 1), rows, slots - slots.min()))
        return spans

    def _commit(self, layout: Layout) -> None:
        if layout == self._layout and self._root.has(self.path):
            return
        self._write_grid(layout)
        # Nothing else says what the arrays hold, so it is kept twice.
        write_note(self._root, spare_layout(self.path), vars(layout))
        self._root.set_attributes(self.path, vars(layout))
        self._layout = layout
        self.__dict__.pop("_slots", None)

    def _write_grid(self, layout: Layout) -> None:
        times = np.arange(layout.day_range.stop * layout.steps, dtype=np.int64) * layout.step
        shape = (len(layout.components), len(layout.pairs), len(times))
        for name in ("correlation", "ledger/state"):
            array = self._root.array(f"{self.path}/{name}", writable=True)
            resize(array, (*shape, array.shape[-1]))
        write_coordinate(self._root, self.path, "component", np.array(layout.components, str))
        write_coordinate(self._root, self.path, "pair", np.array(layout.pairs, str))
        write_coordinate(self._root, self.path, "time", times)


def spare_layout(path: str) -> str:
    """The name of the note that holds a copy of a band's layout."""
    return f"layouts/{path.rpartition('/')[2]}"
