"""A window that fits recordings which last only a part of each day or hour."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from codaflow.config.correlation import DEFAULT_MAX_LAG, Correlation
from codaflow.core.arrays import DAY, Span
from codaflow.errors import UnreadableFileError
from codaflow.formats.files import Folder
from codaflow.sources.proposal import Proposal, fit_coda
from codaflow.storage.notes import Entries

_WINDOWS = (1800, 1200, 900, 600, 450, 300, 240, 180, 120, 90, 60, 45, 30, 20, 15, 10)  # s
_WINDOWS_PER_RECORDING = 4
_FILLED_GAP = 10.0  # s
_SAMPLED_DAYS = 5


def recordings(folder: Folder, index: Entries, channels: set[str]) -> list[Span]:
    """The unbroken pieces of a few of the fuller channel-days, in seconds after midnight."""
    seconds: dict[tuple[str, int], float] = defaultdict(float)
    paths: dict[tuple[str, int], list[str]] = defaultdict(list)
    for path, (_, _, rows, *_) in index.items():
        for name, _, day, covered in rows:
            if name in channels:
                seconds[name, day] += covered
                paths[name, day].append(path)
    fullest_first = sorted(seconds, key=lambda key: -seconds[key])
    if seconds[fullest_first[0]] > 0.9 * DAY:
        return [(0, DAY)]
    chosen = fullest_first[: min(_SAMPLED_DAYS, math.ceil(len(seconds) / 2))]
    return [piece for key in chosen for piece in _pieces(folder, index, paths[key], *key)]


def fit_window(proposal: Proposal, pieces: Sequence[Span], *, are_whole: bool) -> None:
    """A window with a gap is dropped, so several must fit in a recording.

    Unless the pieces ``are_whole``, they may go on in files that were not opened.
    """
    usual = proposal.settings.get("correlation.window", Correlation().window)
    max_lag = proposal.settings.get("correlation.max_lag", DEFAULT_MAX_LAG)
    longest = max((end - start for start, end in pieces), default=DAY)
    if longest >= _WINDOWS_PER_RECORDING * usual:
        return
    found = f"The recordings that were opened last up to {longest:,.0f} s without a gap"
    several = (one for one in _WINDOWS if _WINDOWS_PER_RECORDING * one <= longest)
    window = min(usual, max(2.0 * max_lag, float(next(several, 0))))
    if _used_share(pieces, window) > 0:
        if window < usual:
            proposal.settings["correlation.window"] = window
            proposal.remarks.append(f"{found}, so the window is {window:g} s.")
        return
    # Half a recording holds a window wherever the recording starts.
    shorter = [one for one in _WINDOWS if one <= longest / 2 and _used_share(pieces, one) >= 0.5]
    if not (shorter and are_whole):
        proposal.remarks.append(
            f"{found}. If all are as short, lower "
            "correlation.window and correlation.max_lag, or there will be no results."
        )
        return
    window, max_lag = float(shorter[0]), shorter[0] / 2
    proposal.settings |= {"correlation.window": window, "correlation.max_lag": max_lag}
    proposal.remarks.append(f"{found}, so the window is {window:g} s and max_lag {max_lag:g} s.")
    for name in proposal.bands:
        fit_coda(proposal, name, max_lag)


def _used_share(pieces: Sequence[Span], window: float) -> float:
    """Windows follow each other from midnight, wherever a recording starts.

    >>> _used_share([(0, 1200)], 600), _used_share([(100, 1300)], 600)
    (1.0, 0.5)
    """
    counts = (math.floor(end / window) - math.ceil(start / window) for start, end in pieces)
    recorded = sum(end - start for start, end in pieces)
    return sum(max(count, 0) for count in counts) * window / recorded


def _pieces(folder: Folder, index: Entries, paths: list[str], name: str, day: int) -> list[Span]:
    from codaflow.formats.waveforms import channel_name, decode_waveforms  # ObsPy is slow to import

    midnight, spans = day * DAY, []
    for path in paths:
        # A long file is read only where this day is.
        start, stop = index[path][3].get(f"{name} {day}", (0, None))
        with suppress(UnreadableFileError, OSError):
            content = folder.read(path, start, stop)
            for trace in decode_waveforms(content, (midnight, midnight + DAY)).traces:
                first = round(trace.stats.starttime.timestamp - midnight, 3)
                end = round(first + len(trace) * trace.stats.delta, 3)
                if channel_name(trace) == name and max(first, 0) < min(end, DAY):
                    spans.append((max(first, 0), min(end, DAY)))
    pieces: list[Span] = []
    for first, end in sorted(spans):
        if pieces and first - pieces[-1][1] <= _FILLED_GAP:
            pieces[-1] = pieces[-1][0], max(end, pieces[-1][1])
        else:
            pieces.append((first, end))
    return pieces
