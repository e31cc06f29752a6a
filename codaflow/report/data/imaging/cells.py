"""What maps and dv/v by frequency share: colours and dates. Values are in percent."""

import numpy as np

from codaflow.config.values import seconds
from codaflow.core.arrays import Bools, Floats
from codaflow.report.data.overview import quiet_limit
from codaflow.report.data.series import Times, is_fresh
from codaflow.report.data.stored import StoredBand
from codaflow.storage.bare_group import Group

SIGNIFICANT = 2  # errors from zero; scripts/imaging/cells.js has the same rule


def is_significant(dvv: Floats, error: Floats) -> Bools:
    return np.asarray(np.abs(dvv) > SIGNIFICANT * error)


def colour_limit(dvv: Floats, error: Floats) -> float:
    """The largest significant change. A wild value with a huge error does not set the scale.

    >>> colour_limit(np.array([-0.4, 0.1, 7.0, np.nan]), np.array([0.01, 0.01, 9.0, np.nan]))
    0.4
    """
    return float(np.abs(dvv).max(where=is_significant(dvv, error), initial=quiet_limit(error)))


def time_label(band: StoredBand, time: np.datetime64) -> str:
    """With the time of day only where steps are shorter than a day."""
    return str(time)[: 10 if band.steps_per_day == 1 else 16].replace("T", " ")


def stack_labels(band: StoredBand, times: Times) -> list[str]:
    """A long stack keeps its value after the data has ended. It is stale where most pairs are."""
    pairs = Group(band.root, f"network/{band.name}").read("pairs", 0).sum(axis=1)
    lengths = [seconds(stack) for stack in band.stacks]
    most_are_new = 2 * pairs[np.argmin(lengths)] >= pairs[np.argmax(lengths)]
    stale = np.isin(times, band.grid[~is_fresh(most_are_new, band.steps_per_day)])
    return [
        f"{time_label(band, time)} (stale)" if is_stale else time_label(band, time)
        for time, is_stale in zip(times, stale, strict=True)
    ]
