"""The mean dv/v of each named group of stations."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import Ints
from codaflow.core.network.mean import NetworkMean
from codaflow.core.network.pair_levels import PairValues
from codaflow.core.products import pairs_within, station_numbers
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.storage.arrays import read_coordinate
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.passes import band_inputs, resumed_network
from codaflow.storage.replacement import replacing, withdraw
from codaflow.storage.results.groups import band_fingerprint, published_fingerprint, stage_group
from codaflow.storage.results.levels import as_measured
from codaflow.storage.results.variables import DVV, NETWORK
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run

_SCIENCE_VERSION = 1
_AXES = ("dvv_method", "stack_length", "component", "time")


@dataclass(eq=False)
class GroupsWork:
    band: str
    fingerprint: str

    def __str__(self) -> str:
        return self.band


@task(**in_the_flow("plan groups"))
def plan_groups(run: Run) -> list[GroupsWork]:
    root, groups, work = run.root, run.config.groups, []
    for band in run.config.bands:
        if not groups or not (measured := band_fingerprint(root, band)):
            withdraw(root, [f"groups/{band}"])
            continue
        wanted = fingerprint(_SCIENCE_VERSION, measured, list(groups.items()))
        if published_fingerprint(root, f"groups/{band}") != wanted:
            work.append(GroupsWork(band, wanted))
    return work


@task(**on_a_worker("groups", "Averaging station groups"))
def average_groups(config: Config, work: GroupsWork) -> None:
    root, band = Root(config.store), work.band
    pairs = _Pairs(root, band, config.step)
    members = config.members(station_numbers(pairs.names)[0])
    about = root.group_attributes(f"network/{band}") or {}
    attributes = {name: about[name] for name in ("band_hz", "relative_to")}
    attributes |= {"fingerprint": work.fingerprint, "made_from": about["fingerprint"]}
    attributes["stations"] = json.dumps(members)
    with replacing(root) as replacement:
        axes = {"group": list(members), **pairs.axes}
        writer = stage_group(replacement, f"groups/{band}", axes, NETWORK, config.step, attributes)
        rows = [pairs_within(pairs.names, stations) for stations in members.values()]
        means = np.array([pairs.means(group, own) for group, own in enumerate(rows)])
        writer.update(dict(zip(NetworkMean._fields, np.moveaxis(means, -2, 0), strict=True)))


class _Pairs:
    """A band's published pairs."""

    def __init__(self, root: Root, band: str, step: int) -> None:
        labels = partial(read_coordinate, root, f"dvv/{band}")
        self.names: list[str] = labels("pair")
        self.axes: Mapping[str, list[Any]] = {name: labels(name) for name in _AXES}
        self._arrays = {name: root.array(f"dvv/{band}/{name}") for name in DVV}
        self._segments, self._step = root.array(f"screening/{band}/segment"), step
        self._root, self._band = root, band
        self._inputs = band_inputs(root, band, len(self.axes["time"]), step)

    def means(self, group: int, rows: Ints) -> Any:
        """The mean of these pairs, over ``(method, stack, component, field, time)``."""
        *choices, steps = (len(labels) for labels in self.axes.values())
        if len(rows):
            means = [self._mean(group, rows, *choice) for choice in product(*map(range, choices))]
        else:
            missing = np.full(steps, np.nan)
            means = [NetworkMean(missing, missing, np.zeros(steps, int), missing)] * math.prod(
                choices
            )
        return np.reshape(means, (*choices, len(NetworkMean._fields), steps))

    def _mean(self, group: int, rows: Ints, method: int, stack: int, component: int) -> NetworkMean:
        """A new segment takes its level from the group, whose ground is not the network's."""

        def read(times: slice) -> PairValues:
            where = (component, rows, times)
            return as_measured(self._arrays, self._segments, (method, stack), where)

        stations = station_numbers([self.names[row] for row in rows])[1]
        stack_steps = seconds(self.axes["stack_length"][stack]) // self._step
        name = f"groups/{self._band}/{group}-{component}-{method}-{stack}"
        inputs = self._inputs.with_setup(_SCIENCE_VERSION, rows.tolist())
        return resumed_network(self._root, name, inputs, read, stations, stack_steps).mean
