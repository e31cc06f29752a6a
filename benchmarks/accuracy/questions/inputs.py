"""Pairs with good clocks, synthetic and real, that several experiments start from."""

from functools import cache

import numpy as np

from benchmarks.accuracy.cases import BANDS, Case, synthetic
from benchmarks.accuracy.recordings import gofar_cases, volcano_cases
from codaflow.core.arrays import Bools


@cache
def quiet_inputs() -> dict[str, list[Case]]:
    zeros = np.zeros(60)
    inputs = {
        f"synthetic {band}": [synthetic(zeros, zeros, search, seed) for seed in range(3000, 3006)]
        for band, search in BANDS.items()
    }
    inputs |= {f"volcano {band}": volcano_cases(band) for band in BANDS}
    inputs["Gofar 1-2 Hz"] = gofar_cases(6)
    return {name: cases for name, cases in inputs.items() if cases}


def after_reference(case: Case) -> Bools:
    return np.arange(len(case.correlations)) >= case.reference
