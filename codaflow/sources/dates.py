"""Ranges of days, and the days that data can be from."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from codaflow.config import Config


def is_plausible(day: date) -> bool:
    """A clock that has lost its time starts again from 1970, or jumps far ahead."""
    return date(1972, 1, 1) <= day <= datetime.now(UTC).date() + timedelta(1)


class Dates(NamedTuple):
    """An inclusive range of UTC days."""

    first: date = date.min
    last: date = date.max

    @classmethod
    def of(cls, config: Config) -> "Dates":
        return cls(config.source.start or date.min, config.source.end or date.max)

    def within(self, other: "Dates") -> "Dates":
        return Dates(max(self.first, other.first), min(self.last, other.last))

    def has(self, day: date, margin: int = 0) -> bool:
        return self.first.toordinal() - margin <= day.toordinal() <= self.last.toordinal() + margin


NO_DATES = Dates(date.max, date.min)
