"""``codaflow plot``"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, End, Start, date_range
from codaflow.errors import CodaflowError


class FigureKind(StrEnum):
    NETWORK = "network"
    EXPLAINED = "explained"
    MAP = "map"
    CALENDAR = "calendar"
    CLOCKS = "clocks"
    PAIR = "pair"
    ALL_PAIRS = "all-pairs"
    SECTION = "section"
    STATIONS = "stations"
    NOISE = "noise"
    GROUPS = "groups"
    DVV_MAP = "dvv-map"
    SPECTRUM = "spectrum"


class ImageFormat(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


def plot(
    figures: Annotated[
        list[FigureKind] | None,
        typer.Argument(
            metavar="[FIGURE]...",
            case_sensitive=False,
            help=f"The figures to draw: any of {', '.join(FigureKind)}.",
            show_default="all",
        ),
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            metavar="PATH", help="The folder to write to, or a file such as dvv.pdf for one figure."
        ),
    ] = Path("figures"),
    form: Annotated[
        ImageFormat | None,
        typer.Option("--format", case_sensitive=False, help="The file format.", show_default="png"),
    ] = None,
    band: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw only this band.", show_default="all"),
    ] = None,
    pair: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A:B",
            help="The pair to draw. Give one station for all of its pairs.",
            show_default="one",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The method to draw, from dvv.methods.",
            show_default="the main method",
        ),
    ] = None,
    stack: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="The stack to draw, from dvv.stacks, such as 10d.",
            show_default="longest and shortest",
        ),
    ] = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Draw the report's figures for a paper, and print their paths."""
    from codaflow.cli.terminal import say
    from codaflow.config import load_config
    from codaflow.report.data.selection import Selection
    from codaflow.report.figures import plan_figures, save_figure

    suffix = "" if output.is_dir() else output.suffix.lower().removeprefix(".")
    if suffix and suffix not in ([form] if form else list(ImageFormat)):
        raise CodaflowError(
            f"--output {output} is not a {form or 'png, pdf or svg'} file. Name one, or a folder."
        )
    kinds = [kind.value for kind in figures or ()]
    selection = Selection(*date_range(start, end), method, stack)
    planned = plan_figures(load_config(config), kinds, band or (), pair or (), selection)
    if suffix and len(planned) > 1:
        raise CodaflowError(
            f"--output {output} is one file, but there are {len(planned)} figures. "
            "Name a folder, or choose one with FIGURE, --band and --pair."
        )
    for name, draw in planned.items():
        path = output if suffix else output / f"{name}.{form or ImageFormat.PNG}"
        save_figure(draw, path)
        say(str(path))
