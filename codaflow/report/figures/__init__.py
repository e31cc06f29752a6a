"""The report's plots as files for a paper."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from codaflow.config import Config
from codaflow.errors import CodaflowError, StoreError
from codaflow.formats.output import file_name
from codaflow.report.data.choosing import Effort
from codaflow.report.data.gathering import BandContent, Content, gather
from codaflow.report.data.imaging import Imaging
from codaflow.report.data.selection import EVERYTHING, Selection
from codaflow.report.figures.calendar import draw_calendar
from codaflow.report.figures.conditions import draw_conditions
from codaflow.report.figures.explained import draw_explained
from codaflow.report.figures.imaging import draw_dvv_map, draw_spectrum
from codaflow.report.figures.map import draw_map
from codaflow.report.figures.network import draw_clocks, draw_groups, draw_network
from codaflow.report.figures.noise import draw_noise
from codaflow.report.figures.pair import draw_pair
from codaflow.report.figures.style import STYLE
from codaflow.report.figures.together import draw_all_pairs, draw_section
from codaflow.report.saving import save

__all__ = ["plan_figures", "save_figure"]

Drawing = Callable[[], Figure]
_Named = Iterator[tuple[tuple[str, ...], Drawing]]

_PAGES = 20
_MOST_READS = 20_000
_FOR_SECTIONS = Effort(pairs=300, reads=2400, pages=_PAGES)
_WHY_MISSING = {
    "noise": "The store has no noise levels for these dates. Add [noise] to the settings, and run.",
    "stations": "The store has no station conditions for these dates. Start `codaflow run`.",
    "pair": "The chosen bands have no correlations of the chosen pairs. Leave out --band.",
    "groups": "The store has no dv/v of groups for these bands and dates. Set [groups], and run.",
    "dvv-map": "The store has no map of dv/v for these bands and dates. Add [map] to the "
    "settings, and run. `codaflow plot map` shows the change at each station.",
    "spectrum": "The store has no dv/v by frequency for these bands and dates. "
    "Set by_frequency = true in a band, and run.",
}


def plan_figures(
    config: Config,
    kinds: Sequence[str],
    bands: Sequence[str],
    pairs: Sequence[str],
    selection: Selection = EVERYTHING,
) -> dict[str, Drawing]:
    """By file name. Without ``kinds``, all that the store has the data for.

    Without ``pairs``, each band's most notable pair is drawn, and a section is of all pairs.
    """

    def is_wanted(kind: str) -> bool:
        return not kinds or kind in kinds

    def gathered(effort: Effort) -> Content:
        return _of_bands(gather(config, effort, pairs, selection), bands)

    unasked = int(is_wanted("pair") and not pairs)
    content = gathered(Effort(unasked, _MOST_READS, neighbours=False, pages=_PAGES))
    content.require_pairs(pairs)
    drawings = [one for one in _drawings(content) if is_wanted(one[0][0])]
    if is_wanted("section"):
        # A section needs few days of many pairs, and a pair's figure all days of one.
        drawings += _sections(content if pairs else gathered(_FOR_SECTIONS))
    for kind in kinds:
        if not any(parts[0] == kind for parts, _ in drawings):
            why = _why_unexplained(content) if kind == "explained" else _WHY_MISSING[kind]
            raise CodaflowError(why)
    return {file_name("-".join(parts)): drawing for parts, drawing in drawings}


def save_figure(drawing: Drawing, path: Path) -> None:
    """In the format that the name ends in."""
    with mpl.rc_context(STYLE):
        save(drawing(), path, dpi=300)


def _of_bands(content: Content, bands: Sequence[str]) -> Content:
    names = [band.name for band in content.stored]
    if not names:
        raise StoreError(f"{content.status.store} has no results yet. Start `codaflow run`.")
    for name in bands:
        if name not in names:
            raise CodaflowError(f'--band "{name}" is not in the store. It has {", ".join(names)}.')
    content.bands = [band for band in content.bands if band.name in (bands or names)]
    if not content.bands:
        grids = [band.grid for band in content.stored if band.name in (bands or names)]
        first, last = min(grid[0] for grid in grids), max(grid[-1] for grid in grids)
        raise CodaflowError(
            f"There are no results for these dates. The results are from {str(first)[:10]} to "
            f"{str(last)[:10]}. Change --start or --end."
        )
    return content


def _why_unexplained(content: Content) -> str:
    found = [one for band in content.bands for one in content.explained.get(band.name, [])]
    if not found:
        return "The store has no model of dv/v yet. Start `codaflow run`."
    if any(one.has_model for one in found):
        return "There is no model of dv/v for these dates. Change --start or --end."
    return found[0].summary


def _drawings(content: Content) -> _Named:
    for component in sorted({view.component for band in content.bands for view in band.views}):
        yield ("network", component), partial(draw_network, content.bands, component)
    yield ("clocks",), partial(draw_clocks, content.clocks)
    if content.station_days:
        yield ("stations",), partial(draw_conditions, content.station_days)
    if content.noise:
        yield ("noise",), partial(draw_noise, content.noise)
    for band in content.bands:
        yield ("calendar", band.name), partial(draw_calendar, band)
        yield from _imaging(content.imaging, band)
        for one in content.explained.get(band.name, []):
            if one.panels:
                title = f"{band.title}, {one.component}"
                drawing = partial(draw_explained, one.panels, title, one.summary)
                yield ("explained", band.name, one.component), drawing
        for view in band.views:
            where = band.name, view.component
            yield ("map", *where), partial(draw_map, content.stations, band, view)
            yield ("all-pairs", *where), partial(draw_all_pairs, band, view)
            for detail in view.details:
                yield ("pair", *where, detail.pair), partial(draw_pair, band, view, detail)


def _imaging(imaging: Imaging, band: BandContent) -> _Named:
    views = {view.component: view for view in band.views}
    for groups in imaging.groups.get(band.name, []):
        drawing = partial(draw_groups, band, views[groups.component], groups)
        yield ("groups", band.name, groups.component), drawing
    if maps := imaging.maps.get(band.name):
        yield ("dvv-map", band.name), partial(draw_dvv_map, maps, band.title)
    for one in imaging.spectra.get(band.name, []):
        yield ("spectrum", band.name, one.component), partial(draw_spectrum, one, band.title)


def _sections(content: Content) -> _Named:
    for band in content.bands:
        for view in band.views:
            yield ("section", band.name, view.component), partial(draw_section, band, view)
