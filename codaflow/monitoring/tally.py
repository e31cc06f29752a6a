"""Going through the published results for coverage, refusals, clocks and the latest dv/v."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Ints, batches
from codaflow.core.products import station_numbers
from codaflow.core.reasons import Reason, is_valid
from codaflow.monitoring.events import event_status
from codaflow.monitoring.station_faults import clock_faults, station_faults
from codaflow.monitoring.summaries import BandStatus, Latest, Refusal, Tally
from codaflow.storage.bare_group import Group, iso_labels
from codaflow.storage.correlations.spacing import date_spacing
from codaflow.storage.results.groups import PAIRS_PER_CHUNK, band_fingerprint, group_stations
from codaflow.storage.root import Root


def tally(root: Root) -> Tally:
    """For the holder of the lock, or within ``read_whole``."""
    found = Tally([], [], [], {}, 0)
    for band in root.attributes()["settings"]["bands"]:
        if band_fingerprint(root, band):
            _add_band(root, band, found)
    if root.has("clock"):
        found.suspect_clocks, found.ambiguous_clocks = clock_faults(Group(root, "clock"))
    if root.has("stations"):
        found.station_faults = station_faults(Group(root, "stations"))
    return found


class _Counts:
    """How often each reason hit each ``(component, pair)``, and its last step there."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.counts, self.last = np.zeros((2, len(Reason), *shape), np.int32)

    def add(self, pairs: slice, reasons: Ints) -> None:
        for code in Reason:
            if (hit := reasons == code.value).any():
                counts = self.counts[code, :, pairs] = hit.sum(axis=-1)
                last = hit.shape[-1] - 1 - hit[..., ::-1].argmax(axis=-1)
                self.last[code, :, pairs] = last * (counts > 0)

    def refusals(self, rows: Any, pairs: Any, times: list[str]) -> list[Refusal]:
        refusals, names = [], np.broadcast_to(pairs, rows.shape)[rows]
        for code in Reason:
            counts = self.counts[code][rows]
            if counts.any() and not is_valid(code):
                order = np.argsort(-counts, kind="stable")[:3]
                worst = [str(names[row]) for row in order if counts[row]]
                latest = times[self.last[code][rows].max()]
                refusals.append(
                    Refusal(code.label, int(counts.sum()), code.explanation, latest, worst)
                )
        return sorted(refusals, key=lambda refusal: -refusal.count)


def _add_band(root: Root, band: str, found: Tally) -> None:
    network, screening, dvv = (
        Group(root, f"{kind}/{band}") for kind in ("network", "screening", "dvv")
    )
    grid, pairs = _steps_so_far(screening), np.array(screening.labels("pair"))
    past, times, every = slice(len(grid)), iso_labels(grid), slice(None)
    shape = len(screening.labels("component")), len(pairs)
    screened, measured = _Counts(shape), _Counts(shape)
    due = _with_any_data(screening, len(pairs)) if date_spacing(root) > 1 else every
    dates = iso_labels(grid[due])
    for part in batches(len(pairs), PAIRS_PER_CHUNK):
        reasons = screening.read("reason", every, part, past)[..., due]
        screened.add(part, reasons)
        unmeasured = dvv.read("reason", 0, 0, every, part, past)[..., due]
        measured.add(part, np.where(is_valid(reasons), unmeasured, np.uint8(Reason.OK)))
    # A component that a pair never has, such as EZ between two stations, is not missing.
    rows = screened.counts[Reason.NO_DATA] < len(dates)
    valid = screened.counts[[Reason.OK, Reason.CHANGED]]
    found.bands.append(
        BandStatus(
            band,
            dvv.attributes["band_hz"],
            dvv.attributes["relative_to"],
            times[0],
            times[-1],
            len(pairs),
            int(rows.sum()) * len(dates),
            int(valid.sum()),
            int(screened.counts[Reason.CHANGED].sum()),
            screened.refusals(rows, pairs, dates),
            measured.refusals(rows, pairs, dates),
            list(_latest(network, times)),
            event_status(root, band),
            (root.group_attributes(f"explained/{band}") or {}).get("summary"),
            _latest_of_groups(root, band, times),
        )
    )
    days = grid[due].astype("datetime64[D]").astype(int)
    found.last_day = max(found.last_day, int(days[-1]))
    by_pair = (days[screened.last[[Reason.OK, Reason.CHANGED]]] * (valid > 0)).max(axis=(0, 1))
    stations, numbers = station_numbers(pairs.tolist())
    last = np.array([found.last_valid.get(station, 0) for station in stations])
    np.maximum.at(last, numbers, by_pair[:, None])
    found.last_valid.update(zip(stations, last.tolist(), strict=True))


def _with_any_data(screening: Group, pairs: int) -> Ints | slice:
    """Where dates are sparse, the days between them are not missing."""
    parts = (screening.read("reason", slice(None), p) for p in batches(pairs, PAIRS_PER_CHUNK))
    has_data = np.any([(part != Reason.NO_DATA).any(axis=(0, 1)) for part in parts], axis=0)
    return np.flatnonzero(has_data) if has_data.any() else slice(None)


def _steps_so_far(screening: Group) -> NDArray[np.datetime64]:
    """Without the last day's hours that are still to come, though a stack has values there."""
    grid = screening.times()
    days = grid.astype("datetime64[D]")
    first = int(np.searchsorted(days, days[-1]))
    has_data = (screening.read("reason", *np.s_[:, :, first:]) != Reason.NO_DATA).any(axis=(0, 1))
    return grid[: first + int(np.flatnonzero(has_data).max(initial=0)) + 1]


def _latest(means: Group, times: list[str], *group: int) -> Iterator[Latest]:
    """Of the network, or of one ``group``, by the main method."""
    where: tuple[int | slice, ...] = *group, 0, *np.s_[:, :, : len(times)]
    dvv, error, pairs = (means.read(name, *where) for name in ("dvv", "error", "pairs"))
    method, stacks = means.labels("dvv_method")[0], means.labels("stack_length")
    for column, component in enumerate(means.labels("component")):
        for row, stack in enumerate(stacks):
            for step in np.flatnonzero(np.isfinite(dvv[row, column]))[-1:]:
                at = row, column, step
                values = float(dvv[at]), float(error[at]), int(pairs[at])
                yield Latest(component, method, stack, times[step], *values)


def _latest_of_groups(root: Root, band: str, times: list[str]) -> dict[str, list[Latest]]:
    groups, names = Group(root, f"groups/{band}"), group_stations(root, band)
    return {name: list(_latest(groups, times, row)) for row, name in enumerate(names)}
