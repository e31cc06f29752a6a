"""Waveforms from the data centres' dataselect services."""

from datetime import date
from functools import cache

from obspy import UTCDateTime

from codaflow.core.arrays import DAY, Span
from codaflow.core.days import day_number
from codaflow.errors import SourceError, UnreadableFileError
from codaflow.formats.waveforms import Decoded, decode_waveforms
from codaflow.sources.fdsn.login import Login
from codaflow.sources.fdsn.routing import Router, Selection
from codaflow.sources.fdsn.service import RefusedError, attempts

_SHORTEST_REQUEST = 60.0  # s
_TOO_MUCH_DATA = 413


class Dataselect:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._routes = cache(lambda wanted: router.routes("dataselect", [wanted]))
        self._centres: dict[str, _Centre] = {}

    def fetch(self, name: str, day: date, span: Span) -> Decoded:
        """A channel's traces in a span of seconds after midnight, and what was wrong with them."""
        station, code = name.split("/")
        network, site, location = [*station.split("."), ""][:3]
        midnight = day_number(day) * DAY
        wanted = Selection(network, site, location or "--", code, *_times(midnight, midnight + DAY))
        if not (addresses := self._routes(wanted)):
            return Decoded([], "the routing service names no data centre for it")
        parts = []
        for address in addresses:
            if address not in self._centres:
                self._centres[address] = _Centre(self._router, address)
            centre = self._centres[address]
            parts += centre.fetch(station, wanted, midnight + span[0], midnight + span[1])
        damage = next((part.damage for part in parts if part.damage), None)
        return Decoded([trace for part in parts for trace in part.traces], damage)


class _Centre:
    def __init__(self, router: Router, address: str) -> None:
        self._service = router.service.at(address)
        self._login = Login(self._service, routed=router.is_routed)

    def fetch(self, station: str, wanted: Selection, start: float, end: float) -> list[Decoded]:
        """Between two POSIX times, in as many answers as the data centre requires."""
        names = ("network", "station", "location", "channel", "starttime", "endtime")
        query = dict(zip(names, (*wanted[:4], *_times(start, end)), strict=True))
        try:
            return [self._decoded(station, query)]
        except RefusedError as error:
            if error.status in (401, 403):
                raise self._login.refusal(station, error.status) from None
            if error.status != _TOO_MUCH_DATA:
                raise
        if end - start < 2 * _SHORTEST_REQUEST:
            raise SourceError(
                f"{self._service.address} refuses even one minute of {station} as too large."
            )
        halves = (start, (start + end) / 2), ((start + end) / 2, end)
        return [part for half in halves for part in self.fetch(station, wanted, *half)]

    def _decoded(self, station: str, query: dict[str, str]) -> Decoded:
        """An answer that is garbled, or empty without saying "no data", is asked for again."""
        login, tries = self._login.credentials, []
        path = f"dataselect/1/{'queryauth' if login else 'query'}"
        for _ in attempts():
            answer = self._service.ask(path, station, query, login=login)
            try:
                found = decode_waveforms(answer) if answer else Decoded([], None)
            except UnreadableFileError as error:
                found = Decoded([], str(error))
            if answer is None or (answer and not found.damage):
                return found
            tries.append(found)
        return max(tries, key=lambda one: (sum(map(len, one.traces)), bool(one.damage)))


def _times(*moments: float) -> list[str]:
    return [f"{UTCDateTime(moment).datetime:%Y-%m-%dT%H:%M:%S.%f}" for moment in moments]
