"""The tables that an operator sees with each run in the Prefect UI."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.monitoring.findings.finding import headline
from codaflow.monitoring.status import Status
from codaflow.storage.fingerprint import fingerprint

_MOST_ROWS = 200
_TITLES = {
    "latest-dvv": "Latest dv/v",
    "coverage": "Coverage",
    "refusals": "Rejected data",
    "suspect-clocks": "Suspect clocks",
}


class Artifact(NamedTuple):
    markdown: str
    key: str
    description: str


def project_name(config_file: str | Path) -> str:
    """Fit for an artifact's key, and different for projects whose folders are named alike."""
    path = Path(config_file).resolve()
    words = re.findall("[a-z0-9]+", path.parent.name.lower())
    return "-".join([*words[:4], fingerprint(path)[:4]])


def status_artifacts(
    project: str, status: Status, report: str | None, link: str | None
) -> Iterator[Artifact]:
    """``report`` is the page's file, and ``link`` where it is served."""
    bands = status.bands
    tables: dict[str, tuple[list[str], list[list[Any]]]] = {
        "latest-dvv": (
            ["band", "component", "method", "stack", "time", "dv/v (%)", "error (%)", "pairs"],
            [
                [
                    band.band,
                    *(one.component, one.method, one.stack, one.time),
                    *(f"{100 * one.dvv:+z.3f}", f"{100 * one.error:.3f}", one.pairs),
                ]
                for band in bands
                for one in band.latest
            ],
        ),
        "coverage": (
            ["band", "first", "last", "pairs", "valid", "total", "valid but changed"],
            [[b.band, b.first, b.last, b.pairs, b.valid, b.total, b.changed] for b in bands],
        ),
        "refusals": (
            ["where", "reason", "count", "latest", "meaning"],
            [
                [b.band, r.reason, r.count, r.latest, r.explanation]
                for b in bands
                for r in b.refusals
            ]
            + [[path, "bad file", 1, "", problem] for path, problem in status.bad_files.items()],
        ),
        "suspect-clocks": (
            ["station", "since", "until", "clock error (s)"],
            [
                [
                    " or ".join(f.stations),
                    f.since,
                    "now" if f.ongoing else f.until,
                    f"{f.offset:+.3f}",
                ]
                for f in status.suspect_clocks
            ],
        ),
    }
    for name, (columns, rows) in tables.items():
        yield Artifact(_markdown(columns, rows), f"{project}-{name}", _TITLES[name])
    yield Artifact(_findings(status, report, link), f"{project}-attention", "Attention")


def _findings(status: Status, report: str | None, link: str | None) -> str:
    parts = [f"**{headline(status.findings)}.**"]
    if report:
        parts.append(f"[Open the report]({link})" if link else f"The report is {_escaped(report)}.")
    if status.findings:  # a list wraps on a phone, and a table does not
        parts.append("\n".join(f"- {_escaped(one.line)}" for one in status.findings[:_MOST_ROWS]))
    parts += [_escaped(f"{band.title}: {band.coverage}.") for band in status.bands]
    return "\n\n".join(parts)


def _markdown(columns: list[str], rows: list[list[Any]]) -> str:
    if not rows:
        return "None."
    lines = [
        columns,
        ["---"] * len(columns),
        *([_escaped(c) for c in row] for row in rows[:_MOST_ROWS]),
    ]
    more = f"\n\nAnd {len(rows) - _MOST_ROWS:,} more." if len(rows) > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _escaped(cell: object) -> str:
    """An underscore within a word marks nothing up, and stays as it is for a search."""
    return re.sub(
        r"[\\`*\[\]<>|&!]|(?<![^\W_])_|_(?![^\W_])",
        lambda match: f"&#{ord(match[0])};",
        " ".join(str(cell).split()),
    )
