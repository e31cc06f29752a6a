"""The options and limits that settings may name. Light, so that reading settings is quick."""

from typing import Any, Literal

Method = Literal["fpc", "joint", "classic", "fold", "mwcs", "wavelet", "dtw"]
BLIND_TO_CLOCKS = ("classic", "fold")
"""The methods that leave a clock's error in dv/v."""
Normalization = Literal["clip", "onebit", "running_mean", "none"]
Sides = Literal["both", "positive", "negative"]
Stacking = Literal["linear", "phase_weighted", "robust"]

HIGH_PASS = 0.01
"""The corner, in Hz, below which continuous data is filtered away."""

CLIP_LEVEL = 3.0
"""The usual level of clipping, in standard deviations."""
_FIRST_RELEASE = (("overlap", 0.0), ("whitening", True), ("clip_level", CLIP_LEVEL))

USABLE_BAND = 0.4
"""The share of a sampling rate up to which a band may reach."""
TYPICAL_STEPS = 60
"""How many of a pair's first correlations tell what is usual for it."""


def without_unused_options(settings: dict[str, Any]) -> dict[str, Any]:
    """Leave out the options of correlation that are as release 0.1.0 had them built in.

    Fingerprints are made from the rest, so that its stores are not correlated again.

    >>> without_unused_options({"window": 600.0, "overlap": 0.0, "whitening": False})
    {'window': 600.0, 'whitening': False}
    """
    return {key: value for key, value in settings.items() if (key, value) not in _FIRST_RELEASE}
