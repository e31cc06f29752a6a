"""What the commands on event records share."""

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
        help="The channel to read from each file, such as N, HHZ or STA..HHZ.",
        show_default="the only one, or the vertical",
    ),
]
