"""Runs and stores, in words for the terminal."""

import sys
from typing import TYPE_CHECKING

from codaflow.cli.options import Format
from codaflow.cli.terminal import print_rows, say
from codaflow.config import Config
from codaflow.monitoring.event_sentences import status_lines
from codaflow.monitoring.findings.finding import Finding, Kind, headline
from codaflow.monitoring.status import Status, read_status
from codaflow.monitoring.summaries import Latest
from codaflow.plurals import counted

if TYPE_CHECKING:
    from codaflow.tasks.run_state import Summary

_LISTED = 5
_WITHOUT_DATA = (Kind.SOURCE_UNAVAILABLE, Kind.NO_NEW_DATA)
_WORTH_SAYING = ("no_reference", "clock", "too_far", "unrelated")


def print_summary(summary: "Summary", config: Config) -> None:
    status = read_status(config)
    if summary.days:
        span = " to ".join(map(str, sorted({min(summary.days), max(summary.days)})))
        say(f"Correlations: {counted(len(summary.days), 'day')} updated, {span}.")
    elif any(finding.kind in _WITHOUT_DATA for finding in status.findings):
        say("Correlations: there are no new ones.")
    elif summary.pairs_measured:
        say("Correlations: up to date. dv/v was measured again.")
    elif not summary.failures:
        say("Up to date." if summary.tasks else "Up to date: nothing to do.")
    for band in status.bands:
        say(f"{band.title}: {band.coverage}.")
        # A long stack alone would hide a change of the last days.
        for latest in band.latest:
            say(
                f"  {latest.component} dv/v {_percent(latest.dvv, latest.error)} on {latest.time} "
                f"({latest.method}, {latest.stack} stack)"
            )
        for refusal in band.refusals:
            if not band.valid or refusal.reason in _WORTH_SAYING:
                say(f"  {refusal.reason}: {refusal.explanation}", "yellow")
    _print_bad_files(status, _LISTED)
    for note in summary.notes:
        say(note, "yellow")
    print_findings(status.findings)
    for task, cause in summary.failures[: 4 * _LISTED]:
        print(f"Failed: {task}: {cause}", file=sys.stderr)
    if summary.failures:
        print(
            f"{counted(len(summary.failures), 'task')} failed. Run again to retry.", file=sys.stderr
        )


def print_findings(findings: list[Finding]) -> None:
    say(f"{headline(findings)}{':' if findings else '.'}", "bold")
    for finding in findings:
        if finding.acknowledged:
            say(f"  {finding.line}")
        else:
            say(f"  Attention: {finding.line}", "yellow")


def print_status(status: Status) -> None:
    say(f"Store {status.store}")
    print_findings(status.findings)
    for band in status.bands:
        say()
        say(f"{band.title}: {counted(band.pairs, 'pair')}, {band.first} to {band.last}", "bold")
        say(f"Coverage: {band.coverage}.")
        for title, refusals in (("rejected as", band.refusals), ("no dv/v", band.unmeasured)):
            rows = [
                (r.reason, f"{r.count:,}", r.latest, r.pairs[0], r.explanation) for r in refusals
            ]
            if rows:
                columns = title, "count", "latest", "worst pair", "meaning"
                print_rows(columns, rows, Format.TABLE)
        if band.latest:
            say(f"Latest dv/v, relative to {band.relative_to}:")
        for one in band.latest:
            say(f"  {_latest_line(one)}")
        for group, values in band.groups.items():
            for one in values:
                say(f"  {_latest_line(one)}, in the group {group}")
        if band.explained:
            say(band.explained)
        for line in status_lines(band.events):
            say(line)
    say()
    past = [fault for fault in status.suspect_clocks if not fault.ongoing]
    for fault in past[: 4 * _LISTED]:
        say(fault.text)
    if (more := len(past) - 4 * _LISTED) > 0:
        say(f"To see {counted(more, 'more clock fault')}, add --format json.")
    if status.bands and not status.suspect_clocks:
        say("Clocks: no fault found.")
    if status.ambiguous_clocks:
        say(status.clock_doubt)
    shown = {finding.text for finding in status.findings} | {fault.text for fault in past}
    earlier = [one.text for one in status.past_findings]
    earlier += [one.text for one in status.station_faults]
    for text in [text for text in dict.fromkeys(earlier) if text not in shown][: 4 * _LISTED]:
        say(f"Earlier: {text}")
    _print_bad_files(status, 4 * _LISTED)


def _latest_line(one: Latest) -> str:
    return (
        f"{one.component} {one.method} {one.stack:>4}  {_percent(one.dvv, one.error)}  "
        f"on {one.time}, from {counted(one.pairs, 'pair')}"
    )


def _percent(dvv: float, error: float) -> str:
    return f"{100 * dvv:+z.3f} % ± {100 * error:.3f} %"


def _print_bad_files(status: Status, most: int) -> None:
    for path, problem in list(status.bad_files.items())[:most]:
        say(f"Bad file {path}: {problem.rstrip('.')}.", "yellow")
    if (more := len(status.bad_files) - most) > 0:
        say(
            f"To see {counted(more, 'more bad file')}, run `codaflow status --format json`.",
            "yellow",
        )
