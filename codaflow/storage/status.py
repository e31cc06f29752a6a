"""What a store says of coverage, refusals, clocks and the latest dv/v, as plain data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from codaflow.config import Config
from codaflow.core.arrays import runs
from codaflow.core.clocks import since_start
from codaflow.core.reasons import Reason, is_valid
from codaflow.storage.events import event_status
from codaflow.storage.health import Health, read_health
from codaflow.storage.store.notes import read_note
from codaflow.storage.store.reader import Store, open_group
from codaflow.storage.store.root import Root


@dataclass
class Latest:
    """The network's last value, by the headline method."""

    component: str
    method: str
    stack: str
    time: str
    dvv: float
    error: float
    pairs: int


@dataclass
class Refusal:
    reason: str
    count: int
    explanation: str
    latest: str
    pairs: list[str]
    """The pairs that it hit most."""


@dataclass
class BandStatus:
    """Counts are of pair-steps, which with the default step are pair-days."""

    band: str
    range_hz: list[float]
    relative_to: str
    first: str
    last: str
    pairs: int
    total: int
    valid: int
    changed: int
    refusals: list[Refusal]
    unmeasured: list[Refusal]
    """Valid stacks that the headline method has no value for."""
    latest: list[Latest]
    events: dict[str, Any] | None


@dataclass
class ClockFault:
    """``stations`` is one station, or several of which it is ambiguous which is wrong."""

    stations: list[str]
    ambiguous: bool
    since: str
    until: str
    ongoing: bool
    offset: float
    """From the clock's first level: the last, if ongoing, else the largest."""
    error: float

    @property
    def text(self) -> str:
        when = f"since {self.since}" if self.ongoing else f"from {self.since} to {self.until}"
        size = "now" if self.ongoing else "at most"
        if self.ambiguous:
            among = f"ambiguous between {', '.join(self.stations)}"
            return f"Suspect clock, {among}: {when}, {size} {self.offset:.3f} s apart."
        way = "ahead" if self.offset > 0 else "behind"
        return f"Suspect clock {self.stations[0]}: {when}, {size} {self.offset:+.3f} s ({way})."


@dataclass
class Status:
    store: str
    bands: list[BandStatus]
    suspect_clocks: list[ClockFault]
    ambiguous_clocks: list[str]
    """Stations whose clocks could not be told apart when they were last measured."""
    bad_files: dict[str, str]
    health: Health

    @property
    def problems(self) -> list[str]:
        """What an operator has to look into now."""
        health = self.health
        found = {
            f"The last run failed: {health.last_failure}": health.last_failure,
            "The store has no results yet. Start `codaflow run`.": not self.bands,
            f"No new day has arrived since {health.stalled_since}.": health.stalled_since,
            f"Alerts wait for the webhook: {health.undelivered_alerts}.": health.undelivered_alerts,
            **{f"The band {band.band} has no valid data.": not band.valid for band in self.bands},
            **{fault.text: fault.ongoing for fault in self.suspect_clocks},
        }
        silent = [f"{name} is silent since {day}." for name, day in health.silent_stations.items()]
        return [text for text, holds in found.items() if holds] + silent


def read_status(config: Config) -> Status:
    root = Root(config.store)
    store = Store(root)
    clock = store.clock().load() if root.has("clock") else None
    return Status(
        root.location,
        [_band_status(root, band) for band in store.bands],
        _clock_faults(clock) if clock else [],
        list(_ambiguous(clock)) if clock else [],
        read_note(root, "problems", {}),
        read_health(config, root, store.bands),
    )


def time_labels(times: xr.DataArray) -> list[str]:
    """Dates, with the time of day only where steps are shorter than a day."""
    values = times.values
    daily = np.all(values == values.astype("datetime64[D]"))
    return np.datetime_as_string(values, "D" if daily else "m").tolist()  # type: ignore[no-any-return]


