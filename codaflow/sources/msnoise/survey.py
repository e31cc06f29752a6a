"""Settings for the stacks that MSNoise has made."""

from collections.abc import Iterator
from contextlib import suppress

from codaflow.errors import UnreadableFileError
from codaflow.formats.files import Folder
from codaflow.plurals import counted
from codaflow.sources.imported.starter import (
    fit_codas,
    passband,
    propose_components,
    propose_max_offset,
    usable_band,
)
from codaflow.sources.msnoise.carry_over import take_project
from codaflow.sources.msnoise.project import Project
from codaflow.sources.msnoise.source import MsnoiseStacks
from codaflow.sources.msnoise.stack_files import Samples, Stack, read_stack
from codaflow.sources.overview import channels_line, dates_line, distances_line
from codaflow.sources.proposal import Proposal, distances, listed, probe


def survey_stacks(location: str, project: Project) -> Proposal:
    source = MsnoiseStacks(probe("msnoise", location))
    source.project = project  # a server is asked only once
    filters = sorted(set(source.stacks) - project.unused_filters or source.stacks)
    stacks = [stack for number in filters for stack in source.stacks[number]]
    products, days = {stack.product for stack in stacks}, {stack.day for stack in stacks}
    stations = sorted({station for product in products for station in product.stations})
    shapes = {number: source.shape(source.stacks[number]) for number in filters}
    components = {
        (one.product.component, shapes[n][0]) for n in filters for one in source.stacks[n]
    }
    proposal = Proposal()
    proposal.remarks += [
        f"MSNoise stacks of {counted(len({product.pair for product in products}), 'pair')}.",
        dates_line(min(days), max(days)),
        f"Stations: {listed(stations)}.",
        channels_line(components, "Components"),
    ]
    km = distances(source.metadata, stations)
    if len(stations) > 1:
        proposal.remarks.append(distances_line(km))
    proposal.remarks += project.notes
    if not project.filters:
        proposal.remarks.append(
            "No database was read, so each band's range comes from its stacks' spectrum."
        )
    proposal.settings = {"source.kind": "msnoise", "source.path": location}
    propose_components(proposal, products)
    lags = {}
    for number in filters:
        name, (rate, lag_samples) = f"filter{number}", shapes[number]
        lags[name] = lag_samples / rate
        band = project.filters.get(number) or passband(_some(location, source.stacks[number]))
        proposal.bands[name] = {"range": usable_band(band, rate), "filter": number}
    propose_max_offset(proposal, lags)
    take_project(proposal, project, stations)
    fit_codas(proposal, lags, km)
    return proposal


def _some(location: str, stacks: list[Stack]) -> Iterator[Samples]:
    between = [stack for stack in stacks if not stack.product.is_autocorrelation] or stacks
    for stack in between[:: max(1, len(between) // 20)]:
        with suppress(UnreadableFileError):
            yield read_stack(Folder(location), stack.file)
