"""The published variables: type, units and meaning, as the store records them."""

from typing import Any, NamedTuple

from codaflow.core.reasons import Reason
from codaflow.core.stations.conditions import Condition

_REASONS = tuple(reason.label for reason in Reason)


class Variable(NamedTuple):
    long_name: str
    units: str | None = "1"
    dtype: str = "float32"
    flags: tuple[str, ...] = _REASONS
    """What the codes of a ``uint8`` stand for, from zero on."""

    @property
    def attributes(self) -> dict[str, Any]:
        if self.dtype == "uint8":
            values, meanings = list(range(len(self.flags))), " ".join(self.flags)
            return {"long_name": self.long_name, "flag_values": values, "flag_meanings": meanings}
        return {"long_name": self.long_name, **({"units": self.units} if self.units else {})}


_DVV = Variable("relative change in velocity, positive when faster")
_ERROR = Variable("one standard deviation of dvv")
_LEVEL_ERROR = Variable("one standard deviation of the zero level of dvv")

SCREENING = {
    "valid": Variable("whether the correlation is used", None, "bool"),
    "reason": Variable("why the correlation is used or rejected", None, "uint8"),
    "reference": Variable("whether the correlation is part of the (first) reference", None, "bool"),
    "windows": Variable("windows without a gap; NaN for imported stacks"),
    "drift": Variable("slope of the autocorrelation's baseline, times the fitted duration"),
    "baseline": Variable("height of the autocorrelation's baseline at zero lag"),
    "similarity": Variable("correlation with the reference after the best shift and stretch"),
    "similarity_limit": Variable("limit below which similarity is too low"),
    "offset": Variable(
        "time shift against the reference, including the stations' clock errors", "s"
    ),
    "offset_error": Variable("one standard deviation of offset", "s"),
    "offset_asymmetry": Variable(
        "how much the shift of one side, or of the coda, differs from offset", "s"
    ),
    "segment": Variable(
        "number of the segment with a common zero level; 0 is that of the reference", None, "int32"
    ),
}
DVV = {
    "dvv": _DVV,
    "error": _ERROR,
    "cc": Variable("correlation of the coda with the stretched reference"),
    "offset": Variable(
        "time shift that was removed: the second station's clock error minus the first's", "s"
    ),
    "smoothed": Variable("mean of dvv over three steps, weighted by cc"),
    "stacked": Variable("valid time steps in the stack", None, "int32"),
    "reason": Variable("why dvv is missing, or ok", None, "uint8"),
    "level_error": _LEVEL_ERROR,
    "network_level": Variable("the part of dvv that was taken from the network; NaN if none"),
    "network_level_error": Variable("the part of level_error that is due to network_level"),
}
NETWORK = {
    "dvv": _DVV,
    "error": _ERROR,
    "pairs": Variable("pairs with a value", None, "int32"),
    "level_error": _LEVEL_ERROR,
}
CLOCK = {
    "offset": Variable("clock error, positive when the clock is ahead", "s"),
    "error": Variable("one standard deviation of offset", "s"),
    "suspect": Variable(
        "whether the clock is wrong; if ambiguous, whether one of the linked clocks is",
        None,
        "bool",
    ),
    "ambiguous": Variable(
        "whether the data cannot tell which of the linked clocks is right", None, "bool"
    ),
}
STATIONS = {
    "availability": Variable("fraction of the time step that was recorded"),
    "condition": Variable(
        "ok, or what is wrong with the station's data",
        None,
        "uint8",
        tuple(condition.label for condition in Condition),
    ),
    "reversed": Variable("whether a channel of the sensor is reversed", None, "bool"),
    "phase": Variable(
        "phase rotation that was removed, on the channel where it is largest", "degrees"
    ),
    "ambiguous": Variable("whether the data cannot tell if this station has a fault", None, "bool"),
    "epoch": Variable(
        "counter that rises with each move, new instrument or new location code", None, "int32"
    ),
}
