"""Short digests of whatever a stored unit was made from."""

import hashlib
import json
from typing import Any


def fingerprint(*parts: Any) -> str:
    """A digest of plain data that is the same in every process and on every machine.

    >>> fingerprint({"window": 1800.0}, ["a.mseed"])
    '13dd4ac409ef168b'
    """
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
