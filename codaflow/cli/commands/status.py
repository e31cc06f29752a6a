"""``codaflow status``"""

from dataclasses import asdict, astuple
from typing import TYPE_CHECKING, Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, Format, TableFormat
from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from codaflow.monitoring.status import Status

_COLUMNS = ("band", "first", "last", "total", "valid", "changed")
_LATEST_COLUMNS = ("component", "dvv_method", "stack_length", "time", "dvv", "error", "pairs")


def status(
    form: TableFormat = Format.TABLE,
    check: Annotated[
        bool,
        typer.Option("--check", help="Print one line. Exit with 1 if anything needs attention."),
    ] = False,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Show the findings, the valid and rejected data, clock errors and the latest dv/v."""
    from codaflow.config import load_config
    from codaflow.monitoring.last_good import last_good
    from codaflow.monitoring.status import checked_status

    try:
        settings = load_config(config)
    except CodaflowError as error:
        if earlier := last_good(config):
            _print(checked_status(earlier, wrong_settings=str(error)), form, check)
        raise
    _print(found := checked_status(settings), form, check)
    if check and found.problems:
        raise typer.Exit(1)


def _print(found: "Status", form: Format, check: bool) -> None:
    from codaflow.cli.summary import print_status
    from codaflow.cli.terminal import print_json, print_rows, say

    if form == Format.JSON:
        print_json({"ok": not found.problems, "problems": found.problems, **asdict(found)})
    elif form == Format.CSV:
        rows = [
            (*(getattr(band, column) for column in _COLUMNS), *latest)
            for band in found.bands
            for latest in [astuple(one) for one in band.latest] or [(None,) * len(_LATEST_COLUMNS)]
        ]
        print_rows(_COLUMNS + _LATEST_COLUMNS, rows, form)
    elif check:
        say(_one_line(found))
    else:
        print_status(found)


def _one_line(found: "Status") -> str:
    from codaflow.monitoring.findings.finding import headline

    if not found.findings:
        return "OK"
    lines = " ".join(finding.line for finding in found.findings)
    return f"{'ATTENTION' if found.problems else 'OK'}: {headline(found.findings)}. {lines}"
