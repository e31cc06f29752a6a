"""From a catalogue to the pairs of zones whose earthquakes go together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Ints
from codaflow.core.catalog import Catalog, Times
from codaflow.core.zones.grid import Grid
from codaflow.core.zones.sequences import Matching, Sequences, magnitude_class
from codaflow.core.zones.significance import q_values, surrogate_p_values
from codaflow.errors import CodaflowError

_FALSE_DISCOVERY_RATE = 0.05
_MOST_VALUES = 60_000_000

Region = tuple[int, ...]


class Relation(NamedTuple):
    """``b`` follows ``a`` by ``lag`` bins. Each is one cell, or several after merging."""

    a: Region
    b: Region
    lag: int
    support: int
    eta: float
    score: int
    p_value: float
    q_value: float

    @property
    def significant(self) -> bool:
        return self.q_value <= _FALSE_DISCOVERY_RATE


@dataclass(frozen=True)
class Search:
    """With a ``reach``, single events are matched within that many bins of each other."""

    lags: tuple[int, ...] = (0,)
    reach: int | None = None
    min_support: int = 1
    min_score: int = 0
    tolerance: int = 1
    strong_magnitude: float = 0.0
    surrogates: int = 1000

    def matching(self, lag: int) -> Matching:
        strong = int(magnitude_class(self.strong_magnitude))
        return Matching(lag, self.reach or 0, self.tolerance, strong)


class Seismicity:
    """Events, none before the first of the bins that begin at ``starts``, placed on a grid."""

    def __init__(self, catalog: Catalog, grid: Grid, starts: Times) -> None:
        self.catalog, self.grid, self.starts = catalog, grid, starts
        self.zone = grid.zones(catalog.latitude, catalog.longitude)
        self.bin: Ints = starts.astype(catalog.time.dtype).searchsorted(catalog.time, "right") - 1
        self.grade = magnitude_class(catalog.magnitude)

    def sequences(self, regions: Iterable[Region], search: Search) -> Sequences:
        members = [np.flatnonzero(np.isin(self.zone, region)) for region in regions]
        events = np.concatenate([np.zeros(0, int), *members])
        rows = np.repeat(np.arange(len(members)), [len(one) for one in members])
        shape = (len(members), len(self.starts))
        found = Sequences(rows, self.bin[events], self.grade[events], shape)
        return found.largest() if search.reach is None else found

    def active_cells(self, search: Search) -> list[Region]:
        """The cells with enough activity to reach the least support: those that are tried."""
        zones = self.zone
        if search.reach is None:
            zones = np.unique(np.stack([self.zone, self.bin]), axis=1)[0]
        cells, counts = np.unique(zones, return_counts=True)
        # One event can pair with many, so no cell is out of the running by its count alone.
        cells = cells[counts >= (search.min_support if search.reach is None else 1)]
        return [(cell,) for cell in cells.tolist()]


def related_zones(seismicity: Seismicity, search: Search) -> tuple[list[Relation], int]:
    """The pairs above both limits, by falling support, and the number of pairs tried."""
    cells, bins = seismicity.active_cells(search), len(seismicity.starts)
    if len(cells) * max(bins, 4 * len(cells) * len(search.lags)) > _MOST_VALUES:
        raise CodaflowError(
            f"{len(cells):,} zones over {bins:,} bins are too many to compare. Use larger cells "
            "or bins, a shorter span or a higher minimum magnitude."
        )
    sequences = seismicity.sequences(cells, search)
    different = ~np.eye(len(cells), dtype=bool)
    # Without a lag the two orders of a pair are one test.
    tried = [different if lag else np.triu(different) for lag in search.lags]
    found = compare(sequences, sequences, cells, cells, tried, search)
    return found, int(np.sum(tried))


def compare(
    leaders: Sequences,
    followers: Sequences,
    names_a: list[Region],
    names_b: list[Region],
    tried: list[Bools],
    search: Search,
) -> list[Relation]:
    """Test the ``(leader, follower)`` pairs that ``tried`` marks for each lag, as one family."""
    found, family = [], []
    for lag, mask in zip(search.lags, tried, strict=True):
        matching = search.matching(lag)
        support, score = matching.support(leaders, followers), matching.score(leaders, followers)
        kept = mask & (support >= search.min_support) & (score >= search.min_score)
        first, second = matching.aligned(leaders.dense(), followers.dense())
        p = surrogate_p_values(first, second, kept, search.surrogates, max(1, matching.reach))
        family.append((p[kept], p[mask & ~kept]))
        for a, b in zip(*np.nonzero(kept), strict=True):
            count = int(support[a, b])
            measures = count, count / leaders.shape[1], int(score[a, b]), float(p[a, b])
            found.append((names_a[a], names_b[b], lag, *measures))
    # Pairs below the limits were tried too, and count with a p-value of 1.
    q = q_values(np.concatenate([part for parts in zip(*family, strict=True) for part in parts]))
    return _ranked(Relation(*one, float(q[index])) for index, one in enumerate(found))


def merge_neighbours(
    relations: list[Relation], seismicity: Seismicity, search: Search
) -> list[Relation]:
    """Join neighbouring cells that have the same partner, and count again.

    Regions are chosen for matching well, so a new test would flatter them. Each keeps the p and
    q of its best pair of cells, and significant pairs merge only with each other.
    """
    for side, other in (("a", "b"), ("b", "a")):
        groups: dict[object, dict[int, Relation]] = defaultdict(dict)
        for one in relations:
            groups[getattr(one, other), one.lag, one.significant][getattr(one, side)[0]] = one
        relations = []
        for group in groups.values():
            for region in seismicity.grid.regions(group):
                best = min((group[cell] for cell in region), key=lambda one: one.p_value)
                relations.append(
                    best._replace(a=region) if side == "a" else best._replace(b=region)
                )
    return _ranked(_recounted(one, seismicity, search) for one in relations)


def _recounted(relation: Relation, seismicity: Seismicity, search: Search) -> Relation:
    if len(relation.a) == len(relation.b) == 1:
        return relation
    a, b = (seismicity.sequences([region], search) for region in (relation.a, relation.b))
    matching = search.matching(relation.lag)
    support, score = matching.support(a, b).item(), matching.score(a, b).item()
    return relation._replace(support=support, eta=support / a.shape[1], score=score)


def _ranked(relations: Iterable[Relation]) -> list[Relation]:
    return sorted(relations, key=lambda one: (-one.support, one.a, one.b, one.lag))
