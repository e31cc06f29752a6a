"""A quick look at an archive or an MSNoise project, to propose settings that run as they are."""

import ast
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, ndimage

from codaflow.config import Config
from codaflow.config.model import DEFAULT_MAX_LAG, DEFAULT_RATE, station_matches
from codaflow.config.values import is_url, parse_date
from codaflow.core.arrays import Span, unit
from codaflow.core.choices import HIGH_PASS, USABLE_BAND
from codaflow.core.coda import default_coda, latest_coda_end
from codaflow.errors import CodaflowError, SourceError, UnreadableFileError
from codaflow.storage.files import Folder
from codaflow.storage.inventory import read_inventory
from codaflow.storage.sources.archive import Archive
from codaflow.storage.sources.continuous import MOST_STATIONS
from codaflow.storage.sources.fdsn import DataCentre
from codaflow.storage.sources.layouts import LAYOUTS, label
from codaflow.storage.sources.msnoise import MsnoiseStacks
from codaflow.storage.sources.msnoise_files import Stack, has_stacks, read_stack
from codaflow.storage.sources.msnoise_project import Project, read_project

_SAMPLED_FILES = 60
_MSNOISE_DEFAULT_DATES = {"1970-01-01", "2018-01-01", "2021-01-01", "2100-01-01"}
_METADATA_FILE = re.compile(r"(?i)[^/]*(\.xml|\.dataless|dataless[^/]*|stations?\.(csv|txt|tsv))")


@dataclass
class Proposal:
    """Settings by their dotted key, the bands, and what was found, in sentences."""

    settings: dict[str, Any] = field(default_factory=dict)
    bands: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)


def survey(location: str, stations: Sequence[str] = ()) -> Proposal:
    proposal = _survey(location, stations)
    if stations:
        proposal.settings["source.stations"] = list(stations)
    return proposal


def _survey(location: str, stations: Sequence[str]) -> Proposal:
    if location.startswith(("http://", "https://")):
        return _survey_data_centre(location, stations)
    folder = Folder(location)
    folder.require("Name the folder of your waveform files or of your MSNoise project.")
    project = read_project(folder)
    if has_stacks(folder):
        try:
            return _survey_stacks(location)
        except SourceError:
            if not project.settings:
                raise
    if (data := project.settings.get("data_folder")) and not is_url(location):
        location = str(Path(location, data))
    return _survey_archive(location, project, stations)


def _probe(kind: str, location: str, stations: Sequence[str] = ()) -> Config:
    """Settings under which a source shows all that it has."""
    return Config.model_validate(
        {
            "source": {"kind": kind, "path": location, "stations": stations or "*"},
            "correlation": {"components": ["ZZ", "NE", "33"]},
            "bands": {"any": {"range": [0.1, 1.0]}},
        }
    )


