"""One finding for a change of dv/v, however many bands and components show it."""

from collections.abc import Sequence
from dataclasses import replace

from codaflow.monitoring.findings.finding import Spell


def one_for_each_change(spells: Sequence[Spell]) -> list[Spell]:
    groups: list[list[Spell]] = []
    for spell in sorted(spells, key=lambda one: (one.first, one.last)):
        if same := next((group for group in groups if _is_another_view(group, spell)), None):
            same.append(spell)
        else:
            groups.append([spell])
    return [_joined(group) for group in groups]


def _is_another_view(group: list[Spell], spell: Spell) -> bool:
    """Two changes in one series are two, however close they are."""
    series = {(one.band, one.details["component"]) for one in group}
    return any(map(spell.is_same, group)) and (spell.band, spell.details["component"]) not in series


def _joined(group: list[Spell]) -> Spell:
    """Of the series in which it still holds, the first speaks for all."""
    leader = next((spell for spell in group if spell.holds), group[0])
    others = sorted({str(spell.band) for spell in group} - {leader.band})
    bands = "bands" if len(others) > 1 else "band"
    also = f" It is also seen in the {bands} {', '.join(others)}." if others else ""
    last = max(spell.last for spell in group)
    return replace(
        leader, text=leader.text + also, first=group[0].first, last=last, latest_news=last
    )
