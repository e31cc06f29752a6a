"""What is measured for a pair, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints
from codaflow.core.choices import Method, Stacking
from codaflow.core.reasons import Reason
from codaflow.core.reference import ReferenceRule


class Screening(NamedTuple):
    """What is stored for each time step."""

    reason: Ints
    reference: Bools
    windows: Floats
    drift: Floats
    baseline: Floats
    similarity: Floats
    similarity_limit: Floats
    offset: Floats
    offset_error: Floats
    offset_asymmetry: Floats
    segment: Floats


class Match(NamedTuple):
    """A step's best match in screening, after its stations' faults are corrected."""

    dvv: Floats
    offset: Floats
    dvv_error: Floats
    offset_error: Floats


class Measurement(NamedTuple):
    """What is stored for each ``(method, stack, time)``."""

    reason: Ints
    dvv: Floats
    error: Floats
    cc: Floats
    offset: Floats
    smoothed: Floats
    stacked: Floats
    level_error: Floats

    def of_method(self, index: int, steps: slice) -> "Measurement":
        """Views of its ``(stack, time)`` values."""
        return Measurement._make(values[index, :, steps] for values in self)


class Spectrum(NamedTuple):
    """What is stored for each ``(frequency, time)``, of the longest stack."""

    dvv: Floats
    error: Floats


class PairResults:
    """Views of ``(field, ..., time)`` values, which hold all that is found of a pair."""

    def __init__(self, values: Floats, methods: int, stacks: int) -> None:
        self.values, self._shape = values, (methods, stacks)
        per_step = np.cumsum([len(Screening._fields), len(Match._fields)])
        screened, matched, measured, spectral = np.split(
            values, [*per_step, self.count(methods, stacks)]
        )
        self.screening, self.match = Screening(*screened), Match(*matched)
        shape = (len(Measurement._fields), methods, stacks, *values.shape[1:])
        self.measurement = Measurement(*measured.reshape(shape))
        self.spectrum = Spectrum(*np.split(spectral, len(Spectrum._fields)))
        """It has no frequencies unless the band is measured by frequency."""

    @staticmethod
    def count(methods: int, stacks: int, frequencies: int = 0) -> int:
        """How many fields there are."""
        per_step = len(Screening._fields) + len(Match._fields)
        spectral = frequencies * len(Spectrum._fields)
        return per_step + methods * stacks * len(Measurement._fields) + spectral

    @classmethod
    def blank(cls, methods: int, stacks: int, *shape: int, frequencies: int = 0) -> "PairResults":
        values = np.empty((cls.count(methods, stacks, frequencies), *shape), np.float32)
        results = cls(values, methods, stacks)
        results.clear(slice(None))
        return results

    def of_pair(self, row: int) -> "PairResults":
        return PairResults(self.values[:, row], *self._shape)

    def clear(self, steps: slice) -> None:
        """As if there were no data."""
        self.values[..., steps] = np.nan
        self.screening.reason[..., steps] = Reason.NO_DATA
        self.screening.reference[..., steps] = self.screening.segment[..., steps] = 0
        self.clear_measurement(steps)

    def clear_measurement(self, steps: slice) -> None:
        for values in (*self.measurement, *self.spectrum):
            values[..., steps] = np.nan
        self.measurement.reason[..., steps] = Reason.NO_DATA
        self.measurement.stacked[..., steps] = 0


@dataclass(frozen=True)
class Plan:
    """What to measure. Stack lengths are in time steps."""

    methods: Sequence[Method]
    stacks: Sequence[int]
    reference: ReferenceRule
    stacking: Stacking = "linear"
    steps_per_day: int = 1
