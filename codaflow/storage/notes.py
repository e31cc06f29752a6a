"""What runs remember between them: the index of source files, and named notes."""

from collections.abc import Callable, Iterator
from typing import Any, Self

from codaflow.core.arrays import batches
from codaflow.storage.records import Records
from codaflow.storage.root import Root

Entries = dict[str, Any]
"""What is known of some files, by path: each one's stamp, problem, contents and details."""

_FILES_PER_PAGE = 4096
_SUMMARIES_AT_ONCE = 16


class FileIndex:
    """What each source file holds, so that an unchanged file is never opened to find out.

    The entries are kept in pages, each with a summary. A daily run reads the summaries and the
    last pages. Nothing is written until the ``with`` block ends.
    """

    def __init__(self, root: Root) -> None:
        self._root, self._pages = root, Records(root, "work/index")
        self._stored_summaries = Records(root, "work/index_summaries")
        self._numbers = self._pages.numbers()
        self._added: Entries = {}
        self._changed: dict[int, Entries] = {}
        self._new_summaries: dict[int, Any] = {}
        self._listing: Any = None

    def add(self, _: object, entries: Entries) -> None:
        """Take in files that are on no page, such as those of a scan."""
        self._added.update(entries)

    def page(self, number: int) -> Entries:
        if number in self._changed:
            return self._changed[number]
        # A data centre once kept its first day here, which is no entry.
        return {k: one for k, one in self._pages.read(number, {}).items() if isinstance(one, list)}

    def pages(self) -> Iterator[tuple[int, Entries]]:
        self._place_added()
        return ((number, self.page(number)) for number in self._numbers)

    def replace_page(self, number: int, entries: Entries) -> None:
        self._changed[number] = entries
        self._new_summaries.pop(number, None)

    def summaries(self, summarise: Callable[[Entries], Any]) -> Iterator[tuple[int, Any]]:
        """Of each page in turn. Those that are missing or out of date are made by ``summarise``."""
        self._place_added()
        for part in batches(len(self._numbers), _SUMMARIES_AT_ONCE):
            numbers = self._numbers[part]
            stored = self._stored_summaries.read_many(set(numbers) - self._changed.keys())
            for number in numbers:
                if number not in stored and number not in self._new_summaries:
                    self._new_summaries[number] = summarise(self.page(number))
                yield number, stored.get(number) or self._new_summaries[number]

    def bad_files(self) -> list[str]:
        """Those that the last run named. Some damage shows only when samples are decoded."""
        return list(read_note(self._root, "problems", {}))

    def last_listing(self) -> Any:
        return read_note(self._root, "listing")

    def note_listing(self, listing: Any) -> None:
        """It is stored after the pages, so it never vouches for a file that they lack."""
        self._listing = listing

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Keep what was found, even if the run was stopped, and free the memory."""
        self._place_added()
        # In rising order: a file that moves to the last page is never on two.
        for number, page in sorted(self._changed.items()):
            if page != self._pages.read(number):
                self._stored_summaries.remove(number)
                self._pages.prepare()
                self._pages.write(number, page)
        for number, summary in self._new_summaries.items():
            self._stored_summaries.prepare()
            self._stored_summaries.write(number, summary)
        if self._listing is not None:
            write_note(self._root, "listing", self._listing)
        self._changed, self._new_summaries, self._listing = {}, {}, None

    def _place_added(self) -> None:
        """In order of time, so that a day's files share a page."""
        added, self._added = self._added, {}
        paths = sorted(added, key=lambda path: (_last_day(added[path]), path))
        number = max(self._numbers, default=0)
        while paths:
            page = self.page(number)
            if room := max(_FILES_PER_PAGE - len(page), 0):
                self.replace_page(number, page | {path: added[path] for path in paths[:room]})
                self._numbers = sorted({*self._numbers, number})
                del paths[:room]
            number += 1


def _last_day(entry: list[Any]) -> int:
    _, _, contents, details = entry
    return int(max((day for _, _, day, _ in contents), default=details.get("day", 0)))


def read_note(root: Root, name: str, default: Any = None) -> Any:
    return Records(root, f"work/{name}").read(0, default)


def write_note(root: Root, name: str, content: Any) -> None:
    records = Records(root, f"work/{name}")
    records.prepare(1)
    records.write(0, content)
