"""``codaflow acknowledge``"""

from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile
from codaflow.errors import CodaflowError


def acknowledge(
    ids: Annotated[
        list[str],
        typer.Argument(
            metavar="ID...", help="The ids of the findings, as `codaflow status` shows them."
        ),
    ],
    undo: Annotated[bool, typer.Option("--undo", help="Remove the acknowledgement.")] = False,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Mark a finding as known. It stays listed, and no longer fails `status --check`."""
    from codaflow.cli.summary import print_findings
    from codaflow.cli.terminal import remark
    from codaflow.config import load_config
    from codaflow.monitoring.findings import acknowledgements
    from codaflow.monitoring.status import checked_status, read_status
    from codaflow.report.refreshing import refresh
    from codaflow.storage.root import Root

    settings = load_config(config)
    root, status = Root(settings.store), checked_status(settings)
    open_ids = [finding.id for finding in status.findings]
    wanted = [one.strip("[], ").lower() for one in ids]
    if unknown := [one for one in wanted if one not in open_ids]:
        known = f"These are open: {', '.join(open_ids)}" if open_ids else "None is open"
        raise CodaflowError(f'No open finding has the id "{unknown[0]}". {known}.')
    if undo:
        acknowledgements.forget(root, wanted)
    else:
        acknowledgements.acknowledge(root, wanted)
    print_findings(read_status(settings, status.damaged).findings)
    for note in refresh(settings):
        remark(note)
