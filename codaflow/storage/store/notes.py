"""What runs remember between them: the index of source files, and named notes."""

import zlib
from typing import Any

from codaflow.storage.store.arrays import Records
from codaflow.storage.store.root import Root

_BUCKETS = 64


class FileIndex:
    """What each source file holds, so that an unchanged file is never opened to find out."""

    def __init__(self, root: Root) -> None:
        self._records = Records(root, "work/index")
        self._stored = self._records.read(range(_BUCKETS))
        self.entries = {k: v for bucket in self._stored.values() for k, v in bucket.items()}

    def save(self) -> None:
        buckets: dict[int, dict[str, Any]] = {number: {} for number in range(_BUCKETS)}
        for path, entry in self.entries.items():
            buckets[zlib.crc32(path.encode(errors="replace")) % _BUCKETS][path] = entry
        for number, bucket in buckets.items():
            if bucket != self._stored.get(number, {}):
                self._records.prepare(_BUCKETS)
                self._records.write(number, bucket)
        self._stored = buckets


def read_note(root: Root, name: str, default: Any = None) -> Any:
    return Records(root, f"work/{name}").read([0]).get(0, default)


def write_note(root: Root, name: str, content: Any) -> None:
    records = Records(root, f"work/{name}")
    records.prepare(1)
    records.write(0, content)
