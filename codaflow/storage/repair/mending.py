"""Putting a damaged store into a state from which an ordinary run makes what is missing."""

import uuid
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from codaflow.core.days import day_date
from codaflow.core.reasons import Reason
from codaflow.errors import StoreError
from codaflow.plurals import counted
from codaflow.storage.correlations.band import BandCorrelations, DayMark, spare_layout
from codaflow.storage.noise.days import PATH as NOISE_PATH
from codaflow.storage.noise.days import NoiseDays
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.records import Records
from codaflow.storage.repair.damage import find_damage
from codaflow.storage.replacement import withdraw
from codaflow.storage.results.groups import KINDS_BY_BAND, band_groups
from codaflow.storage.root import EMPTY_GROUP, Root

_METADATA = "zarr.json"
_WORK_BY_BLOCK = ("measurements", "settled")
_MOST_NAMED = 3


def mend(root: Root) -> list[str]:
    """Returns sentences on what was damaged. Only for the lock's holder, while no task runs."""
    damaged, notes = find_damage(root), []
    of_bands = defaultdict(list)
    for path in sorted(damaged, key=lambda path: path.count("/")):  # groups before their members
        match path.split("/"):
            case ["correlations", band, *inside] if inside:
                of_bands[band].append("/".join(inside))
            case parts:
                _drop_what_is_derived(root, parts)
    for band, files in of_bands.items():
        if days := _mend_band(root, band, files):
            listed = ", ".join(str(day_date(day)) for day in days[:_MOST_NAMED])
            notes.append(
                f"The correlations of {band} on {listed}{_more(days)} are computed again where "
                "the source still has their data. The others are now no_data."
            )
    if damaged:
        named = f"{', '.join(damaged[:_MOST_NAMED])}{_more(damaged)}"
        notes.insert(0, f"The store had {counted(len(damaged), 'damaged file')}: {named}.")
    return notes


def _more(items: Sequence[object]) -> str:
    return f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""


def _drop_what_is_derived(root: Root, parts: list[str]) -> None:
    match parts:
        case [kind, band, _, *_] if kind in KINDS_BY_BAND:
            group = f"{kind}/{band}"
            withdraw(root, band_groups(band) if group in band_groups(band) else [group])
        case ["clock" | "stations" | "noise" as group, *_]:
            withdraw(root, [group])
        case ["work", "index", page] if page != _METADATA:
            root.remove("/".join(parts))
        case ["work", "noise", kind, name]:
            _mend_noise(root, kind, name)
        case ["work", "noise", "zarr.json"]:
            root.write_file("/".join(parts), EMPTY_GROUP)
        case ["work", "layouts", band, _]:
            root.remove(f"work/layouts/{band}")
            if layout := root.group_attributes(f"correlations/{band}"):
                write_note(root, spare_layout(band), layout)
        case ["work", kind, band, block, *_] if kind in _WORK_BY_BLOCK:
            root.remove(f"work/{kind}/{band}" + ("" if block == _METADATA else f"/{block}"))
        case ["work", name, _, *_] if name not in (*_WORK_BY_BLOCK, "layouts", "staging"):
            root.remove(f"work/{name}")
        case [*_, "zarr.json"]:  # a group that only holds others
            root.write_file("/".join(parts), EMPTY_GROUP)


def _mend_noise(root: Root, kind: str, name: str) -> None:
    """The other days are kept, since their files may be gone."""
    path = f"{NOISE_PATH}/{kind}"
    if name == _METADATA:
        Records(root, path).restore()
        return
    if kind == "days":
        root.remove(f"{NOISE_PATH}/marks/{name}")
    root.remove(f"{path}/{name}")
    if kind == "marks":
        NoiseDays(root).restore_mark(int(name[2:]))


def _mend_band(root: Root, name: str, files: list[str]) -> list[int]:
    """Returns the days that have lost correlations."""
    path = f"correlations/{name}"
    if _METADATA in files:
        if (layout := read_note(root, spare_layout(path))) is None:
            raise StoreError(
                f"{root.url(path)}/{_METADATA} is damaged, and has no spare copy. Restore it from "
                "a backup, or remove its folder to correlate the band again."
            )
        root.write_file(f"{path}/{_METADATA}", EMPTY_GROUP)
        root.set_attributes(path, layout)
    if f"ledger/{_METADATA}" in files:
        root.write_file(f"{path}/ledger/{_METADATA}", EMPTY_GROUP)
    band, chunks = BandCorrelations(root, name), defaultdict(list)
    if not band.exists:  # it was being made
        root.remove(path)
        return []
    for file in files:
        folder, _, key = file.rpartition("/")
        chunks[_METADATA if key == _METADATA else folder].append(key)
    if chunks.keys() - {"correlation", "ledger/state", "ledger/days", "ledger/inputs"}:
        band.restore_grid()

    # The marks go first, so that a crash on the way leaves the damage to be found again.
    shards = {*chunks["correlation"], *chunks["ledger/state"]}
    days = {int(key.split(".")[3]) for key in shards}
    days |= {int(key[2:]) for key in chunks["ledger/days"] + chunks["ledger/inputs"]}
    for key in chunks["ledger/days"]:
        root.remove(f"{path}/ledger/days/{key}")
    for day in days:
        band.marks.write(day, _unfinished(band.marks.read(day)))
    for key in chunks["ledger/inputs"]:
        root.remove(f"{path}/ledger/inputs/{key}")
    for key in shards:
        root.remove(f"{path}/ledger/state/{key}")
        if key in chunks["correlation"]:
            root.remove(f"{path}/correlation/{key}")
        else:
            _vouch_for_what_is_there(root, band, *map(int, key.split(".")[1:4]))
    return sorted({int(key.split(".")[3]) for key in chunks["correlation"]})


def _unfinished(old: list[object] | None) -> DayMark:
    """A mark that fits no plan, so that the day is looked at and measured again."""
    mark = DayMark(*old) if old else DayMark("", 0, False, [])  # type: ignore[arg-type]
    return mark._replace(planned="", made_from=uuid.uuid4().int >> 65)


def _vouch_for_what_is_there(
    root: Root, band: BandCorrelations, component: int, shard: int, day: int
) -> None:
    """Sound correlations whose state is lost stay in use, until their source makes them again."""
    layout = band.layout
    slots = slice(shard * layout.shard, (shard + 1) * layout.shard)
    where = component, slots, layout.time_slice(range(day, day + 1))
    is_there = np.isfinite(root.array(f"{band.path}/correlation")[where]).all(axis=-1)
    state = np.expand_dims(is_there, -1) * np.array([1, 0, Reason.OK])
    root.array(f"{band.path}/ledger/state", writable=True)[where] = state
