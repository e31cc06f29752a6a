"""Adding the network's level to the published dv/v of the pairs that need it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codaflow.core.arrays import Floats, batches
from codaflow.core.network.pair_levels import NetworkLevel, PairValues, level_offsets
from codaflow.storage.results.groups import GroupWriter

NETWORK_LEVEL = ("network_level", "network_level_error")
_ROUNDING = 2e-8


def as_measured(
    dvv_arrays: Mapping[str, Any], segments: Any, choice: tuple[int, int], where: tuple[Any, ...]
) -> PairValues:
    """Of one method and stack at ``(component, pairs, times)``, without the network's level."""

    def read(name: str) -> Floats:
        return np.asarray(dvv_arrays[name].oindex[(*choice, *where)], float)

    dvv, error, level_error = map(read, ("dvv", "error", "level_error"))
    segment = np.asarray(segments.oindex[where])
    if segment.any():
        level, doubt = (np.nan_to_num(read(name)) for name in NETWORK_LEVEL)
        dvv, level_error = dvv - level, _without(level_error, doubt)
    return PairValues(dvv, error, level_error, segment)


class ComponentLevels:
    """One component of a staged band. Chunks that were kept hold an earlier run's levels."""

    def __init__(self, measured: GroupWriter, screened: GroupWriter, component: int) -> None:
        self._arrays, self._segment = measured.arrays, screened.arrays["segment"]
        self._component = component

    def read(self, method: int, stack: int, times: slice) -> PairValues:
        where = (self._component, slice(None), times)
        return as_measured(self._arrays, self._segment, (method, stack), where)

    def apply(self, method: int, stack: int, levels: Sequence[NetworkLevel], since: int) -> None:
        """From the step ``since`` on, write the chunks in which a level is new or has changed."""
        pairs, steps = self._segment.chunks[1:]
        start, by_row = max(since, 0) // steps * steps, defaultdict(list)
        for one in levels:
            by_row[one.row].append(one._replace(step=max(one.step - start, 0)))
        rows = np.array(sorted(by_row), int)
        for some in (rows[part] for part in batches(len(rows), pairs)):
            segments = np.asarray(self._segment.oindex[self._component, some, start:])
            new = np.array(
                [level_offsets(by_row[r], s) for r, s in zip(some, segments, strict=True)]
            )
            for part in batches(segments.shape[1], steps):
                times = slice(start + part.start, start + part.stop)
                self._write(
                    (method, stack, self._component, some, times), *new[..., part].swapaxes(0, 1)
                )

    def _write(self, where: tuple[Any, ...], level: Floats, doubt: Floats) -> None:
        def read(name: str) -> Floats:
            return np.asarray(self._arrays[name].oindex[where], float)

        old_level, old_doubt = map(read, NETWORK_LEVEL)
        if np.allclose([level, doubt], [old_level, old_doubt], 0, _ROUNDING, equal_nan=True):
            return
        rise = np.nan_to_num(level) - np.nan_to_num(old_level)
        own_error = _without(read("level_error"), np.nan_to_num(old_doubt))
        changed = {
            "dvv": read("dvv") + rise,
            "smoothed": read("smoothed") + rise,
            "level_error": np.hypot(own_error, np.nan_to_num(doubt)),
            **dict(zip(NETWORK_LEVEL, (level, doubt), strict=True)),
        }
        for name, values in changed.items():
            self._arrays[name].oindex[where] = values.astype(np.float32)


def _without(total: Floats, part: Floats) -> Floats:
    """Of two errors that were added in quadrature."""
    return np.asarray(np.sqrt(np.maximum(total**2 - part**2, 0)))
