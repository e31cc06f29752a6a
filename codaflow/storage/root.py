"""A store's root: its format version, and its groups and files by path."""

import json
import os
import shutil
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codaflow.errors import StoreError
from codaflow.formats.files import filesystem
from codaflow.formats.locations import is_url
from codaflow.storage.syncing import sync, write_synced

if TYPE_CHECKING:
    import zarr  # elsewhere on demand: a run with nothing to do needs only the metadata

FORMAT_VERSION = 1
EMPTY_GROUP = b'{"attributes": {}, "zarr_format": 3, "node_type": "group"}'
_METADATA = "zarr.json"


class Root:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        location = os.fspath(location)
        self.location = location if is_url(location) else str(Path(location).absolute())
        self._system, self._path = filesystem(self.location)

    def attributes(self) -> dict[str, Any]:
        """What the root records. Refuses what is not a store, or is one of a newer format."""
        found = self.group_attributes("")
        if found is None and not self._holds_files():
            raise StoreError(f"There is no store at {self.location} yet. Start `codaflow run`.")
        found = found or self.group_attributes("")  # a first run may have made it just now
        if found is None or not isinstance(found.get("format_version"), int):
            raise StoreError(
                f"{self.location} exists but is not a codaflow store. Set store to another folder."
            )
        if found["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"{self.location} has format version {found['format_version']}, written by "
                f"codaflow {found.get('codaflow_version')}. This codaflow reads only versions up "
                f"to {FORMAT_VERSION}. Upgrade codaflow."
            )
        return found

    def check(self) -> None:
        """Refuse a place that can be neither opened as a store nor made into one."""
        if self._holds_files() and not self._has_lost_its_record():
            self.attributes()

    def _has_lost_its_record(self) -> bool:
        """A store whose root metadata is blank, as after a power cut."""
        if not (self.has("") and self.has("work") and self.has("correlations")):
            return False
        try:
            self.group_attributes("")
        except StoreError:
            return True
        return False

    def prepare(self, settings: dict[str, Any]) -> None:
        """Create the store if need be, and record the settings in force."""
        self.check()
        if self._has_lost_its_record():
            self.write_file(_METADATA, EMPTY_GROUP)
        current = {"format_version": FORMAT_VERSION, "codaflow_version": version("codaflow")}
        self.set_attributes("", {**current, "settings": settings})

    def url(self, path: str) -> str:
        return f"{self.location}/{path}".rstrip("/")

    def has(self, path: str) -> bool:
        return bool(self._system.exists(self._at(path, _METADATA)))

    def group_attributes(self, path: str) -> dict[str, Any] | None:
        """The attributes of a group or array; ``None`` if it is not there."""
        try:
            return dict(json.loads(self._system.cat_file(self._at(path, _METADATA)))["attributes"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, KeyError):
            raise StoreError(
                f"{self.url(path)}/{_METADATA} is damaged. Start `codaflow run`, which repairs it."
            ) from None

    def set_attributes(self, path: str, attributes: dict[str, Any]) -> None:
        """Create or update a group that has one writer. Nothing is written if it is as wanted."""
        attributes = json.loads(json.dumps(attributes))
        self.require_group(path, attributes)
        if self.group_attributes(path) != attributes:
            import zarr

            zarr.open_group(self.for_writing(path), mode="r+", zarr_format=3).attrs.put(attributes)

    def require_group(self, path: str, attributes: dict[str, Any] | None = None) -> None:
        """Create a group with its parents, unless it is there. Many tasks may do so at once."""
        if self.has(path):
            return
        if path:
            self.require_group(path.rpartition("/")[0])
        import zarr

        # Another task may have been quicker. It wrote the same bytes, and wrote them whole.
        with suppress(zarr.errors.ContainsGroupError):
            zarr.create_group(self.for_writing(path), attributes=attributes)

    def array(self, path: str, *, writable: bool = False) -> "zarr.Array[Any]":
        import zarr

        if writable:
            return zarr.open_array(self.for_writing(path), mode="r+", zarr_format=3)
        return zarr.open_array(self.url(path), mode="r", zarr_format=3)

    def for_writing(self, path: str) -> Any:
        """What zarr is given to write to. An object store has synced when it answers."""
        if is_url(self.location):
            return self.url(path)
        from codaflow.storage.synced_store import SyncedStore

        return SyncedStore(self._at(path))

    def suspect(self, file: str) -> None:
        """Have the next run check a file, as it does all that have changed since the last."""
        if not is_url(self.location):
            with suppress(OSError):
                os.utime(self._at(file))

    def damaged(self, file: str) -> StoreError:
        """The error for a file that cannot be decoded. The next run will check that file."""
        self.suspect(file)
        return StoreError(f"{self.url(file)} is damaged. Start `codaflow run`, which repairs it.")

    def names(self, path: str) -> list[str]:
        """What lies directly in a group or an array."""
        try:
            return [name.rpartition("/")[2] for name in self._system.ls(self._at(path), False)]
        except FileNotFoundError:
            return []

    def contents(self, path: str, names: list[str]) -> dict[str, bytes]:
        """Those of an array's files that exist. An object store fetches many at once."""
        paths, whole = [self._at(path, name) for name in names], [None] * len(names)
        found = {}
        for name, content in zip(names, self._system.cat_ranges(paths, whole, whole), strict=True):
            if not isinstance(content, Exception):
                found[name] = content
            elif not isinstance(content, FileNotFoundError):
                raise content
        return found

    def chunks(self, path: str, names: list[str]) -> dict[str, bytes]:
        """As ``contents``, but decompressed. That costs a tenth of zarr's indexing."""
        from numcodecs import Blosc

        found, blosc = {}, Blosc()
        for name, content in self.contents(path, names).items():
            try:
                # Blosc trusts the length in its header.
                if int.from_bytes(content[12:16], "little") != len(content):
                    raise ValueError("its length is wrong")
                found[name] = blosc.decode(content)
            except (RuntimeError, ValueError):
                raise self.damaged(f"{path}/{name}") from None
        return found

    def remove(self, path: str) -> None:
        """The metadata goes first, so that what a crash leaves behind counts as absent."""
        for target in (self._at(path, _METADATA), self._at(path)):
            if self._system.exists(target):
                self._system.rm(target, recursive=True)
                if not is_url(self.location):
                    sync(Path(target).parent)

    def write_file(self, path: str, content: bytes) -> None:
        if is_url(self.location):
            self._system.pipe_file(self._at(path), content)
        else:
            write_synced(Path(self._at(path)), content)

    def move(self, source: str, target: str) -> None:
        """Move a group to a free place. An object store cannot rename, so there it is copied."""
        if is_url(self.location):
            self.copy(source, target)
            self.remove(source)
        else:
            Path(self._at(source)).rename(self._at(target))
            for path in (target, source):
                sync(Path(self._at(path)).parent)

    def copy(self, source: str, target: str) -> None:
        """Copy a group: on a disk as hard links, elsewhere with its metadata last."""
        if not is_url(self.location):
            shutil.copytree(self._at(source), self._at(target), copy_function=_link_or_copy)
            for folder, _, _ in os.walk(self._at(target)):
                sync(Path(folder))
            return
        prefix = self._at(source)
        names = [name.removeprefix(prefix + "/") for name in self._system.find(prefix)]
        for batch in ([name for name in names if name != _METADATA], [_METADATA]):
            origins = [self._at(source, name) for name in batch]
            self._system.copy(origins, [self._at(target, name) for name in batch])

    def _at(self, *parts: str) -> str:
        return "/".join(filter(None, (self._path, *parts)))

    def _holds_files(self) -> bool:
        try:
            names = self._system.ls(self._path, detail=False)
        except FileNotFoundError:
            return False
        except Exception as error:  # each remote file system has error classes of its own
            raise StoreError(f"The store at {self.location} cannot be reached: {error}.") from None
        # A crash during the very first write may leave zarr's temporary file.
        return any(not name.endswith((".partial", "/.lock")) for name in names)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
        sync(Path(target))
