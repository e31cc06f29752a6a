"""Reading ``codaflow.toml``, and saying plainly what is wrong with it."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from codaflow.config.correlation import DEFAULT_MAX_LAG
from codaflow.config.model import Band, Config
from codaflow.config.names import explain_unquoted_name
from codaflow.errors import ConfigError
from codaflow.formats.text import read_text

_LARGEST_FILE = 2**20
_SYNTAX_HINTS = {
    "^```": "Remove the lines of ``` that were copied with the settings.",
    "[“”‘’]": "Use straight quotes.",  # noqa: RUF001
    r'".*\\': "In a path, use / or put it in single quotes.",
    r"=\s*\d+,\d": "Write decimals with a point.",
    r"=\s*[+-]?\.\d": "Write a zero before the decimal point, as in 0.5.",
    r"=\s*[\d.]+\s*%": "Write a fraction, such as 0.5 for 50 %.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"""=\s*\[?\s*[^\s"'\[]*[A-Za-z/*]""": "Put text in double quotes.",
}
# Too unlike ours to be found by their spelling.
_MSNOISE_NAMES = {
    "windsorizing": "correlation.clip_level",
    "winsorizing": "correlation.clip_level",
    "corr_duration": "correlation.window",
}


def load_config(path: Path) -> Config:
    """The validated settings, with paths resolved from the file's folder."""
    return parse_config(settings_text(path), path)


def settings_text(path: Path) -> str:
    if not path.is_file():
        raise ConfigError(
            f"{path} is not a file. Write one with `codaflow init PATH`, or name one with --config."
        )
    return re.sub(r"(?m)^([^\"'\n]*)", _plain_spaces, read_text(path, _LARGEST_FILE))


def parse_config(text: str, path: Path) -> Config:
    """As if ``text`` were in the file at ``path``."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem = explain_unquoted_name(text) or _syntax_message(str(error), text)
        raise ConfigError(f"{path}: {problem}") from None
    try:
        config = Config.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problem = explain_unquoted_name(text) or explain_invalid(error)
        raise ConfigError(f"{path}: {problem}") from None
    config._file = str(path)
    correlation = config.correlation
    if not config.source.is_imported:
        for name in config.bands:
            rate, max_lag = correlation.sampling_rate, correlation.max_lag or DEFAULT_MAX_LAG
            config.check_band_fits(name, rate or 1e9, max_lag, "correlation.sampling_rate is")
    return config


def explain_invalid(error: ValidationError) -> str:
    """One sentence on the first thing that is wrong."""
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
    # A URL that stands in the wrong place may still be a secret.
    return re.sub(r"""://[^\s]*[^\s'",.\]}]""", "://...", _explain(first))


def _plain_spaces(match: re.Match[str]) -> str:
    """Text pasted from a page has no-break spaces, which TOML allows only within quotes."""
    return match[0].replace("\u00a0", " ")


def _syntax_message(problem: str, text: str) -> str:
    number = re.search(r"line (\d+)", problem)
    lines = text.split("\n")[: int(number[1])] if number else [""]
    line = lines[-1].strip()
    hint = next((hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)), "")
    quoted = f": {line[:80]}" if line and not _may_hold_secret(lines) else ""
    return f"not valid TOML: {problem}{quoted}. {hint}".strip()


def _may_hold_secret(lines: list[str]) -> bool:
    """Whether the last line has a URL, or may go on with a receiver from the lines above."""
    for line in reversed(lines):
        if re.search("://|webhook|notify", line, re.IGNORECASE):
            return True
        if re.match(r"\s*(\[+[\w.]+\]|[\w.]+\s+=)", line):
            return False
    return False


def _explain(error: ErrorDetails) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        return f"{key} is not a setting. Did you mean {_nearest_key(key)}?"
    if key == "bands" and error["type"] in ("missing", "too_short"):
        return "no band is set. Add one, such as [bands.low] with range = [0.1, 1.0]."
    if error["type"] == "missing":
        return f"{'[source] with its path' if key == 'source' else key} is missing. Add it."
    if error["type"] == "value_error":
        return f"{key} {error['ctx']['error']}.".strip()
    if error["type"] == "too_short":
        return f"{key} is empty. Give at least one value, or remove it for the default."
    is_secret = key in ("alerts", "alerts.notify", "alerts.webhook")
    subject = key if is_secret else f"{key} is {error['input']!r}, but"
    if error["type"] in ("model_type", "dict_type"):
        section = "bands.NAME" if key.startswith("bands") else key
        return f"{subject} must be a section. Write [{section}] above it."
    if error["type"] in ("bool_parsing", "bool_type"):
        return f"{subject} takes true or false."
    if error["type"] == "float_type" and re.fullmatch(r"'[\d.]+'", repr(error["input"])):
        return f"{subject} must be a number. Remove the quotes."
    expected = re.sub(r"^\w+ should", "should", error["msg"]).replace("tuple", "list")
    return f"{subject} {expected}."


def _nearest_key(key: str) -> str:
    section, _, name = key.rpartition(".")
    if name.lower() in _MSNOISE_NAMES:
        return _MSNOISE_NAMES[name.lower()]
    band = section if section.startswith("bands.") else "bands.NAME"
    known = [*_keys(Config), *(f"{band}.{field}" for field in Band.model_fields)]

    def closeness(candidate: str) -> float:
        its_section, _, its_name = candidate.rpartition(".")
        ratio = difflib.SequenceMatcher(None, name.lower(), its_name).ratio()
        return ratio + 0.2 * (its_section == section)

    return max(known, key=closeness)


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        tables = get_args(field.annotation) if get_origin(field.annotation) is tuple else ()
        for inner in (field.annotation, *tables):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from _keys(inner, f"{prefix}{name}.")
