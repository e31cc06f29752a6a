"""The location code of a correlation's trace. miniSEED has no room for a second station's name."""

import string
import zlib
from collections.abc import Iterable
from typing import Any

_TAGS = [a + b for a in string.ascii_uppercase for b in string.digits + string.ascii_uppercase]
_MINISEED_STATION = 5  # characters
_MARK = "loc="  # in SAC's kuser0, before the station's own location code


def pair_tags(pairs: Iterable[str]) -> dict[str, str]:
    """Location codes that keep apart the pairs with one second station, even in miniSEED.

    A tag comes from the pair's name, so that it stays the same from call to call.

    >>> tags = pair_tags(["XX.A:XX.C", "XX.B:XX.C"])
    >>> len(set(tags.values())), pair_tags(["XX.B:XX.C"]).items() <= tags.items()
    (2, True)
    """
    tags, taken = {}, set()
    for pair in sorted(pairs):
        station = [*pair.split(":")[1].split("."), ""][1][:_MINISEED_STATION]
        start = zlib.crc32(pair.encode()) % len(_TAGS)
        free = (tag for tag in _TAGS[start:] + _TAGS[:start] if (station, tag) not in taken)
        tags[pair] = next(free, _TAGS[start])
        taken.add((station, tags[pair]))
    return tags


def put_tag(stats: Any, tag: str) -> None:
    """In place of the location code, which only the SAC header then keeps."""
    stats.sac.kuser0, stats.location = _MARK + stats.location, tag


def own_location(stats: Any) -> str:
    """The location code of a trace's station, also where a tag has taken its place."""
    note = str(stats.get("sac", {}).get("kuser0", "")).strip()
    return note.removeprefix(_MARK) if note.startswith(_MARK) else str(stats.location)
