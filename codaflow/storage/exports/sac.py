"""Correlations as SAC files."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy.geodetics import kilometers2degrees
from obspy.io.sac import SACTrace

from codaflow.core.arrays import Floats
from codaflow.core.products import Product
from codaflow.formats.metadata import Place, path_between
from codaflow.formats.output import file_name
from codaflow.storage.results.places import places_in_attributes
from codaflow.storage.results.reader import Store

Places = Mapping[str, Place | None]


def stored_correlations(
    store: Store, band: str
) -> Iterator[tuple[Product, pd.Timestamp, Floats, float]]:
    """Each correlation, with its time and sampling rate. One step is in memory at a time."""
    correlations = store.correlations(band)
    lags = correlations["lag"].values
    rate = (len(lags) - 1) / float(lags[-1] - lags[0])
    components, pairs = (correlations[name].values.tolist() for name in ("component", "pair"))
    for step, time in enumerate(correlations.indexes["time"]):
        values = correlations.isel(time=step).values
        for component, pair in zip(*np.nonzero(np.isfinite(values[..., 0])), strict=True):
            yield Product(components[component], pairs[pair]), time, values[component, pair], rate


def sac_header(
    product: Product, time: pd.Timestamp, max_lag: float, places: Places
) -> dict[str, Any]:
    """Zero lag is the reference time. The first station is the event, the second the station."""
    first, second = product.stations
    network, station, location = [*second.split("."), "", ""][:3]
    names = {"kevnm": first, "knetwk": network, "kstnm": station, "khole": location}
    return {
        **{key: name.encode("ascii", "replace").decode() for key, name in names.items() if name},
        "kcmpnm": product.component,
        "nzyear": time.year,
        "nzjday": time.day_of_year,
        "nzhour": time.hour,
        "nzmin": time.minute,
        "nzsec": time.second,
        "nzmsec": time.microsecond // 1000,
        "b": -max_lag,
        "lcalda": False,  # or SAC would replace the distance with its own
        **_geometry(places.get(first), places.get(second)),
    }


def write_sac(
    path: Path, product: Product, time: pd.Timestamp, values: Floats, rate: float, places: Places
) -> None:
    header = sac_header(product, time, len(values) // 2 / rate, places)
    path.parent.mkdir(parents=True, exist_ok=True)
    SACTrace(data=values, delta=1 / rate, **header).write(str(path))


def export_sac(store: Store, folder: Path) -> None:
    """``<band>/<component>/<pair>/<time>.sac``"""
    for band in store.bands:
        correlations = store.correlations(band)
        times, places = correlations.indexes["time"], places_in_attributes(correlations.attrs)
        form = "%Y-%m-%d" if times.equals(times.normalize()) else "%Y-%m-%dT%H%M"
        for product, time, values, rate in stored_correlations(store, band):
            pair = file_name(product.pair.replace(":", "_"))
            path = folder / band / product.component / pair / f"{time:{form}}.sac"
            write_sac(path, product, time, values, rate, places)


@lru_cache(2**16)  # asked for each of a pair's time steps
def _geometry(first: Place | None, second: Place | None) -> dict[str, float]:
    """SAC has no fields for local coordinates, so they give only the distance and the azimuths."""
    header: dict[str, float] = {}
    if first and not first.projected:
        header |= {"evla": first.north, "evlo": first.east}
    if second and not second.projected:
        header |= {"stla": second.north, "stlo": second.east}
    if first and second and (path := path_between(first, second)):
        header |= {"dist": path.km, "gcarc": kilometers2degrees(path.km)}
        if path.km:
            header |= {"az": path.leaving, "baz": (path.arriving + 180) % 360}
    return header
