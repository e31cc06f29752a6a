"""Every method beside MSNoise's stretching, on the same correlations."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import figure, gains, peer
from benchmarks.accuracy.cases import (
    BANDS,
    METHODS,
    REFERENCE_DAYS,
    Case,
    faulty_clock,
    season,
    synthetic,
)
from benchmarks.accuracy.recordings import gofar_cases, volcano_cases
from benchmarks.accuracy.tables import rms, show
from codaflow.core.arrays import Floats

COLUMNS = ("MSNoise", *METHODS)
_DAYS, _PAIRS = 70, 5
_CHANGES = np.linspace(-0.015, 0.015, 8)


def report() -> None:
    noisy, ramps = _noisy_inputs(), _ramps()
    cases = [case for group in (*noisy.values(), *ramps.values()) for case in group]
    theirs = peer.stretch(cases)
    found = {
        case: {"MSNoise": theirs[case].dvv, **{name: case.measure(name).dvv for name in METHODS}}
        for case in cases
    }
    errors = {
        key: {name: np.concatenate([found[c][name] - c.truth for c in group]) for name in COLUMNS}
        for key, group in noisy.items()
    }
    show(
        "RMS error of dv/v in units of 0.01 %; in brackets, values not given",
        ["input", "clocks", "values", *COLUMNS],
        [
            [*key, len(row["MSNoise"]), *map(_error_cell, row.values())]
            for key, row in errors.items()
        ],
    )
    show(
        "Slope of recovered against true dv/v: the lowest and highest pair",
        ["input", *COLUMNS],
        [
            [key, *(_slope_cell(group, [found[c][name] for c in group]) for name in COLUMNS)]
            for key, group in ramps.items()
        ],
    )
    gains.report({key: group for key, group in noisy.items() if group[0].stack == 1}, theirs)
    # Nothing derived from the real recordings may be committed.
    example = noisy["synthetic 0.1-1 Hz", "faulty"][0]
    bars = {clocks: errors["synthetic 0.1-1 Hz", clocks] for clocks in ("good", "faulty")}
    figure.draw(example, found[example], bars)


def _noisy_inputs() -> dict[tuple[str, str], list[Case]]:
    inputs = {}
    clocks = {"good": np.zeros(_DAYS), "faulty": faulty_clock(_DAYS)}
    for band, search in BANDS.items():
        for state, clock in clocks.items():
            inputs[f"synthetic {band}", state] = [
                synthetic(season(_DAYS), clock, search, seed) for seed in range(_PAIRS)
            ]
    real = {f"volcano {band}, 2 h": volcano_cases(band) for band in BANDS}
    real["Gofar 1-2 Hz, 1 day"] = gofar_cases(6)
    real["Gofar 1-2 Hz, 6 days"] = [replace(case, stack=6) for case in gofar_cases(20)]
    for name, group in real.items():
        if group:
            steps = np.arange(len(group[0].correlations))
            # With no change, a method that shrinks its answers would look the best.
            change = -0.002 * (steps >= group[0].reference)
            for state, clock in (("good", 0.0), ("faulty", faulty_clock(len(steps)))):
                inputs[name, state] = [case.altered(change, clock) for case in group]
    return inputs


def _ramps() -> dict[str, list[Case]]:
    """Changes of up to 1.5 % with next to no noise, so that only bias is left."""
    dvv = np.r_[np.zeros(REFERENCE_DAYS), _CHANGES]
    ramps = {
        f"synthetic {band}": [synthetic(dvv, 0 * dvv, search, s, 0.01) for s in range(_PAIRS)]
        for band, search in BANDS.items()
    }
    real = {f"volcano {band}": volcano_cases(band) for band in BANDS}
    real["Gofar 1-2 Hz"] = gofar_cases(6)[:1]
    for name, group in real.items():
        for case in group:
            copies = np.tile(case.correlations.mean(axis=0), (len(dvv), 1))
            quiet = Case.quiet(copies, case.rate, case.search, REFERENCE_DAYS)
            ramps.setdefault(name, []).append(quiet.altered(dvv))
    return ramps


def _error_cell(errors: Floats) -> str:
    missing = int(np.isnan(errors).sum())
    return f"{1e4 * rms(errors):.1f}" + (f" ({missing})" if missing else "")


def _slope_cell(cases: list[Case], found: list[Floats]) -> str:
    slopes = [
        np.polyfit(case.truth[np.isfinite(dvv)], dvv[np.isfinite(dvv)], 1)[0]
        for case, dvv in zip(cases, found, strict=True)
    ]
    return "-".join(dict.fromkeys(f"{slope:.3f}" for slope in (min(slopes), max(slopes))))
