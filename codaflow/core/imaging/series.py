"""A record of maps, forward in time. A step's map depends on that step and on earlier ones."""

from collections.abc import Callable

import numpy as np

from codaflow.core.arrays import Bools, Floats, Ints, median
from codaflow.core.imaging.common_zero import CommonZero
from codaflow.core.imaging.equations import Observed
from codaflow.core.imaging.scatter import Scatter
from codaflow.core.network.pair_levels import PairValues


class MapSeries:
    """A row is one component of one pair, and a path is a pair while its stations stand still.

    ``stations`` and ``responses`` are by path. ``is_founder`` is by row, and is ``None`` for a
    rolling reference, which leaves no level to find.
    """

    def __init__(
        self,
        responses: Floats,
        stations: Ints,
        row_stations: Ints,
        is_founder: Bools | None,
        stack_steps: int,
    ) -> None:
        self._responses, self._stations, self._is_rolling = responses, stations, is_founder is None
        is_founder = np.zeros(len(row_stations), bool) if is_founder is None else is_founder
        self._has_founders = is_founder.any()
        self._zero = CommonZero(is_founder, row_stations, stack_steps)
        self._scatter = Scatter(stations, stack_steps)
        self._latest: Floats | None = None

    def advance(
        self, step: int, values: PairValues, paths: Ints, solve: Callable[[Observed], Floats]
    ) -> None:
        """Take in one step's values and paths, by row. A path of -1 is left out.

        If the step has a map, ``solve`` is called, and returns the amplitudes of its patterns.
        """
        rows = np.flatnonzero(np.isfinite(values.dvv + values.error) & (paths >= 0))
        if not len(rows):
            return
        values, paths = PairValues._make(one[rows] for one in values), paths[rows]
        labels = values.segment.astype(int) * len(self._stations) + paths
        used = self._zero.admit(rows, labels, values.segment == 0)
        if self._is_rolling or (self._latest is None and not self._has_founders):
            self._zero.accept(rows)
            used[:] = True
        if used.any():
            levelled = PairValues._make(one[used] for one in values)
            self._latest = solve(self._observe(step, rows[used], paths[used], levelled))
        if self._latest is not None and not used.all():
            # Without a map of this step, the best guess is that the ground stayed as it was.
            expected = self._responses[paths[~used]] @ self._latest
            gap, local = values.dvv[~used] - expected, expected - self._latest[0]
            self._zero.compare(rows[~used], gap, values.error[~used], local, rows[used])

    def _observe(self, step: int, rows: Ints, row_paths: Ints, values: PairValues) -> Observed:
        """The components of a path share its kernel, so their weighted mean stands for them."""
        zero = self._zero
        paths, index = np.unique(row_paths, return_inverse=True)
        # A pair's own error is noisy: were it the weight, a lucky day would rule the map.
        noise = np.maximum(values.error, median(values.error) / 2)
        variance = noise**2 + np.nan_to_num(values.level_error) ** 2 + zero.error[rows] ** 2
        precision = np.bincount(index, 1 / variance)
        weights = 1 / (variance * precision[index])
        dvv = np.bincount(index, weights * (values.dvv - zero.level[rows])).astype(float)
        of_levels = [np.bincount(index, weights * end) for end in zero.shared_error[rows].T]

        own, shared = self._scatter.variances()
        self._scatter.add(step, paths, dvv, np.sqrt(np.bincount(index, (weights * noise) ** 2)))
        stations = self._stations[paths]
        shared_error = np.sqrt(shared / precision + np.square(of_levels)).T
        shared_error[stations[:, 0] == stations[:, 1]] /= np.sqrt(2)  # its two ends add up
        return Observed(paths, stations, dvv, np.sqrt(own / precision), shared_error)
