"""How well steps in dv/v are found and sized, on series with known truth.

Run from the repository's root: python -m benchmarks.events [RUNS]
"""

import sys

import numpy as np

from tests.quakes import analyse, background, decoy_days, healing

CASES = {
    "a year": {},
    "a year, no healing": {"time": np.inf},
    "a year, healing in 10 days": {"time": 10},
    "a year, 10-day stack": {"stack": 10},
    "a year, a third missing": {"missing": 1 / 3},
    "a year, wander of 0.06 %": {"wander": 6e-4},
    "90 days": {"days": 90},
}


def trial(seed, days=365, time=30, stack=1, missing=0.0, wander=2e-4):
    random = np.random.default_rng(seed)
    onset = random.uniform(0.4, 0.7) * days
    daily = background(random, days, wander=wander) + healing(days, onset, time=time)
    daily[random.random(days) < missing] = np.nan
    effects, unexplained, _ = analyse(daily, [onset, *decoy_days(random, days, onset)], stack=stack)
    called = np.array(effects.verdict) == "significant"
    miss = abs(effects.step[0] + 0.002)
    return {
        "found": called[0],
        "within 25 %": miss <= 0.0005,
        "within 2 errors": miss <= 2 * effects.step_error[0],
        "any decoy": called[1:].any(),
        "2+ decoys": called[1:].sum() > 1,
        "decoys with p < 0.05": (effects.p_value[1:] < 0.05).mean(),
        "any unexplained": bool(unexplained),
    }


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 40
    for name, case in CASES.items():
        results = [trial(seed, **case) for seed in range(runs)]
        shares = (f"{key} {np.mean([one[key] for one in results]):.0%}" for key in results[0])
        print(f"{name}: {', '.join(shares)}", flush=True)
