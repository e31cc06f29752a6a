"""Telling a URL from a local path, and both from what is neither."""

import os

_LONGEST_NAME, _LONGEST_PATH = 255, 4000


def is_url(location: str) -> bool:
    return "://" in location


def as_location(value: object) -> str | None:
    """A caller's URL, or their path with ``~`` expanded. ``None`` if it can be neither.

    >>> as_location("s3://bucket/a"), as_location({"source": {}})
    ('s3://bucket/a', None)
    """
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text or len(text) > _LONGEST_PATH:
        return None
    if is_url(text):
        return text
    if any(len(name) > _LONGEST_NAME for name in text.split("/")):
        return None
    return os.path.expanduser(text)  # noqa: PTH111 (Path raises for a user who does not exist)
