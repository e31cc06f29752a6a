"""dv/v against frequency and depth over time, from ``spectrum/<band>``."""

from dataclasses import dataclass

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.report.data.imaging.cells import colour_limit, stack_labels
from codaflow.report.data.series import Bins, Times
from codaflow.report.data.stored import StoredBand
from codaflow.storage.bare_group import Group

_BYTES_PER_CELL, _BYTES_PER_COLUMN = 4, 16
_FEWEST_COLUMNS, _MOST_COLUMNS = 8, 2000


@dataclass
class Row:
    """The labels of one frequency: in Hz, and in km."""

    frequency: str
    depth: str
    depth_range: str


@dataclass
class Profile:
    """The last step that has a value."""

    label: str
    dvv: Floats
    error: Floats


@dataclass
class Spectrum:
    """One component of one band, in percent."""

    component: str
    rows: list[Row]
    time: Times
    bounds: Times
    dvv: Floats
    """``(frequency, time)``."""
    error: Floats
    limit: float
    profile: Profile | None
    """``None`` without any value."""
    about: str


def gather_spectra(band: StoredBand, room: int) -> list[Spectrum]:
    """For each component, within ``room`` bytes in all. Empty if the dates hold no step."""
    group = Group(band.root, f"spectrum/{band.name}")
    about, times = band.root.group_attributes(group.path) or {}, group.times()
    window = band.selection.steps(times)
    if window.start >= window.stop:
        return []
    components, rows = group.labels("component"), _rows(group)
    columns = room // (len(components) * (_BYTES_PER_CELL * len(rows) + _BYTES_PER_COLUMN))
    bins = Bins(times, int(np.clip(columns, _FEWEST_COLUMNS, _MOST_COLUMNS)), window)
    text = (
        f"This is the network's {about['stack_length']} stack, relative to {about['relative_to']}. "
        "The depth is the median depth of a Rayleigh wave's sensitivity to Vs. "
        "The brackets give the range from 10 % to 90 % of that sensitivity. "
        f"Depth model: {about['depth_model'].removesuffix('.')}. "
        "The late coda also contains body waves, which reach deeper. "
        f"{bins.note('each column is the mean of')}"
    )
    spectra = []
    for number, component in enumerate(components):
        dvv, error = (100 * group.read(name, number) for name in ("dvv", "error"))
        measured = window.start + np.flatnonzero(np.isfinite(dvv[:, window]).any(axis=0))
        profile = None
        if len(measured):
            last = measured[-1]
            profile = Profile(stack_labels(band, times[[last]])[0], dvv[:, last], error[:, last])
        dvv, error = bins.mean(dvv), bins.mean(error)
        limit = colour_limit(dvv, error)
        spectra.append(
            Spectrum(component, rows, bins.time, bins.bounds, dvv, error, limit, profile, text)
        )
    return spectra


def _rows(group: Group) -> list[Row]:
    names = ("frequency", "depth_km", "depth_top_km", "depth_bottom_km")
    return [
        Row(_rounded(hertz, 3), _rounded(depth, 2), f"{_rounded(top, 2)}-{_rounded(bottom, 2)}")
        for hertz, depth, top, bottom in zip(*map(group.read, names), strict=True)
    ]


def _rounded(value: float, digits: int) -> str:
    """To significant digits, without an exponent.

    >>> _rounded(123.4, 2), _rounded(0.01234, 2), _rounded(np.nan, 2)
    ('120', '0.012', '?')
    """
    return f"{float(f'{value:.{digits}g}'):g}" if np.isfinite(value) else "?"
