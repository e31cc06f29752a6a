"""Settings for a folder of another program's correlations."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.errors import SourceError
from codaflow.formats.files import File, Folder
from codaflow.sources.archive.survey import find_inventory
from codaflow.sources.correlations.catalogue import Catalogue
from codaflow.sources.correlations.guessing.dates import with_day_in_its_place
from codaflow.sources.correlations.guessing.measuring import propose_bands, propose_stacks
from codaflow.sources.correlations.guessing.pattern import guess_layout
from codaflow.sources.correlations.guessing.recognition import (
    guess_lags,
    noisepy_layout,
    samples,
    spread,
)
from codaflow.sources.correlations.guessing.remarks import assumptions, overview
from codaflow.sources.correlations.index import data_files, scan
from codaflow.sources.correlations.layout import fields, fits, mistake, read_path
from codaflow.sources.correlations.places import as_metadata, find_places
from codaflow.sources.correlations.stacks import Stack, choose
from codaflow.sources.imported.starter import (
    fit_codas,
    propose_components,
    propose_max_offset,
)
from codaflow.sources.msnoise.project import Project
from codaflow.sources.overview import distances_line
from codaflow.sources.proposal import Proposal, distances, probe
from codaflow.storage.notes import Entries

_OPENED, _OPENED_ASDF = 1000, 40


def survey_correlations(
    location: str, project: Project, stations: Sequence[str], layout: str | None = None
) -> Proposal:
    folder, proposal = Folder(location), Proposal()
    every = list(data_files(folder))
    layout = layout or noisepy_layout(folder) or _guess(folder, every)
    if cause := mistake(layout):
        raise SourceError(f'The pattern "{layout}" {cause}.')
    files = [file for file in every if fits(file.path, layout)]
    if not files:
        example = f" It has {every[0].path}." if every else ""
        raise SourceError(f'No file in {location} fits the pattern "{layout}".{example}')
    some = samples(folder, files)
    lags, about_lags = guess_lags(some) if some else ("header", "")
    opened = _to_open(files, layout, _OPENED if some else _OPENED_ASDF)
    entries = scan(folder, opened)
    source = {"kind": "correlations", "path": location, "layout": layout, "lags": lags}
    if _are_folded(entries, _probe(source | {"lags": "folded"})):
        source["lags"] = "folded"
    config = _probe(source)
    stacks = _usable(Catalogue(config, entries, []), stations, config)

    proposal.settings = {f"source.{key}": value for key, value in source.items()}
    proposal.remarks += overview(config, stacks, files, len(opened))
    names = sorted({name for stack in stacks for name in stack.product.stations})
    metadata = find_inventory(proposal, location, names, project)
    if not metadata.epochs:
        metadata = as_metadata(find_places(stacks))
        proposal.remarks += metadata.notes
    km = distances(metadata, names)
    if len(names) > 1:
        proposal.remarks.append(distances_line(km))
    others = [file for file in every if not fits(file.path, layout)]
    proposal.remarks += assumptions(config, stacks, others, about_lags)
    propose_components(proposal, {stack.product for stack in stacks})
    _propose_channels(proposal, stacks)
    if len(opened) == len(files) or some:
        propose_stacks(proposal, stacks)
    max_lags = propose_bands(proposal, config, stacks)
    propose_max_offset(proposal, max_lags)
    fit_codas(proposal, max_lags, km)
    return proposal


def _probe(source: dict[str, str]) -> Config:
    least = probe("correlations", source["path"])
    return Config.model_validate({"source": source, "bands": least.bands})


def _guess(folder: Folder, files: list[File]) -> str:
    """Where the paths do not tell the stations well, the headers may."""
    paths, some = [file.path for file in files], samples(folder, files)
    layouts = [guess_layout(paths)]
    if some and all(all(one.header.stations) for one in some):
        by_header = guess_layout(paths, with_stations=False)
        layouts = [*layouts, by_header] if "STA2" in fields(layouts[0]) else [by_header]
    best = max(layouts, key=lambda layout: sum(fits(path, layout) for path in paths))
    return with_day_in_its_place(best, paths)


def _to_open(files: list[File], layout: str, most: int) -> list[File]:
    """Some from all over, the latest of each kind, and the latest dates of one kind."""
    kinds = defaultdict(list)
    for file in files if len(files) > most else ():
        with suppress(ValueError, OverflowError):
            named = read_path(file.path, layout)
            kinds[named.band, named.stations, named.channels].append(file)
    latest = [own[-1] for own in kinds.values()][: 3 * most]
    longest: list[File] = max(kinds.values(), key=len, default=files)
    return sorted({*spread(files, most if kinds else len(files) + 1), *latest, *longest[-31:]})


def _are_folded(entries: Entries, config: Config) -> bool:
    with suppress(SourceError):
        stacks = Catalogue(config, entries, []).stacks
        between = [stack for stack in stacks if not stack.product.is_autocorrelation]
        return 2 * sum(stack.header.is_symmetric for stack in between) > len(between)
    return False


def _usable(catalogue: Catalogue, stations: Sequence[str], config: Config) -> list[Stack]:
    groups = defaultdict(list)
    for stack in catalogue.stacks:
        if all(station_matches(name, stations or "*") for name in stack.product.stations):
            groups[stack.band, stack.product, stack.day, stack.channels].append(stack)
    if not groups:
        raise SourceError(f"{config.source.path} holds no correlations of those stations.")
    chosen = [stack for group in groups.values() for stack in choose(group, ("*",))]
    refused = [stack for stack in chosen if stack.problem]
    if 2 * len(refused) > len(chosen):
        raise SourceError(
            f'With the pattern "{config.source.layout}", most files cannot be used. '
            f"{refused[0].file.path}: {refused[0].problem}."
        )
    return [stack for stack in chosen if not stack.problem]


def _propose_channels(proposal: Proposal, stacks: list[Stack]) -> None:
    instruments = sorted({code[:2] for stack in stacks for code in stack.channels if len(code) > 1})
    if len(instruments) > 1:
        proposal.settings["source.channels"] = [*(f"{code}?" for code in instruments), "*"]
