"""What a correlation file's path says of it, by the pattern in ``source.layout``."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from codaflow.core.products import station_name

EXAMPLE = "COMP/NET1.STA1_NET2.STA2/YEAR-MONTH-MDAY.sac"
_FORMAT, _PACKING = r"(?i:\.(?:sac|mseed|miniseed|ms))?", r"(?:\.gz|\.bz2)?"

_OF_A_STATION = {
    "NET": "[A-Za-z0-9]*",
    "STA": "[A-Za-z0-9]+?",
    "LOC": "[A-Za-z0-9]{0,2}|--",
    "CHAN": "(?i:[A-Z][HLNP][ZNERTU123]|(?<![A-Z0-9])[ZNERTU123])",
}
_FIELDS = {
    **{f"{name}{end}": text for name, text in _OF_A_STATION.items() for end in "12"},
    "COMP": "[A-Za-z0-9]{2}",
    "BAND": "[^/]+",
    "YEAR": r"\d{4}",
    "MONTH": r"\d\d?",
    "MDAY": r"\d\d?",
    "DAY": r"\d{1,3}",
    "HOUR": r"\d\d",
    "MINUTE": r"\d\d",
    "TIMESTAMP": r"\d{9,10}",
}
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_ANY_FIELD = "|".join(_FIELDS)
# A field within a word, such as DAY in 001_DAYS, is plain text.
_SPECIAL = re.compile(
    rf"((?<![A-Z])(?:T?(?:{_ANY_FIELD}))+(?![A-Z])|(?:NET|STA|LOC|CHAN)[12]|\*\*/|\*|\?)"
)


class Named(NamedTuple):
    """What a path leaves out is ``None``."""

    stations: tuple[str, str] | None = None
    """With only ``STA1`` in the pattern, the second is blank."""
    channels: tuple[str, str] | None = None
    day: date | None = None
    seconds: int = 0
    """After midnight."""
    band: str | None = None


def fields(layout: str) -> set[str]:
    """
    >>> sorted(fields("001_DAYS/STA1_STA2.YEARDAYTHOUR.*"))
    ['DAY', 'HOUR', 'STA1', 'STA2', 'YEAR']
    """
    return {name for piece in _SPECIAL.findall(layout) for name in re.findall(_ANY_FIELD, piece)}


def mistake(layout: str) -> str | None:
    """What is wrong with a pattern, as the end of a sentence."""
    used = fields(layout)
    if layout.lower() != "auto" and is_plain_text(layout):
        return f'has no field and no *. Write a pattern such as "{EXAMPLE}"'
    if bare := re.search(r"(?<![A-Z])(NET|STA|LOC|CHAN)(?![A-Z12])", layout):
        return (
            f"has {bare[0]}. Write {bare[0]}1 for the first station and {bare[0]}2 for the second"
        )
    if "STA2" in used and "STA1" not in used:
        return "has STA2 but no STA1"
    if "STA2" in used and "NET2" in used and "NET1" not in used:
        return "has NET2 but no NET1"
    return None


def fixed_folder(layout: str) -> str:
    """The folder that holds all files of a pattern.

    >>> fixed_folder("out/CCF/*.h5"), fixed_folder("YEAR/sac/*")
    ('out/CCF', '')
    """
    return _SPECIAL.split(layout)[0].rpartition("/")[0]


def split_ending(path: str) -> tuple[str, str]:
    """
    >>> split_ending("A_B.2024.001.SAC.gz"), split_ending("A_B.2024.001")
    (('A_B.2024.001', '.SAC'), ('A_B.2024.001', ''))
    """
    match = re.fullmatch(f"(?s)(.*?)({_FORMAT}){_PACKING}", path)
    assert match
    return match[1], match[2]


def is_plain_text(text: str) -> bool:
    """Whether it stands for itself in a pattern."""
    return not _SPECIAL.search(text)


def fits(path: str, layout: str) -> bool:
    return bool(_compiled(layout).fullmatch(path))


def read_path(path: str, layout: str) -> Named:
    """For a path that fits. Raises ``ValueError`` for a date that does not exist.

    >>> named = read_path("zn/XX.B_XX.A.00/2024-03-01.SAC", EXAMPLE.replace("A2", "A2.LOC2"))
    >>> named.stations, named.channels, str(named.day)
    (('XX.B', 'XX.A.00'), ('Z', 'N'), '2024-03-01')
    """
    match = _compiled(layout).fullmatch(path)
    parts = match.groupdict("") if match else {}
    stations = channels = None
    if "STA1" in parts:
        stations = _station(parts, "1"), _station(parts, "2") if "STA2" in parts else ""
    codes = [parts[name].upper() for name in ("CHAN1", "CHAN2") if name in parts]
    if len(codes) < 2 and "COMP" in parts:
        codes = list(parts["COMP"].upper())
    if codes:
        channels = codes[0], codes[-1]
    return Named(stations, channels, *_time(parts), parts.get("BAND"))


def _station(parts: dict[str, str], end: str) -> str:
    network = parts.get(f"NET{end}", parts.get("NET1", ""))
    return station_name(network, parts[f"STA{end}"], parts.get(f"LOC{end}", ""))


def _time(parts: dict[str, str]) -> tuple[date | None, int]:
    if "TIMESTAMP" in parts:
        days, seconds = divmod(int(parts["TIMESTAMP"]), 86_400)
        return datetime.fromtimestamp(days * 86_400, UTC).date(), seconds
    day = None
    if {"YEAR", "DAY"} <= parts.keys():
        day = date(int(parts["YEAR"]), 1, 1) + timedelta(int(parts["DAY"]) - 1)
        if day.year != int(parts["YEAR"]):
            raise ValueError(f"{parts['YEAR']} has no day {parts['DAY']}")
    elif {"YEAR", "MONTH"} <= parts.keys():
        day = date(int(parts["YEAR"]), int(parts["MONTH"]), int(parts.get("MDAY", 1)))
    return day, 3600 * int(parts.get("HOUR", 0)) + 60 * int(parts.get("MINUTE", 0))


@cache
def _compiled(layout: str) -> re.Pattern[str]:
    if layout.lower() == "auto":
        return re.compile(".*")
    expression, seen, (stem, ending) = "", set(), split_ending(layout)
    for number, piece in enumerate(_SPECIAL.split(stem)):
        if number % 2 == 0 or piece in _WILDCARDS:
            expression += _WILDCARDS[piece] if number % 2 else re.escape(piece)
            continue
        names = re.findall(f"{_ANY_FIELD}|T", piece)
        for name in names:
            text = _FIELDS.get(name, name)
            if len(names) > 1:  # only their widths keep the numbers apart
                text = text.replace(r"\d\d?", r"\d\d").replace("{1,3}", "{3}")
            # A field that stands twice must have the same value.
            group = f"(?P={name})" if name in seen else f"(?P<{name}>{text})"
            if name.startswith("LOC") and expression.endswith(r"\."):
                expression, group = expression[:-2], rf"(?:\.{group})?"
            expression += text if name == "T" else group
            seen.add(name)
    return re.compile(expression + (f"(?i:{re.escape(ending)})" if ending else _FORMAT) + _PACKING)
