"""The demo's results beside the truth that its data were made from."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.figure import Figure, SubFigure

from codaflow.core.arrays import Floats
from codaflow.report import palette
from codaflow.report.data.stations import KM_PER_DEGREE
from codaflow.report.saving import save
from codaflow.storage.results.reader import Store

_COLOURS = {"classic": palette.VERMILION, "fpc": palette.BLUE}


class Truth(NamedTuple):
    """Places are ``(east, north)`` in km from latitude and longitude zero."""

    dvv: dict[str, Floats]
    """Daily, of each pair that has the bad clock."""
    station: str
    clock: Floats
    places: dict[str, tuple[float, float]]
    local_drop: tuple[float, float]
    local_day: int
    """A day on which the local drop is the only change."""


def rms_errors(store: Store, band: str, truth: Truth) -> dict[str, float]:
    """By method, over the pairs that have the bad clock."""
    daily = _affected(store.dvv(band), truth)["dvv"].sel(stack_length="1d")
    misfit = daily.values - np.array(list(truth.dvv.values()))
    errors = np.sqrt(np.nanmean(misfit**2, axis=(1, 2)))
    return dict(zip(daily["dvv_method"].values.tolist(), errors.tolist(), strict=True))


def misplacement_km(store: Store, band: str, truth: Truth) -> float:
    """From the true centre of the local drop to that of the cells with over half of it."""
    dvv = _resolved_map(store, band, truth)
    drop = (-dvv).where(dvv < dvv.min() / 2, 0)
    centre = [float((drop * drop[axis]).sum() / drop.sum()) for axis in ("east", "north")]
    return math.dist(centre, truth.local_drop)


def draw_comparison(store: Store, band: str, truth: Truth, path: Path) -> None:
    figure = Figure(figsize=(11.5, 5.2), layout="constrained")
    columns = figure.add_gridspec(1, 2, width_ratios=(2, 1))
    left, right = (figure.add_subfigure(columns[column]) for column in range(2))
    _draw_series(left, store, band, truth)
    _draw_map(right, _resolved_map(store, band, truth), truth)
    save(figure, path)


def _draw_series(figure: SubFigure, store: Store, band: str, truth: Truth) -> None:
    daily = _affected(store.dvv(band), truth).sel(stack_length="1d")
    time, errors = daily["time"].values, rms_errors(store, band, truth)
    velocity, clock = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    figure.suptitle(
        "A drifting clock is not a change in the ground (synthetic data)", weight="bold"
    )

    true_values = 100 * np.transpose(list(truth.dvv.values()))
    velocity.plot(time, true_values, color="black", linewidth=0.6, zorder=4)[0].set_label("truth")
    for (method, colour), marker in zip(_COLOURS.items(), "xo", strict=True):
        values = 100 * daily["dvv"].sel(dvv_method=method).values
        label = f"{method}: {100 * errors[method]:.3f} % RMS error"
        if lost := int((daily["reason"].sel(dvv_method=method) == "out_of_range").sum()):
            label += f",\nand {lost} values out of range"
        velocity.scatter(
            np.tile(time, len(values)), values.ravel(), 9, colour, marker=marker, label=label
        )
    velocity.set_ylabel(f"daily dv/v (%), pairs with {truth.station}")

    clock.plot(time, truth.clock, color="black", linewidth=1.5, label="truth", zorder=4)
    found = store.clock()["offset"].sel(station=truth.station).values
    clock.scatter(time, found, 14, _COLOURS["fpc"], label="measured")
    clock.set_ylabel(f"clock error of\n{truth.station} (s)")
    clock.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))  # type: ignore[no-untyped-call]

    screening = store.screening(band).isel(component=0)
    refused = np.flatnonzero(~screening["valid"].values.all(axis=0))
    for step in refused:
        reason = screening["reason"].values[~screening["valid"].values[:, step], step][0]
        for axes in (velocity, clock):
            axes.axvline(time[step], color="0.88", linewidth=5, zorder=0)
        where = velocity.get_xaxis_transform()
        velocity.text(time[step], 0.02, reason, transform=where, rotation=90, ha="center", size=8)
    velocity.plot([], [], color="0.88", linewidth=5, label="day with rejected data")
    for axes in (velocity, clock):
        axes.legend(loc="upper left", fontsize=9, framealpha=1)
        axes.spines[["top", "right"]].set_visible(False)


def _draw_map(figure: SubFigure, dvv: xr.DataArray, truth: Truth) -> None:
    figure.suptitle(f"Map of dv/v on {dvv['time'].dt.strftime('%d %b').item()}", weight="bold")
    axes, limit = figure.subplots(), float(100 * abs(dvv).max())
    cells = axes.pcolormesh(
        dvv["east"], dvv["north"], 100 * dvv.values, cmap="RdBu", vmin=-limit, vmax=limit
    )
    figure.colorbar(cells, location="bottom", label="dv/v (%)")
    east, north = np.transpose(list(truth.places.values()))
    axes.scatter(east, north, 40, "black", marker="^")
    axes.scatter(*truth.local_drop, 110, "gold", marker="*", edgecolor="black", label="true centre")
    axes.set(xlabel="east (km)", ylabel="north (km)", aspect="equal")
    axes.legend(loc="lower left", fontsize=9, framealpha=1)


def _resolved_map(store: Store, band: str, truth: Truth) -> xr.DataArray:
    day = store.map(band).isel(time=truth.local_day).load()
    dvv = day["dvv"].where(day["resolution"] >= day.attrs["min_resolution"])
    dvv = dvv.rename(longitude="east", latitude="north")
    return dvv.assign_coords({name: KM_PER_DEGREE * dvv[name] for name in ("east", "north")})


def _affected(dataset: xr.Dataset, truth: Truth) -> xr.Dataset:
    return dataset.sel(pair=list(truth.dvv)).isel(component=0)
