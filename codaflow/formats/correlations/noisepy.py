"""NoisePy's ASDF files, which are HDF5.

A file of one time span has the datasets ``NET.STA_NET.STA/BHZ_BHZ`` in ``AuxiliaryData``, each with
one row or several, and a time for each. A file of one pair has ``T<POSIX time>/ZZ`` for each
substack, beside stacks over all time. Only its path names the stations.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from codaflow.core.arrays import DAY, Floats
from codaflow.core.products import station_name
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header, place, round_rate

_GROUP = "AuxiliaryData"
_NAME = r"([A-Za-z0-9]*\.[A-Za-z0-9]+)"
_PAIR = re.compile(f"{_NAME}_{_NAME}")
_PAIRS_IN_PATHS = (re.compile(rf"{_NAME}_{_NAME}\.\w+$"), re.compile(f"{_NAME}/{_NAME}/[^/]+$"))
_CHANNEL = r"([A-Z0-9]{3})(?:_([A-Z0-9-]{0,2}))?"
_CHANNELS = re.compile(f"{_CHANNEL}_{_CHANNEL}")
_SUBSTACK = re.compile(r"T(\d+)")
_TIME_PRECISION = 64  # s; NoisePy keeps some times in single precision


class NoSubstacksError(UnreadableFileError):
    """The file is NoisePy's, but has nothing to follow through time."""


def describe_asdf(file: Any, path: str) -> list[Header]:
    """A header for each pair, component and day of an open file."""
    names = list(file.get(_GROUP, ()))
    found = [header for name in names for header in _of_pair(file[_GROUP][name], name)]
    found += _of_substacks(file, list(filter(_SUBSTACK.fullmatch, names)), path)
    if found:
        return found
    if any(name.startswith("Allstack") for name in names):
        raise NoSubstacksError(
            "it holds only a stack over all time. Use NoisePy's CCF folder, or stack with "
            "keep_substack"
        )
    raise UnreadableFileError("it is HDF5, but holds no correlations of NoisePy")


def read_asdf(file: Any, datasets: Sequence[str], day: int) -> tuple[Floats, float]:
    """The mean of a day's rows, weighted by their numbers of windows, and the sum of those."""
    rows, weights = [], []
    for name in datasets:
        dataset = file[_GROUP][name]
        values, is_ours = np.atleast_2d(dataset[()]), _times(dataset, name) // DAY == day
        is_ours &= np.isfinite(values).all(axis=1)
        windows = np.ravel(dataset.attrs.get("ngood", 1))
        windows = windows if len(windows) == len(values) else np.ones(len(values))
        rows += list(values[is_ours])
        weights += np.maximum(windows[is_ours], 1).tolist()
    if not rows:
        raise UnreadableFileError(f"it holds no complete correlation in {datasets[0]}")
    return np.average(rows, axis=0, weights=weights).astype(np.float32), float(sum(weights))


def is_substack(header: Header) -> bool:
    """Whether it is from a file of one pair, which NoisePy makes from those of the time spans."""
    return any(_SUBSTACK.fullmatch(name.partition("/")[0]) for name in header.datasets[:1])


def _of_pair(group: Any, name: str) -> Iterator[Header]:
    if not (pair := _PAIR.fullmatch(name)):
        return
    for key in group:
        if not (channels := _CHANNELS.fullmatch(key.upper())):
            raise UnreadableFileError(f"{name}/{key} does not name two channels")
        locations = channels[2] or "", channels[4] or ""
        stations = [
            station_name(*station.split("."), location)
            for station, location in zip(pair.groups(), locations, strict=True)
        ]
        yield from _by_day({f"{name}/{key}": group[key]}, stations, [channels[1], channels[3]])


def _of_substacks(file: Any, names: list[str], path: str) -> Iterator[Header]:
    if not names:
        return
    pair = next(filter(None, (pattern.search(path) for pattern in _PAIRS_IN_PATHS)), None)
    stations = list(pair.groups()) if pair else ["", ""]
    days: dict[tuple[str, int], list[str]] = defaultdict(list)
    for name in names:
        for component in file[_GROUP][name]:
            day = (int(name[1:]) + _TIME_PRECISION) // DAY
            days[component[:2].upper(), day].append(f"{name}/{component}")
    for (component, _), own in days.items():
        yield from _by_day({name: file[_GROUP][name] for name in own}, stations, list(component))


def _by_day(datasets: dict[str, Any], stations: list[str], channels: list[str]) -> Iterator[Header]:
    first, checksum = next(iter(datasets.values())), 0
    about, length = dict(first.attrs), first.shape[-1]
    for dataset in datasets.values():
        checksum = zlib.crc32(dataset[()].tobytes(), checksum)
    times = np.sort(np.concatenate([_times(one, name) for name, one in datasets.items()]))
    for row in np.unique(times // DAY, return_index=True)[1]:
        yield Header(
            stations,
            channels,
            [place(about.get(f"lat{end}"), about.get(f"lon{end}")) for end in "SR"],
            float(times[row]),
            round_rate(1 / float(about["dt"])),
            length,
            # NoisePy cuts its lags out of a transform of even length, one sample too early.
            length // 2 + 1,
            checksum,
            datasets=list(datasets),
        )


def _times(dataset: Any, name: str) -> Floats:
    """Of each row. A substack's own ``time`` is not used: NoisePy gives all of them the same."""
    substack = _SUBSTACK.fullmatch(name.partition("/")[0])
    times = np.ravel(int(substack[1]) if substack else dataset.attrs["time"]).astype(float)
    if len(times) != (dataset.shape[0] if dataset.ndim == 2 else 1) or np.isnan(times).any():
        raise UnreadableFileError(f"{name} does not have a time for each correlation")
    return np.asarray(times + _TIME_PRECISION)
