"""What the commands on event records share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

Records = Annotated[
    list[Path],
    # An unreadable file gets its row; it must not fail the whole call.
    typer.Argument(metavar="RECORD", readable=False, help="Waveform files, or folders of them."),
]
Channel = Annotated[
    str | None,
    typer.Option(
        metavar="CODE",
        help="Which of a file's channels, as N, HHZ or STA..HHZ.",
        show_default="the only one, or the vertical",
    ),
]


def note(text: str) -> None:
    """A line on standard error, which leaves standard output to the data."""
    print("".join(c if c.isprintable() else "?" for c in text), file=sys.stderr)
