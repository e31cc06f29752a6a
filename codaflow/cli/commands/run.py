"""``codaflow run``"""

from codaflow.cli.flow_call import run_flow
from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, End, Start, Workers, date_range


def run(
    start: Start = None,
    end: End = None,
    workers: Workers = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Process any new data, and update the results in the store."""
    first, last = date_range(start, end)
    run_flow("update", config, start=first, end=last, workers=workers)
