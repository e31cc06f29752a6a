"""Each station's availability and condition, day by day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import DAY, Bools, Floats, Ints
from codaflow.core.stations.conditions import Condition
from codaflow.report.data.selection import Selection
from codaflow.report.data.series import Bins, Times, step_seconds
from codaflow.storage.bare_group import Group

_MOST_CELLS = 60_000
_FEWEST_COLUMNS, _MOST_COLUMNS = 40, 1500
# After the stored conditions come two faults that are corrected, and so leave a station "ok".
_STATES = [*(condition.label for condition in Condition), "reversed", "suspect clock"]
_REVERSED, _SUSPECT_CLOCK = len(Condition), len(Condition) + 1
_MEANINGS = {
    "gaps": "too little was recorded",
    "flat": "the signal is constant",
    "unreadable": "a file is damaged",
    "noisy": "the signal is much stronger than usual, or unlike that of other days",
    "weak": "the signal is much weaker than usual",
    "low_rate": "the sampling rate is too low for the bands",
    "no_metadata": "the station is not in the inventory",
    "excluded": "left out by [[exclude]]",
    "duplicate": "another station has the same data",
    "misdated": "its files have wrong dates",
    "ambiguous": "its clock may be wrong, or its sensor reversed",
    "polarity": "the sensor was reversed for a short time, and that data is rejected",
    "clock": "its clock error is too large to measure",
    "too_far": "its coda lies beyond correlation.max_lag",
    "no_reference": "it has no data in the reference period",
    "unrelated": "its waveforms no longer resemble the reference",
    "incomplete": "some components have no usable data",
    "unchecked": "it has no valid pair, so its data could not be checked",
    "reversed": "the sensor is reversed, and codaflow corrects it",
    "suspect clock": "its clock is wrong, or codaflow cannot tell which of several clocks is",
}


@dataclass
class StationDays:
    names: list[str]
    time: Times
    bounds: Times
    availability: Floats
    """``(station, time)``, in percent."""
    state: NDArray[np.uint8]
    """``(station, time)``, as positions in ``states``."""
    states: list[str]
    faults: dict[str, str]
    """The states that are faults and that occur, with their meanings."""
    note: str


def gather_station_days(
    stations: Group, clock: Group | None, selection: Selection
) -> StationDays | None:
    """``None`` if no day lies within the dates."""
    names, grid = stations.labels("station"), stations.times()
    steps = DAY // step_seconds(grid)
    window = selection.steps(grid[::steps])
    if window.start >= window.stop:
        return None
    state = stations.read("condition")
    state[(state == Condition.OK) & stations.read("reversed")] = _REVERSED
    if clock:
        state[(state == Condition.OK) & _suspect(clock, names, grid)] = _SUSPECT_CLOCK
    columns = int(np.clip(_MOST_CELLS // len(names), _FEWEST_COLUMNS, _MOST_COLUMNS))
    bins = Bins(grid[::steps], columns, window)
    daily = stations.read("availability").reshape(len(names), -1, steps).mean(axis=2)
    shown = _commonest_fault(state[:, : window.stop * steps], bins.edges[:-1] * steps)
    present = [_STATES[code] for code in np.unique(shown) if code > Condition.OK]
    notes = [bins.note("each column covers")]
    if bins.thinned or steps > 1:
        notes.append("Each column shows its most common fault, even if that fault was short.")
    return StationDays(
        names,
        bins.time,
        bins.bounds,
        100 * bins.mean(daily),
        shown,
        _STATES,
        {name: _MEANINGS[name] for name in present},
        " ".join(notes).strip(),
    )


def _suspect(clock: Group, names: list[str], grid: Times) -> Bools:
    """On the stations' own axes, which differ from the clocks'."""
    suspect = np.zeros((len(names), len(grid)), bool)
    _, rows, their_rows = np.intersect1d(names, clock.labels("station"), return_indices=True)
    _, steps, their_steps = np.intersect1d(grid, clock.times(), return_indices=True)
    suspect[np.ix_(rows, steps)] = clock.read("suspect")[np.ix_(their_rows, their_steps)]
    return suspect


def _commonest_fault(state: NDArray[np.uint8], starts: Ints) -> NDArray[np.uint8]:
    """From each start to the next. Without a fault it is ``OK``, or ``NO_DATA`` if all are.

    >>> _commonest_fault(np.array([[0, 0, 0, 1, 1, 5, 3, 3]], "u1"), np.array([0, 2, 4])).tolist()
    [[0, 1, 3]]
    """
    shown = np.maximum.reduceat(state, starts, axis=1)
    most = np.zeros(shown.shape, int)
    for code in np.unique(state[state > Condition.OK]):
        count = np.add.reduceat(state == code, starts, axis=1, dtype=int)
        shown[count > most] = code
        most = np.maximum(most, count)
    return shown
