"""Seismic velocity changes (dv/v) from ambient noise."""

from typing import TYPE_CHECKING, Any

from codaflow.errors import CodaflowError

if TYPE_CHECKING:
    from codaflow.storage.store.reader import open_store

__all__ = ["CodaflowError", "open_store"]


def __getattr__(name: str) -> Any:
    # On demand, so that `codaflow --help` need not wait for xarray.
    if name == "open_store":
        from codaflow.storage.store.reader import open_store

        return open_store
    raise AttributeError(f"module 'codaflow' has no attribute {name!r}")
