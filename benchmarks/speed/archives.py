"""SDS archives of Steim2 day files. A few are synthesised; the rest are those, relabelled."""

import io
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime

from benchmarks.speed.wavefield import TRUE_DVV, counts
from codaflow.core.arrays import DAY

NETWORK = "SY"

_FIRST_DAY = date(2012, 1, 1)  # ten years from it must lie in the past
_DISTINCT_STATIONS = 20
_STATION_FIELD, _DATE_FIELD = slice(8, 13), slice(20, 24)  # of a record's fixed header
_CORRECTION_FIELD = slice(40, 44)
_DELAY_OF_A_COPY = 500  # in that field's unit, 0.1 ms


def day_date(day: int) -> date:
    return _FIRST_DAY + timedelta(day)


def station_code(station: int) -> str:
    return f"S{station:03}"


@dataclass(frozen=True)
class Recording:
    """What each file holds: ``seconds`` of data from midnight."""

    channel: str
    rate: float
    seconds: int = DAY
    record_bytes: int = 4096

    def link(self, work: Path, archive: Path, stations: Iterable[int], days: Iterable[int]) -> None:
        """Add files to an archive, as links to those that the work folder keeps."""
        for day, station in product(days, stations):
            link = archive / self.path(station, day)
            if not link.exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                os.link(self._kept(work, station, day), link)

    def content(self, work: Path, station: int, day: int) -> bytes:
        original = self._kept(work, *self._original(station, day))
        records = np.fromfile(original, np.uint8).reshape(-1, self.record_bytes)
        when = day_date(day).timetuple()
        records[:, _STATION_FIELD] = list(station_code(station).ljust(5).encode())
        records[:, _DATE_FIELD] = np.array([when.tm_year, when.tm_yday], ">u2").view(np.uint8)
        # codaflow would reject an exact copy of a station as a duplicate.
        delay = station // _DISTINCT_STATIONS * _DELAY_OF_A_COPY
        records[:, _CORRECTION_FIELD] = np.array([delay], ">i4").view(np.uint8)
        return records.tobytes()

    def path(self, station: int, day: int) -> str:
        code, when = station_code(station), day_date(day)
        name = f"{NETWORK}.{code}..{self.channel}.D.{when:%Y.%j}"
        return f"{when.year}/{NETWORK}/{code}/{self.channel}.D/{name}"

    @property
    def _files_per_synthesis(self) -> int:
        """One synthesised day is cut into the short files of several."""
        return min(24, DAY // self.seconds)

    def _original(self, station: int, day: int) -> tuple[int, int]:
        return station % _DISTINCT_STATIONS, day % (len(TRUE_DVV) * self._files_per_synthesis)

    def _place(self, work: Path, station: int, day: int) -> Path:
        name = f"{self.rate:g}Hz-{self.seconds}s-{self.record_bytes}B"
        return work / "records" / name / self.path(station, day)

    def _kept(self, work: Path, station: int, day: int) -> Path:
        path = self._place(work, station, day)
        if path.exists():
            return path
        if (station, day) == self._original(station, day):
            self._synthesise(work, station, day // self._files_per_synthesis)
        else:
            _write_whole(path, self.content(work, station, day))
        return path

    def _synthesise(self, work: Path, station: int, number: int) -> None:
        pieces = counts(station, number, self.rate).reshape(DAY // self.seconds, -1)
        files = self._files_per_synthesis
        for day, samples in enumerate(pieces[:files], number * files):
            header = {
                "network": NETWORK,
                "station": station_code(station),
                "channel": self.channel,
                "sampling_rate": self.rate,
                "starttime": UTCDateTime(day_date(day)),
            }
            encoded = io.BytesIO()
            Trace(samples, header).write(
                encoded, "MSEED", encoding="STEIM2", reclen=self.record_bytes
            )
            _write_whole(self._place(work, station, day), encoded.getvalue())


BROADBAND = Recording("HHZ", 100.0)
SHORT_RECORDS = Recording("HHZ", 100.0, record_bytes=512)  # as SeisComP writes them
BROADBAND_HOUR = Recording("HHZ", 100.0, 3600, 512)
BROADBAND_GLIMPSE = Recording("HHZ", 100.0, 2 * 3600)
DECIMATED = Recording("BHZ", 20.0)
SLOW_HOUR = Recording("MHZ", 5.0, 3600)
SLOW_MINUTE = Recording("MHZ", 5.0, 60)


def read_through(archive: Path, pattern: str = "*") -> None:
    """Bring the files into the page cache, so that no program pays for coming first.

    A machine short of memory, or a virtual one, may drop them again.
    """
    for path in archive.rglob(pattern):
        if path.is_file():
            path.read_bytes()


def _write_whole(path: Path, content: bytes) -> None:
    """An interrupted benchmark must not leave half a file for the next one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(content)
    partial.replace(path)
