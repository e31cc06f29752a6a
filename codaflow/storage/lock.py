"""One run at a time on a store."""

import fcntl
import json
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from codaflow.errors import StoreBusyError, StoreError
from codaflow.formats.files import filesystem
from codaflow.formats.locations import is_url
from codaflow.storage.fingerprint import fingerprint

_RENEWAL = 20.0  # s
_LEASE = 120.0  # s
_MOST_TRIES = 3
_PAUSE = 0.1  # s
_OVERTAKEN = (409, 412)  # how S3 refuses a conditional write
_NOT_IMPLEMENTED = 501


@contextmanager
def locked(location: str, *, wait: float = 0) -> Iterator[None]:
    """Hold a store, waiting up to ``wait`` seconds. The system frees a dead process's lock."""
    remote = is_url(location)
    base = Path(tempfile.gettempdir(), f"codaflow-{fingerprint(location)}") if remote else None
    path = f"{base or Path(location).resolve()}.lock"
    note = Path(f"{path}.holder")
    with ExitStack() as stack:
        try:
            # On a mounted volume, only the store's own folder may be writable.
            if remote or os.access(note.parent, os.W_OK) or not os.access(location, os.W_OK):
                note.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(path, timeout=wait))
                note.write_text(json.dumps(_holder()))
                stack.callback(note.unlink, missing_ok=True)
            elif Path(path).exists():  # release 0.1.0 knows no other lock
                stack.enter_context(_flocked(path, wait))
            if not remote and Path(location).is_dir():
                stack.enter_context(_flocked(location, wait))
        except Timeout:
            holder = {}
            with suppress(OSError, ValueError):
                holder = json.loads(note.read_text())
            raise _busy(location, holder) from None
        except OSError as error:
            raise StoreError(
                f"The store {location} cannot be written: {error.strerror}. Set store to a folder "
                "that you can write to."
            ) from None
        if remote:
            stack.enter_context(_leased(location))
        yield


@contextmanager
def _flocked(path: str, wait: float) -> Iterator[None]:
    """Lock a folder, or a file that need not be writable."""
    deadline = time.monotonic() + wait
    with ExitStack() as stack:
        descriptor = os.open(path, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise Timeout(path) from None
                time.sleep(_PAUSE)
                continue
            except OSError:  # NFS locks only what is open for writing
                is_folder = Path(path).is_dir()
                stack.enter_context(FileLock(f"{path}/.lock" if is_folder else path, timeout=wait))
            break
        yield


@contextmanager
def _leased(location: str) -> Iterator[None]:
    """Other machines are kept out of an object store by a note that is renewed."""
    system, root = filesystem(location)
    path, holder = f"{root}.lock", _holder()

    def note() -> bytes:
        return json.dumps({**holder, "renewed": time.time()}).encode()

    def keep_renewing() -> None:
        while not done.wait(_RENEWAL):
            with suppress(Exception):
                system.pipe_file(path, note())

    try:
        for remaining in reversed(range(_MOST_TRIES)):
            version, other = _read_lease(system, path)
            # On this machine, the local lock has already shown that the holder is dead.
            elsewhere = other and other["host"] != holder["host"]
            if elsewhere and time.time() - other["renewed"] < _LEASE:
                raise _busy(location, other)
            if _write_unless_changed(system, path, note(), version):
                break
            if not remaining:
                raise _busy(location, {})
    except StoreBusyError:
        raise
    except Exception as error:  # each remote file system has error classes of its own
        raise StoreError(f"The store {location} cannot be written: {error}.") from None
    done = threading.Event()
    renewing = threading.Thread(target=keep_renewing, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        with suppress(OSError):
            system.rm_file(path)


def _read_lease(system: Any, path: str) -> tuple[str | None, dict[str, Any]]:
    """Its version, ``None`` where there is no lease, and its holder."""
    try:
        version = system.info(path).get("ETag", "")
        return version, json.loads(system.cat_file(path))
    except FileNotFoundError:
        return None, {}
    except ValueError:
        return version, {}


def _write_unless_changed(system: Any, path: str, content: bytes, version: str | None) -> bool:
    """Whether it was written. Of two machines that found a lease free, S3 lets only one write."""
    if "s3" in system.protocol:
        condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
        try:
            system.pipe_file(path, content, **condition)
        except OSError as error:
            if version and isinstance(error, FileNotFoundError):
                return False
            answer = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {})
            if answer.get("HTTPStatusCode") in _OVERTAKEN:
                return False
            if answer.get("HTTPStatusCode") != _NOT_IMPLEMENTED:
                raise
        else:
            return True
    system.pipe_file(path, content)
    return True


def _holder() -> dict[str, Any]:
    since = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return {"process": os.getpid(), "host": socket.gethostname(), "since": since}


def _busy(location: str, holder: dict[str, Any]) -> StoreBusyError:
    who = " (process {process} on {host}, since {since})".format(**holder) if holder else ""
    return StoreBusyError(f"{location} is in use by another run{who}. Wait for it to end.")
