"""Checking a schedule with the parser that Prefect will read it with."""

import re
from datetime import datetime
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any


def cron_problem(cron: str) -> str | None:
    """Why the schedule cannot be used, if it cannot.

    >>> cron_problem("0 2 * * *"), cron_problem("@daily"), cron_problem("0 2 30 2 *")
    (None, None, 'that date never comes')
    """
    fields = cron.split()
    if len(fields) > 5:
        # "0 0 2 * * *" is daily to most tools, and sixty times on the 2nd of a month to Prefect.
        return "it has more than five fields, and Prefect would read the sixth as seconds"
    if any(re.match(r"[rh]\b", field, re.IGNORECASE) for field in fields):
        return "Prefect does not accept random times"
    if not (croniter := _croniter()):
        return None  # a later Prefect has moved its parser, and checks when `serve` starts
    try:
        times = croniter(cron, datetime(2000, 1, 1))
    except ValueError:
        return "Prefect cannot read it"
    try:
        times.get_next(datetime)
    except ValueError:
        return "that date never comes"
    return None


@cache
def _croniter() -> Any:
    """Prefect's own copy of croniter, loaded alone: importing Prefect takes a second."""
    prefect = find_spec("prefect")
    assert prefect is not None
    file = Path(str(prefect.origin)).parent / "_vendor" / "croniter" / "croniter.py"
    spec = spec_from_file_location("prefect_croniter", file)
    if not (file.exists() and spec and spec.loader):
        return None
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.croniter
