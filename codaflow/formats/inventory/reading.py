"""Telling the format of each file of an inventory, and which files are no metadata."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from codaflow.errors import CodaflowError, SourceError, UnreadableFileError
from codaflow.formats.files import Folder
from codaflow.formats.inventory.obspy_formats import is_resp, resp_epochs, seed_epochs, xml_epochs
from codaflow.formats.inventory.poles_and_zeros import is_sacpz, sacpz_epochs
from codaflow.formats.inventory.station_table import (
    NoStationTable,
    text_table_epochs,
    workbook_epochs,
)
from codaflow.formats.locations import is_url
from codaflow.formats.metadata import Epoch, Metadata
from codaflow.formats.tables.workbooks import is_workbook
from codaflow.formats.text import decode

_DOCUMENT = re.compile(
    r"(?i)(read_?me|licen[cs]e|copying|change(s|log)|makefile)([-_ ]\w+)?(\.\w\w)?(\.txt)?"
    r"|thumbs\.db|desktop\.ini|~\$.*|.*~"
    r"|.*\.(md|rst|tex|log|pdf|html?|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|e?ps|km[lz]"
    r"|py|sh|m|ipynb|toml|ya?ml|ini|cfg|md5|sha\d+(sum)?)"
)
_METADATA_NAME = re.compile(
    r"(?i)station|inventory|resp\b|dataless|pzs?(\b|_)|\.([ct]sv|xml|seed)$"
)
_COORDINATES = re.compile(r"\d[.,]\d{2,}\D{1,4}\d+[.,]\d\d|\d ?°|\d{5}\W+\d{6}")


def read_inventory(location: str) -> Metadata:
    """The metadata in a file, or in every file of a folder."""
    parent, _, name = location.rpartition("/")
    is_folder = not is_url(location) and Path(location).is_dir()
    current = location
    try:
        if is_folder:
            folder, contents = Folder(location), []
            for file in folder.walk():
                if not _is_document(file.path.rpartition("/")[2]):
                    current = f"{location}/{file.path}"
                    contents.append((current, folder.read(file.path)))
        else:
            contents = [(location, Folder(parent or "/").read(name))]
    except (OSError, UnreadableFileError) as error:
        problem = (error.strerror or "it does not exist") if isinstance(error, OSError) else error
        raise SourceError(f"source.inventory, {current}, cannot be read: {problem}.") from None
    return _parse(tuple(contents), is_folder)


def parse_epochs(content: bytes, name: str) -> list[Epoch]:
    """The epochs in one file's bytes; ``name`` is for messages."""
    return _epochs(content, name, lambda _: None)


@lru_cache(maxsize=2)
def _parse(contents: tuple[tuple[str, bytes], ...], is_folder: bool) -> Metadata:
    epochs: list[Epoch] = []
    notes: list[str] = []
    for name, content in contents:
        try:
            epochs += _epochs(content, name, notes.append)
        except CodaflowError as error:
            if not is_folder:
                raise
            if not (isinstance(error, NoStationTable) and _is_prose(content, name)):
                raise type(error)(
                    f"{error} If it is not station metadata, move it out of the folder."
                ) from None
            notes.append(f"{name} holds no station metadata, and was skipped.")
    return Metadata(epochs, notes)


def _epochs(content: bytes, name: str, note: Callable[[str], None]) -> list[Epoch]:
    if content[:6].isdigit() and content[6:7] == b"V":
        return seed_epochs(content, name)
    if is_workbook(content):
        return workbook_epochs(content, name, note)
    text = decode(content, name)
    if not text.strip():
        raise SourceError(f"{name} is empty. Fix or replace it.")
    if text.lstrip().startswith("<"):
        return xml_epochs(text, name)
    if is_resp(text):
        return resp_epochs(text, name, note)
    if is_sacpz(text):
        return sacpz_epochs(text, name, note)
    return text_table_epochs(text, name, note)


def _is_document(name: str) -> bool:
    """A name such as RESP.XX.A..M or SACPZ.XX.A.--.LOG only ends like a document's."""
    return bool(_DOCUMENT.fullmatch(name)) and (name.count(".") < 4 or name.endswith("~"))


def _is_prose(content: bytes, name: str) -> bool:
    """Sentences, in a file that neither its name nor its numbers show to be damaged metadata."""
    if is_workbook(content) or _METADATA_NAME.search(name.rpartition("/")[2]):
        return False
    text = decode(content, name)
    return not _COORDINATES.search(text) and not text.lstrip().startswith(("*", "#\t", "##"))
