"""``codaflow backfill``"""

from typing import Annotated

import typer

from codaflow.cli.flow_call import run_flow
from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, Workers, date_range


def backfill(
    start: Annotated[str, typer.Argument(help="The first day (UTC), such as 2020-01-31.")],
    end: Annotated[str, typer.Argument(help="The last day (UTC), which is included.")],
    workers: Workers = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Process a long period month by month. If you stop it, run it again to continue."""
    first, last = date_range(start, end)
    run_flow("backfill", config, start=first, end=last, workers=workers)
