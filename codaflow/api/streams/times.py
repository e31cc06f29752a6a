"""The times of a caller's rows or traces, in seconds since 1970."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from codaflow.api.correlations import SHORTEST_STEP
from codaflow.core.arrays import DAY, Ints
from codaflow.errors import CodaflowError


def has_a_grid(seconds: Ints) -> bool:
    step = int(np.gcd.reduce(seconds, initial=DAY))
    return step >= SHORTEST_STEP and step % 60 == 0


def as_days(seconds: Ints, series: Sequence[Any]) -> Ints:
    """Uneven times stand for their days, if no series has two on one day."""
    days = seconds // DAY * DAY
    are_daily = all(len(np.unique(days[rows])) == len(rows) for rows in series)
    return days if are_daily else seconds


def check_distinct(seconds: Ints, what: str, remedy: str) -> None:
    times, counts = np.unique(seconds, return_counts=True)
    if counts.max(initial=0) > 1:
        time = pd.Timestamp(times[counts.argmax()], unit="s")
        raise CodaflowError(
            f"correlations has {counts.max()} {what} at {time:%Y-%m-%d %H:%M}. {remedy}"
        )


def as_times(seconds: Ints) -> Any:
    return seconds.astype("datetime64[s]").astype("datetime64[ns]")
