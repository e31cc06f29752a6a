"""SAC poles and zeros, with the comments that rdseed, EarthScope, ObsPy or the NEIC write."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from codaflow.errors import SourceError
from codaflow.formats.inventory.obspy_formats import instrument, response_fingerprint
from codaflow.formats.metadata import Epoch, Place

_KEYWORD = re.compile(r"(?im)^[ \t]*(ZEROS|POLES|CONSTANT)[ \t]+([-+.\d]\S*)[ \t]*$")
_LABELS = {
    "network": "NETWORK",
    "station": "STATION",
    "location": "LOCATION",
    "channel": "CHANNEL|COMPONENT",
    "start": "START|EFFECTIVE",
    "end": "END|ENDDATE",
    "latitude": "LATITUDE|LAT-SEED",
    "longitude": "LONGITUDE|LONG-SEED",
    "azimuth": "AZIMUTH",
    "dip": "DIP",
    "rate": "SAMPLE RATE|RATE",
    "unit": "INPUT UNIT",
}
_COMMENT = re.compile(
    r"(?i)\*\s*(?:{})(?:\s*(?:\(.*?\))?\s*:|(?:\s+\(.*?\))?(?:\s|$))(?P<value>.*)".format(
        "|".join(f"(?P<{key}>{labels})" for key, labels in _LABELS.items())
    )
)
_CODES = r"(?P<network>[^\W_]{1,2})[_.](?P<station>[^\W_]+)"
_FILE_NAMES = (
    re.compile(
        rf"(?i)SAC_PZs_{_CODES}_(?P<channel>[^\W_]{{3}})(_(?P<location>[^\W_]{{2}}|--|_{{0,2}}))?"
        r"(_(?P<start>\d{4}\.\d{3}[\d.]*)(_(?P<end>\d{4,5}\.\d{3}[\d.]*)?)?)?"
    ),
    re.compile(
        rf"(?i)((SAC)?PZ\.)?{_CODES}\.(?P<location>[^\W_]{{2}}|--|)\.(?P<channel>[^\W_]{{3}})"
        r"(\.(sac)?pz)?"
    ),
)
_LENGTH_UNIT = re.compile(r"(N|NANO|U|MICRO|M|MILLI|C|)(?:M|METERS?|METRES?)(/S(?:EC)?(.+)?)?")
_METRES = {"N": 1e-9, "NANO": 1e-9, "U": 1e-6, "MICRO": 1e-6, "M": 1e-3, "MILLI": 1e-3, "C": 1e-2}
_MOST_ROOTS = 200


@dataclass
class _Block:
    """One channel's epoch, as it is written."""

    line: int
    comments: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=dict)
    constant: float | None = None

    @property
    def has_values(self) -> bool:
        return bool(self.counts) or self.constant is not None

    def number(self, key: str) -> float | None:
        text = self.comments.get(key, "")
        if text.upper() in ("", "NONE", "N/A", "NAN"):
            return None
        try:
            return float(text.split()[0])
        except ValueError:
            raise ValueError(f'the {key} "{text[:40]}" is not a number') from None


def is_sacpz(text: str) -> bool:
    return bool(_KEYWORD.search(text) or re.search(r"(?m)^\* *STATION *(\(KSTNM *\))? *:", text))


def sacpz_epochs(text: str, name: str, note: Callable[[str], None]) -> list[Epoch]:
    blocks = list(_blocks(text, name))
    if len(blocks) > 1 and not blocks[-1].has_values:
        note(
            f"{name} ends within the channel that starts on line {blocks.pop().line}, which is "
            "left out. Fetch the file again."
        )
    named = next(
        filter(None, (one.fullmatch(name.rpartition("/")[2]) for one in _FILE_NAMES)), None
    )
    if named and len(blocks) == 1:
        codes = {key: value or "" for key, value in named.groupdict().items()}
        blocks[0].comments = codes | {k: v for k, v in blocks[0].comments.items() if v}
    from_vertical = _dips_are_from_vertical(text, blocks)
    epochs = []
    for block in blocks:
        try:
            epochs.append(_epoch(block, from_vertical))
        except ValueError as error:
            raise SourceError(f"{name}, the channel from line {block.line}: {error}.") from None
    return epochs


