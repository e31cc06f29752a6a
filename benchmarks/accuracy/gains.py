"""The claims of ST_FPC: how often, and by how much, each step raises the correlation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.cases import Case
from benchmarks.accuracy.peer import Stretched
from benchmarks.accuracy.tables import percent, show
from codaflow.core.arrays import Floats
from codaflow.core.matching.stretching import stretch
from codaflow.core.matching.template import Template
from codaflow.core.stations.faults import StationEffects
from codaflow.core.traces import fold

# Each step goes from one row of _correlations to another.
_STEPS = {"fold": (0, 1), "widened window": (1, 2), "correction": (2, 3), "overall": (0, 3)}


def report(inputs: Mapping[tuple[str, str], list[Case]], theirs: Mapping[Case, Stretched]) -> None:
    rows = []
    for key, cases in inputs.items():
        cc = np.concatenate([_correlations(case, theirs[case].cc) for case in cases], axis=1)
        cc = cc[:, np.isfinite(cc).all(axis=0)]
        rows.append([*key, *(_cell(cc[old], cc[new]) for old, new in _STEPS.values())])
    title = "Per cent of correlations raised; in brackets, the change of their mean in per cent"
    show(title, ["input", "clocks", *_STEPS], rows)


def _correlations(case: Case, msnoise: Floats) -> Floats:
    # The text knows of no correction by station.
    case = replace(case, effects=StationEffects.none(len(case.correlations)))
    return np.array([msnoise, _cut_first(case), case.measure("fold").cc, case.measure("fpc").cc])


def _cut_first(case: Case) -> Floats:
    """The text's first step: fold, but still cut the reference before stretching it."""
    days = case.days
    frame = days.frame
    window = np.zeros(frame.length, np.float32)
    window[frame.coda] = 1
    template = Template(fold(days.traces[days.times < case.reference].mean(axis=0)) * window, frame)
    cc = np.full(len(case.correlations), np.nan)
    cc[days.times] = stretch(fold(days.traces), template, frame.folded_coda).cc
    return cc[case.scored]


def _cell(old: Floats, new: Floats) -> str:
    return f"{percent(new > old)} ({100 * (new.mean() / old.mean() - 1):+.1f})"
