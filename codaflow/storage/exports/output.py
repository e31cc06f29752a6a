"""What all exports share: text that stays text, and files that appear whole."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula.

    >>> spreadsheet_text("=A1"), spreadsheet_text("XX.A")
    ("'=A1", 'XX.A')
    """
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A place to write, which becomes ``path`` only if all goes well."""
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device must not be replaced
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_name(text: str) -> str:
    """Text as one harmless part of a path.

    >>> file_name("../XX.A")
    '_._XX.A'
    """
    return re.sub(r"^\.|[^\w.+=@-]", "_", text)
