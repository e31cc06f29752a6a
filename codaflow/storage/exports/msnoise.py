"""Results in the folders, columns and signs of MSNoise 1.6."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from obspy import Trace

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY
from codaflow.errors import CodaflowError
from codaflow.formats.output import file_name, spreadsheet_text
from codaflow.storage.exports.sac import stored_correlations, write_sac
from codaflow.storage.results.places import places_in_attributes
from codaflow.storage.results.reader import Store
from codaflow.storage.results.views.times import time_labels

FOLDERS = ("STR", "DTT", "STACKS")


def export_msnoise(store: Store, config: Config, folder: Path, *, stacks: bool) -> None:
    """The headline method as ``STR`` and ``DTT``, and with ``stacks`` the correlations too."""
    if config.step != DAY:
        raise config.error('MSNoise 1.6 knows only whole days, but correlation.step is not "1d".')
    for band, number in _filter_numbers(config, store.bands).items():
        pairs, network = (read(band).isel(dvv_method=0) for read in (store.dvv, store.network))
        names = _pair_names(pairs["pair"].values.tolist())
        for length in pairs["stack_length"].values.tolist():
            for component in pairs["component"].values.tolist():
                chosen = {"stack_length": length, "component": component}
                below = Path(f"{number:02}", f"{seconds(length) // DAY:03}_DAYS", component)
                values = pairs[["dvv", "error", "cc", "offset"]].sel(chosen).load()
                _write_stretching(folder / "STR" / below, values, names)
                _write_dtt(folder / "DTT" / below, values, network.sel(chosen).load(), names)
        if stacks:
            _write_stacks(folder / "STACKS" / f"{number:02}", store, band, names)


def _filter_numbers(config: Config, bands: list[str]) -> dict[str, int]:
    """The filter that each band was imported from, if it alone was; else the next free number."""
    named = {band: config.bands[band].filter for band in bands if band in config.bands}
    own = {
        band: n for band, n in named.items() if n is not None and list(named.values()).count(n) == 1
    }
    free = (number for number in range(1, 1000) if number not in named.values())
    return {band: own[band] if band in own else next(free) for band in bands}


def _pair_names(pairs: list[str]) -> dict[str, str]:
    """``NET_STA_NET_STA``: MSNoise 1.6 has no location codes."""
    codes = {
        pair: [code for one in pair.split(":") for code in one.split(".")[:2]] for pair in pairs
    }
    names = {pair: file_name("_".join(parts)) for pair, parts in codes.items()}
    name, count = Counter(names.values()).most_common(1)[0]
    if count > 1:
        raise CodaflowError(
            f"MSNoise 1.6 has no location codes, so {count} pairs would all be called {name}. "
            "Keep one location of each station in source.stations, and run again."
        )
    return names


def _write_stretching(folder: Path, values: xr.Dataset, names: dict[str, str]) -> None:
    for pair, name in names.items():
        one = values.sel(pair=pair).to_dataframe().dropna(subset="dvv")
        columns = {"Delta": 1 + one["dvv"].astype(float), "Coeff": one["cc"], "Error": one["error"]}
        if len(one):
            folder.mkdir(parents=True, exist_ok=True)
            pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index_label="Date")


def _write_dtt(
    folder: Path, values: xr.Dataset, network: xr.Dataset, names: dict[str, str]
) -> None:
    """A file a day. ``M`` is dt/t, which is minus dv/v, and ``ALL`` is the network."""
    labels = [*(spreadsheet_text(name) for name in names.values()), "ALL"]
    slopes, errors = (np.vstack([values[name], network[name]]) for name in ("dvv", "error"))
    offsets = np.vstack([values["offset"], np.zeros(values.sizes["time"])])
    for step, day in enumerate(time_labels(values["time"])):
        slope, error = -slopes[:, step], errors[:, step]
        columns = {
            "M": slope,
            "EM": error,
            "A": offsets[:, step],
            "EA": np.nan,
            "M0": slope,
            "EM0": error,
        }
        rows = pd.DataFrame({"Date": day, "Pairs": labels, **columns}).dropna(subset="M")
        if len(rows):
            folder.mkdir(parents=True, exist_ok=True)
            rows.to_csv(folder / f"{day}.txt", index=False)


def _write_stacks(folder: Path, store: Store, band: str, names: dict[str, str]) -> None:
    """In both of the formats that a project may be set to."""
    places = places_in_attributes(store.correlations(band).attrs)
    for product, time, values, rate in stored_correlations(store, band):
        path = (
            folder / "001_DAYS" / product.component / names[product.pair] / f"{time:%Y-%m-%d}.SAC"
        )
        write_sac(path, product, time, values, rate, places)
        trace = Trace(np.ascontiguousarray(values), {"sampling_rate": rate})
        trace.write(str(path.with_suffix(".MSEED")), "MSEED")
