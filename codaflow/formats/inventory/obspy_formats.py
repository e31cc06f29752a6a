"""The formats that ObsPy reads: StationXML, SeisComP XML, dataless SEED and RESP."""

import hashlib
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from codaflow.errors import SourceError
from codaflow.formats.metadata import Epoch, Place

_TITLES = {
    "STATIONXML": "StationXML",
    "SCML": "SeisComP XML",
    "SEED": "dataless SEED",
    "RESP": "RESP",
}
_ROOT_TAG = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_RESP_FIELD = re.compile(r"(?m)^B0[3-6]\dF\d\d")
_RESP_ENDS = re.compile(r"B0[45]8F0[5-9]|B0[46]2F\d\d")  # a gain, or a polynomial
# A field that counts the lines of a list, and the field of those lines.
_RESP_LISTS = {
    "B053F09": "B053F10",
    "B053F14": "B053F15",
    "B054F07": "B054F08",
    "B054F10": "B054F11",
    "B061F08": "B061F09",
}


def seed_epochs(content: bytes, name: str) -> list[Epoch]:
    return _read(content, name, "SEED")


def xml_epochs(text: str, name: str) -> list[Epoch]:
    # The text is decoded already, so the encoding that it declares no longer holds.
    text = text.lstrip()
    text = text.partition("?>")[2] if text.startswith("<?xml") else text
    root = _ROOT_TAG.search(re.sub(r"(?s)<!--.*?-->", "", text[:100_000]))
    if not root or root[1] == "FDSNStationXML":
        return _read(text.encode(), name, "STATIONXML")
    if root[1] != "seiscomp":
        raise SourceError(
            f"{name} is not valid StationXML or SeisComP XML: it begins with <{root[1]}>. "
            "Convert it to StationXML."
        )
    if not re.search(r"[<:]Inventory\b", text):
        raise SourceError(f"{name} is SeisComP XML without an inventory. Write one: scxmldump -I.")
    return _read(text.encode(), name, "SCML")


def inventory_epochs(inventory: Any) -> list[Epoch]:
    """Of an ObsPy ``Inventory``. One that was read from RESP has zeros for all its coordinates."""
    is_placed = any(one.latitude or one.longitude for network in inventory for one in network)
    return list(_epochs(inventory, "" if is_placed else "RESP"))


def is_resp(text: str) -> bool:
    return bool(_RESP_FIELD.search(text))


def resp_epochs(text: str, name: str, note: Callable[[str], None]) -> list[Epoch]:
    _check_resp(text, name)
    epochs = _read(text.encode(), name, "RESP")
    if not epochs:
        raise SourceError(f"{name} is not valid RESP: it names no channel. Fix or replace it.")
    if not _RESP_ENDS.fullmatch(_RESP_FIELD.findall(text)[-1]):
        note(f"{name} ends within a stage of the response. Check that the file is whole.")
    return epochs


def response_fingerprint(stages: list[Any]) -> str:
    """Stored days are redone when this changes."""
    values = [dict(vars(stage)) for stage in stages]
    for stage in values:
        if stage.get("response_list_elements"):  # their own text is an address in memory
            stage["response_list_elements"] = [vars(one) for one in stage["response_list_elements"]]
    return hashlib.blake2b(repr(values).encode(), digest_size=8).hexdigest()


def instrument(sensor: Any, stages: list[Any]) -> str:
    """Not the gain or the digitiser, which leave the phase as it is."""
    names = [getattr(sensor, name, None) for name in ("model", "serial_number")]
    roots = [
        [complex(one) for one in getattr(stage, kind, ())]
        for stage in stages[:1]
        for kind in ("poles", "zeros")
    ]
    parts = [
        *(str(name).strip() for name in names if name),
        *(f"{one:.3g}" for some in roots for one in some),
    ]
    return " ".join(parts) or str(getattr(sensor, "description", None) or "").strip()


def _read(content: bytes, name: str, form: str) -> list[Epoch]:
    import obspy  # slow, and most runs have no inventory for it to read

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = obspy.read_inventory(io.BytesIO(content), form)
    except Exception as error:  # ObsPy's readers raise every kind
        cause = str(error).rstrip(".")
        remedy = "Convert it to StationXML" if form == "SCML" else "Fix or replace it"
        raise SourceError(f"{name} is not valid {_TITLES[form]}: {cause}. {remedy}.") from None
    return list(_epochs(inventory, form if form in ("SCML", "RESP") else ""))


def _epochs(inventory: Any, form: str) -> Iterator[Epoch]:
    def place(item: Any) -> Place | None:
        # For RESP and SeisComP XML, ObsPy puts zeros where the file has no coordinates.
        known = item.latitude or item.longitude or not form
        return Place(float(item.latitude), float(item.longitude)) if known else None

    def span(item: Any) -> dict[str, Any]:
        return {
            "start": item.start_date.timestamp if item.start_date else -math.inf,
            "end": item.end_date.timestamp if item.end_date else math.inf,
            "form": form,
        }

    for network in inventory:
        for station in network:
            if form != "RESP" or place(station):
                yield Epoch(network.code, station.code, place=place(station), **span(station))
            for channel in station:
                response = channel.response
                stages = response.response_stages if response else []
                yield Epoch(
                    network.code,
                    station.code,
                    channel.location_code.strip(" -?"),
                    channel.code,
                    place=place(channel) or place(station),
                    azimuth=None if channel.azimuth is None else float(channel.azimuth),
                    dip=None if channel.dip is None else float(channel.dip),
                    response=response if stages else None,
                    response_fingerprint=response_fingerprint(stages) if stages else "",
                    rate=float(channel.sample_rate or 0),
                    instrument=instrument(channel.sensor, stages),
                    **span(channel),
                )


def _check_resp(text: str, name: str) -> None:
    """ObsPy passes over a damaged line, and would give a response without one of its poles."""
    owed: dict[str, tuple[int, int]] = {}  # by field: the line of its count, and lines to come

    def settle(fields: list[str]) -> None:
        for line, count in (owed.pop(field) for field in fields if field in owed):
            if count:
                raise SourceError(
                    f"{name}, line {line}: the list that follows does not have the length that "
                    "this line states. The RESP file is damaged; fetch it again."
                )

    for number, line in enumerate(text.split("\n"), 1):
        field = line[:7]
        if field in _RESP_LISTS and (count := re.search(r":\s*\+?(\d+)", line)):
            settle([_RESP_LISTS[field]])
            owed[_RESP_LISTS[field]] = number, int(count[1])
        elif field in owed:
            owed[field] = owed[field][0], owed[field][1] - 1
    settle(list(owed))
