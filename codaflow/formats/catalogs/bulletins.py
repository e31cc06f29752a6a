"""ISF, NDK, Nordic and SeisComP XML, through ObsPy's readers.

A text file is cut into events first. ObsPy would refuse it for one bad event, or drop that event
with no more than a warning, and it would spend most of its time on the phases.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

from codaflow.errors import TableError
from codaflow.formats.catalogs.headings import scale_rank
from codaflow.formats.catalogs.quakeml import event_table
from codaflow.formats.tables import Table

_BATCH = 200  # events; each call of a reader takes time to start
_SNIFFED = 20_000  # characters
_NORDIC_ORIGIN = r" \d{4} [ \d]\d[ \d]\d[ F][ \d]{4} [ \d.]{4}.[LRD ].{57}"


class _Entry(NamedTuple):
    """One event's lines, and the number of the first."""

    line: int
    id: str
    lines: list[str]


class _Form(NamedTuple):
    obspy_name: str
    sign: str
    entries: Callable[[list[str]], Iterator[_Entry]]
    opening: str = ""


def _isf_entries(lines: list[str]) -> Iterator[_Entry]:
    starts, announced = [], False
    for number, line in enumerate(lines):
        if re.match(r"(?i)event +\S", line):
            starts.append(number)
            announced = True
        elif re.match(r" *Date +Time", line):
            if not announced:  # its first line is damaged, and it must not join the event before
                starts.append(number)
            announced = False
    for start, end in pairwise([*starts, len(lines)]):
        kept, wanted = [lines[start]], False
        for line in lines[start + 1 : end]:
            if re.match(r" *(Date +Time|Magnitude +Err)", line):
                wanted = True
            elif re.match(r" *(Sta +Dist|Year +Volume|Effects|STOP|BEGIN|DATA_TYPE|<)", line):
                wanted = False
            if wanted:
                kept.append(line)
        # Not every line that begins with the word is an event. A title has no origins.
        if len(kept) > 1 or re.match(r"\S+ +\d| *Date", kept[0]):
            yield _Entry(start + 1, kept[0].split()[1], kept)


def _ndk_entries(lines: list[str]) -> Iterator[_Entry]:
    dated = (n for n, line in enumerate(lines) if re.match(r".{4,5}\d{4}/", line))
    # Either sign is enough, so that a damaged first line does not hide its event.
    centroids = (n - 2 for n, line in enumerate(lines) if line.startswith("CENTROID:") and n > 1)
    for start in sorted({*dated, *centroids}):
        entry = lines[start : start + 5]
        yield _Entry(start + 1, "".join(entry[1:2])[:16].strip(), entry)


def _nordic_entries(lines: list[str]) -> Iterator[_Entry]:
    """Blank lines part the events, except in a compact file, which has one line for each."""
    filled = [number for number, line in enumerate(lines) if line.strip()]
    compact = filled[-1] - filled[0] < len(filled) and all(lines[n][79:80] == "1" for n in filled)
    entry = None
    for number, line in enumerate([*lines, ""], 1):
        if entry and (compact or not line.strip()):
            yield entry._replace(lines=[*entry.lines, ""])
            entry = None
        if line.strip() and not entry:
            entry = _Entry(number, "", [line[:79].ljust(79) + "1"])
        elif entry and line[79:80] in ("1", "H"):  # further origins, and more decimals
            entry.lines.append(line)


_FORMS = {
    "ISF": _Form(
        "IMS10BULLETIN",
        r"(?m)^ +Date +Time +Err +RMS +Latitude +Longitude",
        _isf_entries,
        "DATA_TYPE BULLETIN IMS1.0:short\nBulletin\n",
    ),
    "NDK": _Form("NDK", r"(?m)^CENTROID: .*\n *\d+ ", _ndk_entries),
    "Nordic": _Form(
        "NORDIC", rf"(?m)^{_NORDIC_ORIGIN}1 *$|\A{_NORDIC_ORIGIN} ?\n.{{79}}\S", _nordic_entries
    ),
}


