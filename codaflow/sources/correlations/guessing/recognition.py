"""Telling correlations from continuous data, and where their zero lag is."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from codaflow.config.source import Lags
from codaflow.core.arrays import DAY, TINY, Floats
from codaflow.core.days import day_date
from codaflow.errors import SourceError, UnreadableFileError
from codaflow.formats.correlations.header import Header
from codaflow.formats.correlations.noisepy import NoSubstacksError
from codaflow.formats.correlations.reader import Reader
from codaflow.formats.files import File, Folder
from codaflow.sources.correlations.guessing.pattern import guess_layout
from codaflow.sources.correlations.index import data_files
from codaflow.sources.correlations.lags import header_has_lags
from codaflow.sources.correlations.layout import fields, fits, read_path
from codaflow.sources.dates import is_plausible

_ASDF_ENDINGS = (".h5", ".asdf", ".hdf5")
_FILES_IN_A_GLANCE = 3000
_OPENED = 12
_LARGEST = 2**23  # bytes; a file of one correlation is far smaller
_LONGEST = 4 * 3600  # s
_PEAK = 4.0  # times the power near the ends


class Sample(NamedTuple):
    header: Header
    power: Floats
    """Its share in each tenth of the trace."""


def spread(files: Sequence[File], count: int) -> list[File]:
    """About so many, from the first to the last."""
    return sorted({*files[:: len(files) // count + 1], *files[-1:]})


def holds_correlations(folder: Folder) -> bool:
    """By a quick look at its first files. When in doubt, they are waveforms."""
    files = list(islice(data_files(folder), _FILES_IN_A_GLANCE))
    if any(file.path.endswith(_ASDF_ENDINGS) for file in files) and noisepy_layout(folder):
        return True
    files = [file for file in files if not _is_large(file)]
    if not (some := samples(folder, files)):
        return False
    headers, power = [one.header for one in some], np.median([one.power for one in some], axis=0)
    is_peaked = power[4:6].mean() > _PEAK * power[[1, 8]].max()
    if _most([_is_centred(header) for header in headers]) or (is_peaked and len(some) >= 3):
        return True
    layout = guess_layout([file.path for file in files])
    used = fields(layout)
    if not used & {"STA2", "COMP"}:
        return False
    if is_peaked or not _most([_may_be_a_recording(header) for header in headers]):
        return True
    return "NET2" in used or ("STA2" in used and _has_shared_ends(files, layout))


def noisepy_layout(folder: Folder) -> str | None:
    """The files of time spans, if there are any. NoisePy makes those of the pairs from them."""
    layouts: dict[str, list[File]] = {}
    for file in data_files(folder):
        if file.path.endswith(_ASDF_ENDINGS):
            *folders, name = file.path.split("/")
            # A station's folder has a point in its name.
            parts = ["*" if "." in one or one.isdigit() else one for one in folders]
            layouts.setdefault("/".join([*parts, f"*.{name.rpartition('.')[2]}"]), []).append(file)
    without_substacks = None
    with closing(Reader(folder)) as reader:
        for layout in sorted(layouts, key=lambda layout: (layout.count("*"), layout)):
            for file in spread(layouts[layout], 3):
                try:
                    reader.describe(file.path)
                except NoSubstacksError:
                    without_substacks = layout  # so that the user is told what these files lack
                except UnreadableFileError:
                    continue
                else:
                    return layout
    return without_substacks


def samples(folder: Folder, files: Sequence[File]) -> list[Sample]:
    """Of a few files that hold one short trace."""
    return list(_samples(folder, spread(files, _OPENED)))


def guess_lags(some: Sequence[Sample]) -> tuple[Lags, str]:
    """The value for ``source.lags``, and a sentence on it."""
    headers = [one.header for one in some]
    if all(map(header_has_lags, headers)):
        return "header", "Zero lag is where the SAC header b puts it."
    power = np.median([one.power for one in some], axis=0)
    if min(power[0], power[-1]) > _PEAK * power[4:6].mean() or power[-1] > _PEAK * power[:6].max():
        raise SourceError(
            "These correlations are strongest at their end, so their negative lags may be stored "
            "after the positive ones, or alone. Write them with rising lags, and zero lag at the "
            "centre."
        )
    unknown = "The headers do not say where zero lag is. The waveforms suggest that"
    if power[:3].sum() > 2 * power[-3:].sum() and power[:3].mean() > power[4:6].mean():
        return "one_sided", f"{unknown} it is the first sample (source.lags)."
    even = " With an even number of samples, it is the later of the two in the middle."
    is_even = any(header.length % 2 == 0 for header in headers)
    return "centred", f"{unknown} it is the centre sample (source.lags).{even if is_even else ''}"


def _samples(folder: Folder, files: Sequence[File]) -> Iterator[Sample]:
    with closing(Reader(folder)) as reader:
        for path, _ in files:
            with suppress(UnreadableFileError, PermissionError):
                (header, *_), tenths = reader.describe(path), 10
                if not header.datasets and tenths <= header.length <= _LONGEST * header.rate:
                    values = reader.read(path, (), 0)[0].astype(float)
                    power = np.array([part.var() for part in np.array_split(values, tenths)])
                    yield Sample(header, power / max(power.sum(), TINY**2))


def _is_large(file: File) -> bool:
    size = file.stamp.partition(":")[0]
    return size.isdigit() and int(size) > _LARGEST


def _most(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _is_centred(header: Header) -> bool:
    return header.zero is not None and abs(header.zero - header.length // 2) <= 1


def _may_be_a_recording(header: Header) -> bool:
    """It has a channel's code, a station and a date."""
    is_dated = 0 < header.time < 1e10 and is_plausible(day_date(int(header.time // DAY)))
    return len(header.channels[1]) == 3 and bool(header.stations[1]) and is_dated


def _has_shared_ends(files: Sequence[File], layout: str) -> bool:
    """Whether a station is the first in one pair and the second in another."""
    pairs = set()
    for file in files:
        with suppress(ValueError, OverflowError):
            if fits(file.path, layout) and (stations := read_path(file.path, layout).stations):
                pairs.add(stations)
    firsts, seconds = ({pair[end] for pair in pairs if pair[0] != pair[1]} for end in (0, 1))
    return bool(firsts & seconds)
