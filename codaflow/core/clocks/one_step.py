"""The station clocks of one time step, from the offsets of their pairs.

1. A pair's offsets in all bands and components are merged into one.
2. Each connected part of the network is solved by robust least squares.
3. Pairs tell only differences between clocks, so each part needs an anchor: its trusted
   stations, or else the largest group of clocks that agree.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.core.arrays import Bools, Floats, Ints, median, weighted_median

SMALLEST_FAULT = 0.05  # s
SIGNIFICANT = 4.0  # standard errors
SMALLEST_ERROR = 1e-3  # s
_OUTLIER = 2.5  # standard errors, beyond which a pair loses weight
_GENTLE_ROUNDS = 6
_MOST_ROUNDS = 24


class StepClocks(NamedTuple):
    """One value per station."""

    offset: Floats
    error: Floats
    ambiguous: Bools
    """Nothing tells which clock of its part is right."""
    unexplained: Bools
    """The clocks of its part disagree, and none can be blamed."""


def fault_limit(error: Floats) -> Floats:
    """The offset beyond which a clock with this standard error is wrong."""
    return np.asarray(np.maximum(SMALLEST_FAULT, SIGNIFICANT * error))


def solve_step(
    stations: Ints, offsets: Floats, errors: Floats, trusted: Bools, lately_right: Bools
) -> StepClocks:
    """``stations`` has the two station numbers of each offset. NaN is a missing offset."""
    count, measured = len(trusted), np.isfinite(offsets + errors)
    links, offsets, errors = _merge_bands(
        stations[measured], offsets[measured], errors[measured], count
    )
    part_of_station = _connected_parts(links, count)
    part_of_link = part_of_station[links[:, 0]]
    result = StepClocks(*np.full((2, count), np.nan), *np.zeros((2, count), bool))
    for part in np.unique(part_of_link):
        members, inside = np.flatnonzero(part_of_station == part), part_of_link == part
        local = members.searchsorted(links[inside])
        clocks, covariance = _robust_fit(local, offsets[inside], errors[inside], trusted[members])
        solved = _anchor(clocks, covariance, trusted[members], lately_right[members])
        for values, new in zip(result, solved, strict=True):
            values[members] = new
    return result


def _connected_parts(links: Ints, count: int) -> Ints:
    """A label for each station, shared by all that pairs link it to."""
    partners = np.bincount(links.ravel(), minlength=count)
    if partners.max() == np.count_nonzero(partners) - 1:  # as usual, one is linked to all
        return np.where(partners > 0, count, np.arange(count))
    # The links are in order, so they are the rows of a sparse matrix as they stand.
    starts = links[:, 0].searchsorted(np.arange(count + 1))
    graph: Any = scipy.sparse.csr_array(
        (np.ones(len(links)), links[:, 1].copy(), starts), (count, count)
    )
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, connection="weak")[1])


def _merge_bands(
    stations: Ints, offsets: Floats, errors: Floats, count: int
) -> tuple[Ints, Floats, Floats]:
    """One offset for each pair. A clock is the same in every band, so disagreement is error."""
    keys, link = np.unique(stations[:, 0] * count + stations[:, 1], return_inverse=True)
    links = np.stack(np.divmod(keys, count), axis=1)
    weights = np.maximum(errors, SMALLEST_ERROR).astype(np.float64) ** -2.0
    total = np.bincount(link, weights)
    mean = np.bincount(link, weights * offsets) / total
    three_errors_squared = 9 / weights
    disagreement = np.maximum((offsets - mean[link]) ** 2 - three_errors_squared, 0)
    variance = 1 / total + np.bincount(link, disagreement) / np.bincount(link)
    return links, mean, np.sqrt(variance)


def _robust_fit(
    links: Ints, offsets: Floats, errors: Floats, fixed: Bools
) -> tuple[Floats, Floats]:
    """Clocks of one connected part, with their covariance, that a few wrong pairs cannot pull."""
    count = len(fixed)
    first, second = links.T
    # Without a trusted station, hold any one for now; the anchor is chosen afterwards.
    free = np.flatnonzero(~fixed) if fixed.any() else np.arange(1, count)
    among_free = np.ix_(free, free)
    base_weights = np.maximum(errors, median(errors) / 2) ** -2.0
    weights, clocks, scale = base_weights, np.zeros(count), 1.0
    for round_ in range(_MOST_ROUNDS):
        normal = np.zeros((count, count))
        normal[first, second] = normal[second, first] = -weights
        normal[np.diag_indices(count)] = -normal.sum(axis=1)
        pulls = np.bincount(second, weights * offsets, count)
        pulls -= np.bincount(first, weights * offsets, count)
        previous = clocks.copy()
        clocks[free] = np.linalg.solve(normal[among_free], pulls[free])
        misfit = np.abs(offsets - clocks[second] + clocks[first]) / errors
        scale = max(1.0, 1.48 * median(misfit))
        has_settled = np.abs(clocks - previous).max() < SMALLEST_ERROR / 100
        if misfit.max() < _OUTLIER or has_settled:
            break
        # Least absolute values first, to find the wrong pairs; then all but drop them.
        power = 1 if round_ < _GENTLE_ROUNDS else 2
        weights = base_weights / np.maximum(misfit / _OUTLIER, 1) ** power
    covariance = np.zeros((count, count))
    covariance[among_free] = np.linalg.inv(normal[among_free]) * scale**2
    return clocks, covariance


def _anchor(clocks: Floats, covariance: Floats, trusted: Bools, lately_right: Bools) -> StepClocks:
    """Give all clocks of a part relative to those that are right."""
    count, variance = len(clocks), np.diag(covariance)
    nobody, everybody = np.zeros(count, bool), np.ones(count, bool)
    if trusted.any():
        return StepClocks(clocks, np.sqrt(variance), nobody, nobody)
    difference_error = np.sqrt(np.maximum(variance[:, None] + variance - 2 * covariance, 0))
    right = _right_clocks(clocks, difference_error, lately_right)
    if not right.any():
        offsets, errors = _relative_to_mean(clocks, covariance, np.full(count, 1 / count))
        # Any one of them may be the right one, and the error has to allow for that.
        return StepClocks(offsets, np.hypot(errors, np.abs(offsets).max()), everybody, everybody)
    from_centre = np.abs(clocks - weighted_median(clocks[right], np.ones(right.sum())))
    usual_error = np.maximum(median(difference_error), SMALLEST_ERROR)
    shares = right / np.maximum(from_centre / usual_error, 1) ** 2
    offsets, errors = _relative_to_mean(clocks, covariance, shares / shares.sum())
    is_lone_pair = count == 2 and right.all()
    return StepClocks(offsets, errors, everybody if is_lone_pair else nobody, nobody)


def _right_clocks(clocks: Floats, difference_error: Floats, lately_right: Bools) -> Bools:
    """A majority that agrees; else those that were right before, if they agree; else none."""
    distance = np.abs(clocks[:, None] - clocks)
    within_errors = distance <= np.maximum(SIGNIFICANT * difference_error, SMALLEST_ERROR)
    within_a_fault = distance <= fault_limit(difference_error)
    for agree in (within_errors, within_a_fault):
        largest_group: Bools = agree[agree.sum(axis=1).argmax()]
        if largest_group.sum() > len(clocks) / 2:
            return largest_group
    if within_a_fault[np.ix_(lately_right, lately_right)].all():
        return lately_right
    return np.zeros(len(clocks), bool)


def _relative_to_mean(clocks: Floats, covariance: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Offsets from the mean of the clocks with these weights, and their errors."""
    relative = np.eye(len(clocks)) - shares
    variance = np.diag(relative @ covariance @ relative.T)
    return relative @ clocks, np.sqrt(np.maximum(variance, 0))
