"""Options that several commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from codaflow.errors import CodaflowError

DEFAULT_CONFIG = Path("codaflow.toml")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


ConfigFile = Annotated[Path, typer.Option("--config", metavar="FILE", help="The settings file.")]
TableFormat = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="The format of the output.")
]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="The first day (UTC), such as 2020-01-31.")
]
End = Annotated[
    str | None, typer.Option(metavar="DATE", help="The last day (UTC), which is included.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, help="The number of worker processes.", show_default="one per core"
    ),
]


def date_range(start: str | None, end: str | None) -> tuple[date | None, date | None]:
    from codaflow.config.values import parse_date

    try:
        first, last = (None if text is None else parse_date(text) for text in (start, end))
    except ValueError as error:
        raise CodaflowError(f"The call {error}.") from None
    if first and last and last < first:
        raise CodaflowError(f"The end, {last}, is before the start, {first}. Swap them.")
    return first, last


def check_picture(option: str, path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise CodaflowError(f"{option} names {path}. Give a file that ends in .png, .pdf or .svg.")
