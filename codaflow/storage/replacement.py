"""Replacing published groups, so that no reader sees them half replaced.

Groups are built aside, in ``work/staging``, and then moved into place together. A marker file
stands while they move. Readers take no lock: they note each group's version before and after
they read, and read again if one has changed or was moving.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from codaflow.errors import StoreBusyError
from codaflow.formats.locations import is_url
from codaflow.storage.root import Root

_Result = TypeVar("_Result")
_STAGING = "work/staging"
_PAUSE = 0.05  # s
_PATIENCE_ON_DISK = 5.0  # s
_PATIENCE_REMOTE = 120.0  # s; an object store copies every chunk


class Replacement:
    """The groups that one task is building. No two tasks build the same group."""

    def __init__(self, root: Root) -> None:
        self.root = root
        self._paths: list[str] = []

    def stage(self, path: str, *, from_old: bool = False) -> str:
        """Where to build the group that will take the place of ``path``.

        With ``from_old`` it starts as a copy, so that unchanged chunks are not written again.
        """
        self.root.remove(_staged(path))
        self.root.require_group(_STAGING)
        self.root.require_group(path.rpartition("/")[0])
        if from_old:
            self.root.copy(path, _staged(path))
        self._paths.append(path)
        return _staged(path)

    def commit(self) -> None:
        for path in self._paths:
            self.root.remove(_staged(path, "old."))
        with _moving(self.root, self._paths):
            for path in self._paths:
                if self.root.has(path) and not is_url(self.root.location):
                    self.root.move(path, _staged(path, "old."))  # far quicker than removing it
                self.root.remove(path)
                self.root.move(_staged(path), path)
        for path in self._paths:
            self.root.remove(_staged(path, "old."))


@contextmanager
def replacing(root: Root) -> Iterator[Replacement]:
    """What is staged within the block takes its place at the end, if all went well."""
    replacement = Replacement(root)
    yield replacement
    replacement.commit()


def withdraw(root: Root, paths: Sequence[str]) -> None:
    """Remove published groups."""
    if any(map(root.has, paths)):
        root.require_group(_STAGING)
        with _moving(root, paths):
            for path in paths:
                root.remove(path)


def clear_staging(root: Root) -> None:
    """Remove what a killed task left behind. Only for the lock's holder, while no task runs."""
    for name in root.names(_STAGING):
        if name not in ("zarr.json", ""):
            root.remove(f"{_STAGING}/{name}")


def read_whole(root: Root, paths: Sequence[str], read: Callable[[], _Result]) -> _Result:
    """Call ``read`` until none of the groups at ``paths`` was replaced while it ran."""
    while True:
        before = _versions_at_rest(root, paths)
        try:
            result = read()
        except Exception:  # half of a group can fail in any way
            if _versions(root, paths) == before:
                raise
        else:
            if _versions(root, paths) == before:
                return result


def _staged(path: str, prefix: str = "") -> str:
    """A prefix, unlike a suffix, cannot turn one band's name into another's."""
    return f"{_STAGING}/{prefix}{path.replace('/', '.')}"


@contextmanager
def _moving(root: Root, paths: Sequence[str]) -> Iterator[None]:
    """After a failure the markers stay, because the groups may be half replaced."""
    for path in paths:
        root.write_file(_staged(path, "moving."), b"")
    yield
    for path in paths:
        root.remove(_staged(path, "moving."))


def _versions(root: Root, paths: Sequence[str]) -> list[Any] | None:
    """Each group's attributes, which hold its fingerprint. ``None`` while one of them moves."""
    versions = [root.group_attributes(path) for path in paths]
    staged = {f"{_STAGING}/{name}" for name in root.names(_STAGING)}
    return None if any(_staged(path, "moving.") in staged for path in paths) else versions


def _versions_at_rest(root: Root, paths: Sequence[str]) -> list[Any]:
    patience = _PATIENCE_REMOTE if is_url(root.location) else _PATIENCE_ON_DISK
    deadline = time.monotonic() + patience
    while (versions := _versions(root, paths)) is None:
        if time.monotonic() > deadline:
            raise StoreBusyError(
                f"A run is replacing the results in {root.location}, or was stopped while it did "
                "so. Wait for it to end, or start `codaflow run`."
            )
        time.sleep(_PAUSE)
    return versions
