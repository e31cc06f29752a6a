"""The report: one HTML page that needs no network."""

import os
import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from codaflow.config import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY
from codaflow.core.reasons import Reason
from codaflow.errors import CodaflowError
from codaflow.formats.locations import is_url
from codaflow.formats.output import whole_file
from codaflow.monitoring.event_sentences import status_lines
from codaflow.monitoring.findings.finding import headline
from codaflow.report import answers, palette
from codaflow.report.data.choosing import QUICK, THOROUGH
from codaflow.report.data.gathering import Content, gather
from codaflow.report.data.series import FRESH_DAYS
from codaflow.report.encoding import script_json
from codaflow.storage.correlations.spacing import date_spacing, longest_pause
from codaflow.storage.replacement import read_whole
from codaflow.storage.results.groups import result_groups
from codaflow.storage.root import Root

_ASSETS = Path(__file__).with_name("assets")
# A section is a file in assets/sections, and a script that draws it.
_SHARED_SCRIPTS = ("decode", "controls", "axes", "plotting")
_SECTION_SCRIPTS = (
    "network",
    "explained",
    "map",
    "imaging/cells",
    "imaging/groups",
    "imaging/dvv_map",
    "imaging/by_frequency",
    "clocks",
    "conditions",
    "together",
    "pair",
    "noise",
    "calendar",
)


def write_report(
    config: Config,
    output: str | os.PathLike[str],
    *,
    pairs: Sequence[str] = (),
    thorough: bool = False,
) -> None:
    """Replace ``output`` in one step.

    ``pairs`` and ``report.pairs`` are shown in full detail. Of the others, a few have their
    correlations, or with ``thorough`` as many as fit.
    """
    effort = THOROUGH if thorough and not pairs else QUICK

    def read() -> dict[str, Any]:
        content = gather(config, effort, [*pairs, *config.report.pairs])
        content.require_pairs(pairs)
        return _context(config, content)

    root = Root(config.store)
    context = read_whole(root, result_groups(root), read)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["whole_dates"] = _whole_dates
    parts = environment.get_template("page.html").generate(context)
    with (
        whole_file(Path(output)) as partial,
        partial.open("w", encoding="utf-8", errors="replace") as file,
    ):
        file.writelines(parts)


def _context(config: Config, content: Content) -> dict[str, Any]:
    now, stations = time.time(), content.stations
    pause = longest_pause(date_spacing(Root(config.store)))
    colours = {name.lower(): value for name, value in vars(palette).items() if name.isupper()}
    plotted = {
        "bands": content.bands,
        "explained": content.explained,
        "imaging": content.imaging,
        "stations": stations,
        "aspect": stations.aspect,
        "station_days": content.station_days,
        "noise": content.noise,
        "clocks": content.clocks,
        "span": content.span,
        "reasons": [reason.label for reason in Reason],
        "palette": colours,
    }
    return {
        "title": _title(config.store),
        "version": version("codaflow"),
        "made": f"{datetime.fromtimestamp(now, UTC):%Y-%m-%d %H:%M} UTC",
        "age": {
            "made": round(now),
            "end": answers.data_end(content),
            "patience": seconds(config.alerts.silent_after) + pause * DAY,
            "closed": config.source.has_ended,
        },
        "answers": answers.all_answers(content, config),
        "findings_headline": headline(content.status.findings),
        "content": content,
        "event_lines": {one.band: status_lines(one.events, most=5) for one in content.status.bands},
        "fresh_days": FRESH_DAYS,
        "style": _asset("page.css"),
        "age_script": _asset("age.js"),
        "plotted": script_json(plotted),
        "plotly": _plotly() if content.bands else "",
        "script": "\n".join(
            _asset(f"scripts/{name}.js") for name in _SHARED_SCRIPTS + _SECTION_SCRIPTS
        ),
    }


def _title(store: str) -> str:
    """The store's name, or its folder's where that says more. A URL may hold a password."""
    path = Path(store.partition("://")[2].rpartition("@")[2] if is_url(store) else store)
    return path.parent.name if path.stem == "codaflow" and path.parent.name else path.stem


def _whole_dates(text: str) -> Markup:
    """Escaped, with its dates marked so that no line breaks within one."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _plotly() -> str:
    """The library's script, found without the time that importing its package takes."""
    spec = find_spec("plotly")
    if not spec or not spec.origin:
        raise CodaflowError("The report needs plotly. Install it: pip install plotly.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
