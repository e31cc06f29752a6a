"""The findings that are open, from one run to the next."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from codaflow.monitoring.findings.finding import Finding, Kind, Spell
from codaflow.storage.fingerprint import fingerprint
from codaflow.storage.notes import read_note, write_note
from codaflow.storage.root import Root

RECENT_DAYS = 30
"""What began before that, and before the last run, opens no finding."""
LATE_DATA_DAYS = 10
DATES_TO_SHOW = 6
"""Where dates are sparse, a fault may need so many of them to show."""
_MOST_REMEMBERED = 500
_ID_LENGTH = 8


@dataclass
class Entry:
    id: str
    spell: Spell
    is_told: bool = False
    """Whether its alert was raised."""
    is_history: bool = False
    """Whether a backfill found it too old for an alert."""
    unacknowledged: tuple[float, str] = (0.0, "")
    """The spell's size and cause when a run last saw it unacknowledged."""

    @classmethod
    def of(cls, spell: Spell, *salt: object) -> "Entry":
        """The id follows from the spell, so that `status` and a later run give the same."""
        parts = spell.kind, spell.subject, spell.since, *sorted(spell.place), *salt
        identity = fingerprint(*parts)[:_ID_LENGTH]
        return cls(identity, spell, unacknowledged=(spell.size, spell.cause))

    def heir(self, spells: Sequence[Spell]) -> Spell | None:
        """Of several on its days, the one that began with it, or else one that holds."""
        same = [spell for spell in spells if spell.is_same(self.spell)]
        return max(same, key=lambda s: (s.since == self.spell.since, s.holds), default=None)

    def carried_on(self, spell: Spell, is_acknowledged: bool) -> "Entry":
        """It gets a new id if it has outgrown its acknowledgement."""
        size, cause = self.unacknowledged
        if is_acknowledged and (spell.size > 2 * size or spell.cause != cause):
            return Entry.of(spell, self.id)
        if not spell.last:  # it has no days of its own
            spell = replace(spell, since=self.spell.since or spell.since)
        seen = self.unacknowledged if is_acknowledged else (spell.size, spell.cause)
        return replace(self, spell=spell, unacknowledged=seen)

    def finding(self, acknowledged: Collection[str]) -> Finding:
        spell, is_known = self.spell, self.id in acknowledged
        return Finding(
            self.id, spell.kind, spell.station, spell.band, spell.since, spell.text, is_known
        )


class Ended(NamedTuple):
    entry: Entry
    how: Literal["closed", "passed"]
    """A spell has passed if it began and ended between two runs."""
    text: str


@dataclass
class Register:
    """Days are counted from 1970."""

    judged: str = ""
    """A fingerprint of the results and the settings that ``spells`` were found in."""
    spells: list[Spell] = field(default_factory=list)
    """What the results show of the recent days."""
    last_day: int | None = None
    """Of those results."""
    open: list[Entry] = field(default_factory=list)
    over: list[Spell] = field(default_factory=list)
    """So that none is reported twice."""
    alerted_before: list[Spell] = field(default_factory=list)
    """By release 0.1.0, until a run has judged the results."""
    alerts_raised: int = 0
    spacing: int = 1
    """The days from one date with data to the next."""

    def news_after(self, last_day: int) -> int:
        """Late data can show a change a few days back, but what is older is history."""
        late = max(LATE_DATA_DAYS, DATES_TO_SHOW * self.spacing)
        return min(self.last_day or last_day, last_day) - late

    def recent_after(self, last_day: int) -> int:
        return min(self.news_after(last_day), last_day - RECENT_DAYS)

    def update(
        self, of_runs: Sequence[Spell], last_day: int, acknowledged: Collection[str]
    ) -> list[Ended]:
        """Open a finding for each spell that holds, and close the others."""
        earlier, self.open, ended = list(self.open), [], []
        spells = [*of_runs, *self.spells]
        for spell in spells:
            if entry := next((one for one in earlier if one.heir(spells) is spell), None):
                earlier.remove(entry)
                ended += self._carry_on(entry, spell, entry.id in acknowledged)
            elif spell.holds and spell.is_news_after(self.recent_after(last_day)):
                is_told = any(spell.is_same(told) for told in self.alerted_before)
                self.open.append(replace(Entry.of(spell), is_told=is_told))
            elif spell.is_news_after(self.news_after(last_day)) and not self._is_over(spell):
                text = f"{spell.text} {spell.ending}".strip()
                ended.append(Ended(Entry.of(spell), "passed", text))
        ended += [_closed(entry, entry.spell) for entry in earlier]
        self._remember([one.entry.spell for one in ended])
        self.open.sort(key=lambda entry: list(Kind).index(entry.spell.kind))
        self.last_day = last_day or self.last_day
        if self.judged:
            self.alerted_before = []
        return ended

    def adopt(self, entry: Entry) -> None:
        """A finding that was opened while the store could not be written."""
        if not any(entry.spell.is_same(one.spell) for one in self.open):
            self.open.append(entry)

    def next_alert(self) -> int:
        self.alerts_raised += 1
        return self.alerts_raised

    def past(self) -> list[Entry]:
        """The recent spells that are no open finding, the latest first."""
        closed = [s for s in self.spells if not any(s.is_same(one.spell) for one in self.open)]
        closed.sort(key=lambda spell: -spell.first)
        return [Entry.of(_with_ending(spell)) for spell in closed]

    def _carry_on(self, entry: Entry, spell: Spell, is_acknowledged: bool) -> list[Ended]:
        if not spell.holds:
            return [_closed(entry, spell)]
        self.open.append(later := entry.carried_on(spell, is_acknowledged))
        if later.id == entry.id:
            return []
        return [Ended(entry, "closed", f"Replaced by finding {later.id}: {entry.spell.text}")]

    def _remember(self, spells: Sequence[Spell]) -> None:
        brief = [
            Spell(s.kind, s.subject, "", None, s.first, s.last, stations=sorted(s.place))
            for s in spells
            if s.last
        ]
        self.over = [*self.over, *brief][-_MOST_REMEMBERED:]

    def _is_over(self, spell: Spell) -> bool:
        return any(spell.is_same(known) for known in self.over)


_REGISTER = TypeAdapter(Register)


def read_register(root: Root) -> Register:
    if (stored := read_note(root, "register")) is not None:
        return _REGISTER.validate_python(stored)
    # Release 0.1.0 knew only what it had alerted. That must not be alerted again.
    old = read_note(root, "alerts", {})
    told = [
        Spell(Kind(kind), subject, "", None, *days)
        for kind, subject, *days in old.get("raised", [])
    ]
    return Register(last_day=old.get("checked_until"), over=told, alerted_before=told)


def write_register(root: Root, register: Register) -> None:
    write_note(root, "register", asdict(register))


def _with_ending(spell: Spell) -> Spell:
    """The text of a change in dv/v does not say by itself that the change is over."""
    if spell.kind in (Kind.DVV_CHANGE, Kind.DVV_TREND) and spell.ending:
        return replace(spell, text=f"{spell.text} {spell.ending}")
    return spell


def _closed(entry: Entry, spell: Spell) -> Ended:
    text = f"Finding closed: {entry.spell.text} {spell.ending}".strip()
    return Ended(replace(entry, spell=spell), "closed", text)
