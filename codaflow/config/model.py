"""Every setting, with its default and its limits."""

import json
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from codaflow.config.correlation import DEFAULT_MAX_LAG, Correlation
from codaflow.config.depth import Depth
from codaflow.config.events import Events
from codaflow.config.groups import Groups
from codaflow.config.map import Map
from codaflow.config.noise import Noise
from codaflow.config.operation import Alerts, Cluster, Schedule
from codaflow.config.report import Report
from codaflow.config.source import Source
from codaflow.config.stations import Clock, Exclude
from codaflow.config.values import (
    AnyCase,
    Distinct,
    Duration,
    Location,
    Number,
    OneOrMany,
    Range,
    Reference,
    Section,
    parse_reference,
    seconds,
)
from codaflow.config.weather import Weather
from codaflow.core.arrays import DAY
from codaflow.core.choices import (
    HIGH_PASS,
    USABLE_BAND,
    Method,
    Sides,
    Stacking,
)
from codaflow.core.matching.coda import default_coda, latest_coda_end
from codaflow.errors import ConfigError

_BAND_NAME = re.compile(r"[^\W_]([\w .+-]{0,62}\w)?")


class Band(Section):
    """One table for each frequency band.

    If the distances are unknown, 0.1-1 Hz gets a coda of 10-50 s. A coda that you set must fit
    within `max_lag`, with room for the largest stretch and time shift. A default coda is shortened
    to fit. If less than half of it is left, the pair is rejected as `too_far`.
    """

    range: Range = Field(
        description=f"The band as `[low, high]` in Hz. It must lie between {HIGH_PASS:g} Hz and "
        f"{USABLE_BAND:g} times the sampling rate."
    )
    coda: Range | None = Field(
        None,
        description="The lags on which dv/v is measured, as `[start, end]` in seconds. By "
        "default, they follow from the band and each pair's distance.",
    )
    sides: Annotated[Sides, AnyCase] = Field(
        "both", description="The sides of the correlation that are measured."
    )
    velocity: Number = Field(
        1.0,
        gt=0,
        le=10,
        description="The velocity of the slowest direct wave, in km/s. The default coda starts "
        "two periods after this wave.",
    )
    by_frequency: bool = Field(
        False, description="Also measure [dv/v at each frequency](depth.md) of the band."
    )
    filter: int | None = Field(
        None,
        ge=0,
        description="The number of the MSNoise filter to read. The default is the narrowest "
        "filter that covers `range`.",
    )


class Screening(Section):
    min_similarity: Number | None = Field(
        None,
        ge=0,
        le=1,
        description="A fixed limit on a correlation's similarity to the reference. By default, "
        "each pair gets a limit from its own data.",
    )


class Dvv(Section):
    """[Methods](methods.md#measuring-dvv) explains the methods and the references."""

    methods: Annotated[tuple[Annotated[Method, AnyCase], ...], OneOrMany, Distinct] = Field(
        ("fpc", "joint"),
        min_length=1,
        description="The methods that measure dv/v. The first is the main method, which summaries "
        "and figures show.",
    )
    stacks: Annotated[tuple[Duration, ...], OneOrMany, Distinct] = Field(
        ("1d", "10d"),
        min_length=1,
        max_length=20,
        description="The lengths of the moving stacks. Each stack is dated by its last time step.",
    )
    stacking: Annotated[Stacking, AnyCase] = Field(
        "linear", description="How the correlations in a stack are combined."
    )
    reference: Annotated[Reference, BeforeValidator(parse_reference)] = Field(
        "first 30d",
        validate_default=True,
        description='What dv/v is relative to. The other choices are `"evolving"`, which `init` '
        'writes, `["2020-01-01", "2020-06-30"]`, `"all"` and `"rolling 60d"`.',
    )
    max_stretch: Number = Field(
        0.02,
        gt=0,
        le=0.2,
        description="The largest dv/v that is searched for, as a fraction: 0.02 is 2 %.",
    )
    max_offset: Number = Field(
        1.0,
        gt=0,
        le=60,
        description="The largest time shift that is searched for in each pair, in seconds. It is "
        "counted after the stations' large clock errors are removed.",
    )


def _tables(value: Any) -> Any:
    """``[exclude]`` serves for one ``[[exclude]]``."""
    return [value] if isinstance(value, dict) else value


