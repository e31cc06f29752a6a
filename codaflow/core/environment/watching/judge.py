"""Taking the watch through the judged days, without doing a block twice for the same inputs."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats, batches
from codaflow.core.environment.fitting.model import Model
from codaflow.core.environment.series import Series
from codaflow.core.environment.terms import Terms
from codaflow.core.environment.watching.watch import BLOCK, Watch


class Judge:
    """``stored`` is what an earlier judge has left in ``used``."""

    def __init__(self, series: Series, terms: Terms, stored: Mapping[str, Any]) -> None:
        self._series, self._terms, self._stored = series, terms, stored
        self._digest, self._digested_days = hashlib.sha256(), 0
        self.used: dict[str, Any] = {}

    def advance(self, watch: Watch, model: Model, days: range, fitted_to: object) -> Floats:
        """Returns the errors of these days. ``fitted_to`` is plain data that names the fits."""
        errors: list[Floats] = [np.zeros(0)]
        for first in days[::BLOCK]:
            stop = min(first + BLOCK, days.stop)
            key = self._key(watch.events, first, stop, fitted_to)
            if found := self._stored.get(key):
                watch.restore(first, stop, found[0])
            else:
                watch.advance(model, first, stop, judging=True)
                found = [watch.saved(first, stop), residual_errors(model, first, stop)]
            self.used[key] = found
            errors.append(found[1])
        return np.concatenate(errors)

    def _key(self, events: Floats, first: int, stop: int, fitted_to: object) -> str:
        """Of all inputs before the day ``stop``."""
        series, drivers = self._series, self._terms.drivers.values()
        days, self._digested_days = np.arange(self._digested_days, stop), stop
        weather = [(one.column, one.scatter, min(one.last, stop)) for one in drivers]
        self._digest.update(repr((first, stop, fitted_to, weather)).encode())
        by_day = series.dvv, series.error, series.recorded, self._terms.columns
        known = [one.known(days) for one in drivers]
        for part in (events[events < stop], *(values[days] for values in by_day), *known):
            self._digest.update(part.tobytes())
        return self._digest.hexdigest()[:32]


def residual_errors(model: Model, first: int, stop: int) -> Floats:
    """The residual's standard deviation. It includes the wander, which no averaging removes."""
    errors = np.full(len(model.residual), np.nan)
    for batch in batches(stop - first, 200):
        days = np.arange(first, stop)[batch]
        samples = days[np.isfinite(model.residual[days])]
        if len(samples):
            errors[samples] = np.sqrt(model.covariance(samples).diagonal())
    return errors[first:stop]
