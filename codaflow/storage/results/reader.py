"""Reading a store."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from codaflow.errors import StoreError, explains_wrong_calls
from codaflow.formats.locations import as_location, is_url
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.groups import band_fingerprint, band_groups
from codaflow.storage.results.lazy import open_if_there
from codaflow.storage.results.places import places_as_attributes, read_places
from codaflow.storage.results.views import summary
from codaflow.storage.results.views.correlations import lazy_correlations
from codaflow.storage.results.views.one_pair import (
    Pair,
    find_pair,
    select,
    swap_correlations,
    swap_reference,
    swap_results,
)
from codaflow.storage.results.views.pair_table import PairTable
from codaflow.storage.results.views.reference import pair_reference
from codaflow.storage.root import Root

_LONGEST_NAME = 64


@explains_wrong_calls
def open_store(path: str | os.PathLike[str]) -> "Store":
    """Open the store in a folder or at an fsspec URL, for reading."""
    if (location := as_location(path)) is None:
        raise StoreError(
            f'path is {path!r:.60}, but takes the folder of a store, such as "codaflow.zarr".'
        )
    root = Root(location)
    is_project = not is_url(location) and any(Path(location).glob("codaflow.toml"))
    if (location.endswith(".toml") or is_project) and not root.has(""):
        raise StoreError(
            f"{path} belongs to a project, but is not its store. Give the store's folder. By "
            'default, it is "codaflow.zarr" beside codaflow.toml.'
        )
    return Store(root)


class Store:
    """A project's results. Values are read only when they are used.

    A ``pair`` is ``"A:B"`` or ``"B:A"``, with stations as ``NET.STA.LOC``, ``NET.STA`` or ``STA``.
    Lags, components and offsets follow the order that you give.
    """

    def __init__(self, root: Root) -> None:
        if not isinstance(root, Root):
            raise StoreError("Open a store with codaflow.open_store(path).")
        self._root = root
        self._settings = root.attributes()["settings"]

    def __repr__(self) -> str:
        return summary.as_text(f"codaflow store {self._root.location}", self._summary())

    def _repr_html_(self) -> str:
        return summary.as_html(f"codaflow store {self._root.location}", self._summary())

    @property
    def bands(self) -> list[str]:
        """The bands of the latest run that have results."""
        root, names = self._root, self._settings["bands"]
        groups = [group for name in names for group in band_groups(name)]
        return read_whole(root, groups, lambda: [n for n in names if band_fingerprint(root, n)])

    @explains_wrong_calls
    def correlations(self, band: str, pair: Pair | None = None) -> xr.DataArray:
        """The correlations, over ``(component, pair, time, lag)``. Missing ones are NaN."""
        groups = [self._path("correlations", band), self._path("screening", band)]
        correlations = read_whole(self._root, groups, partial(self._correlations, band))
        correlations.attrs |= places_as_attributes(read_places(self._root))
        return select(correlations, pair, swap_correlations)

    @explains_wrong_calls
    def screening(self, band: str, pair: Pair | None = None) -> xr.Dataset:
        """``valid``, ``reason`` and the measured values, over ``(component, pair, time)``."""
        return select(self._band("screening", band), pair, swap_results)

    @explains_wrong_calls
    def dvv(self, band: str, pair: Pair | None = None) -> xr.Dataset:
        """Each pair's dv/v, over ``(dvv_method, stack_length, component, pair, time)``."""
        return select(self._band("dvv", band), pair, swap_results)

    @explains_wrong_calls
    def pairs(self, band: str, pair: Pair | None = None) -> xr.Dataset:
        """The stations' coordinates, ``distance_km``, azimuths and the coda, over ``pair``."""
        screening, table = self.screening(band), self._pair_table(band)
        if pair is None:
            return table.dataset(screening["pair"].values.tolist())
        named = find_pair(screening, pair)
        return table.dataset([named.label], swapped=named.is_swapped).isel(pair=0)

    @explains_wrong_calls
    def reference(self, band: str, pair: Pair) -> xr.Dataset:
        """The pair's (first) reference: its ``waveform``, and the times that are ``used``."""
        named, table = find_pair(self.screening(band), pair), self._pair_table(band)
        own = self.correlations(band, named.stored), self.screening(band, named.stored)
        found = pair_reference(self._root, *own, table, self._layout(band)["step"])
        return swap_reference(found) if named.is_swapped else found

    @explains_wrong_calls
    def network(self, band: str) -> xr.Dataset:
        """The mean dv/v of all pairs, over ``(dvv_method, stack_length, component, time)``."""
        return self._band("network", band)

    @explains_wrong_calls
    def events(self, band: str) -> xr.Dataset:
        """The step in dv/v at each catalogued event, over ``event``."""
        path = self._path("events", band)

        def load() -> xr.Dataset:
            if not self._root.has(path) and band in self.bands:
                raise StoreError(
                    f"{self._root.location} has no events. Set events.catalog, and run again."
                )
            return self._band("events", band).load()  # small, and replaced by most runs

        return read_whole(self._root, [path], load)

    @explains_wrong_calls
    def explained(self, band: str, group: str | None = None) -> xr.Dataset:
        """Daily ``dvv``, ``model``, its terms and ``residual``, over ``(component, time)``.

        They are the network's, or those of one of ``[groups]``.
        """
        if group is None:
            return self._band("explained", band)
        names = self.groups(band)["group"].values.tolist()
        if not isinstance(group, str) or group not in names:
            raise StoreError(
                f"{self._root.location} has no group {group!r}. It has {', '.join(names)}."
            )
        return self._band("explained_groups", band).sel(group=group)

    @explains_wrong_calls
    def groups(self, band: str) -> xr.Dataset:
        """The mean dv/v of each of ``[groups]``, like ``network`` with the dimension ``group``."""
        return self._optional("groups", band, "Name some stations in [groups]")

    @explains_wrong_calls
    def map(self, band: str) -> xr.Dataset:
        """``dvv``, ``error`` and ``resolution``, over ``(time, latitude, longitude)``."""
        return self._optional("map", band, "Add [map] to the settings")

    @explains_wrong_calls
    def spectrum(self, band: str) -> xr.Dataset:
        """The network's ``dvv`` over ``(component, frequency, time)``, with ``depth_km``."""
        return self._optional("spectrum", band, f"Set bands.{band}.by_frequency = true")

    @explains_wrong_calls
    def clock(self) -> xr.Dataset:
        """Each station's clock error (``offset``) in seconds, over ``(station, time)``."""
        if (clock := open_if_there(self._root, "clock", labelled=True)) is None:
            raise StoreError(f"{self._root.location} has no clocks yet. Start `codaflow run`.")
        return clock

    @explains_wrong_calls
    def stations(self) -> xr.Dataset:
        """``availability``, ``condition``, ``reversed`` and more, over ``(station, time)``."""
        if (stations := open_if_there(self._root, "stations", labelled=True)) is None:
            raise StoreError(f"{self._root.location} has no stations yet. Start `codaflow run`.")
        return stations

    @explains_wrong_calls
    def noise(self) -> xr.Dataset:
        """Each station's ``psd``, ``rsam`` and ``dsar``, the ``spectral_width``, and ``tremor``."""
        if (noise := open_if_there(self._root, "noise", labelled=True)) is None:
            raise StoreError(
                f"{self._root.location} has no noise levels. Add [noise] to the settings, and run "
                "again."
            )
        return noise

    def _path(self, kind: str, band: str) -> str:
        is_name = isinstance(band, str) and band[:1].isalnum() and band.isprintable()
        if not is_name or "/" in band or len(band) > _LONGEST_NAME:
            raise self._absent(kind, band)
        return f"{kind}/{band}"

    def _band(self, kind: str, band: str) -> xr.Dataset:
        if (dataset := open_if_there(self._root, self._path(kind, band), labelled=True)) is None:
            raise self._absent(kind, band)
        return dataset

    def _optional(self, kind: str, band: str, remedy: str) -> xr.Dataset:
        dataset = open_if_there(self._root, self._path(kind, band), labelled=True)
        if dataset is not None:
            return dataset
        if band not in self.bands:
            raise self._absent(kind, band)
        raise StoreError(
            f"{self._root.location} has no {kind} for the band {band!r}. {remedy}, and run again."
        )

    def _layout(self, band: str) -> dict[str, Any]:
        if not (layout := self._root.group_attributes(f"correlations/{band}")):
            raise self._absent("correlations", band)
        return layout

    def _correlations(self, band: str) -> xr.DataArray:
        grid = open_if_there(self._root, f"screening/{band}", labelled=False)
        return lazy_correlations(self._root, f"correlations/{band}", self._layout(band), grid)

    def _pair_table(self, band: str) -> PairTable:
        # The settings are read again: the results may be newer than this object.
        settings, layout = self._root.attributes()["settings"], self._layout(band)
        if band not in settings["bands"]:
            raise self._absent("pairs", band)
        max_lag = layout["lag_samples"] / layout["rate"]
        return PairTable(settings, band, read_places(self._root), max_lag)

    def _summary(self) -> list[summary.Rows]:
        try:
            return summary.sections(self._root, {band: self.network(band) for band in self.bands})
        except StoreError as error:
            return [[("results", str(error))]]

    def _absent(self, kind: str, band: str) -> StoreError:
        remedy = f"It has {', '.join(self.bands)}." if self.bands else "Start `codaflow run`."
        return StoreError(f"{self._root.location} has no {kind} for the band {band!r}. {remedy}")


def open_group(root: Root, path: str) -> xr.Dataset:
    """A published group as it is stored, with reasons as codes."""
    if (dataset := open_if_there(root, path, labelled=False)) is None:
        raise StoreError(f"{root.location} has no {path}. Start `codaflow run`.")
    return dataset
