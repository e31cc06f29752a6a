"""Event results in words, for the terminal and for alerts."""

from codaflow.core.events.verdicts import Verdict
from codaflow.storage.results.events import Row

_WITHOUT_STEP = {
    Verdict.NOT_SIGNIFICANT: "no significant step",
    Verdict.TOO_FEW_AFTER: "too few data after it to test",
    Verdict.TOO_FEW_BEFORE: "too few data before it to test",
    Verdict.MERGED: "too close in time to another event to test it alone",
    Verdict.CONFOUNDED: "too close to an unexplained change to test",
    Verdict.BLAST: "left out as a blast",
}


def status_lines(status: Row | None, most: int = 10) -> list[str]:
    """What ``event_status`` found, with the latest ``most`` of each kind."""
    if status is None:
        return []
    counts = status["verdicts"]
    shares = ", ".join(f"{n:,} {verdict.replace('_', ' ')}" for verdict, n in counts.items() if n)
    lines = [f"Events: {shares or 'none in the catalogue is near, large and recent enough'}."]
    for kind, describe in (
        ("significant", describe_event),
        ("pending", describe_event),
        ("unexplained", _describe_change),
        ("zones", _describe_zone),
    ):
        lines += [f"  {describe(row)}." for row in status[kind][-most:]]
        if len(status[kind]) > most:
            lines.append(f"  To see {len(status[kind]) - most:,} more ({kind}), add --format json.")
    return lines


def describe_event(event: Row) -> str:
    where = "" if event["distance_km"] is None else f", {event['distance_km']:.0f} km away"
    result = _WITHOUT_STEP.get(event["verdict"]) or _describe_step(event)
    return f"M{event['magnitude']:.1f} on {_minute(event['origin_time'])}{where}: {result}"


def _describe_change(change: Row) -> str:
    return f"Unexplained change on {_minute(change['time'])}: {_describe_step(change)}"


def _describe_step(row: Row) -> str:
    days = row["recovery_days"]
    return (
        f"step {100 * row['step']:+.3f} % ± {100 * row['step_error']:.3f} % "
        f"(p = {row['p_value']:.1g}){f', recovery time {days:.3g} days' if days else ''}"
    )


def _describe_zone(zone: Row) -> str:
    return (
        f"Anomalies of dv/v are related to the earthquakes of zone {zone['zone']} "
        f"({zone['longitude']:g}°, {zone['latitude']:g}°) at a lag of {zone['lag_days']} days: "
        f"support {zone['support']}, q = {zone['q_value']:.1g}"
    )


def _minute(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"
