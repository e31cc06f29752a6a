"""``spectrum/<band>``: its variables, and the pairs' values that it is made from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints, batches
from codaflow.core.imaging.depth import Depths
from codaflow.core.products import Product
from codaflow.storage.arrays import create
from codaflow.storage.correlations.band import Block
from codaflow.storage.results.measurements import BlockMeasurements
from codaflow.storage.results.variables import NETWORK, Variable
from codaflow.storage.root import Root

SPECTRUM = {
    "dvv": NETWORK["dvv"],
    "error": Variable("one standard deviation of dvv, including the error of its zero level"),
    "pairs": NETWORK["pairs"],
}
_DEPTHS = {
    "depth_top_km": Variable("depth above which lies 10 % of the sensitivity to Vs", "km"),
    "depth_km": Variable("median depth of a Rayleigh wave's sensitivity to Vs", "km"),
    "depth_bottom_km": Variable("depth above which lies 90 % of the sensitivity to Vs", "km"),
}
_FREQUENCY = Variable("centre frequency of the wavelet", "Hz")
_VALUES_AT_ONCE = 2**26


def write_depths(root: Root, group: str, depths: Depths) -> None:
    """As coordinates along the frequencies of a staged group."""
    for (name, variable), values in zip(_DEPTHS.items(), depths, strict=True):
        sizes, about = {"frequency": len(values)}, variable.attributes
        create(root, f"{group}/{name}", sizes, "f8", [len(values)], attributes=about)[:] = values
    root.array(f"{group}/frequency", writable=True).attrs.put(_FREQUENCY.attributes)
    for name, variable in SPECTRUM.items():
        about = variable.attributes | {"coordinates": " ".join(_DEPTHS)}
        root.array(f"{group}/{name}", writable=True).attrs.put(about)


def read_depths(root: Root, group: str) -> Depths:
    return Depths(*(np.asarray(root.array(f"{group}/{name}")[...]) for name in _DEPTHS))


class PairSpectra(NamedTuple):
    """Where the blocks of a band hold their pairs' values at each frequency."""

    root: Root
    band: str
    blocks: Sequence[Block]
    times: slice
    first_field: int
    frequencies: int

    def read(self, component: str, pairs: Sequence[str]) -> Iterator[tuple[Floats, Floats]]:
        """``(pair, time)`` dv/v and error, for one frequency after another."""
        shape = len(pairs), self.times.stop - self.times.start
        for part in batches(self.frequencies, max(1, _VALUES_AT_ONCE // (2 * shape[0] * shape[1]))):
            dvv_fields = self.first_field + np.arange(part.start, part.stop)
            fields = np.append(dvv_fields, dvv_fields + self.frequencies)
            values = np.full((len(fields), *shape), np.nan, np.float32)
            for block, rows, targets in self._places(component, pairs):
                stored = BlockMeasurements(self.root, self.band, block.name)
                values[:, targets] = stored.read(self.times, fields)[:, rows]
            yield from zip(*np.split(values, 2), strict=True)

    def _places(self, component: str, pairs: Sequence[str]) -> Iterator[tuple[Block, Ints, Ints]]:
        """The rows of each block that hold some of the pairs, and those pairs' places."""
        places = {Product(component, pair): place for place, pair in enumerate(pairs)}
        for block in self.blocks:
            found = [(row, places[one]) for row, one in enumerate(block.products) if one in places]
            if found:
                rows, targets = np.transpose(found)
                yield block, rows, targets
