"""The errors that codaflow explains instead of showing a traceback."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class CodaflowError(Exception):
    """A wrong call, setting or input. The message names the cause and the remedy."""


class ConfigError(CodaflowError):
    """A setting is wrong, or does not fit the data."""


class SourceError(CodaflowError):
    """The source is missing, or holds nothing that can be used."""


class StoreError(CodaflowError):
    """The store is missing, busy or of a newer format, or lacks what was asked for."""


class UnreadableFileError(CodaflowError):
    """One file is damaged. The pipeline records this and goes on."""


class TableError(CodaflowError):
    """A table cannot be read, or could be read in two ways."""


class StoreBusyError(StoreError):
    """Another run holds the store."""


class RunError(CodaflowError):
    """Some of a run's work failed. The rest is stored, and another run tries again."""


class CallError(CodaflowError, TypeError):
    """The arguments of a call do not fit the function's parameters."""


def explains_wrong_calls(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Have a public function raise ``CallError`` for a missing, surplus or misspelt argument."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        from inspect import Parameter, signature  # `import codaflow` need not wait for it

        expected = signature(function)
        try:
            expected.bind_partial(*arguments, **keywords)  # a misspelling also leaves one missing
            expected.bind(*arguments, **keywords)
        except TypeError as error:
            forms: dict[object, str] = {
                Parameter.KEYWORD_ONLY: "{}=...",
                Parameter.VAR_KEYWORD: "**{}",
            }
            parameters = [one for one in expected.parameters.values() if one.name != "self"]
            names = [forms.get(one.kind, "{}").format(one.name) for one in parameters]
            raise CallError(
                f"{function.__name__}: {error}. Call it as {function.__name__}({', '.join(names)})."
            ) from None
        return function(*arguments, **keywords)

    return call
