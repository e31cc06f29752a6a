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
        _Line("path", "data", "never written to"),
        _Line("layout", "auto", "a pattern; for waveforms also SDS, BUD, ...", waveforms_only=True),
        _Line("lags", None, "header | centred | one_sided | folded"),
        _Line("stations", ["*"], 'such as "NET.STA" or "AB*"'),
        _Line("channels", ["*"], 'in order of choice, such as ["HH?", "BH?"]', waveforms_only=True),
        _Line("inventory", "stations.xml", "StationXML, RESP, a table, ...", example=True),
        _Line("start", "2020-01-01", "earlier days are left out", example=True),
        _Line("connections", None, "at a time to the data centre, whatever the workers"),
        _Line("include_today", None, "also fetch the part of today that exists"),
    ],
    "correlation": [
        _Line("components", ["ZZ"], "between stations"),
        _Line("single_station", [], 'such as ["ZZ", "EZ"]'),
        _Line("sampling_rate", 20.0, "Hz", waveforms_only=True),
        _Line("window", 1800.0, "s", waveforms_only=True),
        _Line("overlap", 0.0, "the fraction by which windows overlap", waveforms_only=True),
        _Line("max_lag", 120.0, "s", waveforms_only=True),
        _Line("step", "1d", 'or "6h", "1h", ...', waveforms_only=True),
        _Line("normalization", "clip", "or onebit, running_mean, none", waveforms_only=True),
        _Line("clip_level", 3.0, "standard deviations", waveforms_only=True),
        _Line("whitening", True, "false only applies a band-pass", waveforms_only=True),
        _Line("remove_response", None, "to ground velocity"),
    ],
    "bands": [
        _Line("range", None, "Hz"),
        _Line("filter", None, "MSNoise's number"),
        _Line("coda", (10.0, 50.0), "s; default from the band and each pair's distance", True),
        _Line("velocity", None, "km/s, of the slowest direct wave"),
        _Line("sides", None, "or both"),
        _Line("by_frequency", True, "also dv/v at each frequency, with its depth", example=True),
    ],
    "dvv": [
        _Line("methods", ["joint", "fpc"], "the main one first; also mwcs, wavelet, dtw"),
        _Line("stacks", ["1d", "10d"], "trailing windows, labelled with their last day"),
        _Line("stacking", None, "or linear"),
        _Line("reference", "evolving", 'or "first 30d", ["2020-01-01", "2020-06-30"], "all"'),
        _Line("max_stretch", 0.02, "the largest dv/v that is looked for"),
        _Line("max_offset", 1.0, "s; the fine search around the stations' clocks"),
    ],
    "clock": [_Line("trusted", [], 'stations with good time, "NET.STA"; default: most are right')],
    "noise": [],
    "weather": [_Line("file", "weather.csv", "to take rain and heat out of dv/v", example=True)],
    "groups": [_Line("summit", ["XX.S1", "XX.S2"], "a mean and findings of its own", example=True)],
    "map": [],
    "events": [
        _Line("catalog", "events.csv", "a file, or the URL of an FDSN event service", example=True),
        _Line("min_magnitude", 4.0, "of the events that are tested against dv/v"),
        _Line("radius_km", 100.0, "from the nearest station"),
    ],
    "report": [_Line("output", "report.html", "refreshed by each run; false for none")],
    "schedule": [_Line("cron", "0 2 * * *", "UTC; for `codaflow serve`")],
    "alerts": [
        _Line("notify", _NOTIFY, "Apprise URLs; see `codaflow alerts test`", True),
        _Line("webhook", "https://example.org/hook", "receives JSON", example=True),
    ],
}
_SWITCHES = {"noise": "noise levels, RSAM and tremor; remove this line for none"}
_OFFERED = {"map": "maps of dv/v; it needs the stations' coordinates"}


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
