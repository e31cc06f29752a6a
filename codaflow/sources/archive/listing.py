"""Finding the files that have come, changed or gone since the last run."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Bools, Ints
from codaflow.formats.files import Children, File, Folder
from codaflow.formats.locations import is_url
from codaflow.sources.archive import turns
from codaflow.sources.archive.summaries import path_key, rows_of, stamp_key, summarise
from codaflow.sources.dates import Dates
from codaflow.storage.notes import FileIndex

_PAST = "of a past year"  # an object store has no folders' times, so this stands in


class Listing:
    """One look at an archive. Each folder's stamp and number of files are kept for the next."""

    def __init__(
        self, folder: Folder, index: FileIndex, setup: str, dates: Dates, asked: Dates | None
    ) -> None:
        self._folder, self._index, self._setup = folder, index, setup
        self._is_remote = is_url(folder.location)
        self._rows, self._pages = rows_of(index.summaries(summarise))
        last = index.last_listing() or {}
        self._is_fresh = last.get("setup") != setup
        self._last_day = None if self._is_fresh else last["day"]
        self._turns = turns.Turns(self._rows, self._last_day, asked)
        self._may_change = self._turns.may_change(dates)
        self._are_urgent = self._may_change & self._turns.are_urgent(index.bad_files())
        self._are_kept = np.zeros(len(self._rows), bool)
        self._rows_in = _grouped(self._rows["folder"])
        self._before = {} if self._turns.takes_all else last["folders"]
        self._known_subfolders = defaultdict(list)
        for path in filter(None, self._before):
            self._known_subfolders[path.rpartition("/")[0]].append(path)
        self._now: dict[str, tuple[str | None, int]] = {}
        self._fetched: dict[str, Children] = {}

    def changes(
        self, enters: Callable[[str], bool], takes: Callable[[str], bool]
    ) -> Iterator[File]:
        """The files that need a new entry. At the end, their old ones and the lost are dropped.

        ``enters`` and ``takes`` say which folders and files the settings have a use for.
        """
        has_news = self._is_fresh
        for folder, stamp, children in self._folders(enters):
            rows = self._own_rows(folder)
            count = len(rows)
            if children is None:
                self._are_kept[rows] = True
            else:
                changed = list(self._changed_files(folder, stamp, children, takes))
                count = len(changed) + int(self._are_kept[rows].sum())
                has_news |= bool(changed)
                yield from changed
            self._now[folder] = stamp, count
        self._drop(~self._are_kept)
        is_new_day = self._turns.is_large and self._last_day != self._turns.day
        if has_news or is_new_day or not self._are_kept.all():
            listing = {"setup": self._setup, "day": self._turns.day, "folders": self._now}
            self._index.note_listing(listing)

    def _folders(
        self, enters: Callable[[str], bool]
    ) -> Iterator[tuple[str, str | None, Children | None]]:
        """Each folder with its stamp, and with what is in it unless that is as it was."""
        location, seen = self._folder.location, set()
        waiting = [("", os.path.realpath(location))]
        while waiting:
            folder, real = waiting.pop()
            if real in seen:  # a link has led here before
                continue
            seen.add(real)
            stamp = self._stamp(folder)
            children = self._children(folder, enters) if self._is_due(folder, stamp) else None
            yield folder, stamp, children
            below = children.folders if children else self._known_subfolders[folder]
            for path in sorted(filter(enters, below), reverse=True):
                place = f"{real}/{path.rpartition('/')[2]}"
                is_link = not self._is_remote and Path(place).is_symlink()
                waiting.append((path, os.path.realpath(place) if is_link else place))

    def _stamp(self, folder: str) -> str | None:
        if self._is_remote:
            return _PAST if self._turns.is_of_a_past_year(folder) else None
        return self._folder.folder_stamp(folder)

    def _has_changed(self, folder: str, stamp: str | None) -> bool:
        """The count shows where the index has lost a page."""
        old_stamp, count = self._before.get(folder, (None, None))
        return not stamp or stamp not in (old_stamp, _PAST) or count != len(self._own_rows(folder))

    def _is_due(self, folder: str, stamp: str | None) -> bool:
        rows = self._own_rows(folder)
        return (
            self._has_changed(folder, stamp)
            or self._turns.of_folder(folder)
            or self._turns.is_asked_for(folder)
            or bool(self._to_check(folder, stamp, rows).any())
        )

    def _to_check(self, folder: str, stamp: str | None, rows: Ints) -> Bools:
        """Which of a folder's known files are checked for a new size or time."""
        if self._turns.takes_all:
            return self._may_change[rows]
        if len(rows) > turns.SMALL_FOLDER:
            have_turn = self._turns.of_files(self._rows["path"][rows])
            return self._are_urgent[rows] | (self._may_change[rows] & have_turn)
        takes_all = self._has_changed(folder, stamp) or self._turns.of_folder(folder)
        return (self._may_change if takes_all else self._are_urgent)[rows]

    def _changed_files(
        self, folder: str, stamp: str | None, children: Children, takes: Callable[[str], bool]
    ) -> Iterator[File]:
        rows = self._own_rows(folder)
        # An object store's listing has told every stamp.
        checks = self._may_change[rows] if self._is_remote else self._to_check(folder, stamp, rows)
        known = dict(zip(self._rows["path"][rows].tolist(), range(len(rows)), strict=True))
        stamps, is_checked, kept = self._rows["stamp"][rows].tolist(), checks.tolist(), []
        for path, listed in children.files.items():
            at = known.get(path_key(path))
            if at is not None and not is_checked[at]:
                kept.append(at)
            elif found := listed or self._folder.stamp(path):
                is_same = at is not None and stamps[at] == stamp_key(found)
                if at is not None and is_same and (not self._is_fresh or takes(path)):
                    kept.append(at)
                else:
                    yield File(path, found)
        self._are_kept[rows[kept]] = True

    def _children(self, folder: str, enters: Callable[[str], bool]) -> Children:
        """An object store lists a whole tree in far fewer requests than folder by folder."""
        if self._is_remote and folder not in self._fetched and not self._may_skip_below(folder):
            self._fetched |= _by_folder(self._folder.walk(folder, enters), folder)
        return self._fetched.pop(folder, None) or self._folder.children(folder)

    def _may_skip_below(self, folder: str) -> bool:
        return any(
            (self._stamp(path) and not self._turns.is_asked_for(path)) or self._may_skip_below(path)
            for path in self._known_subfolders[folder]
        )

    def _own_rows(self, folder: str) -> Ints:
        return self._rows_in.get(path_key(folder), np.empty(0, int))

    def _drop(self, are_dropped: Bools) -> None:
        dropped = self._rows["path"][are_dropped]
        for number, places in _grouped(self._pages[are_dropped]).items():
            keys = set(dropped[places].tolist())
            page = self._index.page(number)
            kept = {path: entry for path, entry in page.items() if path_key(path) not in keys}
            self._index.replace_page(number, kept)


def _grouped(keys: NDArray[Any]) -> dict[int, Ints]:
    """The places of each key.

    >>> _grouped(np.array([7, 5, 5]))
    {5: array([1, 2]), 7: array([0])}
    """
    order = np.argsort(keys)
    ordered = keys[order]
    groups = np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)
    return {int(keys[places[0]]): places for places in groups if len(places)}


def _by_folder(files: Iterator[File], top: str) -> dict[str, Children]:
    folders = {top: Children([], {})}

    def children_of(folder: str) -> Children:
        if folder not in folders:
            folders[folder] = Children([], {})
            children_of(folder.rpartition("/")[0]).folders.append(folder)
        return folders[folder]

    for path, stamp in files:
        if path.startswith(f"{top}/") or not top:
            children_of(path.rpartition("/")[0]).files[path] = stamp
    return folders