class Config(Section):
    store: Location = Field(
        "codaflow.zarr",
        description="Where the correlations and results are stored: a folder or an fsspec URL.",
    )
    source: Source
    correlation: Correlation = Correlation()
    bands: dict[str, Band] = Field(min_length=1, max_length=50)
    screening: Screening = Screening()
    dvv: Dvv = Dvv()
    clock: Clock = Clock()
    exclude: Annotated[tuple[Exclude, ...], BeforeValidator(_tables)] = ()
    noise: Noise | None = None
    weather: Weather = Weather()
    groups: Groups = Field(
        {},
        description='The table `[groups]`, with a line such as `summit = ["XX.S1", "XX.S2"]` for '
        "each [group of stations](groups.md). It takes patterns, as in `[source]`.",
    )
    map: Map | None = None
    depth: Depth = Depth()
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    cluster: Cluster = Cluster()
    events: Events = Events()
    # Validated with each file, so that its output lies beside it.
    report: Report = Field({})  # type: ignore[assignment]

    _file: str = PrivateAttr("codaflow.toml")

    @property
    def step(self) -> int:
        """The time step in seconds."""
        return seconds(self.correlation.step)

    def members(self, stations: Iterable[str]) -> dict[str, list[str]]:
        """Which of these stations are in each of ``[groups]``."""
        stations = sorted(stations)
        return {
            group: [station for station in stations if station_matches(station, patterns)]
            for group, patterns in self.groups.items()
        }

    def recorded(self) -> dict[str, Any]:
        """The settings as plain data for the store, without the receivers or any password."""
        text = self.model_dump_json(exclude={"alerts": {"webhook", "notify"}})
        return dict(json.loads(re.sub(r'://(?:[^/"\\]|\\.)*@', "://", text)))

    def error(self, message: str) -> ConfigError:
        """An error about a setting, naming the file that it came from."""
        return ConfigError(f"{self._file}: {message}")

    def check_band_fits(self, name: str, rate: float, max_lag: float, sampled: str) -> None:
        """Refuse a band that correlations of this rate and length cannot carry."""
        band = self.bands[name]
        if band.range[1] > USABLE_BAND * rate * 1.0001:
            raise self.error(
                f"bands.{name}.range reaches {band.range[1]:g} Hz, but {sampled} {rate:g} Hz, "
                f"whose Nyquist frequency is {rate / 2:g} Hz. "
                f"Keep the band below {USABLE_BAND * rate:g} Hz."
            )
        latest = latest_coda_end(max_lag, self.dvv.max_stretch, self.dvv.max_offset)
        start, end = band.coda or default_coda(band.range, None, band.velocity)
        # A default coda may be cut to half; the user's own may not.
        if (end if band.coda else (start + end) / 2) > latest:
            raise self.error(
                f"bands.{name}.coda ends at {end:g} s, but with a max_lag of {max_lag:g} s it "
                f"must end by {latest:.1f} s, to leave room for the stretch and the time shift. "
                "Set an earlier coda, or raise correlation.max_lag."
            )

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        if len({name.casefold() for name in self.bands}) < len(self.bands):
            raise ValueError("two bands have names that differ only in case. Rename one")
        for name, band in self.bands.items():
            if not _BAND_NAME.fullmatch(name) or name == "zarr.json":
                raise ValueError(
                    f"the band name {name!r} cannot name a folder of the store. Use up to 64 "
                    "letters, digits, '_', '-' and '.', with a letter or digit at each end"
                )
            if band.range[0] < HIGH_PASS:
                raise ValueError(f"bands.{name}.range must start at {HIGH_PASS:g} Hz or above")
            if band.range[1] < 1.1 * band.range[0]:
                raise ValueError(f"bands.{name}.range is too narrow. Make it at least 10 % wide")
            shortest = 4 / band.range[1]
            if band.coda and band.coda[1] - band.coda[0] < shortest:
                raise ValueError(
                    f"bands.{name}.coda must span four periods, which in this band is "
                    f"{shortest:g} s"
                )
            if band.filter is not None and self.source.kind != "msnoise":
                raise ValueError(f'bands.{name}.filter needs source.kind = "msnoise". Remove it')
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        correlation = self.correlation
        if self.source.start and self.source.end and self.source.end < self.source.start:
            raise ValueError("source.end is before source.start. Swap them")
        if DAY % self.step or self.step < 600:
            raise ValueError('correlation.step must divide a day, such as "6h", "1h" or "10min"')
        for stack in self.dvv.stacks:
            if seconds(stack) % self.step:
                raise ValueError(
                    f"dvv.stacks has {stack}, which is not a whole number of time steps "
                    f"(correlation.step is {correlation.step})"
                )
        if self.dvv.reference.seconds % self.step:
            raise ValueError(
                "dvv.reference must last a whole number of time steps (correlation.step)"
            )
        if self.source.is_imported:
            if self.step != DAY:
                raise ValueError('correlation.step must be "1d" for imported correlations')
        elif correlation.window > self.step:
            raise ValueError(f"correlation.window must fit in correlation.step ({self.step} s)")
        elif correlation.window < 2 * (correlation.max_lag or DEFAULT_MAX_LAG):
            raise ValueError("correlation.window must be at least twice correlation.max_lag")
        return self

    @model_validator(mode="after")
    def _check_lags(self) -> Self:
        source = self.source
        if source.kind != "correlations" and (source.lags != "header" or source.mirrored):
            raise ValueError('source.lags and source.mirrored need source.kind = "correlations"')
        if source.is_one_sided and self.clock.corrections:
            raise ValueError("clock.corrections needs correlations with two sides. Remove it")
        return self

    @model_validator(mode="after")
    def _check_components(self) -> Self:
        correlation = self.correlation
        if not correlation.components and not correlation.single_station:
            raise ValueError("correlation.components and single_station are both empty. Set one")
        if self.events.model and self.source.is_imported:
            raise ValueError("events.model needs waveforms, but the source holds correlations")
        if self.noise and self.source.is_imported:
            raise ValueError(
                "[noise] needs waveforms, but the source holds correlations. Remove it"
            )
        if set("".join(correlation.single_station)) & set("RT"):
            raise ValueError("correlation.single_station cannot have R or T. Use N and E")
        if self.source.kind == "archive" and not self.source.inventory:
            needs = {
                "correlation.remove_response": correlation.remove_response,
                "correlation.distance_km": correlation.distance_km,
                "rotation to R and T": set("".join(correlation.components)) & set("RT"),
            }
            for setting in (setting for setting, used in needs.items() if used):
                raise ValueError(f"{setting} needs station metadata. Set source.inventory")
        return self


def station_matches(station: str, patterns: Iterable[str]) -> bool:
    """Whether a pattern fits ``NET.STA.LOC``, ``NET.STA`` or ``STA``.

    >>> station_matches("YA.UV05.00", ["UV0?"]), station_matches("YA.UV05.00", ["YA.UV05.10"])
    (True, False)
    """
    codes = station.upper().split(".")
    forms = (".".join(codes), ".".join(codes[:2]), codes[1])
    return any(fnmatchcase(form, pattern.strip().upper()) for pattern in patterns for form in forms)