def bulletin_table(text: str, name: str, remarks: list[str]) -> Table | None:
    """A row for each event, or ``None`` if the text is no bulletin."""
    title = next((t for t, form in _FORMS.items() if re.search(form.sign, text[:_SNIFFED])), None)
    if not title:
        return None
    entries = list(_FORMS[title].entries(text.split("\n")))
    if not entries:
        raise TableError(
            f"{name} looks like {title}, but no event begins in it. Download it again."
        )
    chooser = _Chooser()
    rows, problems = [], {}
    for first in range(0, len(entries), _BATCH):
        batch = entries[first : first + _BATCH]
        for entry, event in zip(batch, _read_each(_FORMS[title], batch), strict=True):
            rows.append(chooser.row(event, event.event_type, entry.id) if event else [])
            if not event:
                problems[entry.line] = f"the event is not valid {title}"
    table = event_table(name, rows)
    table.lines, table.unit, table.problems = [e.line for e in entries], "event at line", problems
    remarks += chooser.remarks()
    return table


def seiscomp_table(document: Element, name: str, remarks: list[str]) -> Table:
    if document.find("{*}EventParameters") is None:
        raise TableError(f"{name} is SeisComP XML without events. Give a catalogue of events.")
    types = []
    for element in document.iterfind("{*}EventParameters/{*}event"):
        types.append(element.findtext("{*}type", "").strip())
        for child in element.findall("{*}type"):
            element.remove(child)  # ObsPy would drop an event of a type that QuakeML lacks
    chooser = _Chooser()
    try:
        events = zip(_read(tostring(document), "SCML"), types, strict=True)
        rows = [chooser.row(event, kind, str(event.resource_id)) for event, kind in events]
    except Exception as error:  # ObsPy's readers raise every kind
        raise TableError(
            f"{name} is SeisComP XML that ObsPy cannot read ({error}). Export it as QuakeML."
        ) from None
    remarks += chooser.remarks()
    return event_table(name, rows)


def _read(content: bytes, obspy_name: str) -> list[Any]:
    from obspy import read_events  # slow, and most catalogues do without it

    with warnings.catch_warnings(action="ignore"):
        return list(read_events(io.BytesIO(content), obspy_name))


def _read_each(form: _Form, entries: list[_Entry]) -> list[Any]:
    """An event for each entry, or ``None`` for one that cannot be read."""
    text = form.opening + "".join(f"{line}\n" for entry in entries for line in entry.lines)
    try:
        events = _read(text.encode("ascii", "replace"), form.obspy_name)
    except Exception:  # ObsPy's readers raise every kind
        events = []
    if len(events) == len(entries):
        return events
    if len(entries) == 1:
        return [None]
    half = len(entries) // 2
    return _read_each(form, entries[:half]) + _read_each(form, entries[half:])


class _Chooser:
    """Takes one origin and one magnitude from each event, and counts the times it had to choose."""

    def __init__(self) -> None:
        self.origins = self.magnitudes = 0

    def row(self, event: Any, kind: str | None, event_id: str) -> list[str]:
        origin = self._origin(event)
        if origin is None:
            return []
        magnitude = self._magnitude(event, origin)
        values = origin.time, origin.latitude, origin.longitude, origin.depth, magnitude
        texts = ["" if value is None else str(value) for value in (*values, kind)]
        return [*texts, event_id]

    def _origin(self, event: Any) -> Any:
        # ObsPy cuts ISF's longer ids short, so that two origins may share one.
        prime = [o for o in event.origins if any("#PRIME" in (c.text or "") for c in o.comments)]
        named = prime or [o for o in event.origins if o.resource_id == event.preferred_origin_id]
        self.origins += not named and len(event.origins) > 1
        return (named or event.origins or [None])[-1]

    def _magnitude(self, event: Any, origin: Any) -> float | None:
        def rank(one: Any) -> tuple[bool, bool, int]:
            return (
                one.resource_id != event.preferred_magnitude_id,
                one.origin_id != origin.resource_id,
                scale_rank(one.magnitude_type or "") or 99,
            )

        measured = sorted((one for one in event.magnitudes if one.mag is not None), key=rank)
        if not measured:
            return None
        self.magnitudes += len(measured) > 1 and rank(measured[0])[0]
        return float(measured[0].mag)

    def remarks(self) -> list[str]:
        choices = (
            (self.origins, "origin", "the last"),
            (self.magnitudes, "magnitude", "the origin's own, in the order Mw, ML, Ms, mb, Md,"),
        )
        return [
            f"where no {what} is marked as preferred ({count:,} of the events), {rule} was taken"
            for count, what, rule in choices
            if count
        ]
