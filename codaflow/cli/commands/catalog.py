"""``codaflow catalog``"""

import math
from collections import UserString
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from codaflow.cli.options import End, Format, Start, TableFormat, date_range
from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from codaflow.core.catalog import Catalog
    from codaflow.formats.catalogs import Reading

_COLUMNS = ("time", "latitude", "longitude", "depth", "magnitude", "type")

CatalogFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A catalogue, or the URL of an FDSN event service.")
]
TimeZone = Annotated[
    str | None,
    typer.Option(
        metavar="ZONE",
        help="The time zone of times that have none, such as +08:00 or Asia/Tokyo. The default is "
        "UTC, or +08:00 for EQT files.",
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="NAMES", help="The file's columns in order, such as time,lat,lon,skip,mag."
    ),
]
Decluster = Annotated[bool, typer.Option(help="Remove aftershocks with Gardner-Knopoff windows.")]
_LEAST_MAGNITUDE = typer.Option(
    min=-10, max=10, metavar="M", help="Leave out events below this magnitude."
)
MinMagnitude = Annotated[float, _LEAST_MAGNITUDE]


def catalog(
    file: CatalogFile,
    start: Start = None,
    end: End = None,
    min_magnitude: Annotated[float | None, _LEAST_MAGNITUDE] = None,
    decluster: Decluster = False,
    time_zone: TimeZone = None,
    columns: Columns = None,
    form: TableFormat = Format.TABLE,
) -> None:
    """Print an earthquake catalogue in a standard form: UTC, degrees and km, oldest first."""
    from codaflow.cli.terminal import print_rows
    from codaflow.core.catalog import iso_times

    dates = date_range(start, end)
    events = select(
        read(file, time_zone, columns, dates, min_magnitude), dates, min_magnitude, decluster
    )
    values = (getattr(events, column).tolist() for column in _COLUMNS[1:])
    # As plain text, a year before 1 would get the apostrophe that disarms a formula.
    times = map(UserString if form == Format.CSV else str, iso_times(events.time))
    print_rows(_COLUMNS, zip(times, *values, strict=True), form)


def read(
    location: str,
    time_zone: str | None,
    columns: str | None,
    dates: tuple[date | None, date | None],
    min_magnitude: float | None,
    most_named: int | None = None,
) -> "Catalog":
    """A whole file, or what a service has within the limits. Says what became of its rows."""
    from codaflow.cli.terminal import remark

    if min_magnitude is not None and math.isnan(min_magnitude):
        raise CodaflowError("--min-magnitude is nan. Give a number, such as 4.5.")
    reading = _reading(location, time_zone, columns, dates, min_magnitude)
    for line in [*reading.details(most_named), reading.summary()]:
        remark(line)
    return reading.catalog


def _reading(
    location: str,
    time_zone: str | None,
    columns: str | None,
    dates: tuple[date | None, date | None],
    min_magnitude: float | None,
) -> "Reading":
    from codaflow.formats.catalogs import read_catalog
    from codaflow.formats.locations import is_url
    from codaflow.formats.time_zones import parse_zone

    try:
        zone = parse_zone(time_zone) if time_zone else None
    except ValueError as error:
        raise CodaflowError(f"--time-zone {error}.") from None
    names = columns.split(",") if columns else []
    if is_url(location):
        from codaflow.sources.fdsn.event_service import fetch_catalog

        first, last = dates
        limits: dict[str, str | float | None] = {
            "starttime": f"{first}T00:00:00" if first else None,
            "endtime": f"{last}T23:59:59.999" if last else None,
            "minmagnitude": min_magnitude,
        }
        given = {key: value for key, value in limits.items() if value is not None}
        return fetch_catalog(location, given, zone, names)
    return read_catalog(Path(location), zone, names)


def select(
    events: "Catalog",
    dates: tuple[date | None, date | None],
    min_magnitude: float | None,
    decluster: bool,
) -> "Catalog":
    """Aftershocks go before the dates are applied: their mainshock may be earlier."""
    import numpy as np

    from codaflow.cli.terminal import remark
    from codaflow.core.zones.aftershocks import is_aftershock

    if min_magnitude is not None:
        if unknown := int(np.isnan(events.magnitude).sum()):
            remark(f"Events left out because they have no magnitude: {unknown:,}.")
        events = events[events.magnitude >= min_magnitude]
    days, wanted = events.time.astype("datetime64[D]"), np.ones(len(events), bool)
    if dates[0]:
        wanted &= days >= np.datetime64(dates[0])
    if dates[1]:
        wanted &= days <= np.datetime64(dates[1])
    if decluster:
        aftershocks = wanted & is_aftershock(events)
        remark(f"Removed as aftershocks: {aftershocks.sum():,} of {wanted.sum():,}.")
        wanted &= ~aftershocks
    return events[wanted]
