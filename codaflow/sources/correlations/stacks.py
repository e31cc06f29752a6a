"""From paths and headers to the pair, component and day of each correlation."""

from collections.abc import Iterator
from datetime import date
from fnmatch import fnmatchcase
from typing import NamedTuple

from codaflow.config import Config
from codaflow.core.arrays import DAY
from codaflow.core.days import day_date
from codaflow.core.products import Product
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header
from codaflow.formats.correlations.noisepy import is_substack
from codaflow.formats.files import File
from codaflow.sources.correlations.index import headers_of
from codaflow.sources.correlations.lags import zero_sample
from codaflow.sources.correlations.layout import Named, read_path
from codaflow.sources.dates import is_plausible
from codaflow.sources.imported.source import oriented
from codaflow.storage.correlations.inputs import Problem
from codaflow.storage.notes import Entries

_UNREAD = Header(("", ""), ("", ""), (None, None), 0, 0, 0, None, 0)
_LATEST_TIME = 1e10


class Stack(NamedTuple):
    """One correlation in a file. ``is_flipped`` means that the file has the other order."""

    band: str | None
    product: Product
    day: date
    seconds: int
    """After midnight. Stacks with different times are parts of one day."""
    is_flipped: bool
    channels: tuple[str, ...]
    file: File
    header: Header
    zero: float = 0.0
    problem: str | None = None


def find_stacks(entries: Entries, config: Config) -> Iterator[Stack | Problem]:
    """A bad file is a problem, and also a stack if it is known which day it costs."""
    for path, entry in sorted(entries.items()):
        file, damage = File(path, entry[0]), entry[1]
        for header in headers_of(entry) or [_UNREAD]:
            try:
                stack = _identified(file, header, config)
            except UnreadableFileError as error:
                yield Problem(path, damage or str(error))
                continue
            stack = stack._replace(problem=damage) if damage else _with_zero(stack, config)
            if stack.problem:
                yield Problem(path, stack.problem)
            yield stack


def channel_rank(channels: tuple[str, ...], patterns: tuple[str, ...]) -> tuple[int, ...] | None:
    """The places of the codes among ``source.channels``, if they are there. A letter always is."""
    ranks = []
    for code in (code for code in channels if len(code) > 1):
        fitting = [n for n, pattern in enumerate(patterns) if fnmatchcase(code, pattern.upper())]
        if not fitting:
            return None
        ranks.append(fitting[0])
    return tuple(ranks)


def choose(stacks: list[Stack], patterns: tuple[str, ...]) -> list[Stack]:
    """The parts of one product's day, out of all that hold it. All are sound, or none is."""
    if len(stacks) == 1:
        return stacks
    sound = [stack for stack in stacks if not stack.problem]
    if not sound:
        return stacks

    def rank(stack: Stack) -> tuple[bool, tuple[int, ...], bool]:
        choice = sorted(channel_rank(stack.channels, patterns) or ())
        return is_substack(stack.header), tuple(choice), stack.is_flipped

    first = min(sound, key=rank)
    best = [stack for stack in sound if rank(stack) == rank(first)]
    parts: dict[int, Stack] = {}
    for stack in best:
        other = parts.setdefault(stack.seconds, stack)
        if stack.channels != first.channels:
            codes = " and ".join("-".join(one.channels) for one in (first, stack))
            return _refused(best, f"as {codes}. Put one of them first in source.channels")
        if stack.header.checksum != other.header.checksum:
            paths = f"{other.file.path} and {stack.file.path}"
            return _refused(best, f"with different values, in {paths}. Narrow source.layout")
    return list(parts.values())


def _refused(stacks: list[Stack], cause: str) -> list[Stack]:
    (component, pair), day = stacks[0].product, stacks[0].day
    problem = f"{component} of {pair} on {day} is there more than once, {cause}"
    return [stack._replace(problem=problem) for stack in stacks]


def _identified(file: File, header: Header, config: Config) -> Stack:
    """The path goes before the header."""
    try:
        named = read_path(file.path, config.source.layout)
    except (ValueError, OverflowError) as error:
        raise UnreadableFileError(f"its path has a date that does not exist: {error}") from None
    stations = _stations(named, header)
    channels = named.channels or tuple(header.channels)
    if not all(channels):
        channels = _only_component(config, is_single_station=stations[0] == stations[1])
    component = "".join(code[-1] for code in channels).replace("U", "Z")
    product, is_flipped = oriented(component, stations)
    return Stack(named.band, product, *_time(named, header), is_flipped, channels, file, header)


def _stations(named: Named, header: Header) -> tuple[str, ...]:
    if named.stations and all(named.stations):
        return named.stations
    if all(header.stations) and (not named.stations or len(set(header.stations)) == 2):
        return tuple(header.stations)
    source, receiver = header.places
    if named.stations and not (source and receiver and source != receiver):
        return named.stations[0], named.stations[0]
    raise UnreadableFileError(
        "its header does not name both stations. Put STA1 and STA2 in source.layout"
    )


def _only_component(config: Config, *, is_single_station: bool) -> tuple[str, ...]:
    key = "single_station" if is_single_station else "components"
    chosen = getattr(config.correlation, key) or ("ZZ",)
    if len(chosen) > 1:
        raise UnreadableFileError(
            f"its header names no component. Put COMP in source.layout, or only one component in "
            f"correlation.{key}"
        )
    return tuple(chosen[0])


def _time(named: Named, header: Header) -> tuple[date, int]:
    day, seconds = named.day, named.seconds
    if header.datasets or not day:
        number, after_midnight = divmod(int(min(max(header.time, 0), _LATEST_TIME)), DAY)
        # A stack over a long time may have any hour in its header, and is no part of that day.
        day, seconds = day_date(number), after_midnight if header.datasets else seconds
    if not is_plausible(day):
        remedy = "" if named.day or header.datasets else ". Put the date in source.layout"
        raise UnreadableFileError(f"dated {day}, and left out{remedy}")
    return day, seconds


def _with_zero(stack: Stack, config: Config) -> Stack:
    try:
        return stack._replace(zero=zero_sample(stack.header, config.source.lags, stack.product))
    except UnreadableFileError as error:
        return stack._replace(problem=str(error))
