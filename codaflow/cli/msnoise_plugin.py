"""``msnoise p codaflow``: the commands, inside an MSNoise project."""

import subprocess
import sys

import click

from codaflow.cli.options import DEFAULT_CONFIG


@click.command(context_settings={"ignore_unknown_options": True}, add_help_option=False)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def codaflow(arguments: tuple[str, ...]) -> None:
    """Measure dv/v with codaflow. Give any codaflow command; the default is `run`."""
    arguments = {(): ("run",), ("init",): ("init", ".")}.get(arguments, arguments)
    calls = [arguments]
    if arguments[0] in ("run", "backfill") and not DEFAULT_CONFIG.exists():
        given = any(word.startswith(("--config", "--help")) for word in arguments)
        calls = calls if given else [("init", "."), arguments]
    for call in calls:
        # A process of its own: workers would otherwise import MSNoise's script, and its logging.
        if status := subprocess.call([sys.executable, "-P", "-m", "codaflow", *call]):
            sys.exit(status)
