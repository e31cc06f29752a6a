"""The rate and the bands that ``init`` proposes for continuous data."""

from typing import Any

import numpy as np

from codaflow.config.correlation import DEFAULT_RATE
from codaflow.core.choices import HIGH_PASS, USABLE_BAND
from codaflow.errors import SourceError


def working_rate(rates: dict[str, float]) -> float:
    """What most stations can give. A slower one is refused only in the bands beyond it."""
    usual = np.quantile(list(rates.values()), 0.5, method="lower")
    return min(DEFAULT_RATE, float(f"{usual:.4g}"))


def bands_for(rate: float) -> dict[str, dict[str, Any]]:
    top = float(f"{USABLE_BAND * rate:.6g}")
    if top >= 2:
        return {"low": {"range": (0.1, 1.0)}, "high": {"range": (1.0, 2.0)}}
    if top < 3 * HIGH_PASS:
        raise SourceError(f"The data are sampled at {rate:g} Hz, which is too slow for any band.")
    return {"low": {"range": (max(HIGH_PASS, min(0.1, top / 4)), min(1.0, top))}}
