"""What a page of the index holds, in brief, so that a run need not read it.

An entry is ``[stamp, problem, [[channel, rate, day, seconds], ...], details]``, with days counted
from 1970. ``details`` has the bytes of each ``"channel day"`` in a long file, and ``"exact"`` if
release 0.1.0 misread the file's times. That release wrote no details, so its entries are made anew.
Without contents, ``details`` has the ``"named"`` channel and the ``"day"`` of the file's name.
"""

import base64
import hashlib
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from codaflow.core.days import day_date
from codaflow.sources.dates import is_plausible
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import Entries

# Stamps that fit no file.
UNREAD, DENIED, UNWANTED = "unread", "denied for now", "unwanted"


class State(IntEnum):
    SOUND = 0
    BAD = 1
    UNREAD = 2
    UNWANTED = 3


_FOREVER = -(10**7), 10**7  # days
_ROW = np.dtype(
    {
        "names": ["path", "folder", "stamp", "first", "last", "state"],
        "formats": ["<u8", "<u8", "<u4", "<i4", "<i4", "u1"],
    }
)


class Summary(TypedDict):
    rows: str
    """For each file: keys of its path, folder and stamp, its first and last day, and its state."""
    days: list[tuple[int, str]]
    """Each day with a fingerprint of its entries."""
    seconds: list[tuple[str, float, int]]
    """Of each channel and rate in the files that are not odd."""
    named: list[str]
    """The channels that are known from the names of files alone."""
    has_unread_files: bool
    odd: Entries
    """The files that have a problem, or that may turn out to have one."""


def path_key(path: str) -> int:
    digest = hashlib.blake2b(path.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest)


def stamp_key(stamp: str) -> int:
    return zlib.crc32(stamp.encode())


def details_of(entry: list[Any]) -> dict[str, Any]:
    return entry[3] if len(entry) > 3 else {}


def contents_of(entry: list[Any]) -> list[Any]:
    """The name of a destroyed file still tells which station-day it costs."""
    stamp, problem, contents = entry[:3]
    details = details_of(entry)
    if problem and stamp != DENIED and {"named", "day"} <= details.keys():
        return [[details["named"], 0.0, details["day"], 0]]
    return list(contents)


def genuine_channels(entry: list[Any], window: float = np.inf) -> set[str]:
    """A damaged header can invent a station, which would then join every pair."""
    longest = max((seconds for *_, seconds in entry[2]), default=0)
    return {name for name, *_, seconds in entry[2] if seconds >= min(longest / 4, window)}


def summarise(page: Entries) -> Summary:
    genuine = {name for entry in page.values() for name in genuine_channels(entry)}
    days: dict[int, list[Any]] = defaultdict(list)
    seconds: Counter[tuple[str, float]] = Counter()
    rows, odd = [], {}
    for path, entry in sorted(page.items()):
        contents = contents_of(entry)
        own_days = {day for _, _, day, _ in contents}
        for day in own_days:
            days[day].append([path, entry])
        rows.append(_row(path, entry, own_days))
        if entry[1] or not {row[0] for row in contents} <= genuine or _is_misdated(own_days):
            odd[path] = entry
            continue
        for name, rate, _, covered in contents:
            seconds[name, rate] += covered + 1
    named = {details_of(entry).get("named") for entry in page.values()}
    return Summary(
        rows=base64.b64encode(np.array(rows, _ROW).tobytes()).decode(),
        days=[(day, fingerprint(entries)) for day, entries in sorted(days.items())],
        seconds=[(*key, total) for key, total in sorted(seconds.items())],
        named=sorted(filter(None, named)),
        has_unread_files=any(entry[0] == UNREAD for entry in page.values()),
        odd=odd,
    )


def rows_of(summaries: Iterable[tuple[int, Summary]]) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """A row for every file, and the number of its page."""
    table, counts = bytearray(), {}
    for number, summary in summaries:
        table += (rows := base64.b64decode(summary["rows"]))
        counts[number] = len(rows) // _ROW.itemsize
    return np.frombuffer(table, _ROW), np.array(list(counts), np.int32).repeat([*counts.values()])


def _is_misdated(days: Iterable[int]) -> bool:
    return not all(is_plausible(day_date(day)) for day in days)


def _row(path: str, entry: list[Any], days: set[int]) -> tuple[int, ...]:
    stamp, problem, details = entry[0], entry[1], details_of(entry)
    state = State.BAD if problem else State.SOUND
    if stamp in (UNREAD, DENIED) or len(entry) < 4:
        stamp, state = UNREAD, State.UNREAD
    elif stamp == UNWANTED:
        state = State.UNWANTED
    span = days or ([details["day"]] if "day" in details else _FOREVER)
    folder = path.rpartition("/")[0]
    return path_key(path), path_key(folder), stamp_key(stamp), min(span), max(span), state
