"""The figures of docs/groups.md: ``python -m benchmarks.local_changes ../shared/data``"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.explaining import utah_stations
from codaflow.core.network.by_station import PairDays
from tests.core.events.test_local_changes import (
    SMALLEST,
    STEP,
    ends_of,
    local_changes,
    pairs,
    share,
)

TRIALS = 40
UNDER = [0, 1, 3]


def synthetic():
    for count in (9, 20):
        ends = ends_of(count)
        for size in (-0.002, -0.003, -0.005):
            truth = size * STEP * share(ends, UNDER)
            runs = [local_changes(pairs(truth, ends, seed=n), SMALLEST) for n in range(TRIALS)]
            found = [changes[0] for changes in runs if changes]
            print(
                f"{count} stations, {100 * size:g} %: found {len(found)} of {TRIALS}, "
                f"all three named {sum(one.stations == UNDER for one in found)}, "
                f"a wrong one {sum(bool(set(one.stations) - set(UNDER)) for one in found)}, "
                f"day {np.median([one.seen - STEP.argmax() + 1 for one in found]):g}",
                flush=True,
            )
    quiet = [pairs(np.zeros((1, 365)), ends_of(20), 1e-3, seed) for seed in range(10)]
    print(f"noise alone: {sum(len(local_changes(one, SMALLEST)) for one in quiet)} in 10 years")


def utah(folder):
    """Single stations across a state, each with its own weather. Errors are from their scatter."""
    table = pd.DataFrame({name: one[0] for name, one in utah_stations(folder).items()}).asfreq("D")
    table = table[table.count(axis=1) >= 3]
    dvv = table.to_numpy().T
    error = np.broadcast_to(table.diff().abs().median().to_numpy()[:, None], dvv.shape)
    ends = np.repeat(np.arange(len(dvv))[:, None], 2, axis=1)
    days = PairDays(dvv, error, np.zeros(dvv.shape, int), ends)
    for smallest in (SMALLEST, 2 * SMALLEST):
        print(
            f"Utah, {len(dvv)} stations, {100 * smallest:g} % or more: "
            f"{len(local_changes(days, smallest))} in {len(table) / 365.25:.1f} years"
        )


if __name__ == "__main__":
    synthetic()
    utah(Path(sys.argv[1]) / "dvv-utah-weather")
