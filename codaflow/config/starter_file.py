"""The commented ``codaflow.toml`` that ``init`` writes."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple


class _Line(NamedTuple):
    """A setting with its default. An example is shown commented out unless it is proposed."""

    key: str
    value: Any
    comment: str = ""
    example: bool = False
    waveforms_only: bool = False


_NOTIFY = ["mailtos://user:${PASSWORD}@example.org"]
_SECTIONS: dict[str, list[_Line]] = {
    "source": [
        _Line("kind", "archive", "archive | fdsn | msnoise | correlations"),
        _Line("path", "data", "codaflow only reads from it"),
        _Line(
            "layout",
            "auto",
            "a pattern of paths; for waveforms also SDS, BUD, ...",
            waveforms_only=True,
        ),
        _Line("lags", None, "header | centred | one_sided | folded"),
        _Line("stations", ["*"], 'such as "NET.STA" or "AB*"'),
        _Line(
            "channels", ["*"], 'in order of preference, such as ["HH?", "BH?"]', waveforms_only=True
        ),
        _Line(
            "inventory",
            "stations.xml",
            "station metadata: StationXML, RESP, a table, ...",
            example=True,
        ),
        _Line("start", "2020-01-01", "earlier days are left out", example=True),
        _Line("connections", None, "simultaneous requests to the data centre, from all workers"),
        _Line("include_today", None, "true also fetches today's incomplete data"),
    ],
    "correlation": [
        _Line("components", ["ZZ"], "between stations"),
        _Line("single_station", [], 'within one station, such as ["ZZ", "EZ"]'),
        _Line("sampling_rate", 20.0, "Hz", waveforms_only=True),
        _Line("window", 1800.0, "s", waveforms_only=True),
        _Line("overlap", 0.0, "the fraction by which windows overlap", waveforms_only=True),
        _Line("max_lag", 120.0, "s", waveforms_only=True),
        _Line("step", "1d", 'or "6h", "1h", ...', waveforms_only=True),
        _Line("normalization", "clip", "or onebit, running_mean, none", waveforms_only=True),
        _Line("clip_level", 3.0, "in standard deviations of the window", waveforms_only=True),
        _Line("whitening", True, "false only applies a band-pass", waveforms_only=True),
        _Line("remove_response", None, "true converts the recordings to ground velocity"),
    ],
    "bands": [
        _Line("range", None, "Hz"),
        _Line("filter", None, "the number of the MSNoise filter"),
        _Line(
            "coda", (10.0, 50.0), "s; by default it follows from the band and the distance", True
        ),
        _Line("velocity", None, "km/s, of the slowest direct wave"),
        _Line("sides", None, "or both"),
        _Line(
            "by_frequency",
            True,
            "also measure dv/v at each frequency, with its depth",
            example=True,
        ),
    ],
    "dvv": [
        _Line("methods", ["joint", "fpc"], "the first is the main method; also mwcs, wavelet, dtw"),
        _Line("stacks", ["1d", "10d"], "moving stacks, each dated by its last day"),
        _Line("stacking", None, "or linear"),
        _Line("reference", "evolving", 'or "first 30d", ["2020-01-01", "2020-06-30"], "all"'),
        _Line("max_stretch", 0.02, "the largest dv/v that is searched for; 0.02 is 2 %"),
        _Line("max_offset", 1.0, "s; the largest time shift that is searched for in a pair"),
    ],
    "clock": [_Line("trusted", [], 'stations whose clocks you know to be right, as "NET.STA"')],
    "noise": [],
    "weather": [
        _Line(
            "file",
            "weather.csv",
            "to remove the effects of rain and temperature from dv/v",
            example=True,
        )
    ],
    "groups": [
        _Line(
            "summit",
            ["XX.S1", "XX.S2"],
            "each group gets its own mean dv/v and findings",
            example=True,
        )
    ],
    "map": [],
    "events": [
        _Line("catalog", "events.csv", "a file, or the URL of an FDSN event service", example=True),
        _Line("min_magnitude", 4.0, "smaller events are not tested against dv/v"),
        _Line("radius_km", 100.0, "the largest distance of an event from the nearest station"),
    ],
    "report": [_Line("output", "report.html", "each run updates it; false for no report")],
    "schedule": [_Line("cron", "0 2 * * *", "when `codaflow serve` runs, in UTC")],
    "alerts": [
        _Line("notify", _NOTIFY, "Apprise URLs; see `codaflow alerts test`", True),
        _Line("webhook", "https://example.org/hook", "receives each alert as JSON", example=True),
    ],
}
_SWITCHES = {"noise": "store noise levels, RSAM and tremor; delete this line to stop"}
_OFFERED = {"map": "map dv/v; this needs the stations' coordinates"}


def render_config(
    settings: Mapping[str, Any],
    bands: Mapping[str, Mapping[str, Any]],
    notes: Iterable[str],
    switched_on: Collection[str],
) -> str:
    """TOML for proposed settings, which go by dotted keys, and for tables that need no key."""
    kind = settings["source.kind"]
    lines = [f"# {' '.join(filter(str.isprintable, note.split()))}" for note in notes]
    lines += ["# Relative paths start from this file's folder.", "", 'store = "codaflow.zarr"']
    for section, known in _SECTIONS.items():
        if section in _OFFERED:
            lines += ["", f"{f'# [{section}]':<32} # {_OFFERED[section]}"]
            continue
        if section in _SWITCHES:
            if section in switched_on:
                lines += ["", f"{f'[{section}]':<32} # {_SWITCHES[section]}"]
            continue
        own = {
            key.partition(".")[2]: v for key, v in settings.items() if key.startswith(f"{section}.")
        }
        tables = {f"bands.{_key(name)}": band for name, band in bands.items()}
        for heading, values in (tables if section == "bands" else {section: own}).items():
            lines += ["", f"[{heading}]"]
            for line in known:
                value = values.get(line.key, line.value)
                is_proposed = kind == "correlations" and line.key in values
                applies = kind in ("archive", "fdsn") or not line.waveforms_only or is_proposed
                if value is not None and applies:
                    off = "# " if line.example and line.key not in values else ""
                    lines.append(f"{off + line.key + ' = ' + _toml(value):<32} # {line.comment}")
    return "\n".join(lines) + "\n"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    """JSON is TOML for the strings, numbers and lists that settings hold."""
    return re.sub("\x7f", r"\\u007f", json.dumps(value, ensure_ascii=False))
