"""What a file says of a correlation in it. This is plain data, and depends on no setting."""

from collections.abc import Sequence
from typing import NamedTuple


class Header(NamedTuple):
    """Of two values, the virtual source's is first and the receiver's second. Unknown is blank."""

    stations: Sequence[str]
    channels: Sequence[str]
    """Codes such as ``BHZ``, or only their last letters."""
    places: Sequence[Sequence[float] | None]
    """Latitude and longitude."""
    time: float
    """In POSIX seconds."""
    rate: float
    length: int
    zero: float | None
    """The sample at zero lag. It may lie between two samples, or outside the trace."""
    checksum: int
    is_symmetric: bool = False
    datasets: Sequence[str] = ()
    """In an ASDF file: those that hold this pair and component on the day of ``time``."""


def place(latitude: float | None, longitude: float | None) -> list[float] | None:
    """Writers that have no coordinates put zeros or impossible numbers.

    >>> place(46.5, 350.0), place(0.0, 0.0), place(-12345.0, 7.0)
    ([46.5, -10.0], None, None)
    """
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return [round(float(latitude), 6), round((float(longitude) + 180) % 360 - 180, 6)]


def round_rate(rate: float) -> float:
    """An interval in single precision turns 20 Hz into 19.9999997 Hz."""
    return float(f"{rate:.6g}")
