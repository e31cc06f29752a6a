"""Settings for an archive of waveform files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.config.model import station_matches
from codaflow.core.days import day_date, noon
from codaflow.core.products import senses_motion
from codaflow.errors import CodaflowError, SourceError
from codaflow.formats.files import File, Folder
from codaflow.formats.inventory import read_inventory
from codaflow.formats.locations import is_url
from codaflow.formats.metadata import Metadata
from codaflow.plurals import counted
from codaflow.sources.archive.layouts import LAYOUTS, Label, label
from codaflow.sources.archive.recordings import fit_window, recordings
from codaflow.sources.archive.source import Archive
from codaflow.sources.continuous.orientation import VERTICAL, Orientations
from codaflow.sources.continuous.starter import propose_for_waveforms
from codaflow.sources.dates import is_plausible
from codaflow.sources.msnoise.carry_over import take_correlation, take_project
from codaflow.sources.msnoise.project import Project
from codaflow.sources.overview import dates_line
from codaflow.sources.proposal import (
    Proposal,
    distances,
    fit_max_lag,
    listed,
    probe,
    warn_of_far_pairs,
)
from codaflow.storage.notes import Entries

_SAMPLED_FILES = 60
_METADATA_FILE = re.compile(
    r"(?i)[^/]*(\.(xml|scml|sc3ml|dataless|sacpz)|dataless[^/]*|stations?\.(csv|txt|tsv|xlsx))"
)
_METADATA_FOLDER = re.compile(r"(?i)inventory|metadata|stationxml|dataless|resp(onses?)?|sac_?pzs?")


class _Sample(NamedTuple):
    """All files of the chosen stations, and what some of them hold."""

    listing: dict[File, Label]
    scanned: Entries
    rows: list[Any]
    """``(channel, rate, day, seconds)``"""
    has_whole_days: bool
    """Whether all files of some channel's day were opened."""


def survey_archive(location: str, project: Project, stations: Sequence[str]) -> Proposal:
    sample = _sample(location, stations)
    about_inventory, names = Proposal(), sorted({row[0].split("/")[0] for row in sample.rows})
    metadata = find_inventory(about_inventory, location, names, project)
    letter, found = _of_one_component(sample.rows, metadata)
    rates = {name.split("/")[0]: rate for name, rate, *_ in sorted(found, key=lambda row: row[1])}
    channels = [(name.split("/")[1], rate) for name, rate, *_ in sample.rows]

    proposal = propose_for_waveforms(rates, channels, metadata, letter)
    proposal.settings |= {"source.kind": "archive", "source.path": location}
    proposal.settings |= about_inventory.settings
    proposal.remarks = [*_describe(sample), *proposal.remarks, *about_inventory.remarks]
    if letter != VERTICAL:
        proposal.remarks.append(
            f"No channel is known to be vertical, so those that end in {letter} are correlated."
        )
    if project.settings:
        take_correlation(proposal, project, proposal.settings["correlation.sampling_rate"])
        take_project(proposal, project, sorted(rates))
    km = distances(metadata, sorted(rates))
    fit_max_lag(proposal, km)
    pieces = recordings(Folder(location), sample.scanned, {row[0] for row in found})
    fit_window(proposal, pieces, are_whole=sample.has_whole_days)
    warn_of_far_pairs(proposal, km)
    return proposal


def _describe(sample: _Sample) -> list[str]:
    files = sample.listing
    layouts = [name for name in LAYOUTS if all(label(file.path, name) for file in files)]
    layout = f", in the {layouts[0]} layout" if layouts else ""
    lines = [f"An archive of {counted(len(files), 'file')}{layout}."]
    # A few samples beyond midnight make no day.
    longest = max(seconds for *_, seconds in sample.rows)
    days = {day_date(day) for *_, day, seconds in sample.rows if seconds >= longest / 100}
    days |= {named.day for named in files.values() if named.day}
    if plausible := list(filter(is_plausible, days)):
        lines.append(dates_line(min(plausible), max(plausible)))
    if len(plausible) == 1:
        lines.append(
            "There is only one day, so it cannot be compared with another. Try correlation.step = "
            '"2h".'
        )
    if any(not named.day and file.path not in sample.scanned for file, named in files.items()):
        lines.append(
            f"Only {len(sample.scanned):,} files were opened, so a run may find more dates "
            "and stations."
        )
    return lines


