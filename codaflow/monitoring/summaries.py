"""What the published results show, as plain data."""

from dataclasses import dataclass, field

from codaflow.plurals import counted
from codaflow.storage.results.events import Row


@dataclass
class Latest:
    """The network's last value, by the main method."""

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
    """Valid stacks that the main method has no value for."""
    latest: list[Latest]
    events: Row | None
    explained: str | None = None
    """How much of dv/v its model explains, in words."""
    groups: dict[str, list[Latest]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return "{} ({:g}-{:g} Hz)".format(self.band, *self.range_hz)

    @property
    def unit(self) -> str:
        return "correlation" if "T" in self.first else "pair-day"

    @property
    def coverage(self) -> str:
        """The counts as every view gives them."""
        text = f"{self.valid:,} of {counted(self.total, self.unit)} valid"
        if self.changed:
            text += f", {self.changed:,} of them with a changed waveform"
        if self.refusals:
            reasons = ", ".join(f"{one.reason} ({one.count:,})" for one in self.refusals)
            text += f". Rejected: {reasons}"
        return text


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
        if self.ambiguous:
            differ = "now differ by" if self.ongoing else "differed by up to"
            return (
                f"Suspect clock {when}: the clocks of {', '.join(self.stations)} {differ} "
                f"{self.offset:.3f} s. codaflow cannot tell which clock is wrong."
            )
        size = "its error is now" if self.ongoing else "its largest error was"
        way = "ahead" if self.offset > 0 else "behind"
        return f"Suspect clock {self.stations[0]} {when}: {size} {self.offset:+.3f} s ({way})."


@dataclass
class StationFault:
    """A fault or a change of a station, other than its clock."""

    kind: str
    stations: list[str]
    since: str
    until: str
    ongoing: bool
    text: str


@dataclass
class Health:
    silent_stations: dict[str, str]
    """Each station that gives no usable data, with its first such day."""
    stalled_since: str | None
    """When the store last gained a day, if that is too long ago."""
    last_failure: str | None
    undelivered_alerts: int


@dataclass
class Tally:
    """Days are counted from 1970."""

    bands: list[BandStatus]
    suspect_clocks: list[ClockFault]
    ambiguous_clocks: list[str]
    last_valid: dict[str, int]
    """Each station's last day with a valid correlation, or zero."""
    last_day: int
    station_faults: list[StationFault] = field(default_factory=list)
