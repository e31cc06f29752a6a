"""What an operator knows of the stations: ``[clock]`` and ``[[exclude]]``."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.config.values import Location, Patterns, Section, parse_date
from codaflow.core.arrays import DAY


def _moment(value: Any) -> date | datetime:
    """A whole day, or a time. A time without a zone is in UTC."""
    text = str(value).strip()
    if len(text) <= len("2020-01-31"):
        return parse_date(text)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f'has "{text}", which is not written as 2020-01-31T06:00:00') from None
    return time.replace(tzinfo=time.tzinfo or UTC)


Moment = Annotated[datetime | date, BeforeValidator(_moment)]


class Clock(Section):
    trusted: Patterns = Field(
        (),
        description="The stations whose clocks you know to be right. If there are none, codaflow "
        "assumes that most clocks are right.",
    )
    corrections: Location | None = Field(
        None,
        description="A table of known clock errors, which are removed before correlating. "
        "See [Stations](stations.md#what-you-know).",
    )


class Exclude(Section):
    """A period whose data you know to be bad. Write one such table for each period. Every time step
    that overlaps it is rejected as `excluded`, but its correlations stay in the store."""

    stations: Patterns = Field(
        ("*",), min_length=1, description="The stations to leave out, written as in `[source]`."
    )
    start: Moment | None = Field(
        None,
        description="The first date or time (UTC) to leave out. By default, the period has no "
        "start.",
    )
    end: Moment | None = Field(
        None,
        description="The last date or time (UTC) to leave out. A date includes its whole day. By "
        "default, the period has no end.",
    )

    @property
    def span(self) -> tuple[float, float]:
        """In POSIX seconds."""
        start = _timestamp(self.start, days=0) if self.start else -math.inf
        return start, _timestamp(self.end, days=1) if self.end else math.inf

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.span[1] <= self.span[0]:
            raise ValueError("ends before it starts. Swap start and end")
        if self.stations == ("*",) and not self.start and not self.end:
            raise ValueError("would leave out everything. Give stations, start or end")
        return self


def _timestamp(moment: date | datetime, days: int) -> float:
    """``days`` is added to a date, and not to a time."""
    if isinstance(moment, datetime):
        return moment.timestamp()
    return datetime(moment.year, moment.month, moment.day, tzinfo=UTC).timestamp() + days * DAY
