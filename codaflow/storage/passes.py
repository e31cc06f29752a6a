"""What a pass through the whole record keeps, so that the next one does only what has changed.

A pass is kept with a mark for each step of its input, and is checked against nothing else. So
one that is missing, old, or left by a killed task costs time, and changes no result.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from codaflow.core.arrays import Ints, batches
from codaflow.core.network.mean import NetworkPass, PairReader, follow_network
from codaflow.core.results import PairResults
from codaflow.core.resuming import same_steps, step_marks
from codaflow.storage.arrays import time_chunk
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.root import Root
from codaflow.storage.states import read_state, write_state

_Pass = TypeVar("_Pass")


class Inputs(NamedTuple):
    setup: str
    """A fingerprint of what all steps depend on."""
    marks: Ints
    """``(..., time)`` fingerprints of each step's values."""

    def with_setup(self, *more: object) -> "Inputs":
        return Inputs(fingerprint(self.setup, *more), self.marks)


def resumed(
    root: Root,
    name: str,
    inputs: Inputs,
    run: Callable[[_Pass | None, int], _Pass],
    classes: Sequence[type] = (),
) -> _Pass:
    """``run`` is given the earlier pass, and the number of steps whose input is the same."""
    # What another release has kept may have another form.
    made_from = fingerprint(inputs.setup, root.attributes().get("codaflow_version"))
    path = f"passes/{name}"
    marks, earlier = read_state(root, path, made_from, classes) or (inputs.marks[..., :0], None)
    found = run(earlier, same_steps(marks, inputs.marks))
    write_state(root, path, made_from, [inputs.marks, found])
    return found


def resumed_network(
    root: Root, name: str, inputs: Inputs, read: PairReader, stations: Ints, stack_steps: int
) -> NetworkPass:
    run = partial(follow_network, read, inputs.marks.shape[-1], stations, stack_steps)
    found: NetworkPass = resumed(root, name, inputs.with_setup(stack_steps), run, [NetworkPass])
    return found


def pair_marks(results: PairResults, seed: int) -> Ints:
    """Of every variable that a pass reads. Some of the others change further back."""
    screening, measurement = results.screening, results.measurement
    read = [
        *(screening.reason, screening.reference, screening.segment),
        *(screening.offset, screening.offset_error, screening.offset_asymmetry),
        *(measurement.dvv, measurement.error, measurement.level_error),
    ]
    return step_marks(np.vstack([one.reshape(-1, one.shape[-1]) for one in read]), seed)


def note_marks(root: Root, band: str, parts: Sequence[str], new: Mapping[str, Ints]) -> None:
    """Keep the marks of a band's pairs, by the fingerprint of each chunk of time."""
    known = _noted_marks(root, band) | dict(new)
    write_state(root, f"passes/marks/{band}", "", {p: known[p] for p in parts if p in known})


def band_inputs(root: Root, band: str, count: int, step: int, staged: str = "") -> Inputs:
    """Of the pairs' ``count`` steps as they are published, or in a staged group."""
    about, noted = (
        root.group_attributes(staged or f"screening/{band}") or {},
        _noted_marks(root, band),
    )
    grid, *parts = about.get("grid", "none").split()
    spans, marks = list(batches(count, time_chunk(step))), np.zeros(count, np.uint64)
    if len(parts) != len(spans):
        parts = [fingerprint(about, span.start) for span in spans]
    for span, part in zip(spans, parts, strict=True):
        # Without marks of their own, all steps of a chunk count as changed when one is.
        marks[span] = noted.get(part, int(part, 16))
    return Inputs(grid, marks)


def joined_inputs(root: Root, bands: Sequence[str], time: Ints, step: int) -> Inputs:
    """Of several bands, on a ``time`` axis that holds them all."""
    setups, marks = [], np.zeros((len(bands), len(time)), np.uint64)
    for row, band in enumerate(bands):
        columns = (np.asarray(root.array(f"screening/{band}/time")[...]) - time[0]) // step
        setup, marks[row, columns] = band_inputs(root, band, len(columns), step)
        setups.append(setup)
    return Inputs(fingerprint(bands, setups), marks)


def _noted_marks(root: Root, band: str) -> dict[str, Ints]:
    return dict(read_state(root, f"passes/marks/{band}", "", ()) or {})
