"""The reference of the Python interface, from its signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import codaflow
from tools.docs.markdown import table


def call(name: str, function: Callable[..., Any]) -> str:
    """The signature without its types."""
    given = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name != "self"]
    return f"{name}{inspect.Signature(bare)}".replace("'", '"')


def store_members() -> Iterator[tuple[str, Any]]:
    """Each public attribute of a store, as it is typed."""
    for name, member in vars(codaflow.Store).items():
        if not name.startswith("_"):
            yield call(name, member) if callable(member) else name, member


def blocks() -> Iterator[str]:
    for name in ("run", "open_store", "correlate", "screen", "stretch", "to_stream"):
        yield from _function(name)
    yield "### `Store`"
    yield _text(codaflow.Store)
    members = ((f"`{name}`", " ".join(_text(one).split())) for name, one in store_members())
    yield table(("member", "gives"), members)


def _function(name: str) -> Iterator[str]:
    function = getattr(codaflow, name)
    summary, *parts = re.split(r"\n\n(\w+)\n-+\n", _text(function))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    signature = textwrap.fill(call(f"codaflow.{name}", function), 96, subsequent_indent="    ")
    yield f"### `{name}`"
    yield f"```text\n{signature}\n```"
    yield summary
    for heading, column in (("Parameters", "parameter"), ("Raises", "raises")):
        entries = re.findall(r"(?m)^(\S.*)\n((?: .*\n?)+)", sections.get(heading, ""))
        rows = ((f"`{key}`", " ".join(meaning.split())) for key, meaning in entries)
        yield table((column, "meaning"), rows)


def _text(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").replace("``", "`")
