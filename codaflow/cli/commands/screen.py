"""``codaflow screen``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from codaflow.cli.options import Format, TableFormat, check_picture
from codaflow.cli.records import Channel, Records
from codaflow.core.screening.criteria import Criteria
from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from codaflow.core.shots.similarity import Comparison

_COLUMNS = (
    *("path", "valid", "reason", "delay", "correlation", "slope_negative", "slope_positive"),
    "culprit",
)
_MOST_DRAWN = 24


def screen(
    reference: Annotated[
        Path, typer.Argument(metavar="REFERENCE", help="The record to compare the others with.")
    ],
    records: Records,
    duration: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="How long a shot lasts. Lines of this length are fitted to the baseline.",
        ),
    ] = Criteria.duration,
    half_width: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="Half the width of the moving average that gives the baseline."
        ),
    ] = Criteria.half_width,
    slope_limit: Annotated[
        float,
        typer.Option(
            metavar="SLOPE",
            help="A record has drift if its baseline is steeper than this, per second.",
        ),
    ] = Criteria.slope_limit,
    similarity_limit: Annotated[
        float,
        typer.Option(
            metavar="R", help="A record is dissimilar if its correlation coefficient is below this."
        ),
    ] = Criteria.similarity_limit,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH", help="Apply this band-pass first, in Hz. It hides slower drift."
        ),
    ] = None,
    channel: Channel = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the records to a .png, .pdf or .svg file."),
    ] = None,
    form: TableFormat = Format.TABLE,
) -> None:
    """Check records of repeated shots for zero drift and similarity to a reference."""
    from codaflow.cli.terminal import print_rows, remark
    from codaflow.core.record import UnusableRecordError
    from codaflow.core.shots.similarity import compare_shots, prepare_shot
    from codaflow.formats.records.reading import list_records, read_record

    _check_positive(duration=duration, half_width=half_width, slope_limit=slope_limit)
    if not 0 < similarity_limit <= 1:
        raise CodaflowError(f"--similarity-limit is {similarity_limit:g}. Give one from 0 to 1.")
    if band and not 0 < band[0] < band[1]:
        raise CodaflowError(
            "--band needs a low and a high frequency in Hz, both above zero, as in --band 2 8."
        )
    check_picture("--plot", plot)
    criteria = Criteria(half_width, duration, slope_limit, similarity_limit)
    try:
        standard = prepare_shot(read_record(reference, channel), criteria, band)
    except UnusableRecordError as error:
        raise CodaflowError(f"The reference {reference} cannot be used: {error}.") from None

    rows: list[tuple[Any, ...]] = []
    drawn: list[tuple[str, Comparison]] = []
    for path in list_records(records):
        try:
            shot = prepare_shot(read_record(path, channel), criteria, band)
        except UnusableRecordError as error:
            remark(f"{path}: {error}.")
            rows.append((str(path), False, error.verdict.value, None, None, None, None, "record"))
            continue
        comparison = compare_shots(standard, shot, criteria)
        rows.append(_row(path, comparison))
        if plot and len(drawn) < _MOST_DRAWN:
            drawn.append((path.name, comparison))
    print_rows(_COLUMNS, rows, form)

    if plot and len(drawn) < len(rows):
        remark(
            f"{len(drawn)} of {len(rows)} records are drawn. The figure shows only usable "
            f"records, and at most {_MOST_DRAWN}."
        )
    if plot and drawn:
        from codaflow.report.shots import draw_shots

        draw_shots(reference.name, drawn, criteria, plot)


def _check_positive(**options: float) -> None:
    for name, value in options.items():
        if not 0 < value < 1e9:
            option = name.replace("_", "-")
            raise CodaflowError(f"--{option} is {value:g}. Give a finite number above zero.")


def _row(path: Path, found: "Comparison") -> tuple[Any, ...]:
    slopes = float(found.baseline.slope_negative), float(found.baseline.slope_positive)
    # Rounding hides the optimiser's last digits; adding zero turns -0.0 into 0.0.
    numbers = (round(value, 7) + 0.0 for value in (found.delay, found.peak, *slopes))
    return str(path), found.verdict == "ok", found.verdict.value, *numbers, found.culprit
