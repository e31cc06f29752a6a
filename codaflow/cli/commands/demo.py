"""``codaflow demo``"""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from codaflow.cli.options import Workers
from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from codaflow.report.comparison import Truth
    from codaflow.synthetic.demo import Demo

_MADE = ("data", "stations.csv", "codaflow.zarr", "demo.png", "report.html")
_MARK = "# Written by `codaflow demo`. The data are synthetic."
_SETTINGS_OF_0_1_0 = f"""{_MARK}
[source]
path = "data"
inventory = "stations.csv"

[bands.low]
range = [0.1, 1.0]
coda = [10.0, 50.0]

[dvv]
methods = ["fpc", "joint", "classic"]
stacks = ["1d", "10d"]
reference = "first 20d"
"""
_SETTINGS = f"""{_SETTINGS_OF_0_1_0}
[groups]
north_east = ["SY.S5", "SY.S6", "SY.S8", "SY.S9"]

[map]
""".replace("coda = [10.0, 50.0]\n", "coda = [10.0, 50.0]\nby_frequency = true\n")


def demo(
    folder: Annotated[
        Path, typer.Argument(help="The folder for the demo's data and results.")
    ] = Path("codaflow-demo"),
    workers: Workers = None,
) -> None:
    """Process a synthetic network, and compare the measured dv/v with the true one."""
    from codaflow.cli.flow_call import run_flow
    from codaflow.cli.terminal import say
    from codaflow.config import load_config
    from codaflow.report.comparison import draw_comparison, misplacement_km, rms_errors
    from codaflow.report.page import write_report
    from codaflow.storage.results.reader import open_store
    from codaflow.synthetic import demo as synthetic

    config = folder / "codaflow.toml"
    _clear(folder, config)
    made = synthetic.demo()
    network = made.network
    say(
        f"The data are synthetic: {len(network.clocks)} stations and {len(network.dvv)} days of "
        "continuous noise. The velocity drops in one place, and later by 0.3 % everywhere. One "
        f"clock drifts to 0.9 s, and {len(network.faults)} station-days are bad.",
        "bold",
    )
    folder.mkdir(parents=True, exist_ok=True)
    config.write_text(_SETTINGS)
    (folder / "stations.csv").write_text(made.station_table())
    synthetic.write_demo_archive(made, folder / "data")
    run_flow("update", config, workers=workers)

    store, truth = open_store(folder / "codaflow.zarr"), _truth(made)
    say(f"Error of daily dv/v against the true value, on the pairs with {truth.station}:", "bold")
    for method, error in rms_errors(store, "low", truth).items():
        say(f"  {method:<8}{100 * error:.3f} % RMS")
    miss = misplacement_km(store, "low", truth)
    say(f"The map puts the centre of the local drop {miss:.1f} km from its true position.", "bold")
    draw_comparison(store, "low", truth, folder / "demo.png")
    say(f"Figure: {folder / 'demo.png'}")
    write_report(load_config(config), folder / "report.html", thorough=True)
    say(f"Report: {folder / 'report.html'}")
    say(f"Next: codaflow status --config {config}")


def _truth(made: "Demo") -> "Truth":
    from codaflow.report.comparison import Truth

    network = made.network
    station, clock = max(network.clocks.items(), key=lambda item: abs(item[1]).max())
    dvv = {":".join(pair): made.truth(pair) for pair in network.pairs if station in pair}
    last_local_day = int(network.dvv.nonzero()[0][0]) - 1
    return Truth(dvv, station, clock, made.places, made.local.centre, last_local_day)


def _clear(folder: Path, config: Path) -> None:
    """Start afresh, but only where the demo itself has been."""
    ours = (_SETTINGS.encode(), _SETTINGS_OF_0_1_0.encode())
    if config.is_file() and config.read_bytes() in ours:
        for made in ("data", "codaflow.zarr"):
            shutil.rmtree(folder / made, ignore_errors=True)
    elif any((folder / name).exists() for name in (config.name, *_MADE)):
        raise CodaflowError(
            f"{folder} already holds another project. Name a new folder for the demo."
        )
