"""Each block of pairs' screening and dv/v, as its task left them for publishing."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from codaflow.core.arrays import Floats, Ints, batches
from codaflow.core.reasons import Reason
from codaflow.core.results import PairResults
from codaflow.errors import StoreError
from codaflow.storage.arrays import create, resize, time_chunk
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.packing import as_text, from_text
from codaflow.storage.plain_array import PlainArray
from codaflow.storage.root import Root

_MARK_FIELDS = 2
_MARK_BITS = 24  # float32 holds as many exactly


def measurements_group(band: str) -> str:
    return f"work/measurements/{band}"


class Fields:
    """``(field, ..., time)`` values: what each step was measured from, and then the results."""

    def __init__(self, values: Floats, methods: int, stacks: int) -> None:
        self.values, self.marks = values, values[:_MARK_FIELDS]
        self.results = PairResults(values[_MARK_FIELDS:], methods, stacks)
        self.whole_band = self.count(methods, stacks)
        """How many fields come before those of the frequencies."""

    @classmethod
    def blank(
        cls, methods: int, stacks: int, pairs: int, steps: int, frequencies: int = 0, since: int = 0
    ) -> "Fields":
        """Blank from the step ``since`` on. The earlier steps are for the caller to fill."""
        count = cls.count(methods, stacks, frequencies)
        fields = cls(np.empty((count, pairs, steps), np.float32), methods, stacks)
        fields.marks[..., since:] = np.nan
        fields.results.clear(slice(since, None))
        return fields

    @staticmethod
    def count(methods: int, stacks: int, frequencies: int = 0) -> int:
        return _MARK_FIELDS + PairResults.count(methods, stacks, frequencies)


def as_marks(fingerprints: Ints) -> Floats:
    """Fingerprints in the form that ``Fields.marks`` keeps."""
    parts = [fingerprints >> (_MARK_BITS * part) for part in range(_MARK_FIELDS)]
    return np.asarray(np.array(parts) % 2**_MARK_BITS, np.float32)


@dataclass
class Contents:
    """A block's attributes. They are written last, and alone vouch for its values."""

    setup: str = ""
    """A fingerprint of its products, settings and first day."""
    day_marks: str = ""
    digests: list[int] = field(default_factory=list)
    """One for each chunk of time."""
    seen: list[int] = field(default_factory=list)
    """The rows that have ever had data."""
    substantial: list[int] = field(default_factory=list)
    """The first and last step with more than scraps of data."""
    any_at_all: list[int] = field(default_factory=list)


class BlockMeasurements:
    """A ``(field, product, time)`` array over all of the band's stored days."""

    def __init__(self, root: Root, band: str, block: str) -> None:
        self._root, self._path = root, f"{measurements_group(band)}/{block}"
        self.contents = Contents(**root.group_attributes(self._path) or {})

    @property
    def fingerprint(self) -> str:
        """Of what the values were made from."""
        return fingerprint(self.contents.setup, self.contents.day_marks)

    @property
    def days(self) -> int:
        return len(self._day_marks)

    @property
    def _day_marks(self) -> Ints:
        return from_text(self.contents.day_marks, "<i8")

    def days_unchanged(self, setup: str, day_marks: Ints) -> int | None:
        """For how many days, from the first, the block was measured from what is stored now.

        ``None`` if its values are of no use.
        """
        old = self._day_marks
        if setup != self.contents.setup or len(old) > len(day_marks):
            return None
        return int(np.append(old == day_marks[: len(old)], False).argmin())

    def read(self, times: slice, fields: slice | Ints = np.s_[:]) -> Floats:
        if isinstance(fields, slice):
            return self._array().read((fields, np.s_[:], times))
        first = int(fields.min())
        return self.read(times, slice(first, int(fields.max()) + 1))[fields - first]

    def fill(self, values: Floats) -> None:
        """Read all that is stored into ``values``, which must be of its shape."""
        self._array().read((), out=values)

    def _array(self) -> PlainArray:
        if array := PlainArray.open(self._root, self._path):
            return array
        raise StoreError(f"{self._root.url(self._path)} is missing. Start `codaflow run` again.")

    def write(self, fields: Fields, step: int, setup: str, day_marks: Ints) -> None:
        """Write the chunks that differ."""
        values, old = fields.values, self.contents.digests * (setup == self.contents.setup)
        if old:
            array = self._root.array(self._path, writable=True)
            array.attrs.put({})
            resize(array, values.shape)
        else:
            sizes = dict(zip(("field", "product", "time"), values.shape, strict=True))
            # The frequencies have chunks of their own, which publishing the band does not read.
            chunks = [fields.whole_band, values.shape[1], time_chunk(step)]
            array = create(self._root, self._path, sizes, "f4", chunks, compression="lz4")
        digests = []
        for part in batches(values.shape[-1], time_chunk(step)):
            chunk = np.ascontiguousarray(values[..., part])
            digests.append(zlib.crc32(chunk.data))
            if digests[-1:] != old[len(digests) - 1 : len(digests)]:
                array[..., part] = chunk
        reason = fields.results.screening.reason
        seen = reason != Reason.NO_DATA
        # Neither a few seconds past midnight, at the end of a file, nor a wrong date make a day.
        masks = seen & (reason != Reason.GAPS) & (reason != Reason.MISDATED), seen
        spans = (np.flatnonzero(mask.any(axis=0)).tolist() for mask in masks)
        self.contents = Contents(
            setup,
            as_text(day_marks, "<i8"),
            digests,
            np.flatnonzero(seen.any(axis=1)).tolist(),
            *(steps[:1] + steps[-1:] for steps in spans),
        )
        array.attrs.put(vars(self.contents))
