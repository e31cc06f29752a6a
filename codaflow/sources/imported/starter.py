"""The settings that follow from correlations which are made already."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from scipy import fft, ndimage

from codaflow.config.model import Dvv
from codaflow.core.arrays import Floats, Span, unit
from codaflow.core.choices import HIGH_PASS, USABLE_BAND
from codaflow.core.products import Product
from codaflow.sources.proposal import Proposal, fit_coda, warn_of_far_pairs


def propose_components(proposal: Proposal, products: Collection[Product]) -> None:
    for key, single in (("components", False), ("single_station", True)):
        known = {p.component for p in products if p.is_single_station == single}
        allowed = "[ZNE123]{2}" if single else "[ZNERT123]{2}"
        proposal.settings[f"correlation.{key}"] = sorted(
            c for c in known if re.fullmatch(allowed, c)
        )


def propose_max_offset(proposal: Proposal, max_lags: Mapping[str, float]) -> None:
    shortest = min(max_lags.values())
    proposal.settings["dvv.max_offset"] = min(Dvv().max_offset, round(shortest / 10, 3))


def fit_codas(proposal: Proposal, max_lags: Mapping[str, float], km: Floats) -> None:
    """``max_lags`` has each band's, in seconds."""
    for band, max_lag in max_lags.items():
        fit_coda(proposal, band, max_lag)
    warn_of_far_pairs(proposal, km, min(max_lags.values()))


def usable_band(band: Span, rate: float) -> Span:
    """
    >>> usable_band((0.001, 9.0), rate=20)
    (0.01, 8.0)
    """
    high = min(band[1], float(f"{USABLE_BAND * rate:.6g}"))
    return max(HIGH_PASS, min(band[0], high / 1.5)), high


def passband(correlations: Iterable[tuple[Floats, float]]) -> Span:
    """Where correlations, each with its rate, have energy, narrowed to round frequencies."""
    spectra: dict[tuple[int, float], list[Floats]] = {}
    for values, rate in correlations:
        tapered = unit((values - values.mean()).astype(float) * np.hanning(len(values)))
        spectra.setdefault((len(values), rate), []).append(np.abs(fft.rfft(tapered)))
    if not spectra:
        return 0.1, 1.0
    (length, rate), amplitudes = max(spectra.items(), key=lambda item: len(item[1]))
    smooth = ndimage.uniform_filter1d(np.median(amplitudes, axis=0), 5)
    strong = fft.rfftfreq(length, 1 / rate)[smooth >= 0.05 * smooth.max()]
    round_values = (
        np.outer(10.0 ** np.arange(-2, 3), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).round(3).ravel()
    )
    # Whitening fades out beyond the band, which matters where the band starts low.
    inside = round_values[
        (round_values >= strong[0] + min(0.02, strong[0] / 4)) & (round_values <= strong[-1])
    ]
    if len(inside) < 2:
        return round(float(strong[0]), 3), round(float(strong[-1]), 3)
    return float(inside[0]), float(inside[-1])