def _survey_archive(location: str, project: Project, stations: Sequence[str]) -> Proposal:
    archive = Archive(_probe("archive", location))
    chosen = stations or ["*"]
    listing = {
        file: one
        for file, one in archive.listing.items()
        if station_matches(one.station or ".", chosen) or not one.station
    }
    files = list(listing)
    # Names that tell the channel are trusted, so one file can stand for many.
    named = {(one.station, one.channel): file for file, one in listing.items()}
    sample = {*files[:: max(1, len(files) // _SAMPLED_FILES)], *list(named.values())[:300]}
    # Files that follow each other show how much of a day there is.
    index = archive.scan(sorted({*sample, *files[:_SAMPLED_FILES]}))
    found = [row for entry in index.values() for row in entry[2] if row[0][-1] in "ZNE123"]
    found = [row for row in found if station_matches(row[0].split("/")[0], chosen)]
    if not found:
        example = "".join(
            f" {path}: {entry[1]}." for path, entry in list(index.items())[:1] if entry[1]
        )
        raise SourceError(
            f"{location} holds no waveform files{' of those stations' * bool(stations)} and no "
            f"MSNoise stacks.{example} "
            "Name a folder of miniSEED or SAC files, or one that has STACKS in it."
        )
    letter = next(one for one in "ZNE123" if any(row[0].endswith(one) for row in found))
    rates: dict[str, float] = {}
    seconds: Counter[tuple[str, int]] = Counter()
    for name, rate, day, covered in found:
        if name.endswith(letter):
            station = name.split("/")[0]
            rates[station] = max(rate, rates.get(station, 0))
            seconds[name, day] += covered
    rate = _working_rate(rates)
    layouts = [
        name for name in LAYOUTS if sum(bool(label(f.path, name)) for f in files) == len(files)
    ]

    proposal = Proposal(bands=_bands_for(rate))
    proposal.findings.append(
        f"An archive of {len(files):,} files{f', in the {layouts[0]} layout' if layouts else ''}."
    )
    proposal.findings.append(f"Stations: {_listed(sorted(rates))}.")
    proposal.settings = {
        "source.kind": "archive",
        "source.path": location,
        "correlation.sampling_rate": rate,
        "correlation.components": [2 * letter],
    }
    max_lag = max(
        DEFAULT_MAX_LAG,
        *(2 * default_coda(b["range"], None, 1)[1] for b in proposal.bands.values()),
    )
    if max_lag > DEFAULT_MAX_LAG:
        proposal.settings["correlation.max_lag"] = float(round(max_lag))
    if max(seconds.values()) < 3000 or max_lag > 900:
        proposal.settings["correlation.window"] = float(round(2.5 * max_lag))
    if len(rates) == 1:
        proposal.settings["correlation.single_station"] = [2 * letter]
    if project.settings:
        _take_correlation(proposal, project, rate)
        _take_project(proposal, project, sorted(rates))
    _find_inventory(proposal, location, sorted(rates))
    return proposal


def _survey_data_centre(address: str, stations: Sequence[str]) -> Proposal:
    channels = DataCentre(_probe("fdsn", address, stations)).channels
    rates = {
        name.split("/")[0]: e.rate for name, e in sorted(channels, key=lambda one: one[1].rate)
    }
    if len(rates) > MOST_STATIONS:
        raise SourceError(f"{address} has {len(rates):,} stations. Choose some with --stations.")
    rate = _working_rate(rates)
    settings = {"source.kind": "fdsn", "source.path": address, "correlation.sampling_rate": rate}
    findings = [
        "A data centre. Its latest 30 days are fetched, unless you set source.start.",
        f"Stations: {_listed(sorted(rates))}.",
    ]
    return Proposal(settings, _bands_for(rate), findings)


def _working_rate(rates: dict[str, float]) -> float:
    """What most stations can give. A slower one is refused only in the bands beyond it."""
    usual = np.quantile(list(rates.values()), 0.5, method="lower")
    return min(DEFAULT_RATE, float(f"{usual:.4g}"))


def _bands_for(rate: float) -> dict[str, dict[str, Any]]:
    top = float(f"{USABLE_BAND * rate:.6g}")
    if top >= 2:
        return {"low": {"range": (0.1, 1.0)}, "high": {"range": (1.0, 2.0)}}
    if top < 3 * HIGH_PASS:
        raise SourceError(f"The data are sampled at {rate:g} Hz, which is too slow for any band.")
    return {"low": {"range": (max(HIGH_PASS, min(0.1, top / 4)), min(1.0, top))}}


def _survey_stacks(location: str) -> Proposal:
    source = MsnoiseStacks(_probe("msnoise", location))
    project = source.project
    filters = sorted(set(source.stacks) - project.unused_filters or source.stacks)
    stacks = [stack for number in filters for stack in source.stacks[number]]
    products, days = {stack.product for stack in stacks}, {stack.day for stack in stacks}
    stations = sorted({station for product in products for station in product.stations})
    proposal = Proposal()
    proposal.findings += [
        f"MSNoise stacks of {len({p.pair for p in products})} pairs, {min(days)} to {max(days)}.",
        f"Stations: {_listed(stations)}.",
    ]
    if not project.filters:
        proposal.findings.append(
            "No database was read, so each band's range comes from its stacks' spectrum."
        )
    proposal.settings = {"source.kind": "msnoise", "source.path": location}
    for key, single in (("components", False), ("single_station", True)):
        known = {p.component for p in products if p.is_single_station == single}
        allowed = "[ZNE123]{2}" if single else "[ZNERT123]{2}"
        proposal.settings[f"correlation.{key}"] = sorted(
            c for c in known if re.fullmatch(allowed, c)
        )
    lags = {}
    for number in filters:
        rate, lag_samples = source.shape(source.stacks[number])
        lags[number] = lag_samples / rate
        low, high = project.filters.get(number) or _passband(
            Folder(location), source.stacks[number]
        )
        high = min(high, float(f"{USABLE_BAND * rate:.6g}"))
        band = (max(HIGH_PASS, min(low, high / 1.5)), high)
        proposal.bands[f"filter{number}"] = {"range": band, "filter": number}
    _take_project(proposal, project, stations)
    max_offset = proposal.settings["dvv.max_offset"] = min(1.0, round(min(lags.values()) / 10, 3))
    for number, settings in zip(filters, proposal.bands.values(), strict=True):
        latest = latest_coda_end(lags[number], max_stretch=0.02, max_offset=max_offset)
        start, end = settings.get("coda") or default_coda(settings["range"], None, 1.0)
        if end > latest:
            settings["coda"] = (round(min(start, latest / 4), 1), math.floor(10 * latest) / 10)
    return proposal


def _passband(folder: Folder, stacks: list[Stack]) -> Span:
    """Where the stacks have energy, narrowed to round frequencies."""
    between = [stack for stack in stacks if not stack.product.is_autocorrelation] or stacks
    spectra: dict[tuple[int, float], list[Any]] = {}
    for stack in between[:: max(1, len(between) // 20)]:
        with suppress(UnreadableFileError):
            values, rate = read_stack(folder, stack.file)
            tapered = unit((values - values.mean()).astype(float) * np.hanning(len(values)))
            spectra.setdefault((len(values), rate), []).append(np.abs(fft.rfft(tapered)))
    if not spectra:
        return 0.1, 1.0
    (length, rate), amplitudes = max(spectra.items(), key=lambda item: len(item[1]))
    smooth = ndimage.uniform_filter1d(np.median(amplitudes, axis=0), 5)
    strong = fft.rfftfreq(length, 1 / rate)[smooth >= 0.05 * smooth.max()]
    round_values = (
        np.outer(10.0 ** np.arange(-2, 3), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).round(3).ravel()
    )
    # Whitening fades out beyond the band, which matters where the band starts low.
    inside = round_values[
        (round_values >= strong[0] + min(0.02, strong[0] / 4)) & (round_values <= strong[-1])
    ]
    if len(inside) < 2:
        return round(float(strong[0]), 3), round(float(strong[-1]), 3)
    return float(inside[0]), float(inside[-1])


def _take_correlation(proposal: Proposal, project: Project, data_rate: float) -> None:
    """For a project that has not correlated yet: do what it would have done."""
    settings = project.settings
    names = {"sampling_rate": "cc_sampling_rate", "window": "corr_duration", "max_lag": "maxlag"}
    for ours, theirs in names.items():
        with suppress(KeyError, ValueError):
            proposal.settings[f"correlation.{ours}"] = float(settings[theirs])
    if data_rate < DEFAULT_RATE:
        proposal.settings["correlation.sampling_rate"] = min(
            data_rate, proposal.settings["correlation.sampling_rate"]
        )
    for ours, theirs in (("components", ""), ("single_station", "_single_station")):
        listed = re.findall(r"\b[ZNE12]{2}\b", settings.get(f"components_to_compute{theirs}") or "")
        if listed:
            proposal.settings[f"correlation.{ours}"] = listed
    top = USABLE_BAND * proposal.settings["correlation.sampling_rate"]
    proposal.bands = {
        f"filter{number}": {"range": (max(low, HIGH_PASS), min(high, top))}
        for number, (low, high) in project.filters.items()
        if number not in project.unused_filters and 1.1 * low < top
    } or proposal.bands
    proposal.findings.append("The MSNoise project has no daily stacks, so its archive is used.")


def _take_project(proposal: Proposal, project: Project, stations: list[str]) -> None:
    settings = project.settings
    used = [one for one in stations if ".".join(one.split(".")[:2]) not in project.unused_stations]
    if used and used != stations:
        proposal.settings["source.stations"] = used
    with suppress(KeyError, ValueError, SyntaxError, TypeError):
        stacks = ast.literal_eval(settings["mov_stack"].rstrip(",") + ",")
        stacks = (
            stacks[0]
            if isinstance(stacks[0], tuple) and isinstance(stacks[0][0], tuple)
            else stacks
        )
        lengths = [f"{one}d" if isinstance(one, int) else one[0].lower() for one in stacks]
        if daily := [length for length in lengths if re.fullmatch(r"[1-9]\d{0,2}d", length)]:
            proposal.settings["dvv.stacks"] = daily
    with suppress(KeyError, ValueError):
        ends = settings["ref_begin"], settings["ref_end"]
        first, last = map(parse_date, ends)
        # Dates that were never changed are no choice, and may exclude all data.
        if not set(ends) <= _MSNOISE_DEFAULT_DATES and first <= last:
            proposal.settings["dvv.reference"] = [first.isoformat(), last.isoformat()]
    with suppress(KeyError, ValueError):
        start, width = float(settings["dtt_minlag"]), float(settings["dtt_width"])
        for band in proposal.bands.values():
            if settings["dtt_lag"] == "dynamic" and 0 < float(settings["dtt_v"]) <= 10:
                band["velocity"] = float(settings["dtt_v"])
            elif width * band["range"][1] >= 4:
                band["coda"] = (start, start + width)


def _find_inventory(proposal: Proposal, location: str, stations: list[str]) -> None:
    for file in Folder(location).walk(enter=lambda _: False):
        if _METADATA_FILE.fullmatch(file.path):
            with suppress(CodaflowError):
                metadata = read_inventory(f"{location}/{file.path}")
                if all(metadata.place(station) for station in stations):
                    proposal.settings["source.inventory"] = f"{location}/{file.path}"
                    proposal.findings.append(f"{file.path} gives the stations' places.")
                    return


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
