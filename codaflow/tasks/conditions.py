"""Publishing the stations: what each recorded, its condition, its faults and its coordinates."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from prefect import task

from codaflow.config import Config
from codaflow.core.arrays import DAY, Bools, Floats, Ints
from codaflow.core.days import day_number
from codaflow.core.products import station_numbers
from codaflow.core.stations.conditions import (
    OF_REASON,
    Condition,
    PairVerdict,
    Votes,
    condition_of_components,
    first_fault,
    verdict_of_pairs,
)
from codaflow.core.stations.faults import Faults, station_of
from codaflow.core.stations.states import station_states
from codaflow.formats.metadata import Place
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources.dates import Dates
from codaflow.storage.arrays import time_chunk
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.passes import joined_inputs, resumed
from codaflow.storage.replacement import replacing
from codaflow.storage.results import variables
from codaflow.storage.results.coverage import Recorded, renew_coverage, unpaired_days
from codaflow.storage.results.faults import StoredFaults
from codaflow.storage.results.groups import published_fingerprint, stage_group
from codaflow.storage.results.noise import read_verdicts
from codaflow.storage.results.places import write_places
from codaflow.storage.root import Root
from codaflow.tasks.run_state import Run
from codaflow.tasks.work.bands import BandInput, joined_marks
from codaflow.tasks.work.station_records import excluded_steps


@dataclass(eq=False)
class ConditionWork:
    bands: list[BandInput]
    """Those that have results."""
    last_day: int
    """On which any station may have recorded."""
    places: dict[str, Place | None]
    fingerprint: str

    def __str__(self) -> str:
        return ", ".join(band.name for band in self.bands)


@task(**in_the_flow("plan conditions"))
def plan_conditions(run: Run) -> list[ConditionWork]:
    root, dates = run.root, Dates.of(run.config)
    published = {b.name: published_fingerprint(root, f"screening/{b.name}") for b in run.bands}
    bands = [band for band in run.bands if published[band.name]]
    if not bands or StoredFaults(root).fingerprint != run.faults:
        return []
    names = sorted({name for band in bands for p in band.distances for name in p.stations})
    places = {name: run.source.metadata.place(name) for name in names}
    unpaired, noise = unpaired_days(root), run.config.noise and published_fingerprint(root, "noise")
    wanted = fingerprint(published, run.faults, places, unpaired, noise)
    if published_fingerprint(root, "stations") == wanted:
        return []
    last = min(max([*unpaired, *(band.layout.days[1] for band in bands)]), day_number(dates.last))
    return [ConditionWork(bands, last, places, wanted)]


@task(**on_a_worker("conditions", "Describing stations"))
def publish_stations(config: Config, work: ConditionWork) -> None:
    _Stations(config, work).publish()


class _Stations:
    def __init__(self, config: Config, work: ConditionWork) -> None:
        self._config, self._work, self._root = config, work, Root(config.store)
        self._steps, self._axis = DAY // config.step, cache(self._read_axis)
        pairs = [pair for band in work.bands for pair in self._axis(band, "pair").tolist()]
        self._names = station_numbers(pairs)[0]
        self._rows = {name: row for row, name in enumerate(self._names)}
        spans = np.array([self._axis(band, "time")[[0, -1]] for band in work.bands]) // DAY
        self._measured = range(int(spans.min()), int(spans.max()) + 1)
        self._days = range(self._measured.start, max(self._measured.stop, work.last_day + 1))
        self._shape = len(self._names), len(self._days) * self._steps

    def publish(self) -> None:
        config, work, stored = self._config, self._work, StoredFaults(self._root)
        names, marks = [band.name for band in work.bands], joined_marks(work.bands, self._days)
        recorded = renew_coverage(self._root, names, self._days, marks, config.step)
        steps = self._days.start * self._steps + np.arange(self._shape[1])
        faults, columns = stored.read(), steps - stored.first_day * self._steps
        availability, own = self._recorded(recorded)
        values = {
            "availability": availability,
            "condition": self._condition(own, self._refused(faults, columns)),
            **station_states(faults, self._names, columns)._asdict(),
        }
        # The axis runs on after the last result while any station records.
        last_step = int(np.flatnonzero((own != Condition.NO_DATA).any(axis=0)).max(initial=0))
        count = max(len(self._measured), last_step // self._steps + 1) * self._steps
        axes = {"station": np.array(self._names), "time": steps[:count] * config.step}
        about = {
            "fingerprint": work.fingerprint,
            "last_day": self._days.start + last_step // self._steps,
            "news": json.dumps([asdict(one) for one in stored.news]),
        }
        with replacing(self._root) as replacement:
            group = stage_group(
                replacement, "stations", axes, variables.STATIONS, config.step, about
            )
            group.update({name: one[:, :count] for name, one in values.items()})
            write_places(self._root, group.path, [work.places[name] for name in self._names])

    def _condition(self, own: Ints, refused: Ints) -> Ints:
        """What is known for certain goes before what is inferred."""
        pairs, is_unread = self._of_pairs(), own == Condition.UNCHECKED
        is_unchecked = ~pairs.has_valid & (is_unread | pairs.is_doubted)
        return first_fault(
            np.where(self._is_excluded(), Condition.EXCLUDED, Condition.OK),
            np.where(is_unread, Condition.OK, own),
            self._of_noise(),
            refused,
            pairs.condition,
            np.where(is_unchecked, Condition.UNCHECKED, Condition.OK),
        )

    def _is_excluded(self) -> Bools:
        return np.array([excluded_steps(self._config, name, self._days) for name in self._names])

    def _recorded(self, recorded: Recorded) -> tuple[Floats, Ints]:
        availability, condition = np.zeros(self._shape), np.zeros(self._shape, int)
        inputs = defaultdict(list)
        for row, name in enumerate(recorded.inputs):
            inputs[station_of(name)].append(row)
        for station, row in self._rows.items():
            if own := inputs[station]:
                shares = recorded.availability[own]
                expected = np.logical_or.accumulate(shares > 0, axis=1).sum(axis=0)
                availability[row] = shares.sum(axis=0) / np.maximum(expected, 1)
                condition[row] = condition_of_components(recorded.condition[own])
        return availability, condition

    def _refused(self, faults: Faults, columns: Ints) -> Ints:
        refusal, inside = np.zeros(self._shape, int), columns < faults.refusal.shape[1]
        for channel, reasons in zip(faults.channels, faults.refusal, strict=True):
            if (row := self._rows.get(station_of(channel))) is not None:
                refusal[row, inside] = np.maximum(refusal[row, inside], reasons[columns[inside]])
        return np.where(refusal == 0, Condition.OK, OF_REASON[refusal])

    def _of_noise(self) -> Ints:
        condition = np.full((len(self._names), len(self._days)), Condition.OK)
        if self._config.noise and (noise := read_verdicts(self._root)):
            _, ours, theirs = np.intersect1d(self._days, noise.days, return_indices=True)
            for name, loud, weak in zip(noise.stations, noise.loud, noise.weak, strict=True):
                if name in self._rows:
                    condition[self._rows[name], ours[loud[theirs]]] = Condition.NOISY
                    condition[self._rows[name], ours[weak[theirs]]] = Condition.WEAK
        return condition.repeat(self._steps, axis=1)

    def _of_pairs(self) -> PairVerdict:
        names, step = [band.name for band in self._work.bands], self._config.step
        time = np.arange(self._days.start * DAY, self._days.stop * DAY, step)
        inputs = joined_inputs(self._root, names, time, step)
        return PairVerdict(*resumed(self._root, "conditions", inputs, self._judge_pairs))

    def _judge_pairs(
        self, earlier: Sequence[np.ndarray] | None, unchanged: int
    ) -> Sequence[np.ndarray]:
        """Each step is judged by itself."""
        parts: list[Sequence[np.ndarray]] = (
            [[one[:, :unchanged] for one in earlier]] if earlier else []
        )
        for first in range(unchanged, self._shape[1], time_chunk(DAY)):
            votes = [
                self._votes(band, slice(first, first + time_chunk(DAY)))
                for band in self._work.bands
            ]
            parts.append(verdict_of_pairs(*zip(*votes, strict=True)))
        condition, *flags = (np.hstack(values) for values in zip(*parts, strict=True))
        return [condition.astype(np.uint8), *flags]

    def _votes(self, band: BandInput, times: slice) -> tuple[Votes, Votes]:
        pairs = self._axis(band, "pair").tolist()
        ends = np.array([[self._rows[name] for name in pair.split(":")] for pair in pairs])
        is_single = ends[:, 0] == ends[:, 1]
        array = self._root.array(f"screening/{band.name}/reason")
        start = self._axis(band, "time")[0] // self._config.step - self._days.start * self._steps
        own = np.arange(self._shape[1])[times] - start
        inside = (own >= 0) & (own < array.shape[-1])
        between, within = (Votes(len(self._names), len(own)) for _ in range(2))
        for component in range(array.shape[0] if inside.any() else 0):
            reasons = np.zeros((len(pairs), len(own)), np.uint8)
            reasons[:, inside] = array[component, :, own[inside][0] : own[inside][-1] + 1]
            between.add(ends[~is_single], reasons[~is_single])
            within.add(ends[is_single], reasons[is_single])
        return between, within

    def _read_axis(self, band: BandInput, name: str) -> np.ndarray:
        return np.asarray(self._root.array(f"screening/{band.name}/{name}")[...])
