"""Which of a station's channels serve for the wanted components."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache, cached_property
from typing import NamedTuple

from codaflow.config import Config
from codaflow.core.arrays import DAY
from codaflow.core.products import senses_motion
from codaflow.formats.files import File
from codaflow.formats.metadata import Metadata
from codaflow.sources.continuous.channels import HORIZONTAL, NOMINAL_AZIMUTHS, Channel
from codaflow.sources.continuous.orientation import VERTICAL, Orientations
from codaflow.storage.correlations.inputs import FilePart

_SEISMOMETERS = "HLP"
_MOST_NAMED = 6


class Offer(NamedTuple):
    """What a source has of one channel on one day."""

    rate: float
    seconds: float
    files: tuple[File, ...]
    parts: tuple[FilePart, ...] = ()


def group_of(letter: str) -> str:
    return HORIZONTAL if letter in "NERT" else letter


class ChannelChoice:
    """``metadata`` is called only when it is needed, since that may take a request."""

    def __init__(self, config: Config, metadata: Callable[[], Metadata]) -> None:
        self._config, self._metadata = config, metadata
        settings = config.correlation
        self.groups = set(map(group_of, "".join(settings.components + settings.single_station)))
        self._codes: dict[str, list[str]] = defaultdict(list)
        self._is_chosen, self.may_serve = cache(self._fits_the_settings), cache(self._may_serve)

    @cached_property
    def _orientations(self) -> Orientations:
        return Orientations(self._metadata())

    def learn(self, names: Iterable[str]) -> None:
        """Take note of the ``station/code`` channels that there are, on any day."""
        self._codes.clear()
        for station, code in (name.split("/") for name in sorted(set(names))):
            self._codes[station].append(code)
            self._orientations.learn(station, code)

    def best(
        self, offers: Mapping[str, Offer], when: float, rate: float
    ) -> dict[tuple[str, str], dict[str, Offer]]:
        """By station and group, the channels of the one instrument that serves best."""
        instruments: dict[tuple[str, str], dict[str, dict[str, Offer]]] = defaultdict(dict)
        for name, offer in sorted(offers.items()):
            station, code = name.split("/")
            for group in sorted(self._groups_of(station, code, when)):
                # Each vertical is a candidate of its own; two horizontals make one.
                sensor = code[:-1] if group == HORIZONTAL else code
                instruments[station, group].setdefault(sensor, {})[code] = offer
        return {
            key: self._best_instrument(list(one.values()), rate) for key, one in instruments.items()
        }

    def left_out(self, used: set[str], *moments: float) -> list[str]:
        """Not the stations that would serve, and only have no data."""
        return [
            f"{station} is left out: {self._why_none_serves(codes)}"
            for station, codes in self._codes.items()
            if station not in used
            and not any(self._groups_of(station, code, when) for code in codes for when in moments)
        ]

    def describe(self, station: str, code: str, group: str, when: float) -> Channel:
        epoch = self._metadata().channel(station, code, when)
        azimuth = NOMINAL_AZIMUTHS.get(code[-1])
        if epoch is None:
            return Channel(code, azimuth, False, "")
        is_vertical = group == VERTICAL
        if not is_vertical and epoch.azimuth is not None:
            azimuth = epoch.azimuth
        response = epoch.response_fingerprint if self._config.correlation.remove_response else ""
        return Channel(code, azimuth, is_vertical and (epoch.dip or 0) > 45, response)

    def _may_serve(self, code: str) -> bool:
        letters = "".join("NE12" if group == HORIZONTAL else group for group in self.groups)
        return self._is_chosen(code) and (
            code[-1:] in letters or self._orientations.may_differ_from_its_letter(code)
        )

    def _fits_the_settings(self, code: str) -> bool:
        return any(fnmatchcase(code.upper(), one.upper()) for one in self._config.source.channels)

    def _groups_of(self, station: str, code: str, when: float) -> set[str]:
        """The groups ``1``, ``2`` and ``3`` go by the last letter alone."""
        if not self._is_chosen(code):
            return set()
        by_letter = code[-1:] if code[-1:].isdigit() else None
        return self.groups & {self._orientations.of(station, code, when), by_letter}

    def _why_none_serves(self, codes: list[str]) -> str:
        listed = ", ".join(codes[:_MOST_NAMED]) + " and more" * (len(codes) > _MOST_NAMED)
        if not any(map(self._is_chosen, codes)):
            return f"source.channels fits none of its channels ({listed})."
        if not any(map(senses_motion, codes)):
            return f"none of its channels ({listed}) belongs to a seismometer."
        return (
            f"none of its channels ({listed}) is known to have the orientation that the "
            "components need. Give their dips and azimuths in source.inventory."
        )

    def _best_instrument(self, candidates: list[dict[str, Offer]], rate: float) -> dict[str, Offer]:
        if len(candidates) == 1:
            return candidates[0]
        patterns = self._config.source.channels
        highest = max(band.range[1] for band in self._config.bands.values())

        def too_slow(channels: dict[str, Offer]) -> bool:
            return all(0 < offer.rate < 2 * highest for offer in channels.values())

        def seconds(channels: dict[str, Offer]) -> float:
            return sum(min(offer.seconds, DAY) for offer in channels.values())

        candidates = [one for one in candidates if not too_slow(one)] or candidates
        longest = max(map(seconds, candidates))

        def rank(channels: dict[str, Offer]) -> tuple[object, ...]:
            code, offer = next(iter(channels.items()))
            return (
                seconds(channels) < longest / 2,
                [not fnmatchcase(code.upper(), pattern.upper()) for pattern in patterns],
                code[1:2] not in _SEISMOMETERS,
                offer.rate < rate * 0.999,
                abs(offer.rate - rate),
            )

        return min(candidates, key=rank)