def _band_status(root: Root, band: str) -> BandStatus:
    screening, dvv = (open_group(root, f"{kind}/{band}") for kind in ("screening", "dvv"))
    times, pairs = time_labels(screening["time"]), screening["pair"].values
    reasons = screening["reason"].values
    # A component that a pair never has, such as EZ between two stations, is not missing.
    rows = (reasons != Reason.NO_DATA).any(axis=-1)
    names, reasons = np.broadcast_to(pairs, rows.shape)[rows], reasons[rows]
    measured = dvv["reason"].isel(dvv_method=0, stack_length=0).values[rows]
    return BandStatus(
        band,
        dvv.attrs["band_hz"],
        dvv.attrs["relative_to"],
        times[0],
        times[-1],
        len(pairs),
        reasons.size,
        int(is_valid(reasons).sum()),
        int((reasons == Reason.CHANGED).sum()),
        _refusals(reasons, names, times),
        _refusals(np.where(is_valid(reasons), measured, Reason.OK), names, times),
        list(_latest(open_group(root, f"network/{band}").isel(dvv_method=0).load(), times)),
        event_status(root, band),
    )


def _refusals(reasons: Any, pairs: Any, times: list[str]) -> list[Refusal]:
    refusals = []
    for code in np.flatnonzero(np.bincount(reasons.ravel())).tolist():
        if not is_valid(code):
            reason, hit = Reason(code), reasons == code
            counts = hit.sum(axis=1)
            worst = [
                str(pairs[row]) for row in np.argsort(-counts, kind="stable")[:3] if counts[row]
            ]
            latest = times[np.flatnonzero(hit.any(axis=0))[-1]]
            refusals.append(
                Refusal(reason.label, int(hit.sum()), reason.explanation, latest, worst)
            )
    return sorted(refusals, key=lambda refusal: -refusal.count)


def _latest(network: xr.Dataset, times: list[str]) -> Iterator[Latest]:
    for component in network["component"].values.tolist():
        for stack in network["stack_length"].values.tolist():
            series = network.sel(component=component, stack_length=stack)
            for step in np.flatnonzero(np.isfinite(series["dvv"].values))[-1:]:
                dvv, error, pairs = (
                    series[name].values[step] for name in ("dvv", "error", "pairs")
                )
                method = str(network["dvv_method"].item())
                yield Latest(
                    component, method, stack, times[step], float(dvv), float(error), int(pairs)
                )


def _clock_faults(clock: xr.Dataset) -> list[ClockFault]:
    times, faults = time_labels(clock["time"]), []
    offset, error, suspect, ambiguous = (
        clock[name].values for name in ("offset", "error", "suspect", "ambiguous")
    )
    offset = since_start(offset, error)
    shared: dict[tuple[int, int, bool], list[int]] = {}
    stations = clock["station"].values.tolist()
    for row, station in enumerate(stations):
        steps = np.flatnonzero(np.isfinite(offset[row]))
        for run in runs(suspect[row, steps]):
            during, ongoing = steps[run], run.stop == len(steps)
            if ambiguous[row, during].all():
                shared.setdefault((during[0], during[-1], ongoing), []).append(row)
                continue
            during = during[~ambiguous[row, during]]
            at = during[-1] if ongoing else during[np.abs(offset[row, during]).argmax()]
            span = times[steps[run][0]], times[steps[run][-1]], ongoing
            faults.append(
                ClockFault([station], False, *span, float(offset[row, at]), float(error[row, at]))
            )
    for (first, last, ongoing), rows in shared.items():
        apart = 2 * np.abs(offset[rows, first : last + 1]).max(axis=0)
        size = float(apart[-1] if ongoing else np.nanmax(apart))
        names = [stations[row] for row in rows]
        faults.append(ClockFault(names, True, times[first], times[last], ongoing, size, size / 2))
    return sorted(faults, key=lambda fault: (fault.ongoing, fault.until), reverse=True)


def _ambiguous(clock: xr.Dataset) -> Iterator[str]:
    measured = np.isfinite(clock["offset"].values)
    for row, station in enumerate(clock["station"].values.tolist()):
        if clock["ambiguous"].values[row, measured[row]][-1:].any():
            yield station
