"""``codaflow serve``"""

import os
import sys
import threading
from contextlib import ExitStack, suppress
from subprocess import Popen
from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, Workers


def serve(
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of the Prefect server and its UI.")
    ] = 4200,
    host: Annotated[
        str,
        typer.Option(
            help="The address to listen on. If other machines can reach it, a password is needed."
        ),
    ] = "127.0.0.1",
    workers: Workers = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Run on a schedule, with the Prefect UI and the report. Uses PREFECT_API_URL if it is set."""
    from codaflow.cli.terminal import say
    from codaflow.report.refreshing import load_for_a_run
    from codaflow.runtime.api_check import without_login
    from codaflow.runtime.report_page import REPORT_PATH, REPORT_URL, ReportFile
    from codaflow.runtime.server import beat_often, configured_api, lasting_server, site_url

    settings = load_for_a_run(config)
    beat_often()
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        if url := configured_api():
            say(f"Using the Prefect server at {without_login(url)}.")
            if settings.report.output and not os.environ.get(REPORT_URL):
                say(
                    f"That server does not serve the report, {settings.report.output}. If you "
                    f"publish it, set {REPORT_URL} to its address, and each run links to it."
                )
        else:
            home = config.resolve().parent / ".codaflow"
            report = ReportFile(config.resolve(), settings.report.output)
            server = stack.enter_context(lasting_server(home, host, port, report))
            # Without a host, the link also works through a tunnel or a proxy.
            os.environ.setdefault(REPORT_URL, REPORT_PATH)
            stopping = threading.Event()
            stack.callback(stopping.set)
            threading.Thread(target=_stop_with, args=(server, stopping), daemon=True).start()
            say(f"The Prefect UI is at {site_url(host, port)}.")
            if settings.report.output:
                say(f"The report is at {site_url(host, port)}{REPORT_PATH}.")
        from codaflow.flows.update import backfill, update
        from codaflow.monitoring.artifacts import project_name
        from codaflow.runtime.serving import prepare_runner, serve_until_stopped

        parameters = {"config_file": str(config.resolve()), "workers": workers}
        project, cron = project_name(config), settings.schedule.cron
        runner = prepare_runner(project, update, backfill, cron, **parameters)
        say(
            f'Updating {settings.store} now, and then on the schedule "{cron}" (UTC). Press '
            "Ctrl-C to stop."
        )
        serve_until_stopped(runner)


def _stop_with(server: "Popen[bytes]", stopping: threading.Event) -> None:
    """Without its server nothing would ever run again. Failing lets a supervisor restart both."""
    server.wait()
    if not stopping.is_set():
        print(
            "The Prefect server has stopped. See .codaflow/server.log.", file=sys.stderr, flush=True
        )
        os._exit(1)
