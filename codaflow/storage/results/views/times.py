"""A group's times as text."""

import xarray as xr

from codaflow.storage.bare_group import iso_labels


def time_labels(times: xr.DataArray) -> list[str]:
    return iso_labels(times.values)
