"""Where stations stand, where their sensors point, and how they respond, by epoch."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

_SMALLEST_MOVE = 0.05  # km; less is more often a better survey of the same place


class Place(NamedTuple):
    """Degrees of latitude and longitude, or metres north and east where ``projected``."""

    north: float
    east: float
    projected: bool = False


class Path(NamedTuple):
    """The way from one station to another, with its direction in degrees at both ends."""

    km: float
    leaving: float
    arriving: float


@dataclass(frozen=True)
class Epoch:
    """What held from ``start`` to ``end``, in POSIX seconds. A code of ``None`` fits any."""

    network: str | None
    station: str
    location: str | None = None
    channel: str | None = None
    start: float = -math.inf
    end: float = math.inf
    place: Place | None = None
    azimuth: float | None = None
    dip: float | None = None
    response: Any = None
    response_fingerprint: str = ""
    rate: float = 0.0
    instrument: str = ""
    """What tells one sensor from another: its model, serial number, poles and zeros."""
    form: str = ""
    """The kind of file that it came from; blank for StationXML and dataless SEED."""


class Change(NamedTuple):
    """What an inventory says has happened to a station at a POSIX time."""

    time: float
    moved_km: float
    """Zero for a new instrument."""


class Metadata:
    def __init__(self, epochs: Iterable[Epoch] = (), notes: Iterable[str] = ()) -> None:
        self.notes = list(notes)
        """What a run should say about how the metadata was read."""
        self._epochs: dict[str, list[Epoch]] = defaultdict(list)
        self.epochs = sorted(epochs, key=lambda epoch: -epoch.start)
        for epoch in self.epochs:
            self._epochs[epoch.station.upper()].append(epoch)

    def channel(self, station: str, code: str, when: float) -> Epoch | None:
        """The epoch of one channel that covers a moment.

        Files of different kinds complete each other, as a table of azimuths does a RESP file.
        """
        by_form: dict[str, Epoch] = {}
        for epoch in sorted(self._of(station, exact=True), key=lambda one: one.location is None):
            if epoch.channel == code and epoch.start <= when < epoch.end:
                by_form.setdefault(epoch.form, epoch)
        latest_first = sorted(by_form.values(), key=lambda one: -one.start)
        return reduce(_completed, latest_first) if latest_first else None

    def has(self, station: str) -> bool:
        return bool(self._of(station, exact=False))

    def place(self, station: str, when: float | None = None) -> Place | None:
        """A station's place at a moment, or else in its latest epoch."""
        placed = [e for exact in (True, False) for e in self._of(station, exact=exact) if e.place]
        current = [epoch for epoch in placed if when and epoch.start <= when < epoch.end]
        return next((epoch.place for epoch in current + placed), None)

    def path(self, first: str, second: str, when: float | None = None) -> Path | None:
        one, other = self.place(first, when), self.place(second, when)
        return path_between(one, other) if one and other else None

    def changes(self, station: str, is_used: Callable[[str], bool]) -> list[Change]:
        """A station's moves, and the new instruments on the channel codes that are used."""
        changes, place = [], None
        for start in sorted(
            {epoch.start for epoch in self._of(station, exact=False) if epoch.place}
        ):
            here = self.place(station, max(start, 0) + 1)
            way = path_between(place, here) if place and here else None
            if way and way.km > _SMALLEST_MOVE:
                changes.append(Change(start, way.km))
            if not way or way.km > _SMALLEST_MOVE:
                place = here
        instruments: dict[tuple[str, str], str] = {}
        for epoch in reversed(self._of(station, exact=True)):
            if epoch.channel and epoch.instrument and is_used(epoch.channel):
                key = epoch.channel, epoch.form  # each kind of file describes a sensor its own way
                if instruments.setdefault(key, epoch.instrument) != epoch.instrument:
                    changes.append(Change(epoch.start, 0.0))
                instruments[key] = epoch.instrument
        return sorted(changes)

    def _of(self, station: str, *, exact: bool) -> list[Epoch]:
        network, code, location = [*station.upper().split("."), ""][:3]
        return [
            epoch
            for epoch in self._epochs.get(code, ())
            if (not network or (epoch.network or network).upper() == network)
            and (not exact or epoch.location is None or epoch.location.upper() == location)
        ]


def _completed(epoch: Epoch, other: Epoch) -> Epoch:
    responding = other if epoch.response is None else epoch
    return replace(
        epoch,
        place=epoch.place or other.place,
        azimuth=other.azimuth if epoch.azimuth is None else epoch.azimuth,
        dip=other.dip if epoch.dip is None else epoch.dip,
        rate=epoch.rate or other.rate,
        response=responding.response,
        response_fingerprint=responding.response_fingerprint,
    )


def path_between(one: Place, other: Place) -> Path | None:
    if one.projected != other.projected:
        return None
    if one.projected:
        north, east = other.north - one.north, other.east - one.east
        azimuth = math.degrees(math.atan2(east, north)) % 360
        return Path(math.hypot(north, east) / 1000, azimuth, azimuth)
    from obspy.geodetics import gps2dist_azimuth  # ObsPy is slow to import

    metres, azimuth, back = gps2dist_azimuth(one.north, one.east, other.north, other.east)
    return Path(metres / 1000, azimuth, (back + 180) % 360)
