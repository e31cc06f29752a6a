"""Seismic velocity changes (dv/v) from ambient noise.

The names in ``__all__`` are the Python interface. Every module below this one is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from codaflow.errors import CodaflowError, RunError

__all__ = [
    "CodaflowError",
    "GRNNClassifier",
    "RunError",
    "Store",
    "correlate",
    "explain",
    "open_store",
    "run",
    "screen",
    "stretch",
    "to_stream",
]

_HOMES = {
    "GRNNClassifier": "codaflow.core.discrimination.grnn",
    "Store": "codaflow.storage.results.reader",
    "correlate": "codaflow.api.streams.correlating",
    "explain": "codaflow.api.explaining",
    "open_store": "codaflow.storage.results.reader",
    "run": "codaflow.api.running",
    "screen": "codaflow.api.on_arrays",
    "stretch": "codaflow.api.on_arrays",
    "to_stream": "codaflow.api.streams.writing",
}

if _TYPE_CHECKING:
    from codaflow.api.explaining import explain
    from codaflow.api.on_arrays import screen, stretch
    from codaflow.api.running import run
    from codaflow.api.streams.correlating import correlate
    from codaflow.api.streams.writing import to_stream
    from codaflow.core.discrimination.grnn import GRNNClassifier
    from codaflow.storage.results.reader import Store, open_store
else:
    # On demand, so that `codaflow --help` need not wait for xarray. Type checkers do not see
    # this, and so still catch a misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'codaflow' has no attribute {name!r}")
        return getattr(_import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
