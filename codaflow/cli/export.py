"""``codaflow export``"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile
from codaflow.errors import StoreError


class ExportFormat(StrEnum):
    CSV = "csv"


class Table(StrEnum):
    DVV = "dvv"
    NETWORK = "network"
    SCREENING = "screening"
    CLOCK = "clock"


def export(
    form: Annotated[
        ExportFormat, typer.Option("--format", case_sensitive=False)
    ] = ExportFormat.CSV,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="A file, or a folder for every CSV table.",
            show_default="standard output",
        ),
    ] = None,
    table: Annotated[
        Table | None, typer.Option(help="Which CSV table.", show_default="dvv")
    ] = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write results for other tools."""
    from codaflow.config import load_config
    from codaflow.storage.exports.csv import export_csv, write_csv
    from codaflow.storage.store.reader import open_store

    settings = load_config(config)
    store = open_store(settings.store)
    if not store.bands:
        raise StoreError(f"{settings.store} has no results yet. Start `codaflow run`.")
    if output is None or str(output) == "-":
        write_csv(store, table or Table.DVV, sys.stdout)
        return
    if output.is_dir() or not (output.suffix or output.exists()):
        for name in [table] if table else Table:
            export_csv(store, name, output / f"{name}.csv")
    else:
        export_csv(store, table or Table.DVV, output)
    print(f"Wrote {output}.", file=sys.stderr)
