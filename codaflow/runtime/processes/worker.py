"""What a local worker process does besides its tasks."""

import ctypes
import gc
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from codaflow.runtime.processes.unused import drop_events, hide_dask

_Result = TypeVar("_Result")
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from malloc.h
_stage = ""


def prepare_worker(uses_dask: bool, drops_events: bool) -> None:
    """The arguments say what the flow's process does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork has the command's handler
    _reuse_memory()  # before any thread starts
    _end_with_parent()
    if not uses_dask:
        hide_dask()
    if drops_events:
        drop_events()
    gc.freeze()


def in_stage(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A task's function, which first hands back the memory that an earlier stage has freed."""

    @wraps(function)
    def run(*arguments: Any, **options: Any) -> Any:
        return call_in_stage(name, function, *arguments, **options)

    return run


def call_in_stage(
    name: str, function: Callable[..., _Result], /, *arguments: Any, **options: Any
) -> _Result:
    _enter_stage(name)
    return function(*arguments, **options)


def _enter_stage(name: str) -> None:
    global _stage
    if name != _stage and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
    _stage = name


def _reuse_memory() -> None:
    """By default glibc hands each large array back, and faulting in the next costs as much as
    decoding into it. It also gives each of zarr's threads a heap that no other can reuse."""
    if tune := getattr(ctypes.CDLL(None), "mallopt", None):
        tune(_M_MMAP_MAX, 0)
        tune(_M_TRIM_THRESHOLD, 2**29)
        tune(_M_ARENA_MAX, 1)


def _end_with_parent() -> None:
    """An orphan would go on writing after the store's lock is free."""
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        multiprocessing.connection.wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
