"""``codaflow init``"""

from pathlib import Path
from typing import Annotated

import typer

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile
from codaflow.errors import ConfigError


def init(
    path: Annotated[
        str,
        typer.Argument(
            help="A waveform archive, a folder of correlations, an MSNoise project or a data "
            "centre."
        ),
    ],
    config: ConfigFile = DEFAULT_CONFIG,
    stations: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN",
            help="Use only these stations, as NET.STA. You can repeat this option.",
        ),
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="PATTERN",
            help="The pattern of the correlation files' paths, if init guesses it wrongly.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an existing settings file.")
    ] = False,
) -> None:
    """Look at your data, and write a settings file that is ready to run."""
    from codaflow.cli.terminal import say
    from codaflow.config import load_config
    from codaflow.config.starter_file import render_config
    from codaflow.formats.locations import is_url
    from codaflow.sources.survey import survey

    if config.exists() and not force:
        raise ConfigError(f"{config} exists already. Edit it, or add --force to replace it.")
    location = path.rstrip("/") if is_url(path) else str(Path(path).expanduser().resolve())
    proposal = survey(location, stations or (), layout)
    home = config.parent.resolve()
    for key in proposal.settings.keys() & {"source.path", "source.inventory"}:
        # Data inside the project's folder moves with it.
        if Path(proposal.settings[key]).is_relative_to(home):
            proposal.settings[key] = Path(proposal.settings[key]).relative_to(home).as_posix()
    home.mkdir(parents=True, exist_ok=True)
    text = render_config(proposal.settings, proposal.bands, proposal.remarks, proposal.tables)
    config.write_text(text, "utf-8")
    try:
        load_config(config)
    except ConfigError as error:
        raise ConfigError(
            f"The settings were written, but you must change them before a run. {error}"
        ) from None
    for finding in proposal.remarks:
        say(finding)
    ranges = (
        "{} {:g}-{:g} Hz".format(name, *band["range"]) for name, band in proposal.bands.items()
    )
    say(f"Bands: {', '.join(ranges)}.")
    option = "" if config == DEFAULT_CONFIG else f" --config {config}"
    say(f"Wrote {config}. Next: codaflow run{option}", "bold")
