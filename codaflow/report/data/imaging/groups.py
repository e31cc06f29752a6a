"""The dv/v of each named group of stations, from ``groups/<band>``."""

import json
from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import Floats, Ints, batches
from codaflow.core.products import pairs_within
from codaflow.plurals import first_of
from codaflow.report.data.series import Bins, Curve, Times, is_fresh
from codaflow.report.data.stored import StoredBand
from codaflow.storage.bare_group import Group
from codaflow.storage.results.groups import PAIRS_PER_CHUNK

_BYTES_PER_VALUE, _BYTES_PER_TIME = 6, 8  # a value has an error, and may be stale
_FEWEST_POINTS, _MOST_POINTS = 8, 4000
_NAMED = 8


@dataclass
class GroupCurves:
    """One component of one band, in percent."""

    component: str
    curves: list[Curve]
    """Each is labelled with its group's name."""
    about: str


def gather_groups(band: StoredBand, room: int) -> list[GroupCurves]:
    """By the method and the stack of the network's line, within ``room`` bytes in all."""
    stored = Group(band.root, f"groups/{band.name}")
    names, methods, stacks, components = map(
        stored.labels, ("group", "dvv_method", "stack_length", "component")
    )
    method, stack, times = band.methods[band.method], band.stacks[band.longest], stored.times()
    window = band.selection.steps(times)
    # A run that has changed the methods or stacks publishes the pairs before the groups.
    if window.start >= window.stop or method not in methods or stack not in stacks:
        return []
    members = json.loads((band.root.group_attributes(stored.path) or {})["stations"])
    rows = [pairs_within(band.pairs, members[name]) for name in names]
    points = room // (len(components) * (_BYTES_PER_VALUE * len(names) + _BYTES_PER_TIME))
    bins = Bins(times, int(np.clip(points, _FEWEST_POINTS, _MOST_POINTS)), window)
    found = []
    for component in (name for name in components if name in band.components):
        where = np.s_[:, methods.index(method), stacks.index(stack), components.index(component)]
        dvv, error, pairs = (stored.read(name, *where) for name in ("dvv", "error", "pairs"))
        curves, sentences = [], [f"Measured by {band.label(band.method, band.longest)}."]
        for n, name in enumerate(names):
            fresh = 2 * _fresh_pairs(band, component, rows[n], times) >= pairs[n]
            curves.append(bins.curve(name, 100 * dvv[n], 100 * error[n], fresh))
            lack = "" if np.isfinite(dvv[n, window]).any() else " (no valid dv/v)"
            sentences.append(f"{name}{lack}: {first_of(members[name], _NAMED) or 'no station'}.")
        found.append(GroupCurves(component, curves, " ".join([*sentences, bins.note()])))
    return found


def _fresh_pairs(band: StoredBand, component: str, rows: Ints, times: Times) -> Floats:
    """How many of these pairs are not stale, at each of ``times``."""
    counts = np.zeros(len(band.grid))
    for part in batches(len(rows), PAIRS_PER_CHUNK):
        valid = band.screening.read_pairs(
            "valid", band.components.index(component), rows=rows[part]
        )
        counts += is_fresh(valid, band.steps_per_day).sum(axis=0)
    return np.asarray(np.interp(times.astype(float), band.grid.astype(float), counts, 0, 0))
