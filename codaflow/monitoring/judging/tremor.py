"""Tremor, which moves dv/v without any change in the ground."""

from collections.abc import Sequence

import numpy as np

from codaflow.core.days import day_date
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.storage.results.noise import NoiseVerdicts

_PAUSE_DAYS = 1  # tremor that returns after so short a pause is the same episode


def tremor_spells(noise: NoiseVerdicts) -> list[Spell]:
    days, spells = np.flatnonzero(noise.tremor), []
    episodes = np.split(days, np.flatnonzero(np.diff(days) > _PAUSE_DAYS + 1) + 1)
    for episode in filter(len, episodes):
        first, last = noise.days[episode[0]], noise.days[episode[-1]]
        low, high = np.median(noise.tremor_hz[episode], axis=0).tolist()
        holds = noise.days[-1] - last <= _PAUSE_DAYS
        when = (
            f"since {day_date(first)}" if holds else f"from {day_date(first)} to {day_date(last)}"
        )
        text = (
            f"Tremor at {low:.2g}-{high:.2g} Hz {when}: the whole network records one source. "
            "Tremor can change dv/v without any change in the ground."
        )
        since, details = str(day_date(first)), {"range_hz": [low, high]}
        spells.append(
            Spell(Kind.TREMOR, "", text, since, first, last, holds, last, details=details)
        )
    return spells


def tremor_remark(tremors: Sequence[Spell], first: int, last: int, band: Sequence[float]) -> str:
    """For a change of dv/v on those days, which tremor can cause by starting or by ending."""
    for tremor in tremors:
        if tremor.first <= last and first <= tremor.last + _PAUSE_DAYS + 1:
            low, high = tremor.details["range_hz"]
            named = f"{low:.2g}-{high:.2g} Hz, which began on {tremor.since},"
            if low < band[1] and band[0] < high:
                return f" The tremor at {named} may explain it."
            return f" The tremor at {named} is outside this band."
    return ""
