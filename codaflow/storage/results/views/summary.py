"""A store at a glance, as text for a terminal and as HTML for a notebook."""

import textwrap
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import xarray as xr

from codaflow.config.values import seconds
from codaflow.core.products import station_numbers
from codaflow.plurals import counted, first_of
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.views.times import time_labels
from codaflow.storage.root import Root

Rows = list[tuple[str, str]]
_ALWAYS_BY_BAND = ("correlations", "screening", "dvv", "network", "pairs")
_SOMETIMES_BY_BAND = ("explained", "events", "groups", "map", "spectrum")
_MOST_NAMED = 6
_WIDTH = 100


def sections(root: Root, networks: Mapping[str, xr.Dataset]) -> list[Rows]:
    """``networks`` has each band's network mean. Its values are few, and no others are read."""
    if not networks:
        return [[("results", "none yet. Start `codaflow run`.")]]
    calls = [f".{name}()" for name in ("stations", "clock", "noise") if root.has(name)]
    by_band = [_band_rows(root, band, network) for band, network in networks.items()]
    return [*by_band, [("all bands", ", ".join(calls))]] if calls else by_band


def _band_rows(root: Root, band: str, network: xr.Dataset) -> Rows:
    path = f"screening/{band}"
    pairs = read_whole(root, [path], lambda: np.asarray(root.array(f"{path}/pair")[...]).tolist())
    kinds = [*_ALWAYS_BY_BAND, *(one for one in _SOMETIMES_BY_BAND if root.has(f"{one}/{band}"))]
    times = time_labels(network["time"])
    low, high = network.attrs["band_hz"]
    stations = station_numbers(pairs)[0]
    components, methods, stacks = (
        network[name].values.tolist() for name in ("component", "dvv_method", "stack_length")
    )
    return [
        ("band", f"{band}, {low:g}-{high:g} Hz"),
        ("time", f"{times[0]} to {times[-1]}"),
        ("stations", f"{len(stations):,}: {first_of(stations, _MOST_NAMED)}"),
        ("pairs", f"{len(pairs):,}, with the components {', '.join(components)}"),
        ("methods", ", ".join(methods)),
        ("stacks", ", ".join(stacks)),
        ("relative to", network.attrs["relative_to"]),
        ("latest dv/v", _latest(network, max(stacks, key=seconds), times)),
        ("read with", ", ".join(f'.{kind}("{band}")' for kind in kinds)),
    ]


def as_text(title: str, sections: Sequence[Rows]) -> str:
    paragraphs = ["\n".join(_line(*row) for row in rows) for rows in sections]
    return "\n\n".join([title, *paragraphs])


def as_html(title: str, sections: Sequence[Rows]) -> str:
    left = 'style="text-align: left"'
    tables = (
        "".join(
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
            for name, text in rows
        )
        for rows in sections
    )
    return f"<p><b>{escape(title)}</b></p>" + "".join(f"<table>{one}</table>" for one in tables)


def _line(name: str, text: str) -> str:
    label = f"  {name:<13}"
    return textwrap.fill(text, _WIDTH, initial_indent=label, subsequent_indent=" " * len(label))


def _latest(network: xr.Dataset, stack: str, times: list[str]) -> str:
    """By the main method, of the first component that has a value."""
    for component in network["component"].values.tolist():
        series = network.isel(dvv_method=0).sel(stack_length=stack, component=component)
        if len(measured := np.flatnonzero(np.isfinite(series["dvv"].values))):
            last = series.isel(time=measured[-1])
            return (
                f"{100 * float(last['dvv']):+z.3f} % ± {100 * float(last['error']):.3f} % on "
                f"{times[measured[-1]]} ({last['dvv_method'].item()}, {stack} stack, {component}, "
                f"{counted(int(last['pairs']), 'pair')})"
            )
    return "none. `codaflow status` says why."
