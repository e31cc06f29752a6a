"""``codaflow.correlate``: from a Stream of recordings to correlations, without a project."""

import difflib
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from codaflow.api.arguments import BAND, checked_location, described, plain, reworded
from codaflow.api.streams.traces import is_stream, traces_of
from codaflow.config import Config
from codaflow.config.correlation import Correlation
from codaflow.errors import CodaflowError, explains_wrong_calls
from codaflow.formats.metadata import Metadata

if TYPE_CHECKING:
    from obspy import Inventory, Stream

# What messages call a setting, and what the caller knows it as.
_WORDS = {
    "Set source.inventory": "Give inventory",
    "source.inventory": "inventory",
    "source.stations": "stream",
    "correlation.": "",
    "correlation has": "The call has",
}


@explains_wrong_calls
def correlate(
    stream: "Stream",
    band: Sequence[float],
    inventory: "Inventory | str | os.PathLike[str] | None" = None,
    **settings: Any,
) -> xr.DataArray:
    """Correlate continuous recordings, as a project with these settings would.

    Returns ``(component, pair, time, lag)``, as ``Store.correlations`` does. A correlation that
    cannot be made is NaN, and the coordinate ``reason`` says why. ``windows`` counts the windows
    in each. The attribute ``left_out`` names any station that is in no pair.

    Parameters
    ----------
    stream
        An ObsPy Stream of raw recordings. It may have gaps, overlaps and several sampling rates,
        in any order. It is not changed.
    band
        The lowest and highest frequency in Hz.
    inventory
        An ObsPy Inventory, or the path of station metadata. It gives the sensors' orientations and
        the stations' coordinates, and is needed for ``remove_response``, ``distance_km``, R and T.
    settings
        Any key of ``[correlation]``, such as ``components=["ZZ", "TT"]`` or ``step="1h"``.

    Examples
    --------
    A wave that reaches the second station 3 s after the first has a positive lag.

    >>> import numpy as np
    >>> from obspy import Stream, Trace
    >>> noise = np.random.default_rng(0).normal(size=14_400)
    >>> header = {"network": "XX", "channel": "BHZ", "sampling_rate": 4, "starttime": "2024-01-01"}
    >>> first = Trace(noise, header | {"station": "A"})
    >>> second = Trace(np.roll(noise, 12), header | {"station": "B"})
    >>> found = correlate(Stream([first, second]), band=(0.1, 1.0))
    >>> found["pair"].item(), found.idxmax("lag").item(), found["windows"].item()
    ('XX.A:XX.B', 3.0, 2)
    """
    from codaflow.api.streams.gathering import gather
    from codaflow.api.streams.recordings import Recordings

    if not is_stream(stream):
        raise CodaflowError(
            f"stream is {described(stream)}, but takes an ObsPy Stream. "
            "Read files with obspy.read()."
        )
    with reworded(_WORDS):
        config = _as_settings(band, settings, has_inventory=inventory is not None)
        return gather(Recordings(config, traces_of(stream), _metadata(inventory)))


def _as_settings(band: Any, settings: dict[str, Any], *, has_inventory: bool) -> Config:
    known = list(Correlation.model_fields)
    if unknown := [name for name in settings if name not in known]:
        nearest = difflib.get_close_matches(unknown[0], known, 1)
        remedy = f"Did you mean {nearest[0]}?" if nearest else f"It takes {', '.join(known)}."
        raise CodaflowError(f"correlate has no argument {unknown[0]}. {remedy}")
    config = Config.model_validate(
        {
            "source": {"path": ".", "inventory": "given" if has_inventory else None},
            "correlation": {name: plain(value) for name, value in settings.items()},
            "bands": {BAND: {"range": plain(band)}},
        }
    )
    # Nothing is measured, so the lags need no room for a coda.
    bands = {BAND: config.bands[BAND].model_copy(update={"coda": (0.0, 0.0)})}
    dvv = config.dvv.model_copy(update={"max_offset": 0.0})
    return config.model_copy(update={"bands": bands, "dvv": dvv})


def _metadata(inventory: Any) -> Metadata:
    from obspy import Inventory

    from codaflow.formats.inventory import read_inventory
    from codaflow.formats.inventory.obspy_formats import inventory_epochs

    if inventory is None:
        return Metadata()
    if isinstance(inventory, Inventory):
        return Metadata(inventory_epochs(inventory))
    takes = "an ObsPy Inventory, or the path of a file of station metadata"
    return read_inventory(checked_location(inventory, "inventory", takes))
