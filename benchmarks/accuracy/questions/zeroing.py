"""Is there something better than zeroing the offsets where they oscillate?"""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy.cases import HIGH, REFERENCE_DAYS, season, synthetic
from benchmarks.accuracy.tables import percent, show
from codaflow.core.arrays import Bools, Floats
from codaflow.core.dvv.fpc import correct_offsets, oscillating, scan_offsets, stretch_corrected
from codaflow.core.matching.alignment import degrees_of_freedom
from codaflow.core.matching.coda import Frame
from codaflow.core.matching.stretching import scan
from codaflow.core.matching.template import Template, climb
from codaflow.core.traces import band_pass, remove_offsets

_DAYS = np.arange(90)
_SPELL = (_DAYS >= 50) & (_DAYS < 70)
_LATE = 0.3 * (_DAYS >= 40)
# The clock, and the noise during the spell.
_SITUATIONS = {
    "noisy spell, good clock": (0.0 * _DAYS, 8.0),
    "noisy spell, clock 0.3 s late": (_LATE, 8.0),
    "clock really jumps ±0.4 s daily": (0.4 * (-1) ** _DAYS * _SPELL, 0.7),
}
_POLICIES = ("zero", "keep", "interpolate", "neighbours' peak")


def report() -> None:
    rows = []
    for name, (clock, noise) in _SITUATIONS.items():
        trials = [_trial(clock, noise, seed) for seed in range(4000, 4020)]
        offsets, dvv = np.abs(np.concatenate(trials, axis=-1))
        cells = [
            f"{1e4 * np.median(error):.1f} ({percent(miss < HIGH.period / 4)})"
            for miss, error in zip(offsets, dvv, strict=True)
        ]
        rows.append([name, dvv.shape[1], *cells])
    show(
        "On oscillating days: median error of dv/v in units of 0.01 %; in brackets, per cent of "
        "offsets within a quarter period",
        ["situation", "days", *_POLICIES],
        rows,
    )


def _trial(clock: Floats, noise: float, seed: int) -> Floats:
    """The errors of offset and dv/v, as ``(2, policy, oscillating day)``."""
    calm, loud = (synthetic(season(len(_DAYS)), clock, HIGH, seed, n) for n in (0.7, noise))
    # Screening would refuse some of the days that the question is about.
    days = np.where(_SPELL[:, None], loud.correlations, calm.correlations)
    traces, rate = band_pass(days, calm.rate, HIGH.band, HIGH.reach)
    frame = Frame(HIGH, traces.shape[1], rate)
    frame = replace(frame, freedom=degrees_of_freedom(traces[:REFERENCE_DAYS], frame))
    template = Template(traces[:REFERENCE_DAYS].mean(axis=0), frame)
    own = _best_alone(traces, template)
    flagged = oscillating(own, HIGH.max_offset)
    scanned = scan_offsets(traces, template, np.zeros((len(traces), 1)))
    guided = correct_offsets(traces, template, scanned)
    offsets = np.array([own * ~flagged, own, _bridged(own, flagged), guided])
    dvv = [stretch_corrected(remove_offsets(traces, row, rate), template).dvv for row in offsets]
    return np.array([offsets - clock, dvv - calm.dvv])[..., flagged]


def _best_alone(traces: Floats, template: Template) -> Floats:
    """Each day's offset of best correlation, whatever its neighbours say."""
    frame, zeros = template.frame, np.zeros(len(traces))
    trials = frame.offsets(frame.search.max_offset)
    unstretched = scan(traces, template, trials, np.zeros(1))[0]
    return climb(traces, template, frame.whole, zeros, trials[unstretched.argmax(axis=1)]).offset


def _bridged(offsets: Floats, flagged: Bools) -> Floats:
    return np.interp(_DAYS, _DAYS[~flagged], offsets[~flagged])
