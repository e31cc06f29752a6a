"""A band's maps as CF NetCDF for GIS programs, which look only in a file's root group."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf  # type: ignore[import-untyped]
import numpy as np
import xarray as xr

from codaflow.core.arrays import batches
from codaflow.errors import CodaflowError
from codaflow.formats.output import file_name, whole_file
from codaflow.storage.exports.optional import bands_to_export
from codaflow.storage.results.maps import GEOGRAPHIC_AXES, PROJECTED_AXES
from codaflow.storage.results.reader import Store
from codaflow.storage.root import Root

_VALUES_AT_ONCE = 2_000_000
_FILL = np.float32(-9999)  # not every program takes NaN for missing
_TIME_AXIS = {"units": "hours since 1970-01-01 00:00:00", "standard_name": "time", "axis": "T"}
_AXES = {"time": _TIME_AXIS, **GEOGRAPHIC_AXES, **PROJECTED_AXES}
_LAYERS = {
    "dvv": "relative change in velocity, positive when faster; missing where unresolved",
    "error": "one standard deviation of dvv and of dvv_unmasked",
    "resolution": "resolution from 0 to 1; a cell below min_resolution is unresolved",
    "dvv_unmasked": "relative change in velocity, in unresolved cells too",
}
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def export_gis(root: Root, output: Path) -> None:
    """``output`` is a folder for a ``map-<band>.nc`` of each band, or the file of the only one."""
    maps = {band: Store(root).map(band) for band in bands_to_export(root, "map")}
    is_folder = output.is_dir() or not (output.suffix or output.exists())
    if len(maps) > 1 and not is_folder:
        raise CodaflowError(
            f"--output {output} is one file, but the bands {', '.join(maps)} each have a map. "
            "Name a folder."
        )
    for band, dataset in maps.items():
        path = output / file_name(f"map-{band}.nc") if is_folder else output
        with whole_file(path) as partial, h5netcdf.File(partial, "w") as file:
            _write_header(file, dataset, band)
            _write_layers(file, dataset)


def _write_header(file: Any, maps: xr.Dataset, band: str) -> None:
    about = {key: value for key, value in maps.attrs.items() if key not in ("fingerprint", "grid")}
    title, source = f"Maps of dv/v in the band {band}", f"codaflow {version('codaflow')}"
    _describe(file, {"Conventions": "CF-1.8", "title": title, "source": source, **about})
    for name in map(str, maps["dvv"].dims):
        values = maps[name].values
        about = {key: _AXES[name][key] for key in ("standard_name", "units", "axis")}
        if name == "time":
            values = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "h")
            about["calendar"] = "standard"
        file.dimensions[name] = len(values)
        _describe(file.create_variable(name, (name,), "f8", data=values), about)
    if "latitude" in maps.dims:
        _describe(file.create_variable("crs", (), "i4"), _WGS84)


def _write_layers(file: Any, maps: xr.Dataset) -> None:
    """A few steps at a time, so that a long record needs little memory."""
    steps, rows, columns = maps["dvv"].shape
    # Nothing tells the coordinate system of a local grid.
    placed = {"grid_mapping": "crs"} if "crs" in file.variables else {}
    packing = {"chunks": (1, rows, columns), "compression": "gzip", "fillvalue": _FILL}
    for name, long_name in _LAYERS.items():
        layer = file.create_variable(name, maps["dvv"].dims, "f4", **packing)
        _describe(layer, {"long_name": long_name, "units": "1", **placed})
    for part in batches(steps, max(1, _VALUES_AT_ONCE // (rows * columns))):
        dvv, error, resolution = (maps[n][part].values for n in ("dvv", "error", "resolution"))
        resolved = np.where(resolution >= maps.attrs["min_resolution"], dvv, np.nan)
        for name, values in zip(_LAYERS, (resolved, error, resolution, dvv), strict=True):
            file[name][part] = np.where(np.isnan(values), _FILL, values)


def _describe(target: Any, attributes: dict[str, Any]) -> None:
    """Text is written as characters, because older programs cannot read NetCDF-4's strings."""
    for name, value in attributes.items():
        plain = " ".join(map(str, value)) if isinstance(value, list) else value
        if isinstance(plain, str) and plain.isascii():
            plain = np.bytes_(plain)
        if plain is not None:
            target.attrs[name] = plain
