"""How an MSNoise project processes its windows, as settings of ``[correlation]``."""

from codaflow.config.correlation import Correlation
from codaflow.sources.msnoise.carrier import Carrier, Changes, Unmatched

# With MSNoise's own values, which are what codaflow does.
_FIXED = {
    "clip_after_whiten": ("N",),
    "cc_normalisation": ("NO",),
    "cc_type": ("CC",),
    "cc_type_single_station_AC": ("CC",),
    "cc_type_single_station_SC": ("CC",),
    "preprocess_lowpass": ("8",),
    "preprocess_highpass": ("0.01",),
    "preprocess_max_gap": ("10",),
    "preprocess_taper_length": ("20",),
    "response_prefilt": ("(0.005, 0.006, 30.0, 35.0)",),
    "analysis_duration": ("86400",),
}


def take_processing(carrier: Carrier) -> None:
    """Call this once the components are known, since whitening may depend on them."""
    carrier.carry("overlap", lambda text: {"correlation.overlap": float(text)}, "0")
    for name in ("windsorizing", "winsorizing"):  # MSNoise 2 has the second spelling
        carrier.carry(name, _normalization, "3")
    carrier.carry("whitening", lambda text: _whitening(text, carrier.proposal.settings), "A")
    if carrier.proposal.settings.get("correlation.whitening", True):
        reason = "codaflow whitens only as B does, to an amplitude of one"
        carrier.refuse_changed({"whitening_type": ("B",)}, reason)
    carrier.refuse_changed(_FIXED, "codaflow has no such setting")


def _normalization(text: str) -> Changes:
    level = float(text)
    if level > 0:
        return {"correlation.clip_level": level}
    return {"correlation.normalization": {0.0: "none", -1.0: "onebit"}[level]}


def _whitening(text: str, settings: Changes) -> Changes:
    """N whitens nothing, and C only the correlations of two different components."""
    if text.upper() == "N":
        return {"correlation.whitening": False}
    if text.upper() != "C":
        raise ValueError(text)
    between_stations = settings.get("correlation.components", Correlation().components)
    every = [*between_stations, *settings.get("correlation.single_station", ())]
    different = [component for component in every if component[0] != component[1]]
    # Autocorrelations are never whitened, so they fit either choice.
    alike = [component for component in between_stations if component not in different]
    if different and alike:
        raise Unmatched(
            f"it whitens {different[0]} but not {alike[0]}, and codaflow whitens both or neither; "
            "see correlation.whitening"
        )
    return {"correlation.whitening": bool(different)}
