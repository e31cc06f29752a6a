"""The published noise levels."""

from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import DAY, Bools, Floats
from codaflow.storage.replacement import read_whole
from codaflow.storage.root import Root

GROUP = "noise"
UNITS = {"psd": ("dB re 1 count²/Hz", "dB re 1 (m/s²)²/Hz"), "rsam": ("counts", "m/s")}
"""Without a response, and with one."""


@dataclass
class NoiseVerdicts:
    """What the noise says of each day. A verdict rests on that day and earlier ones alone."""

    stations: list[str]
    days: range
    """Counted from 1970."""
    loud: Bools
    """``(station, day)``: far above its own usual level, while the network is not."""
    weak: Bools
    """``(station, day)``: far below it, as from a dying sensor."""
    tremor: Bools
    """``(day,)``."""
    tremor_hz: Floats
    """``(day, 2)``: the lowest and the highest frequency of the tremor."""


def read_verdicts(root: Root) -> NoiseVerdicts | None:
    """``None`` where the store has no noise levels."""

    def values(name: str) -> np.ndarray:
        return np.asarray(root.array(f"{GROUP}/{name}")[...])

    def read() -> NoiseVerdicts | None:
        if not root.has(GROUP):
            return None
        days = values("time") // DAY
        return NoiseVerdicts(
            values("station").tolist(),
            range(int(days[0]), int(days[-1]) + 1),
            values("loud"),
            values("weak"),
            values("tremor"),
            np.stack([values("tremor_low"), values("tremor_high")], axis=1),
        )

    return read_whole(root, [GROUP], read)
