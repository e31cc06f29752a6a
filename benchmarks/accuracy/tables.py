"""Statistics and Markdown tables."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def rms(values: ArrayLike) -> float:
    """Root mean square of the values that were measured."""
    return float(np.sqrt(np.nanmean(np.square(values))))


def percent(hits: ArrayLike) -> str:
    return f"{100 * np.mean(hits):.0f}"


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
