"""Finding the name of a band or a group that TOML misreads, because it has no quotes."""

import re
from collections.abc import Iterator

from codaflow.config.model import Band, Config

_HEADING = re.compile(r"\[+([^\[\]]*)\]+\s*(#.*)?")
_ASSIGNMENT = re.compile(r"([^=#\[]+)=\s*(.*)")
_INLINE_KEY = re.compile(r"[{,]([^{},=\[\]]+)=")
_BARE = re.compile(r"[A-Za-z0-9_-]+")
# A quote of any kind has hints of its own, and a URL may hold a password.
_NO_NAME = re.compile(r"""["'“”‘’]|://""")  # noqa: RUF001
_LONGEST = 80


def explain_unquoted_name(text: str) -> str | None:
    """For a file that was refused: the message about its first name that needs quotes.

    It reads the lines, since two such names can collide so that the file is no TOML at all.
    """
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        found: list[tuple[str, str, str]] = []
        if heading := _HEADING.fullmatch(line.strip()):
            section = _joined(heading[1])
            found += _in_heading(section)
        elif assignment := _ASSIGNMENT.fullmatch(line.strip()):
            found += _in_assignment(section, _joined(assignment[1]), assignment[2])
        for kind, name, quoted in found:
            if 0 < len(name) <= _LONGEST and not (_BARE.fullmatch(name) or _NO_NAME.search(name)):
                return (
                    f"line {number}: the {kind} name {name} needs quotes, because {_rule(name)}. "
                    f"Write {quoted}"
                )
    return None


def _in_heading(section: str) -> Iterator[tuple[str, str, str]]:
    """The kind of thing that is named, its name, and the line as it should be."""
    table, _, name = section.partition(".")
    # [bands.low.coda] and [bands.low.dvv] are settings in the wrong place, and no names.
    is_setting = name.rpartition(".")[2] in (*Band.model_fields, *Config.model_fields)
    if table == "bands" and not is_setting:
        yield "band", name, f'[bands."{name}"]'


def _in_assignment(section: str, key: str, value: str) -> Iterator[tuple[str, str, str]]:
    table, name = (section, key) if section else key.partition(".")[::2]
    if table not in ("bands", "groups"):
        return
    kind, before = table.removesuffix("s"), "" if section else f"{table}."
    if not name:
        for inner in map(_joined, _INLINE_KEY.findall(value)):
            yield kind, inner, f'"{inner}" = ...'
    elif table == "groups" or value.startswith("{"):
        yield kind, name, f'{before}"{name}" = ...'
    else:
        name, _, setting = name.rpartition(".")
        yield kind, name, f'{before}"{name}".{setting} = ...'


def _joined(key: str) -> str:
    """TOML allows spaces around a key's dots."""
    return ".".join(part.strip() for part in key.split("."))


def _rule(name: str) -> str:
    if "." in name:
        return "TOML reads a dot as the start of a table inside another table"
    return "TOML allows only A-Z, a-z, 0-9, _ and - in a name without quotes"
