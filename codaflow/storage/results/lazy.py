"""Values that are read only when they are used, by which time a run may have replaced them."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from codaflow.errors import StoreError
from codaflow.storage.replacement import read_whole
from codaflow.storage.root import Root


def open_if_there(root: Root, path: str, *, labelled: bool) -> xr.Dataset | None:
    """``labelled`` gives reasons and conditions as words."""

    def open_() -> xr.Dataset | None:
        if not root.has(path):
            return None
        dataset: xr.Dataset = xr.open_zarr(
            root.url(path), consolidated=False, chunks=None, zarr_format=3, decode_timedelta=False
        )
        variables = {name: values.variable for name, values in dataset.data_vars.items()}
        for name, codes in list(variables.items()):
            if labelled and (meanings := codes.attrs.get("flag_meanings")):
                labels = lazy_zarr(root.array(f"{path}/{name}"), np.array(meanings.split()))
                about = {"long_name": codes.attrs["long_name"]}
                variables[name] = xr.Variable(codes.dims, labels, about)
        dataset = dataset.assign({n: guarded(one, root, path) for n, one in variables.items()})
        names = [name for name in dataset.coords if dataset[name].dtype.kind in "OT"]
        return dataset.assign_coords({n: np.array(dataset[n].values.tolist(), str) for n in names})

    return read_whole(root, [path], open_)


def lazy_zarr(array: Any, labels: Any = None) -> indexing.LazilyIndexedArray:
    """A zarr array as the data of a Variable, optionally read through a table of labels."""
    return indexing.LazilyIndexedArray(_ZarrView(array, labels))


def guarded(variable: xr.Variable, root: Root, path: str) -> xr.Variable:
    """A lazy variable of the group at ``path`` that never gives values under the wrong labels."""
    lazy: Any = indexing.LazilyIndexedArray(_GuardedView(variable, root, path))
    # As xarray wraps what it opens itself: values may be assigned, and a whole read is kept.
    data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))  # type: ignore[no-untyped-call]
    return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)


class _View(BackendArray):
    shape: tuple[int, ...]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    @abstractmethod
    def _read(self, key: tuple[Any, ...]) -> Any:
        """The values at a number, a slice or an array for each dimension."""


class _ZarrView(_View):
    def __init__(self, array: Any, labels: Any) -> None:
        self._array, self._labels = array, labels
        # By name: zarr spells out the byte order, and ObsPy then writes such arrays wrongly.
        self.dtype = np.dtype(array.dtype.name) if labels is None else labels.dtype
        self.shape = array.shape

    def _read(self, key: tuple[Any, ...]) -> Any:
        values = self._array.oindex[key]
        found = values if self._labels is None else self._labels[values]
        return np.asarray(found, self.dtype).view(self.dtype)


class _GuardedView(_View):
    def __init__(self, variable: xr.Variable, root: Root, path: str) -> None:
        self._variable, self._root, self._path = variable, root, path
        self.shape, self.dtype = variable.shape, variable.dtype
        self._opened_axes = self._axes()

    def _read(self, key: tuple[Any, ...]) -> Any:
        return read_whole(self._root, [self._path], partial(self._read_on_the_same_axes, key))

    def _read_on_the_same_axes(self, key: tuple[Any, ...]) -> Any:
        if self._axes() != self._opened_axes:
            raise StoreError(
                f"A run has replaced {self._root.url(self._path)} since it was opened. "
                "Open it again."
            )
        return self._variable[key].values

    def _axes(self) -> str | None:
        """A fingerprint of the group's axes. Days that are added at the end leave it as it is."""
        attributes = self._root.group_attributes(self._path) or {}
        if "grid" in attributes:
            return str(attributes["grid"].split()[0])
        return attributes.get("settings") or attributes.get("fingerprint")
