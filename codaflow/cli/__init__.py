"""The ``codaflow`` command. Each command imports what it needs only when it runs."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from codaflow.cli.commands import (
    acknowledge,
    alerts,
    backfill,
    catalog,
    demo,
    discriminate,
    export,
    init,
    plot,
    report,
    run,
    screen,
    serve,
    status,
    zones,
)
from codaflow.errors import CodaflowError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(run.run)
app.command()(backfill.backfill)
app.command()(serve.serve)
app.command()(status.status)
app.add_typer(alerts.app, name="alerts")
app.command()(acknowledge.acknowledge)
app.command()(report.report)
app.command()(plot.plot)
app.command()(export.export)
app.command()(catalog.catalog)
app.command()(zones.zones)
app.command()(screen.screen)
app.add_typer(discriminate.app, name="discriminate")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"codaflow {version('codaflow')}")
        raise typer.Exit


@app.callback()
def _describe(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Seismic velocity changes (dv/v) from ambient noise.

    The exit status is 0 on success, 1 if some work failed, and 2 if an option, a setting or an
    input is wrong.
    """


def main() -> None:
    try:
        app(prog_name="codaflow")
    except CodaflowError as error:
        _fail(str(error), 2)
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        wrong_path = (
            FileNotFoundError,
            FileExistsError,
            PermissionError,
            IsADirectoryError,
            NotADirectoryError,
        )
        _fail(f"{where}{error.strerror or error}.", 2 if isinstance(error, wrong_path) else 1)


def _fail(message: str, status: int) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr)
    sys.exit(status)
