"""What ``init`` says of a folder of correlations: what it found, and what it assumed."""

from collections.abc import Iterator, Sequence

from codaflow.config import Config
from codaflow.formats.files import File
from codaflow.plurals import counted
from codaflow.sources.correlations.catalogue import ONE_SIDE
from codaflow.sources.correlations.layout import fields, read_path
from codaflow.sources.correlations.places import has_receiver_first
from codaflow.sources.correlations.stacks import Stack
from codaflow.sources.overview import channels_line, dates_line
from codaflow.sources.proposal import listed


def overview(
    config: Config, stacks: Sequence[Stack], files: Sequence[File], opened: int
) -> Iterator[str]:
    pairs = counted(len({stack.product.pair for stack in stacks}), "pair")
    whose = "NoisePy's correlations" if stacks[0].header.datasets else "Correlations"
    yield f'{whose} of {pairs} in {counted(len(files), "file")}, as "{config.source.layout}".'
    first = stacks[0]
    yield f"For example, {first.file.path} holds {' of '.join(first.product)} on {first.day}."
    yield dates_line(min(stack.day for stack in stacks), max(stack.day for stack in stacks))
    yield f"Stations: {listed(sorted({s for stack in stacks for s in stack.product.stations}))}."
    yield channels_line({(s.product.component, s.header.rate) for s in stacks}, "Components")
    if opened < len(files):
        yield f"Only {opened:,} files were opened, so a run may find more dates and stations."


def assumptions(
    config: Config, stacks: Sequence[Stack], others: Sequence[File], about_lags: str
) -> Iterator[str]:
    source, used = config.source, fields(config.source.layout)
    if others:
        count = counted(len(others), "file")
        yield (f"Not used, because they do not fit the pattern: {count}, such as {others[0].path}.")
    if stacks[0].header.datasets:
        yield "NoisePy puts zero lag one sample after the centre. That is corrected."
    else:
        yield about_lags
        yield from _of_paths(source.layout, used, stacks)
    if source.lags == "folded":
        yield "The two sides of each correlation are the same, so they are taken to be folded."
    if all(stack.product.is_single_station for stack in stacks):
        return
    if source.is_one_sided:
        yield ONE_SIDE
    elif not stacks[0].header.datasets:
        yield (
            "Assumed: positive lags hold the waves that go from the first station to the second. "
            "If they do not, set source.mirrored = true, or clock errors get the wrong sign."
        )
        if stack := next(filter(has_receiver_first, stacks), None):
            yield (
                f"Check this: in the header of {stack.file.path}, the first station is the "
                "receiver."
            )


def _of_paths(layout: str, used: set[str], stacks: Sequence[Stack]) -> Iterator[str]:
    if not read_path(stacks[0].file.path, layout).day:
        yield "No date was found in the paths, so the headers' dates are used."
    elif not used & {"DAY", "MDAY", "TIMESTAMP"}:
        yield "The paths have only months, so each correlation is dated the first of its month."
    if "?" * 4 in layout:
        yield "Of two dates in a path, the first is used."
    if "STA1" not in used:
        yield "The stations are those of the SAC headers: kevnm is the first, and kstnm the second."
    if not used & {"COMP", "CHAN1"} and not all(all(s.header.channels) for s in stacks):
        yield "Assumed: the component is ZZ. Neither the paths nor the headers name one."
    if "BAND" in used:
        yield "Assumed: the folders at BAND are frequency bands. Each is measured on its own."
