"""Correlations in a Stream, as a DataArray that keeps their pairs and dates."""

from collections import defaultdict
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from codaflow.api.correlations import real_numbers
from codaflow.api.streams.times import as_days, as_times, check_distinct, has_a_grid
from codaflow.api.streams.traces import named_product, traces_of
from codaflow.core.arrays import DAY, Floats, Ints
from codaflow.core.products import Product, station_name
from codaflow.core.traces import lag_axis
from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from obspy import Trace

_SAME_RATE = 1e-4  # relative; ObsPy rounds the sampling interval of a SAC file to microseconds


def of_stream(stream: Any, sampling_rate: Any = None) -> xr.DataArray:
    """One series of traces has no dimensions but ``time`` and ``lag``."""
    if not (traces := traces_of(stream)):
        raise CodaflowError("correlations is a Stream without traces.")
    rate, length = _rate_and_length(traces, sampling_rate)
    names = [named_product(trace) for trace in traces]
    for trace, name in zip(traces, names, strict=True):
        if name or sampling_rate is None:
            _check_zero_lag(trace)
    starts = np.array([trace.stats.starttime.timestamp for trace in traces])
    # Many programs write no dates, or one for all. Release 0.1.0 took such traces as consecutive
    # days, and needed sampling_rate for it.
    is_as_released = sampling_rate is not None and len(traces) > 1 and not any(names)
    is_undated = np.ptp(starts) < 1 and (abs(starts[0]) < DAY or is_as_released)
    series: dict[Product, list[int]] = defaultdict(list)
    for number, (trace, name) in enumerate(zip(traces, names, strict=True)):
        series[name or _by_its_codes(trace, with_location=not is_undated)].append(number)

    steps = np.empty(len(traces), int)
    if is_undated:
        for numbers in series.values():
            steps[numbers] = np.arange(len(numbers))
    else:
        steps = _seconds(starts, starts + length // 2 / rate, list(series.values()))
    components, pairs = (sorted(set(labels)) for labels in zip(*series, strict=True))
    times = np.unique(steps)
    rows = [real_numbers(trace.data, f"The trace {trace.id}") for trace in traces]
    kind = np.result_type(np.float32, *{row.dtype for row in rows})
    values = np.full((len(components), len(pairs), len(times), length), np.nan, kind)
    for (component, pair), numbers in series.items():
        remedy = "Keep one of them, or correct their stats.starttime."
        check_distinct(steps[numbers], f"traces of {pair} {component}", remedy)
        own = values[components.index(component), pairs.index(pair)]
        own[times.searchsorted(steps[numbers])] = [rows[number] for number in numbers]
    labels = {"component": components, "pair": pairs, "lag": lag_axis(length, rate)}
    array = xr.DataArray(values, labels, ("component", "pair", "time", "lag"))
    if not is_undated:
        array = array.assign_coords(time=as_times(times))
    return array.isel(component=0, pair=0) if len(series) == 1 else array


def _rate_and_length(traces: list["Trace"], sampling_rate: Any) -> tuple[float, int]:
    from codaflow.formats.waveforms.other_formats import sac_rate

    first = traces[0].stats
    for stats in (trace.stats for trace in traces):
        is_alike = np.isclose(stats.sampling_rate, first.sampling_rate, rtol=_SAME_RATE)
        if stats.npts != first.npts or not is_alike:
            raise CodaflowError(
                f"correlations has traces of {first.npts:,} samples at {first.sampling_rate:g} Hz "
                f"and of {stats.npts:,} at {stats.sampling_rate:g} Hz, but all must have the same "
                "length and rate. If they are recordings, give them to codaflow.correlate first."
            )
    if not first.sampling_rate > 0:
        raise CodaflowError("correlations has traces without a sampling rate. Set it in stats.")
    rate, interval = float(first.sampling_rate), float(first.get("sac", {}).get("delta", 0))
    if np.isclose(interval * rate, 1, rtol=_SAME_RATE):
        rate = sac_rate(interval)
    if isinstance(sampling_rate, Real) and 0 < float(sampling_rate) < np.inf:
        # 1 Hz is what ObsPy gives a trace whose rate was never set.
        if rate != 1 and not np.isclose(float(sampling_rate), rate, rtol=_SAME_RATE):
            raise CodaflowError(
                f"sampling_rate is {sampling_rate:g} Hz, but the traces are sampled at {rate:g} "
                "Hz. Leave sampling_rate out, or correct their stats."
            )
        rate = float(sampling_rate)
    return rate, int(first.npts)


def _check_zero_lag(trace: "Trace") -> None:
    """A SAC header with a negative ``b`` says where zero lag is, also after a trace is trimmed."""
    from obspy.io.sac.util import SacHeaderError, get_sac_reftime

    stats, header = trace.stats, trace.stats.get("sac", {})
    if not header.get("b", 0) < 0:
        return
    first_lag, duration = float(header["b"]), stats.endtime - stats.starttime
    if stats.npts != header.get("npts"):
        try:
            first_lag = stats.starttime - get_sac_reftime(header)
        except SacHeaderError:
            return
    # Far from the reference time, the caller has given the trace a date of their own.
    if stats.delta / 2 < abs(first_lag + duration / 2) < DAY / 2:
        raise CodaflowError(
            f"The trace {trace.id} has lags from {first_lag:g} to {first_lag + duration:g} s, but "
            "zero lag must be in the middle. Cut both sides to the same length, or delete "
            "stats.sac if that header is wrong."
        )


def _by_its_codes(trace: "Trace", *, with_location: bool) -> Product:
    """MSNoise, whose traces have no dates, puts each day's number of windows in the location."""
    stats = trace.stats
    location = stats.location if with_location else ""
    return Product(stats.channel, station_name(stats.network, stats.station, location))


def _seconds(starts: Floats, middles: Floats, series: list[list[int]]) -> Ints:
    """The traces' times since 1970. Some programs date zero lag, and others the first sample."""
    candidates = [np.rint(times).astype(int) for times in (middles, starts)]
    roundest = max(candidates, key=lambda times: np.gcd.reduce(times, initial=DAY))
    return roundest if has_a_grid(roundest) else as_days(candidates[0], series)
