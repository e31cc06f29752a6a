"""``codaflow export``"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile
from codaflow.errors import CodaflowError, StoreError

if TYPE_CHECKING:
    from codaflow.config import Config
    from codaflow.storage.root import Root


class ExportFormat(StrEnum):
    CSV = "csv"
    NETCDF = "netcdf"
    MSNOISE = "msnoise"
    SAC = "sac"
    GIS = "gis"


class Table(StrEnum):
    DVV = "dvv"
    NETWORK = "network"
    SCREENING = "screening"
    CLOCK = "clock"
    EXPLAINED = "explained"
    EVENTS = "events"
    UNEXPLAINED = "unexplained"
    ZONES = "zones"
    GROUPS = "groups"
    MAP = "map"
    SPECTRUM = "spectrum"


def export(
    form: Annotated[
        ExportFormat,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="The file format. sac writes the correlations, and gis writes the maps as CF "
            "NetCDF.",
        ),
    ] = ExportFormat.CSV,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="The file to write. Give a folder for msnoise, sac or gis, or to get all CSV "
            "tables.",
            show_default="standard output, for csv",
        ),
    ] = None,
    table: Annotated[
        Table | None, typer.Option(help="The table to write as CSV.", show_default="dvv")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace results in an MSNoise project.")
    ] = False,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write results for other tools."""
    from codaflow.config import load_config
    from codaflow.storage.exports.csv import write_csv
    from codaflow.storage.replacement import read_whole
    from codaflow.storage.results.groups import result_groups
    from codaflow.storage.results.reader import Store
    from codaflow.storage.root import Root

    if table and form != ExportFormat.CSV:
        hint = " For a map that GIS programs open, use --format gis." if table == Table.MAP else ""
        raise CodaflowError(f"--table chooses among the CSV tables. Leave it out for {form}.{hint}")
    settings = load_config(config)
    root = Root(settings.store)
    store = Store(root)
    if not store.bands:
        raise StoreError(f"{settings.store} has no results yet. Start `codaflow run`.")
    if output is None or str(output) == "-":
        if form != ExportFormat.CSV:
            raise CodaflowError(
                f"--format {form} needs a file or folder to write to. Add --output PATH."
            )
        write_csv(root, table or Table.DVV, sys.stdout)
        return
    stacks = form == ExportFormat.MSNOISE and _may_write_stacks(settings, output, force)

    def write() -> None:
        if form == ExportFormat.CSV:
            _export_tables(root, table, output)
        elif form == ExportFormat.MSNOISE:
            from codaflow.storage.exports.msnoise import export_msnoise

            export_msnoise(store, settings, output, stacks=stacks)
        elif form == ExportFormat.NETCDF:
            from codaflow.storage.exports.netcdf import export_netcdf

            export_netcdf(store, output / "codaflow.nc" if output.is_dir() else output)
        elif form == ExportFormat.GIS:
            from codaflow.storage.exports.gis import export_gis

            export_gis(root, output)
        else:
            from codaflow.storage.exports.sac import export_sac

            export_sac(store, output)

    if output.exists() and not (output.is_file() or output.is_dir()):
        write()  # what has gone into a pipe cannot be written again
    else:
        read_whole(root, result_groups(root), write)
    print(f"Wrote {output}.", file=sys.stderr)


def _export_tables(root: "Root", table: Table | None, output: Path) -> None:
    from codaflow.storage.exports.csv import export_csv, stored_tables

    if output.is_dir() or not (output.suffix or output.exists()):
        for name in [table] if table else stored_tables(root):
            export_csv(root, name, output / f"{name}.csv")
    else:
        export_csv(root, table or Table.DVV, output)


def _may_write_stacks(settings: "Config", output: Path, force: bool) -> bool:
    """Also refuses to write over an MSNoise project's own results."""
    from codaflow.storage.exports.msnoise import FOLDERS

    # The stacks that were imported from a project are its own, and are never written back.
    is_source = output.resolve() == Path(settings.source.path).resolve()
    written = [name for name in FOLDERS if not (is_source and name == "STACKS")]
    present = [name for name in written if (output / name).exists()]
    if present and not force and (is_source or (output / "db.ini").exists()):
        raise CodaflowError(
            f"The project {output} has results of its own in {' and '.join(present)}. Name "
            "another folder, or add --force to replace them."
        )
    return not is_source
