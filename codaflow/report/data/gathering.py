"""Everything that is plotted, for all bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codaflow.config import Config
from codaflow.errors import CodaflowError
from codaflow.monitoring.status import Status, read_status
from codaflow.report.data.choosing import Effort
from codaflow.report.data.clocks import Clocks, gather_clocks
from codaflow.report.data.conditions import StationDays, gather_station_days
from codaflow.report.data.explained import Explained, gather_explained
from codaflow.report.data.imaging import Imaging, gather_imaging
from codaflow.report.data.noise import NoiseLevels, gather_noise
from codaflow.report.data.selection import EVERYTHING, Selection
from codaflow.report.data.series import Times
from codaflow.report.data.stations import Stations, locate, read_metadata
from codaflow.report.data.stored import StoredBand
from codaflow.report.data.views import BandContent, BandGatherer
from codaflow.storage.bare_group import Group
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.groups import result_groups
from codaflow.storage.root import Root

__all__ = ["BandContent", "Content", "gather"]


@dataclass
class Content:
    status: Status
    stored: list[StoredBand]
    stations: Stations
    station_days: StationDays | None
    noise: NoiseLevels | None
    clocks: Clocks | None
    bands: list[BandContent]
    """Those with results within the selected dates."""
    explained: dict[str, list[Explained]]
    """By band, for those that a run has explained."""
    imaging: Imaging
    span: tuple[np.datetime64, np.datetime64] | None
    """The start of the first day that is shown, and the end of the last."""
    unmatched: list[str]
    """The patterns that name no pair."""

    def require_pairs(self, patterns: Sequence[str]) -> None:
        for pattern in patterns:
            if pattern in self.unmatched:
                example = f"such as {self.stored[0].pairs[0]}" if self.stored else "after a run"
                raise CodaflowError(
                    f'--pair "{pattern}" names no pair in the store. Name one, {example}.'
                )


def gather(
    config: Config, effort: Effort, named: Sequence[str] = (), selection: Selection = EVERYTHING
) -> Content:
    """``named`` are patterns of the pairs that are wanted in full detail."""
    root = Root(config.store)
    return read_whole(
        root, result_groups(root), lambda: _gather(config, root, effort, named, selection)
    )


def _gather(
    config: Config, root: Root, effort: Effort, named: Sequence[str], selection: Selection
) -> Content:
    status = read_status(config)
    stored = [StoredBand(root, band.band, config, selection) for band in status.bands]
    names = sorted({name for band in stored for pair in band.pairs for name in pair.split(":")})
    known = read_metadata(config)
    stations = locate(names, known)
    clock, states = (Group(root, n) if root.has(n) else None for n in ("clock", "stations"))
    has_conditions = root.has("stations/condition")  # an older store lacks them
    days = gather_station_days(states, clock, selection) if states and has_conditions else None
    noise = gather_noise(Group(root, "noise"), selection) if root.has("noise") else None
    shown = [band for band in stored if len(band.grid[band.window])]
    grids = [band.grid[band.window] for band in shown] + ([days.time] if days else [])
    span = _span(grids) if grids else None
    imaging = gather_imaging(shown, stations, effort.pages)
    gatherer = BandGatherer(status, stored, stations, known, effort, named, imaging.size)
    bands = [gatherer.band(band, span[1]) for band in shown] if span else []
    clocks = gather_clocks(clock, status.suspect_clocks, selection) if clock else None
    explained, unmatched = gather_explained(stored, effort.pages), list(gatherer.unmatched)
    return Content(
        status, stored, stations, days, noise, clocks, bands, explained, imaging, span, unmatched
    )


def _span(grids: list[Times]) -> tuple[np.datetime64, np.datetime64]:
    days = np.concatenate(grids).astype("datetime64[D]")
    return days.min(), days.max() + np.timedelta64(1, "D")
