"""The files of a folder, and what the store's index keeps of each.

An entry is ``[stamp, problem, [], {"headers": [...]}]``. It depends on no setting.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header
from codaflow.formats.correlations.reader import Reader
from codaflow.formats.files import File, Folder
from codaflow.sources.archive.layouts import label
from codaflow.storage.notes import Entries, FileIndex


def data_files(folder: Folder, under: str = "", store: str = "") -> Iterator[File]:
    """All but documents, scripts, images and stores."""

    def enters(path: str) -> bool:
        return not path.endswith((".zarr", "__MACOSX")) and f"{folder.location}/{path}" != store

    return (file for file in folder.walk(under, enters) if label(file.path, "auto") is not None)


def scan(folder: Folder, files: Iterable[File]) -> Entries:
    entries: Entries = {}
    with closing(Reader(folder)) as reader:
        for path, stamp in files:
            try:
                entries[path] = [stamp, None, [], {"headers": reader.describe(path)}]
            except UnreadableFileError as error:
                entries[path] = [stamp, str(error), [], {"headers": []}]
    return entries


def headers_of(entry: list[Any]) -> list[Header]:
    return [Header(*values) for values in entry[3]["headers"]]


def keep_only(index: FileIndex, files: Iterable[File]) -> Entries:
    """Drop the entries of files that have changed or gone. Returns the others."""
    stamps = dict(files)
    entries: Entries = {}
    for number, page in index.pages():
        kept = {
            path: entry
            for path, entry in page.items()
            if entry[0] == stamps.get(path) and "headers" in entry[-1]
        }
        if len(kept) < len(page):
            index.replace_page(number, kept)
        entries |= kept
    return entries
