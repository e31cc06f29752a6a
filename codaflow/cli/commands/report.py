"""``codaflow report``"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile
from codaflow.errors import CodaflowError


def report(
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write.", show_default="report.output"),
    ] = None,
    pair: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A:B",
            help="Show this pair in full detail. Give one station for all of its pairs.",
        ),
    ] = None,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick",
            help="Save time by reading the correlations of only a few pairs, as a run does.",
        ),
    ] = False,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write one self-contained HTML page of the results."""
    from codaflow.config import load_config
    from codaflow.config.report import DEFAULT_OUTPUT
    from codaflow.report.page import write_report

    settings = load_config(config)
    path = output or Path(settings.report.output or config.with_name(DEFAULT_OUTPUT))
    if path.is_dir():
        path /= DEFAULT_OUTPUT
    if path.suffix.lower() not in (".html", ".htm"):
        raise CodaflowError(
            f"--output {path} must end in .html. For PNG, PDF or SVG, use `codaflow plot`."
        )
    write_report(settings, path, pairs=pair or (), thorough=not quick)
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).", file=sys.stderr)
