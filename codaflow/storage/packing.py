"""Arrays within JSON records."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.arrays import Floats


def as_text(values: NDArray[Any], kind: str) -> str:
    """Without their type and shape, which the reader must know."""
    return b64encode(values.astype(kind).tobytes()).decode()


def from_text(text: str, kind: str) -> NDArray[Any]:
    return np.frombuffer(b64decode(text), kind)


def packed(values: Floats, kind: str) -> list[Any]:
    """
    >>> unpacked(packed(np.array([1.5, np.nan]), "<f2"))
    array([1.5, nan], dtype=float32)
    """
    return [kind, list(values.shape), as_text(values, kind)]


def unpacked(record: list[Any]) -> Floats:
    kind, shape, text = record
    return from_text(text, kind).reshape(shape).astype(np.float32)
