"""The kinds of value that settings take."""

import os
import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from codaflow.core.arrays import DAY
from codaflow.formats.locations import is_url

_DURATION = re.compile(r"(\d+)\s*(d|days?|h|hours?|min|minutes?)", re.IGNORECASE)
_UNITS = {"d": DAY, "h": 3600, "m": 60}
_FIRST_OF_EVOLVING = 30 * DAY
_LONGEST_DURATION = 3660 * DAY


class Section(BaseModel):
    """A table of the file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


def seconds(duration: str) -> int:
    """The length of a duration such as ``"10d"``, ``"6h"`` or ``"30min"``.

    >>> seconds("6h")
    21600
    """
    match = _DURATION.fullmatch(duration.strip())
    length = int(match[1]) * _UNITS[match[2][0].lower()] if match else 0
    if not 0 < length <= _LONGEST_DURATION:
        raise ValueError(
            f'is "{duration}", but takes a duration such as "10d" or "6h", up to "3660d"'
        )
    return length


class Reference(NamedTuple):
    kind: Literal["first", "rolling", "evolving", "period", "all"]
    seconds: int = 0
    dates: tuple[date, date] | None = None

    def describe(self) -> str:
        """What dv/v is relative to."""
        length = f"{self.seconds / DAY:g} days"
        if self.dates:
            return f"the mean of {self.dates[0]} to {self.dates[1]}"
        return {
            "first": f"the mean of each pair's first {length} of valid data",
            "evolving": f"each pair's first {length} of valid data, following its waveform",
            "rolling": f"the {length} before each stack: a recent change, not the total",
            "all": "the mean of all valid data",
        }[self.kind]


def parse_reference(value: Any) -> Reference:
    """
    >>> parse_reference("first 30d").seconds
    2592000
    """
    if isinstance(value, Reference):
        return value
    words = value.lower().split(maxsplit=1) if isinstance(value, str) else []
    match words:
        case ["all"]:
            return Reference("all")
        case ["evolving"]:
            return Reference("evolving", _FIRST_OF_EVOLVING)
        case ["first" | "rolling" as kind, length] if _DURATION.fullmatch(length.strip()):
            return Reference("first" if kind == "first" else "rolling", seconds(length))
    if isinstance(value, list | tuple) and len(value) == 2:
        first, last = (parse_date(str(end)) for end in value)
        if last < first:
            raise ValueError(f"ends on {last}, before it starts on {first}")
        return Reference("period", dates=(first, last))
    raise ValueError(
        f'is {value!r}, but takes "evolving", "first 30d", "rolling 60d", "all" or '
        '["2020-01-01", "2020-06-30"]'
    )


def parse_date(text: str) -> date:
    """A date with the year first, the one order that cannot be misread."""
    try:
        year, month, day = re.split(r"[-/.]", text.strip())
        if len(year) == 4:
            return date(int(year), int(month), int(day))
    except ValueError:
        pass
    raise ValueError(f'has "{text}", which is not a date written as 2020-01-31')


def _duration(value: Any) -> str:
    seconds(str(value))
    number, unit = _DURATION.split(str(value).strip())[1:3]
    return f"{int(number)}{'min' if unit[0] in 'mM' else unit[0].lower()}"


def _location(value: str, info: ValidationInfo) -> str:
    if not value.strip():
        raise ValueError("is empty")
    if is_url(value) and not value.startswith("file://"):
        return value.rstrip("/")
    if info.field_name == "path" and info.data.get("kind") == "fdsn":
        return value  # a data centre's short name
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return os.path.normpath(folder / Path(value.removeprefix("file://")).expanduser())


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= span[0] < span[1]:
        raise ValueError(f"is [{span[0]:g}, {span[1]:g}], but takes [low, high] with low < high")
    return span


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"is {value!r}, but takes two numbers such as [0.1, 1.0]")
    return value


def _component(value: str) -> str:
    if not re.fullmatch("[ZNERT123]{2}", value.strip().upper()):
        raise ValueError(f'has "{value}", but a component is two of Z, N, E, R, T, 1, 2 and 3')
    return value.strip().upper()


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _without_repeats(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Duration = Annotated[str, BeforeValidator(_duration)]
Date = Annotated[date, BeforeValidator(lambda value: parse_date(str(value)))]
Location = Annotated[str, AfterValidator(_location)]
Range = Annotated[tuple[Number, Number], BeforeValidator(_two), AfterValidator(_rising)]
Component = Annotated[str, AfterValidator(_component)]
AnyCase = BeforeValidator(_lower)
OneOrMany = BeforeValidator(_listed)
Distinct = AfterValidator(_without_repeats)
Patterns = Annotated[tuple[str, ...], OneOrMany, Distinct]