def _blocks(text: str, name: str) -> Iterator[_Block]:
    block, listing = _Block(1), ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if comment := _COMMENT.match(line):
            key = next(key for key in _LABELS if comment[key])
            is_whole = "POLES" in block.counts or block.constant is not None
            if is_whole or (key == "station" and key in block.comments):
                yield block
                block, listing = _Block(number), ""
            block.comments[key] = comment["value"].strip()
        elif line and not line.startswith(("*", "#")):
            try:
                if not (keyword := _KEYWORD.fullmatch(line)):
                    real, imaginary = map(_finite, line.split())
                    block.roots[listing].append(complex(real, imaginary))
                    continue
                listing = keyword[1].upper()
                if listing in block.counts or (listing == "CONSTANT" and block.constant):
                    yield block
                    block = _Block(number)
                if listing == "CONSTANT":
                    block.constant = _finite(keyword[2])
                else:
                    block.counts[listing], block.roots[listing] = int(keyword[2]), []
            except (ValueError, KeyError):
                raise SourceError(
                    f'{name}, line {number}: "{line[:40]}" is not part of SAC poles and zeros. '
                    "Fix or replace the file."
                ) from None
    yield block


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text.upper().replace("D", "E"))):
        raise ValueError(text)
    return value


def _dips_are_from_vertical(text: str, blocks: list[_Block]) -> bool:
    """rdseed and EarthScope write SAC's inclination (0 is up) as DIP; others SEED's (-90 is up)."""
    if re.search(r"(?i)DIP *\(SEED\)", text):
        return False
    for block in blocks:
        letter = block.comments.get("channel", "")[-1:].upper()
        if not re.fullmatch(r"[-+]?\d+\.?\d*", written := block.comments.get("dip", "")):
            continue
        dip = float(written)
        if not 0 <= dip <= 90:
            return dip > 90
        if letter in ("Z", "N", "E"):
            return (dip < 45) == (letter == "Z")
    return "(KNETWK)" in text or "(KSTNM" in text


def _epoch(block: _Block, from_vertical: bool) -> Epoch:
    said = block.comments
    if not (said.get("station") and said.get("channel")):
        raise ValueError(
            "nothing says which channel it is. Add the comments * STATION and * CHANNEL, "
            "or name the file SAC_PZs_NET_STA_CHA_LOC"
        )
    north, east, dip = map(block.number, ("latitude", "longitude", "dip"))
    if abs(north or 0) > 90 or abs(east or 0) > 360:
        raise ValueError(f"{north}, {east} is not a valid latitude and longitude")
    response = _response(block)
    return Epoch(
        said.get("network") or None,
        said["station"],
        said.get("location", "").strip(" -_?"),
        said["channel"].upper(),
        _time(said.get("start", ""), -math.inf),
        _time(said.get("end", ""), math.inf),
        None if north is None or east is None or not (north or east) else Place(north, east),
        block.number("azimuth"),
        dip - 90 if dip is not None and from_vertical else dip,
        response,
        response_fingerprint(response.response_stages),
        block.number("rate") or 0.0,
        instrument(None, response.response_stages),
        form="SACPZ",
    )


def _time(text: str, otherwise: float) -> float:
    from obspy import UTCDateTime

    if text.upper() in ("", "NONE", "N/A", "NO ENDING TIME"):
        return otherwise
    try:
        if by_day := re.fullmatch(r"(\d{4,5})[.,](\d{3})(?:[.,]([\d.:]*))?", text):
            if int(by_day[1]) > 2500:
                return otherwise
            parts = map(int, re.findall(r"\d+", by_day[3] or ""))
            seconds = sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))
            return float(UTCDateTime(year=int(by_day[1]), julday=int(by_day[2])) + seconds)
        if not re.match(r"\d{4}", text):
            raise ValueError(text)
        return float(UTCDateTime(text.replace("/", "-")))
    except (ValueError, TypeError):
        raise ValueError(f'"{text[:40]}" is not a time written as 2020-01-31T00:00:00') from None


def _response(block: _Block) -> Any:
    """The format's response is to displacement in metres, unless a comment says otherwise."""
    from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response

    zeros, poles = (block.roots.get(kind, []) for kind in ("ZEROS", "POLES"))
    unlisted = block.counts.get("ZEROS", 0) - len(zeros)
    is_whole = len(poles) == block.counts.get("POLES") and 0 <= unlisted <= _MOST_ROOTS
    if not (block.constant and is_whole):
        raise ValueError("it needs a CONSTANT, and as many poles as POLES says. Fetch it again")
    zeros = zeros + [0j] * unlisted  # the format leaves out those at the origin
    constant, unit = block.constant, block.comments.get("unit", "").upper().replace(" ", "") or "M"
    if length := _LENGTH_UNIT.fullmatch(unit):
        constant /= _METRES.get(length[1], 1.0)
        unit = "M/S**2" if length[3] else "M/S" if length[2] else "M"
    at_1_hz = 2j * math.pi
    size = abs(math.prod(at_1_hz - one for one in zeros) / math.prod(at_1_hz - p for p in poles))
    gain = constant * size
    stage = PolesZerosResponseStage(
        1, gain, 1.0, unit, "COUNTS", "LAPLACE (RADIANS/SECOND)", 1.0, zeros, poles, 1 / size
    )
    sensitivity = InstrumentSensitivity(gain, 1.0, unit, "COUNTS")
    return Response(instrument_sensitivity=sensitivity, response_stages=[stage])
