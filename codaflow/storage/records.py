"""Numbered JSON records, each written whole or not at all, as a zarr array of strings."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8

from codaflow.formats.files import Folder
from codaflow.storage.arrays import create
from codaflow.storage.root import Root

_MOST_RECORDS = 200_000
_MOST_READ_SINGLY = 64


class Records:
    """A record is one chunk. Reading or writing it by its key takes a tenth of zarr's time."""

    def __init__(self, root: Root, path: str) -> None:
        self._root, self._path = root, path

    def prepare(self, count: int = _MOST_RECORDS) -> None:
        if not self._root.has(self._path):
            self._root.require_group(self._path.rpartition("/")[0])
            self._create(count, keep_chunks=False)

    def restore(self) -> None:
        """Write the metadata again, and keep the records."""
        self._create(_MOST_RECORDS, keep_chunks=True)

    def _create(self, count: int, *, keep_chunks: bool) -> None:
        sizes = {f"{self._path.rpartition('/')[2]}_": count}
        create(self._root, self._path, sizes, str, [1], keep_chunks=keep_chunks)

    def read(self, number: int, default: Any = None) -> Any:
        return self._read([f"c.{number}"]).get(number, default)

    def numbers(self) -> list[int]:
        names = self._root.names(self._path) if self._root.has(self._path) else []
        return sorted(int(name[2:]) for name in names if name[2:].isdigit())

    def read_many(self, numbers: Iterable[int]) -> dict[int, Any]:
        return self._read([f"c.{number}" for number in numbers])

    def read_all(self) -> dict[int, Any]:
        """For thousands of small records, and only for the holder of the store's lock.

        They are kept in one bundle too, so only those written since are read one by one.
        """
        files = Folder(self._root.url(self._path)).walk() if self._root.has(self._path) else ()
        stamps = {int(name[2:]): stamp for name, stamp in files if name[2:].isdigit()}
        bundle = Records(self._root, f"work/bundles/{self._path.replace('/', '-')}")
        found = {n: record for n, stamp, record in bundle.read(0, []) if stamps.get(n) == stamp}
        others = self.read_many(stamps.keys() - found.keys())
        found = dict(sorted((found | others).items()))
        if len(others) > _MOST_READ_SINGLY:
            bundle.prepare(1)
            bundle.write(0, [[number, stamps[number], record] for number, record in found.items()])
        return found

    def remove(self, number: int) -> None:
        self._root.remove(f"{self._path}/c.{number}")

    def write(self, number: int, record: Any) -> None:
        text = json.dumps(record, separators=(",", ":"), sort_keys=True)
        if self._texts([f"c.{number}"]).get(number) != text:
            strings = VLenUTF8().encode(np.array([text], object))
            self._root.write_file(f"{self._path}/c.{number}", Blosc("zstd", 1).encode(strings))

    def _read(self, keys: list[str]) -> dict[int, Any]:
        if not self._root.has(self._path):
            return {}
        return {number: json.loads(text) for number, text in self._texts(keys).items()}

    def _texts(self, keys: list[str]) -> dict[int, str]:
        texts, strings = {}, VLenUTF8()
        for key, content in self._root.chunks(self._path, keys).items():
            try:
                texts[int(key[2:])] = strings.decode(content)[0]
            except ValueError:
                raise self._root.damaged(f"{self._path}/{key}") from None
        return texts
