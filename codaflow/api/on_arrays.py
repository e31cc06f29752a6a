"""``codaflow.screen`` and ``codaflow.stretch``: the science on arrays, without Prefect."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from codaflow.api.analysis import Analysis, Kind
from codaflow.api.correlations import Correlations
from codaflow.api.streams.frames import of_frame
from codaflow.api.streams.reading import of_stream
from codaflow.api.streams.traces import is_stream
from codaflow.core.choices import Method, Sides, Stacking
from codaflow.errors import explains_wrong_calls


@explains_wrong_calls
def screen(
    correlations: xr.DataArray | ArrayLike,
    *,
    band: Sequence[float],
    sampling_rate: float | None = None,
    coda: Sequence[float] | None = None,
    sides: Sides = "both",
    reference: str | Sequence[date | str] | ArrayLike = "first 30d",
    max_stretch: float = 0.02,
    max_offset: float = 1.0,
    min_similarity: float | None = None,
    kind: Kind | None = None,
) -> xr.Dataset:
    """Find which correlations are valid, and why the others are rejected.

    Large clock errors and lasting faults of the sensors are corrected first, from all pairs that
    share a station. Returns ``valid``, ``reason`` as text, and the measured values of
    ``Store.screening``.

    Parameters
    ----------
    correlations
        A DataArray with the dimensions ``time``, ``lag`` and any others, as from ``correlate``; an
        ObsPy Stream with a trace for each correlation; a DataFrame with a row for each date; or a
        ``(time, lag)`` array of consecutive days. Zero lag is in the middle, and a row of NaN is
        missing data.
    band
        The lowest and highest frequency in Hz.
    sampling_rate
        The sampling rate in Hz. It is not needed for a Stream, or if the lags are labelled in
        seconds.
    coda
        The first and last lag to measure, in seconds. By default, they follow from the band.
    sides
        Measure both sides, or only the positive or the negative lags.
    reference
        ``"first 30d"``, ``"evolving"``, ``"rolling 60d"``, ``"all"``, two dates, or your own trace.
    max_stretch
        The largest dv/v that is searched for, as a fraction: 0.02 is 2 %.
    max_offset
        The largest time shift that is searched for in each pair, in seconds. It is counted after
        the stations' large clock errors are removed.
    min_similarity
        A fixed limit on the similarity to the reference, from 0 to 1. By default, each pair gets
        a limit from its own data.
    kind
        ``"pair"`` of two stations, ``"single_station"`` or ``"autocorrelation"``. By default, it
        follows from the coordinates ``pair`` and ``component``. Without them, it is ``"pair"``.

    Examples
    --------
    >>> import numpy as np
    >>> from codaflow.synthetic import pair_correlations
    >>> days = pair_correlations(dvv=np.zeros(12), offsets=np.zeros(12))
    >>> days[9], days[10] = -days[9], np.nan
    >>> screen(days, band=(0.1, 1.0), sampling_rate=10)["reason"].values[8:].tolist()
    ['ok', 'polarity', 'no_data', 'ok']
    """
    return Analysis(
        _checked(correlations, sampling_rate),
        kind,
        reference,
        band=band,
        coda=coda,
        sides=sides,
        max_stretch=max_stretch,
        max_offset=max_offset,
        min_similarity=min_similarity,
    ).screening()


@explains_wrong_calls
def stretch(
    correlations: xr.DataArray | ArrayLike,
    *,
    band: Sequence[float],
    sampling_rate: float | None = None,
    coda: Sequence[float] | None = None,
    sides: Sides = "both",
    reference: str | Sequence[date | str] | ArrayLike = "first 30d",
    max_stretch: float = 0.02,
    max_offset: float = 1.0,
    min_similarity: float | None = None,
    kind: Kind | None = None,
    methods: Method | Sequence[Method] = ("fpc", "joint"),
    stacks: str | Sequence[str] = ("1d", "10d"),
    stacking: Stacking = "linear",
) -> xr.Dataset:
    """Screen correlations as ``screen`` does, then stack the valid ones and measure dv/v.

    Returns the variables of ``Store.dvv``. They are defined by
    ``current(t) = reference((t - offset) * (1 + dvv))``, where ``dvv`` is a fraction and ``offset``
    is in seconds. The parameters that are not listed here are the same as in ``screen``.

    Parameters
    ----------
    methods
        Any of ``"fpc"``, ``"joint"``, ``"classic"``, ``"fold"``, ``"mwcs"``, ``"wavelet"`` and
        ``"dtw"``. A list gives the result the dimension ``dvv_method``. A single name does not.
    stacks
        The lengths of the moving stacks, such as ``"10d"`` or ``"6h"``. A list gives the result
        the dimension ``stack_length``.
    stacking
        ``"linear"``, ``"phase_weighted"`` or ``"robust"``.

    Examples
    --------
    Waves that come 0.5 % sooner are a positive ``dvv``. A trace that lies 0.3 s later, as when the
    second station's clock is ahead, has a positive ``offset``.

    >>> import numpy as np
    >>> def waves(t):
    ...     return np.sin(2 * t + t**2 / 100) * np.exp(-((t / 40) ** 2))
    >>> t = np.linspace(-80, 80, 1601)
    >>> current = waves((t - 0.3) * 1.005)
    >>> found = stretch(
    ...     current, reference=waves(t), band=(0.1, 1.0), sampling_rate=10, methods="joint"
    ... ).sel(stack_length="1d")
    >>> round(found["dvv"].item(), 4), round(found["offset"].item(), 2)
    (0.005, 0.3)
    """
    found = Analysis(
        _checked(correlations, sampling_rate),
        kind,
        reference,
        band=band,
        coda=coda,
        sides=sides,
        max_stretch=max_stretch,
        max_offset=max_offset,
        min_similarity=min_similarity,
        methods=methods,
        stacks=stacks,
        stacking=stacking,
    ).dvv()
    choices = {"dvv_method": methods, "stack_length": stacks}
    return found.squeeze([name for name, given in choices.items() if isinstance(given, str)])


def _checked(given: Any, sampling_rate: float | None) -> Correlations:
    if isinstance(given, pd.DataFrame):
        given = of_frame(given, has_rate=sampling_rate is not None)
    elif is_stream(given):
        given = of_stream(given, sampling_rate)
    return Correlations.of(given, sampling_rate)
