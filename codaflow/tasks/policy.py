"""What all tasks share: no result cache, and retries only for faults that can pass."""

import errno
import os
from typing import Any

from prefect.cache_policies import NO_CACHE

_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EPERM, errno.EFBIG}


def is_transient(error: object) -> bool:
    """A network or a disk may recover; a full disk, a wrong setting or a bug will not."""
    if isinstance(error, OSError):
        return error.errno not in _LASTING
    # botocore's connection errors derive from nothing more general.
    return type(error).__name__.endswith(("ConnectionError", "TimeoutError", "ClosedError"))


def _should_retry(task: Any, task_run: Any, state: Any) -> bool:
    return is_transient(state.data)


def _delays() -> list[float]:
    text = os.environ.get("CODAFLOW_RETRY_DELAYS", "2,10,40")
    return [float(seconds) for seconds in text.split(",") if seconds.strip()]


RETRYABLE: dict[str, Any] = {
    "cache_policy": NO_CACHE,  # the store is the cache
    "persist_result": False,
    "retries": len(_delays()),
    "retry_delay_seconds": _delays(),
    "retry_condition_fn": _should_retry,
}
