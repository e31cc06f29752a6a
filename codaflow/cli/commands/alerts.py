"""``codaflow alerts``"""

import uuid
from datetime import UTC, datetime

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Test the receivers of alerts.")


@app.command("test")
def send_test(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Send a test message to every receiver. The exit status is 1 if any delivery fails."""
    from codaflow.cli.terminal import say
    from codaflow.config import load_config
    from codaflow.monitoring.alerts.receivers import receivers

    settings = load_config(config)
    if not (found := receivers(settings.alerts)):
        raise settings.error("no receiver is set. Set alerts.notify or alerts.webhook.")
    payload = {
        "id": uuid.uuid4().hex[:16],
        "kind": "test",
        "raised": datetime.now(UTC).isoformat(timespec="seconds"),
        "store": settings.recorded()["store"],
        "text": "This is a test. Alerts from codaflow reach you here.",
    }
    problems = []
    for receiver in found:
        problems.append(problem := receiver.send(payload))
        say(f"Not sent: {problem}." if problem else f"Sent to {receiver.name}.")
    if any(problems):
        raise typer.Exit(1)
