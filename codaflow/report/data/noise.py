"""The stations' noise levels, and the network's spectral width and tremor."""

from dataclasses import dataclass, replace
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from codaflow.core.arrays import Floats, batches
from codaflow.report.data.selection import Selection
from codaflow.report.data.series import Bins, Times, last_true
from codaflow.storage.bare_group import Group
from codaflow.storage.results.noise import UNITS

_STATIONS_AT_ONCE = 32
_MOST_STATION_DAYS = 40_000  # that are read, unless a start is named
_FEWEST_DAYS = 365
_SPECTRA_VALUES, _AMPLITUDE_VALUES = 200_000, 60_000  # over all stations
_MOST_SPECTRA, _MOST_AMPLITUDES, _FEWEST_POINTS = 400, 10_000, 8
_NOON = np.timedelta64(12, "h")  # a day is drawn over its own hours of RSAM


@dataclass
class StationNoise:
    name: str
    calibrated: bool
    psd_unit: str
    rsam_unit: str
    psd: Floats
    """``(frequency, time)``, in dB."""
    usual: Floats
    """The median of the days' spectra."""
    latest: Floats
    latest_day: str
    log_rsam: Floats
    """As a logarithm to base ten, so that a page's 16 bits hold both a quiet day and a burst."""
    log_dsar: Floats


@dataclass
class NoiseLevels:
    stations: list[StationNoise]
    frequency: Floats
    peterson: Floats
    """The low and the high noise model at ``frequency``, in dB."""
    bounds: Times
    """The edges of the columns of ``psd`` and ``width``."""
    intervals: Times
    """Of RSAM and DSAR."""
    width: Floats
    """``(frequency, time)``."""
    tremor: Times
    note: str


def gather_noise(noise: Group, selection: Selection) -> NoiseLevels | None:
    """``None`` if no station has a spectrum within the dates."""
    names, days, frequency = noise.labels("station"), noise.times(), noise.read("frequency")
    window, notes = selection.steps(days), []
    longest = max(_FEWEST_DAYS, _MOST_STATION_DAYS // len(names))
    if window.stop - window.start > longest and not selection.start:
        start = days[window.stop - 1].item().date() - timedelta(longest - 1)
        selection = replace(selection, start=start)
        window = selection.steps(days)
        notes.append(f"For the days before {start}, use codaflow plot noise --start.")
    if window.start >= window.stop:
        return None
    intervals = noise.read("interval").astype("datetime64[s]")
    during = selection.steps(intervals)
    spectra = _SPECTRA_VALUES // len(names) // len(frequency)
    columns = Bins(days[window], int(np.clip(spectra, _FEWEST_POINTS, _MOST_SPECTRA)))
    amplitudes = np.clip(_AMPLITUDE_VALUES // len(names), _FEWEST_POINTS, _MOST_AMPLITUDES)
    points = Bins(intervals[during], int(amplitudes))
    calibrated, stations = noise.read("calibrated").tolist(), []
    for part in batches(len(names), _STATIONS_AT_ONCE):
        psd = noise.read("psd", part, window)
        rsam, dsar = (_log(points.mean(noise.read(n, part, during))) for n in ("rsam", "dsar"))
        last_days = last_true(np.isfinite(psd).any(axis=2))
        for row in np.flatnonzero(last_days >= 0):
            is_calibrated, last = calibrated[part][row], last_days[row]
            stations.append(
                StationNoise(
                    names[part][row],
                    is_calibrated,
                    UNITS["psd"][is_calibrated],
                    UNITS["rsam"][is_calibrated],
                    columns.mean(psd[row].T),
                    _median_spectrum(psd[row]),
                    psd[row, last].copy(),
                    str(days[window][last])[:10],
                    rsam[row],
                    dsar[row],
                )
            )
    if not stations:
        return None
    notes.append(columns.note("each column of spectra is the mean of"))
    notes.append(points.note("each point of RSAM or DSAR is the mean of", unit="interval"))
    return NoiseLevels(
        stations,
        frequency.astype(float),
        peterson_models(frequency),
        columns.bounds + _NOON,
        points.time,
        columns.mean(noise.read("spectral_width", window).T),
        days[window][noise.read("tremor", window)] + _NOON,
        " ".join(filter(None, notes)),
    )


def peterson_models(frequency: Floats) -> Floats:
    """The low and high models of Peterson (1993), from ObsPy's table. They end at 10 Hz.

    >>> peterson_models(np.array([0.2, 20.0])).round().tolist()
    [[-141.0, nan], [-98.0, nan]]
    """
    spec = find_spec("obspy")  # importing obspy.signal would take a second
    assert spec and spec.origin  # noqa: PT018
    with np.load(Path(spec.origin).parent / "signal" / "data" / "noise_models.npz") as table:
        order = np.argsort(table["model_periods"])
        periods = np.log(table["model_periods"][order])
        models = [table[name][order] for name in ("low_noise", "high_noise")]
    wanted = -np.log(frequency)
    return np.array([np.interp(wanted, periods, one, np.nan, np.nan) for one in models], np.float32)


def _median_spectrum(psd: Floats) -> Floats:
    """Of the finite values of ``(time, frequency)``. NaN sorts last."""
    middle = (np.isfinite(psd).sum(axis=0) - 1).clip(min=0) // 2
    return np.asarray(np.sort(psd, axis=0)[middle, np.arange(psd.shape[1])])


def _log(values: Floats) -> Floats:
    return np.asarray(np.log10(np.where(values > 0, values, np.nan)), np.float32)
