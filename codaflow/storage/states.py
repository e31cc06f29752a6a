"""What a task has settled, kept for the next run as JSON that can run no code."""

import base64
import json
import struct
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.storage.arrays import read_bytes, write_bytes
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.root import Root

_HEADER = struct.Struct("<II")  # the form of a large state, and the length of its JSON
_FORM = 1


def write_state(root: Root, name: str, made_from: str, state: Any) -> None:
    """``state`` holds plain data, arrays and dataclasses."""
    plain = _plain(state, lambda array: base64.b64encode(array.tobytes()).decode())
    write_note(root, name, [made_from, plain])


def read_state(root: Root, name: str, made_from: str, classes: Sequence[type]) -> Any:
    """``None`` unless it was made from the same input. A state only saves work."""
    written_for, state = read_note(root, name, [None, None])
    if written_for != made_from:
        return None
    return _restored(state, {one.__name__: one for one in classes}, base64.b64decode)


def write_large_state(root: Root, name: str, made_from: str, state: Any) -> None:
    """For megabytes of arrays, which follow the JSON as they are."""
    packed: list[Any] = []
    size = 0

    def pack(array: NDArray[Any]) -> list[int]:
        nonlocal size
        packed.append(np.ascontiguousarray(array))
        size += array.nbytes
        return [size - array.nbytes, size]

    text = json.dumps([made_from, _plain(state, pack)], separators=(",", ":")).encode()
    write_bytes(root, f"work/{name}", b"".join([_HEADER.pack(_FORM, len(text)), text, *packed]))


def read_large_state(root: Root, name: str, made_from: str, classes: Sequence[type]) -> Any:
    content = memoryview(read_bytes(root, f"work/{name}"))
    if not content:
        return None
    form, length = _HEADER.unpack_from(content)
    text, packed = content[_HEADER.size :][:length], content[_HEADER.size + length :]
    written_for, state = json.loads(bytes(text)) if form == _FORM else (None, None)
    if written_for != made_from:
        return None
    return _restored(state, {one.__name__: one for one in classes}, lambda at: packed[slice(*at)])


def _plain(value: Any, pack: Callable[[NDArray[Any]], Any]) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, pack(value)]}
    if is_dataclass(value):
        parts = {field.name: _plain(getattr(value, field.name), pack) for field in fields(value)}
        return {"class": [type(value).__name__, parts]}
    if isinstance(value, dict):
        # As a list, which keeps their order.
        return {"items": [[key, _plain(one, pack)] for key, one in value.items()]}
    if isinstance(value, list | tuple):
        return [_plain(one, pack) for one in value]
    return value.item() if isinstance(value, np.generic) else value


def _restored(value: Any, classes: dict[str, type], unpack: Callable[[Any], Any]) -> Any:
    match value:
        case {"array": [dtype, shape, content]}:
            return np.frombuffer(unpack(content), dtype).reshape(shape).copy()
        case {"class": [name, parts]}:
            return classes[name](
                **{key: _restored(one, classes, unpack) for key, one in parts.items()}
            )
        case {"items": items}:
            return {key: _restored(one, classes, unpack) for key, one in items}
        case list():
            return [_restored(one, classes, unpack) for one in value]
    return value
