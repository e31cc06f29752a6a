"""From one day's traces of an instrument to ground motion at the working rate."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from obspy import Trace, UTCDateTime

from codaflow.config.correlation import Correlation
from codaflow.core.arrays import DAY, Floats
from codaflow.core.correlation.coverage import Coverage, channel_coverage, worst_coverage
from codaflow.core.correlation.one_day import Motion
from codaflow.core.correlation.preprocess import Segment, day_series, in_true_time, live_segments
from codaflow.core.correlation.recipe import Recipe
from codaflow.core.correlation.sensors import remove_response, to_north_and_east
from codaflow.core.days import noon
from codaflow.core.reasons import Reason
from codaflow.formats.metadata import Metadata
from codaflow.formats.waveforms import channel_name
from codaflow.sources.continuous.channels import HORIZONTAL, NOMINAL_AZIMUTHS, Channel
from codaflow.sources.continuous.noise import NoiseMeter


class MotionReader:
    def __init__(
        self, settings: Correlation, metadata: Metadata, day: date, recipe: Recipe
    ) -> None:
        self._settings, self._metadata, self._day, self._recipe = settings, metadata, day, recipe
        self.coverage: dict[str, Coverage] = {}
        """Of each input that was read, by its key."""

    def motions(
        self,
        key: str,
        channels: list[Channel],
        traces: Iterable[Trace],
        damaged: bool,
        clock_errors: Sequence[tuple[float, float]] = (),
        meter: NoiseMeter | None = None,
    ) -> dict[str, Motion]:
        """An input's motions, by the letter of their component."""
        station, group = key.split("/")
        segments, rate = segments_of(traces, self._day, clock_errors), self._recipe.rate
        lacking = Reason.UNREADABLE if damaged else Reason.GAPS
        motions, coverages = [], []
        for channel in channels:
            recorded = segments[f"{station}/{channel.code}"]
            live = live_segments(recorded)
            series = day_series(live, rate) if live else None
            if meter:
                prepared = None if series is None else Segment(0, rate, series)
                meter.add(station, channel.code, live, prepared)
            motion = self._motion(station, channel, recorded, live, series, lacking)
            motions.append(motion)
            coverages.append(
                channel_coverage(recorded, live, motion.series, motion.reason, self._recipe)
            )
        self.coverage[key] = worst_coverage(coverages)
        if group == HORIZONTAL:
            return _north_and_east(channels, motions)
        return {group: motions[0]}

    def _motion(
        self,
        station: str,
        channel: Channel,
        segments: list[Segment],
        live: list[Segment],
        series: Floats | None,
        lacking: Reason,
    ) -> Motion:
        rate = self._recipe.rate
        recorded = sum(
            min(s.stop, DAY) - max(s.start, 0) for s in segments if s.stop > 0 and s.start < DAY
        )
        window = self._settings.window
        if lacking == Reason.GAPS and not recorded:
            lacking = Reason.NO_DATA
        if lacking == Reason.GAPS and sum(s.stop - s.start for s in live) < window <= recorded:
            lacking = Reason.FLAT
        if series is None:
            return Motion(None, reason=lacking)
        # A stray record at another rate must not condemn the day; a slow half of it does.
        slowest = min((s.rate for s in live if s.stop - s.start >= window), default=rate)
        if self._settings.remove_response:
            epoch = self._metadata.channel(station, channel.code, noon(self._day))
            if epoch is None or epoch.response is None:
                return Motion(None, reason=Reason.NO_METADATA)
            try:
                evaluate = epoch.response.get_evalresp_response_for_frequencies
                series = remove_response(series, rate, evaluate)
            except (ValueError, NotImplementedError, IndexError):
                return Motion(None, reason=Reason.NO_METADATA)
        return Motion(-series if channel.flipped else series, slowest, lacking)


def segments_of(
    traces: Iterable[Trace], day: date, clock_errors: Sequence[tuple[float, float]]
) -> dict[str, list[Segment]]:
    """In true time, by ``station/code``."""
    segments: dict[str, list[Segment]] = defaultdict(list)
    for trace in traces:
        start = trace.stats.starttime - UTCDateTime(day)
        stamped = Segment(start, trace.stats.sampling_rate, trace.data)
        segments[channel_name(trace)] += in_true_time(stamped, clock_errors)
    return segments


def _north_and_east(channels: list[Channel], motions: list[Motion]) -> dict[str, Motion]:
    """Use channels that point north and east as they are, and turn any others."""
    known = {
        c.azimuth % 360: m for c, m in zip(channels, motions, strict=True) if c.azimuth is not None
    }
    lacking = Reason.NO_METADATA if len(known) < len(channels) else Reason.NO_DATA
    usable = {azimuth: motion for azimuth, motion in known.items() if motion.series is not None}
    if known.keys() <= {0.0, 90.0} or known.keys() >= {0.0, 90.0} or len(usable) < 2:
        if known.keys() - {0.0, 90.0}:
            lacking = max([lacking, *(m.reason for m in known.values() if m.series is None)])
        missing = Motion(None, reason=lacking)
        return {letter: known.get(azimuth, missing) for letter, azimuth in NOMINAL_AZIMUTHS.items()}
    (first, one), (second, other), *_ = usable.items()
    if abs(np.sin(np.radians(first - second))) < 0.5:
        return dict.fromkeys("NE", Motion(None, reason=Reason.NO_METADATA))
    turned = to_north_and_east(np.array([one.series, other.series]), (first, second))
    rate, reason = min(one.recorded_rate, other.recorded_rate), max(one.reason, other.reason)
    return {
        letter: Motion(series, rate, reason) for letter, series in zip("NE", turned, strict=True)
    }
