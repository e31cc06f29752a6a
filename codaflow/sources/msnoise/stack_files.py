"""Finding and decoding the daily correlations of MSNoise 1.6 and 2."""

import io
import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from codaflow.core.arrays import Floats
from codaflow.core.products import Product, station_name
from codaflow.errors import CodaflowError, UnreadableFileError
from codaflow.formats.correlations.header import round_rate
from codaflow.formats.correlations.single import complete, read_trace
from codaflow.formats.files import File, Folder
from codaflow.sources.imported.source import oriented

_END = r"/(?P<component>[^/]{2})/(?P<pair>[^/]+)/(?P<day>\d{4}-\d\d-\d\d)\.(?i:mseed|sac|nc)"
_DAILY_1 = re.compile(r"(?P<filter>\d+)/001_DAYS" + _END)
_DAILY_2 = re.compile(r"(?P<chain>.*)/filter_(?P<filter>\d+)/_output/daily" + _END)
# Moving stacks and references are made from the daily files, and MSNoise 2 dates them a day late.
_DERIVED = re.compile(r"STACKS/\d+/(?!001_DAYS)[^/]+|.*/filter_\d+/(?!_output)[^/]+|.*/_output/all")


class Stack(NamedTuple):
    """One file. ``reversed`` means that MSNoise has the pair in the other order."""

    filter: int
    day: date
    product: Product
    reversed: bool
    file: File
    chain: str


class Samples(NamedTuple):
    """A correlation of odd length, with zero lag in the middle."""

    values: Floats
    rate: float


def has_stacks(folder: Folder, output: str) -> bool:
    return folder.has("STACKS") or folder.has(output)


def find_stacks(folder: Folder, output: str) -> Iterator[Stack | File]:
    """Every daily correlation; one whose pair or date makes no sense comes as a bare file.

    ``output`` is MSNoise 2's folder of results.
    """
    for root, pattern in (("STACKS", _DAILY_1), (output, _DAILY_2)):
        for file in folder.walk(root, lambda path: not _DERIVED.fullmatch(path)):
            if match := pattern.fullmatch(file.path.removeprefix(f"{root}/")):
                try:
                    stations, day = _stations(match["pair"]), date.fromisoformat(match["day"])
                except ValueError:
                    yield file
                    continue
                product, flipped = oriented(match["component"].upper(), stations)
                chain = f"OUTPUT/{match['chain']}" if pattern is _DAILY_2 else "STACKS"
                yield Stack(int(match["filter"]), day, product, flipped, file, chain)


def read_stack(folder: Folder, file: File) -> Samples:
    """The headers' times are of no use: zero lag is the centre sample."""
    content = folder.read(file.path)
    if file.path.lower().endswith(".nc"):
        values, rate = _read_netcdf(content)
    else:
        trace = read_trace(content)
        values, rate = trace.data, trace.stats.sampling_rate
    return Samples(complete(values)[1 - len(values) % 2 :], round_rate(rate))


def _stations(folder_name: str) -> list[str]:
    """From ``NET_STA_NET_STA``, or ``NET.STA.LOC_NET.STA.LOC``."""
    parts = folder_name.split("_")
    halves = [half.split(".") for half in parts] if len(parts) == 2 else [parts[:2], parts[2:]]
    if not all(len(codes) in (2, 2 + (len(parts) == 2)) and codes[1] for codes in halves):
        raise ValueError(folder_name)
    return [station_name(*codes) for codes in halves]


def _read_netcdf(content: bytes) -> tuple[Floats, float]:
    import xarray as xr  # slow to import, and only MSNoise 2 needs it

    try:
        with xr.open_dataset(io.BytesIO(content), decode_timedelta=False) as dataset:
            values, lags = dataset["CCF"].values.ravel(), dataset["taxis"].values
        return values, (len(lags) - 1) / float(lags[-1] - lags[0])
    except ImportError as error:
        raise CodaflowError(f"MSNoise 2's files need a NetCDF reader: {error}") from None
    except Exception as error:  # each NetCDF library has error classes of its own
        raise UnreadableFileError(f"damaged NetCDF: {str(error).splitlines()[0][:120]}") from None
