"""A SAC or miniSEED file that holds one correlation."""

import re
import zlib
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.core.products import station_name
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header, place, round_rate
from codaflow.formats.pair_tags import own_location

_STATION = re.compile(r"[A-Za-z0-9]*\.[A-Za-z0-9]+(\.[A-Za-z0-9-]*)?|[A-Za-z0-9]+")
_TWO_CHANNELS = re.compile(r"((?:[A-Z]{2})?[ZNERT123])[-_.]?((?:[A-Z]{2})?[ZNERT123])")
_SYMMETRIC = 1e-4  # of the largest value


def read_trace(content: bytes) -> Any:
    """The ObsPy trace. Raises ``UnreadableFileError``."""
    from codaflow.formats.waveforms import decode_waveforms  # ObsPy is slow to import

    traces, damage = decode_waveforms(content)
    if damage or len(traces) != 1:
        raise UnreadableFileError(damage or f"it holds {len(traces)} traces, not one")
    return traces[0]


def complete(values: Floats) -> Floats:
    """The samples in single precision, unless some are missing."""
    if len(values) < 3 or not np.isfinite(values).all():
        raise UnreadableFileError("it holds no complete correlation")
    return np.asarray(values, np.float32)


def describe_trace(trace: Any) -> Header:
    """In SAC, the event is the virtual source, and the reference time is zero lag."""
    stats, values = trace.stats, complete(trace.data)
    sac, rate = stats.get("sac", {}), round_rate(stats.sampling_rate)
    begin = float(sac.get("b", np.nan))
    has_lag = bool(np.isfinite(begin))
    # miniSEED may start at midnight, or have its centre there.
    time = stats.starttime.timestamp + (-begin if has_lag else len(values) / 2 / rate)
    return Header(
        _stations(sac.get("kevnm", "").strip(), stats),
        _channels(stats.channel.strip().upper()),
        [place(sac.get("evla"), sac.get("evlo")), place(sac.get("stla"), sac.get("stlo"))],
        round(time),
        rate,
        len(values),
        _sample_at(-begin * rate) if has_lag else None,
        zlib.crc32(values.tobytes()),
        _is_symmetric(values) or (len(values) % 2 == 0 and _is_symmetric(values[1:])),
    )


def _stations(event: str, stats: Any) -> list[str]:
    """Both have a network or neither has, so that a station has one name at either end."""
    source, receiver = (
        name if _STATION.fullmatch(name) else "" for name in (event, stats.station.strip())
    )
    if receiver and "." not in receiver:
        network, location = (stats.network, own_location(stats)) if "." in source else ("", "")
        receiver = f"{network}.{receiver}.{location}"
    if source and "." not in source:
        source = f".{source}"
    return [name and station_name(*name.split(".")) for name in (source, receiver)]


def _channels(code: str) -> list[str]:
    """
    >>> _channels("ZN"), _channels("BHZ-HHE"), _channels("HNZ"), _channels("CCF")
    (['Z', 'N'], ['BHZ', 'HHE'], ['HNZ', 'HNZ'], ['', ''])
    """
    if re.fullmatch("[A-Z][HLNP][ZNERT123]", code):
        return [code, code]
    match = _TWO_CHANNELS.fullmatch(code)
    return list(match.groups()) if match else ["", ""]


def _sample_at(position: float) -> float:
    """``b`` has single precision, so what is near a whole or a half sample is meant to be one."""
    nearest = round(2 * position) / 2
    return nearest if abs(position - nearest) < 0.05 else round(position, 3)


def _is_symmetric(values: Floats) -> bool:
    largest = np.abs(values).max()
    return bool(np.ptp(values) and np.abs(values - values[::-1]).max() <= _SYMMETRIC * largest)
