"""What a survey proposes, and what all kinds of survey share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from codaflow.config import Config
from codaflow.config.correlation import DEFAULT_MAX_LAG, Correlation
from codaflow.config.dvv_plan import is_too_far
from codaflow.config.model import Dvv
from codaflow.core.arrays import Floats
from codaflow.core.matching.coda import default_coda, latest_coda_end
from codaflow.formats.metadata import Metadata
from codaflow.plurals import first_of

_LONG_LAG = 600.0  # s; beyond it, a few far pairs would make every correlation large
_LONGEST_LAG = 7200.0
_EARTH_RADIUS = 6400.0  # km; the largest radius of curvature, so that no distance is too short


@dataclass
class Proposal:
    """Settings by their dotted key, the bands, and what was found, in sentences."""

    settings: dict[str, Any] = field(default_factory=dict)
    bands: dict[str, dict[str, Any]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)
    """Those that turn something on by being there, such as ``noise``."""

    def config(self) -> Config:
        """The settings as they stand. Raises pydantic's ``ValidationError``."""
        sections: dict[str, Any] = {"bands": self.bands, **{name: {} for name in self.tables}}
        for dotted, value in self.settings.items():
            section, _, key = dotted.partition(".")
            sections.setdefault(section, {})[key] = value
        return Config.model_validate(sections)

    @property
    def search_limits(self) -> tuple[float, float]:
        """The largest stretch and offset."""
        defaults = Dvv()
        return (
            self.settings.get("dvv.max_stretch", defaults.max_stretch),
            self.settings.get("dvv.max_offset", defaults.max_offset),
        )


def probe(kind: str, location: str, stations: Sequence[str] = ()) -> Config:
    """Settings under which a source shows all that it has."""
    return Config.model_validate(
        {
            "source": {"kind": kind, "path": location, "stations": stations or "*"},
            "correlation": {"components": ["ZZ", "NE", "33"]},
            "bands": {"any": {"range": [0.1, 1.0]}},
        }
    )


def listed(names: list[str]) -> str:
    return first_of(names, most=8)


def fit_coda(proposal: Proposal, name: str, max_lag: float) -> None:
    """Shorten a band's coda to the lags that there are."""
    band = proposal.bands[name]
    latest = latest_coda_end(max_lag, *proposal.search_limits)
    start, end = band.get("coda") or default_coda(band["range"], None, 1.0)
    if end > latest:
        band["coda"] = (round(min(start, latest / 4), 1), math.floor(10 * latest) / 10)
        proposal.remarks.append(
            f"The coda of {name} is {band['coda'][0]:g}-{band['coda'][1]:g} s, because "
            f"{start:g}-{end:g} s does not fit in lags of {max_lag:g} s."
        )


def set_max_lag(proposal: Proposal, max_lag: float) -> None:
    proposal.settings["correlation.max_lag"] = max_lag
    if proposal.settings.get("correlation.window", Correlation().window) < 2.5 * max_lag:
        proposal.settings["correlation.window"] = 2.5 * max_lag


def fit_max_lag(proposal: Proposal, km: Floats) -> None:
    """Lengthen the correlations until they hold the default coda of the farthest pair."""
    bands = [band for band in proposal.bands.values() if "coda" not in band]
    if not len(km) or not bands:
        return
    stretch, offset = proposal.search_limits

    def lag_for(distance: float) -> float:
        end = max(default_coda(b["range"], distance, b.get("velocity", 1.0))[1] for b in bands)
        return 10.0 * math.ceil((end + offset) * (1 + stretch) / 10)

    nearest, farthest = float(km.min()), float(km.max())
    max_lag = min(lag_for(farthest), max(_LONG_LAG, lag_for(nearest)), _LONGEST_LAG)
    if max_lag > proposal.settings.get("correlation.max_lag", DEFAULT_MAX_LAG):
        set_max_lag(proposal, max_lag)
        proposal.remarks.append(
            f"Stations are up to {farthest:,.0f} km apart, so max_lag is {max_lag:g} s."
        )


def warn_of_far_pairs(proposal: Proposal, km: Floats, max_lag: float | None = None) -> None:
    """``max_lag`` is that of stacks that are made already."""
    try:
        config = proposal.config()
    except ValidationError:
        return  # `init` explains that
    lags = max_lag or config.correlation.max_lag or DEFAULT_MAX_LAG
    if len(km) and any(is_too_far(config, band, float(km.max()), lags) for band in config.bands):
        remedy = (
            "each band's velocity" if max_lag else "correlation.max_lag or each band's velocity"
        )
        proposal.remarks.append(
            f"The coda of the farthest pair lies beyond {lags:g} s, so it may be rejected as "
            f"too_far. Raise {remedy} to measure it."
        )


def distances(metadata: Metadata, stations: Sequence[str]) -> Floats:
    """In km, for every pair. A sphere is good enough, and quick for thousands of stations."""
    places = [place for one in stations if (place := metadata.place(one))]
    places = [place for place in places if place.projected == places[0].projected]
    north, east = np.array([place[:2] for place in places]).reshape(-1, 2).T
    one, other = np.triu_indices(len(places), 1)
    if places and places[0].projected:
        return np.asarray(np.hypot(north[one] - north[other], east[one] - east[other]) / 1000)
    north, east = np.radians(north), np.radians(east)
    across = np.cos(north[one]) * np.cos(north[other]) * np.cos(east[one] - east[other])
    cosine = np.sin(north[one]) * np.sin(north[other]) + across
    return np.asarray(_EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)))