def _of_one_component(found: list[Any], metadata: Metadata) -> tuple[str, list[Any]]:
    """The letter of the component to propose, and its rows of ``_sample``."""
    orientations, channels = Orientations(metadata), [row[0].split("/") for row in found]
    for station, code in channels:
        orientations.learn(station, code)
    verticals = [
        row
        for row, channel in zip(found, channels, strict=True)
        if orientations.of(channel[0], channel[1], noon(day_date(row[2]))) == VERTICAL
    ]
    if verticals:
        return VERTICAL, verticals
    for letter in "NE123Z":
        if rows := [row for row in found if row[0].endswith(letter)]:
            return letter, rows
    raise SourceError("No channel is known to be vertical or horizontal. Give an inventory.")


def _sample(location: str, stations: Sequence[str]) -> _Sample:
    archive = Archive(probe("archive", location))
    chosen = stations or ["*"]
    listing = {
        file: one
        for file, one in archive.all_files()
        if station_matches(one.station or ".", chosen) or not one.station
    }
    files = list(listing)
    # Names that tell the channel are trusted, so one file can stand for many.
    named = {(one.station, one.channel): file for file, one in listing.items()}
    sample = {*files[:: max(1, len(files) // _SAMPLED_FILES)], *list(named.values())[:300]}
    # Files that follow each other show how much of a day there is.
    index = archive.scan(sorted({*sample, *files[:_SAMPLED_FILES], *files[-1:]}))
    found = [row for entry in index.values() for row in entry[2] if _may_be_of_use(row[0])]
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
    first_days = {
        (row[0], row[2]) for file in files[:_SAMPLED_FILES] for row in index[file.path][2]
    }
    spans_days = len(first_days) > len({channel for channel, _ in first_days})
    return _Sample(listing, index, found, spans_days or len(index) == len(files))


def _may_be_of_use(channel: str) -> bool:
    code = channel.partition("/")[2]
    return channel[-1] in "ZNE123" or (len(code) == 2 and senses_motion(code))


def find_inventory(
    proposal: Proposal, location: str, stations: list[str], project: Project
) -> Metadata:
    """Propose the metadata that knows most of the stations, best with their coordinates."""
    names = [file.path for file in Folder(location).walk(enter=lambda _: False)]
    candidates = [f"{location}/{name}" for name in names if _METADATA_FILE.fullmatch(name)]
    if not is_url(location):
        folders = sorted(path for path in Path(location).iterdir() if path.is_dir())
        candidates += [str(path) for path in folders if _METADATA_FOLDER.fullmatch(path.name)]
    found = {}
    for candidate in dict.fromkeys(filter(None, [project.responses, *candidates])):
        try:
            found[candidate] = read_inventory(candidate)
        except CodaflowError as error:
            proposal.remarks.append(f"Not used as source.inventory: {error}")

    def merit(candidate: str) -> tuple[int, bool, int]:
        metadata = found[candidate]
        # MSNoise's own responses come first where it removes them.
        needed = candidate == project.responses and project.settings.get("remove_response") == "Y"
        placed = sum(bool(metadata.place(station)) for station in stations)
        return sum(map(metadata.has, stations)), needed, placed

    if not found:
        return Metadata()
    best = max(found, key=merit)
    name = best.removeprefix(f"{location}/")
    known, _, placed = merit(best)
    if not known:
        proposal.remarks.append(f"{name} matches none of these stations, so it is not used.")
        return Metadata()
    proposal.settings["source.inventory"] = best
    proposal.remarks.append(
        f"{name} gives the stations' {'coordinates' if placed else 'responses'}."
    )
    if unknown := [station for station in stations if not found[best].has(station)]:
        proposal.remarks.append(f"It lacks {listed(unknown)}.")
    return found[best]
