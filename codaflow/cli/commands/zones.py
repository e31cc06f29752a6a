"""``codaflow zones``"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from codaflow.cli.commands.catalog import (
    CatalogFile,
    Columns,
    Decluster,
    MinMagnitude,
    TimeZone,
    read,
    select,
)
from codaflow.cli.options import End, Format, Start, TableFormat, check_picture, date_range
from codaflow.errors import CodaflowError
from codaflow.plurals import counted

if TYPE_CHECKING:
    from codaflow.core.zones.grid import BinWidth, Grid
    from codaflow.core.zones.relations import Relation, Search, Seismicity

_PLACES = ("zone_a", "zone_b", "lon_a", "lat_a", "lon_b", "lat_b")
_MEASURES = ("support", "eta", "score", "p_value", "q_value")


def _option(text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=text, **limits)


def zones(
    file: CatalogFile,
    cell: Annotated[float, _option("The side of a cell, in degrees.", min=0.01, max=90)] = 5,
    width: Annotated[
        str | None,
        _option(
            "The length of a time bin, such as 1y, 3mo or 10d. The default is 1y.",
            "--bin",
            metavar="WIDTH",
        ),
    ] = None,
    lag: Annotated[
        list[int] | None,
        _option(
            "The number of bins by which zone b follows zone a. Repeat it to try several. The "
            "default is 0.",
            min=0,
            max=10**5,
        ),
    ] = None,
    within: Annotated[
        int | None,
        _option(
            "Use no bins, and match events that are at most this many days apart.", min=0, max=3660
        ),
    ] = None,
    min_magnitude: MinMagnitude = 5,
    min_support: Annotated[
        int, _option("List only pairs with at least this many matches.", min=1)
    ] = 10,
    min_score: Annotated[int, _option("List only pairs with at least this score.", min=0)] = 0,
    tolerance: Annotated[
        int,
        _option(
            "A match scores only if its magnitude classes differ by at most this number.",
            min=0,
            max=10,
        ),
    ] = 1,
    strong_magnitude: Annotated[
        float | None,
        _option(
            "A match that reaches this magnitude scores its larger class, and any other its "
            "smaller class. The default is --min-magnitude."
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    decluster: Decluster = False,
    merge: Annotated[
        bool, _option("Join neighbouring cells that are related to the same zone.", "--merge")
    ] = False,
    surrogates: Annotated[
        int,
        _option(
            "The number of surrogate sequences that each pair is tested against.",
            min=100,
            max=20_000,
        ),
    ] = 1000,
    map_file: Annotated[
        Path | None, _option("Draw a map of the zones to this file.", "--map", metavar="FILE")
    ] = None,
    plot: Annotated[
        Path | None, _option("Draw the sequences of one pair to this file.", metavar="FILE")
    ] = None,
    pair: Annotated[
        str | None,
        _option(
            "The two zones for --plot. The default is the pair with the lowest p-value.",
            metavar="A,B",
        ),
    ] = None,
    time_zone: TimeZone = None,
    columns: Columns = None,
    form: TableFormat = Format.TABLE,
) -> None:
    """Find zones whose earthquakes occur together more often than by chance.

    A pair is significant where q_value is at most 0.05. This does not predict earthquakes.
    """
    import numpy as np

    from codaflow.cli.terminal import print_rows, remark
    from codaflow.core.zones.grid import Grid
    from codaflow.core.zones.relations import Search, Seismicity, merge_neighbours, related_zones

    if width and within is not None:
        raise CodaflowError(
            "--within matches single events, so it takes no --bin. Remove one of them."
        )
    if not all(map(math.isfinite, (cell, strong_magnitude or 0))):
        raise CodaflowError("--cell and --strong-magnitude must be numbers.")
    bins, dates = _bin_width(width or ("1y" if within is None else "1d")), date_range(start, end)
    _check_figures(map_file, plot, pair)
    catalog = read(file, time_zone, columns, dates, min_magnitude, most_named=5)
    if blasts := int(catalog.is_blast.sum()):
        remark(f"Events left out as blasts: {blasts:,}.")
    events = select(catalog[~catalog.is_blast], dates, min_magnitude, decluster)

    lags = tuple(sorted(set(lag or [0])))
    strong = min_magnitude if strong_magnitude is None else strong_magnitude
    search = Search(lags, within, min_support, min_score, tolerance, strong, surrogates)
    grid = Grid(cell)
    relations: list[Relation] = []
    if len(events):
        first = np.datetime64(dates[0]) if dates[0] else bins.floor(events.time[0])
        last = np.datetime64(dates[1]) if dates[1] else events.time[-1].astype("datetime64[D]")
        seismicity = Seismicity(events, grid, bins.starts(first, last))
        relations, tried = related_zones(seismicity, search)
        remark(
            f"{counted(len(events), 'event')} in {counted(len(seismicity.starts), 'bin')}: "
            f"{counted(tried, 'pair')} tried, {len(relations):,} above the limits, "
            f"{sum(one.significant for one in relations):,} significant (q <= 0.05)."
        )
        if merge:
            relations = merge_neighbours(relations, seismicity, search)
        _draw(relations, seismicity, search, map_file, plot, pair)
    else:
        remark(
            "No event is left, so nothing is compared or drawn. Check --min-magnitude and the "
            "dates."
        )
    names = [*_PLACES, *_MEASURES, *["lag"] * (len(lags) > 1), *["cells_a", "cells_b"] * merge]
    rows = (_row(one, grid) for one in relations)
    print_rows(names, ([row[name] for name in names] for row in rows), form)


def _row(relation: "Relation", grid: "Grid") -> dict[str, Any]:
    a, b = relation.a[0], relation.b[0]
    return {
        **dict(zip(_PLACES, (a, b, *grid.corner(a), *grid.corner(b)), strict=True)),
        **relation._asdict(),
        "cells_a": " ".join(map(str, relation.a)),
        "cells_b": " ".join(map(str, relation.b)),
    }


def _bin_width(text: str) -> "BinWidth":
    from codaflow.core.zones.grid import BinWidth

    found = re.fullmatch(r"([1-9]\d{0,3}) ?(y|years?|mo?|months?|d|days?)", text.strip().lower())
    if not found:
        raise CodaflowError(f'--bin is "{text}", but takes a width such as 1y, 3mo or 10d.')
    return BinWidth(int(found[1]), "Y" if found[2][0] == "y" else "M" if "m" in found[2] else "D")


def _check_figures(map_file: Path | None, plot: Path | None, pair: str | None) -> None:
    check_picture("--map", map_file)
    check_picture("--plot", plot)
    if pair and not (plot and re.fullmatch(r"\d{1,12}, ?\d{1,12}", pair)):
        raise CodaflowError("--pair takes two zone numbers, such as 452,492, and needs --plot.")


def _draw(
    relations: "list[Relation]",
    seismicity: "Seismicity",
    search: "Search",
    map_file: Path | None,
    plot: Path | None,
    pair: str | None,
) -> None:
    if not map_file and not plot:
        return
    from codaflow.cli.terminal import remark
    from codaflow.report.zones import draw_map, draw_pair

    if map_file:
        draw_map(seismicity, relations, map_file)
    if pair:
        a, b = map(int, pair.split(","))
        relations = [
            one
            for one in relations
            if (a in one.a and b in one.b) or (not one.lag and b in one.a and a in one.b)
        ]
        if not relations:
            raise CodaflowError(f"{pair} is not a listed pair. Check it, or lower --min-support.")
    if plot and relations:
        draw_pair(seismicity, min(relations, key=lambda one: one.p_value), search, plot)
    elif plot:
        remark(f"No pair is above the limits, so {plot} was not drawn.")
