"""The stations' coordinates, from the headers of their correlations."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from codaflow.formats.metadata import Epoch, Metadata, Place
from codaflow.sources.correlations.stacks import Stack
from codaflow.sources.proposal import listed

Places = dict[str, Sequence[float] | None]
"""Latitude and longitude. ``None`` where the files disagree."""

_SAME_PLACE = 0.005  # degrees


def find_places(stacks: Iterable[Stack]) -> Places:
    """By each pair's latest file that has any."""
    placed = sorted((one for one in stacks if any(one.header.places)), key=lambda one: one.day)
    latest = {stack.product.pair: stack for stack in placed}.values()
    # Some programs put the first station where SAC has the station, not the event.
    readings = [_places(latest, is_swapped) for is_swapped in (False, True)]
    return min(readings, key=lambda places: list(places.values()).count(None))


def as_metadata(places: Mapping[str, Sequence[float] | None]) -> Metadata:
    epochs = []
    for name, place in places.items():
        network, station, location = [*name.split("."), ""][:3]
        if place:
            epochs.append(
                Epoch(network or None, station, location, place=Place(place[0], place[1]))
            )
    doubtful = sorted(name for name, place in places.items() if not place)
    note = (
        f"The files disagree on the coordinates of {listed(doubtful)}, so these are not used. "
        "Give them in source.inventory."
    )
    return Metadata(epochs, [note] if doubtful else [])


def has_receiver_first(stack: Stack) -> bool:
    """Whether the header has, as its receiver, the station that the path names first."""
    first, second = (name.split(".")[1] for name in _as_in_the_file(stack))
    source, receiver = (name and name.split(".")[1] for name in stack.header.stations)
    return first != second and (receiver == first or source == second)


def _as_in_the_file(stack: Stack) -> tuple[str, ...]:
    return stack.product.stations[:: -1 if stack.is_flipped else 1]


def _places(stacks: Iterable[Stack], is_swapped: bool) -> Places:
    found = defaultdict(list)
    for stack in stacks:
        places = stack.header.places[:: -1 if has_receiver_first(stack) != is_swapped else 1]
        for station, place in zip(_as_in_the_file(stack), places, strict=True):
            if place:
                found[station].append(list(place))
    return {
        station: min(own) if np.ptp(own, axis=0).max() <= _SAME_PLACE else None
        for station, own in found.items()
    }
