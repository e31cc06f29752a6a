"""Origin times from one column, from two, or from a column for each part."""

import re
from datetime import UTC, datetime, tzinfo

import numpy as np

from codaflow.core.arrays import DAY, Bools, Floats
from codaflow.core.catalog import Times, posix_seconds
from codaflow.errors import TableError
from codaflow.formats.catalogs.headings import spaced, states_utc
from codaflow.formats.catalogs.sample import CLOCK, DATE, DATE_AND_CLOCK
from codaflow.formats.tables import Table
from codaflow.formats.tables.dates import states_zone
from codaflow.formats.tables.months import month_number
from codaflow.formats.time_zones import ABBREVIATIONS, parse_zone

_ZONES_IN_HEADINGS = {
    # Over a whole column, CET stands for the civil time, which includes summer time.
    r"\b(cet|mez)\b": "Europe/Berlin",
    **{rf"\b{name.lower()}\b": f"{hours:+}" for name, hours in ABBREVIATIONS.items()},
    r"(tarih|saat|zaman)\w* tsi?\b": "Europe/Istanbul",
    "北京|[臺台][北灣]": "+8",
    "日本時": "+9",
}
_LOCAL = re.compile(r"\b(local[e]?|lokal\w*|ortszeit|yerel|setempat|lt)\b|当地|現地")


def origin_times(
    table: Table, zone: tzinfo | None, remarks: list[str], mended: dict[int, str]
) -> tuple[Times, Bools]:
    """Times in UTC, and whether each has a time of day. ``mended`` goes by line.

    ``zone`` is that of the times which state none, in their cell or their heading.
    """
    cells = table.texts("time")
    # Beside a column for the day, five digits are a time of day and no count of days.
    dated = re.compile(
        rf"{DATE}|^\d{{9}}" if "day" in table.columns else f"{DATE}|{DATE_AND_CLOCK}"
    )
    whole_dates = sum(bool(dated.search(cell[:200])) for cell in cells)
    if "date" in table.columns or 2 * whole_dates > len(cells) or "year" not in table.columns:
        if "date" in table.columns:
            cells = list(map(_joined, table.texts("date"), _clock_cells(table)))
        local = table.with_cells(cells, "time").times("time")
        if "hour" in table.columns:
            at_midnight = local == local.astype("datetime64[D]")
            local = local + _duration(np.where(at_midnight, _clock_parts(table, mended), 0))
        _remark_on_numbers(cells, remarks)
    else:
        cells = _clock_cells(table)
        local = _from_parts(table, remarks, mended)
    seconds_apart = table.columns.get("second") == table.columns.get("time", -9) + 1
    if seconds_apart and "hour" not in table.columns:
        lacks_seconds = local == local.astype("datetime64[m]")
        seconds = table.numbers("second")
        local = local + _duration(np.where(lacks_seconds & (np.abs(seconds) < 61), seconds, 0))
    stated = np.array([states_zone(cell) for cell in cells], bool)
    timed = local != local.astype("datetime64[D]")
    clocks = zip(cells, table.texts("hour"), strict=True)
    written = np.array([bool(re.search(r":|\d{9}", cell) or hour) for cell, hour in clocks], bool)
    if count := np.sum(~timed & ~written):
        remarks.append(
            f"where the time of day is not given ({count:,} of the rows), 00:00 was taken"
        )
    # A bare historical date would only slip into the day, or the year, before.
    shifted = ~stated & ~np.isnat(local) & (timed | (local >= np.datetime64("1900")))
    if shifted.any() and (own := _zone(table, zone, remarks)) is not UTC:
        local[shifted] -= _duration(np.array([_offset(own, time) for time in local[shifted]]))
    if count := np.sum(local > np.datetime64("now") + np.timedelta64(1, "D")):
        remarks.append(f"{count:,} of its times are in the future. Check the year and the calendar")
    return local, timed | stated


def _remark_on_numbers(cells: list[str], remarks: list[str]) -> None:
    for pattern, meaning in (
        (r"\d{5}([.,]\d+| .*)?", "a spreadsheet's days from 1900"),
        (r"\d{9,10}([.,]\d+)?", "seconds from 1970"),
    ):
        if cells and re.fullmatch(pattern, cells[0]):
            remarks.append(f"its times are plain numbers, and were taken as {meaning}")


def _clock_cells(table: Table) -> list[str]:
    """The time column, with colons where it has only digits."""
    cells = table.texts("time")
    numbers = [cell for cell in cells if re.fullmatch(r"\d{1,8}(\.\d+)?", cell)]
    if 2 * len(numbers) <= sum(map(bool, cells)):
        return [_with_colons(cell, 6) if re.match(r"\d{6}(\.|$)", cell) else cell for cell in cells]
    plain = set(numbers)
    if all(cell.split(".")[0] == "0" for cell in plain) and max(map(len, plain)) > 4:
        # A spreadsheet keeps a time as a fraction of the day.
        times = {cell: np.datetime64(round(float(cell) * DAY * 1000), "ms") for cell in plain}
        return [str(times[cell])[11:] if cell in plain else cell for cell in cells]
    # Leading zeros are often lost, so the longest values tell hhmm, hhmmss and hhmmsscc apart.
    longest = int(np.percentile([len(cell.split(".")[0]) for cell in numbers], 90, method="higher"))
    if longest < 3 or (longest < 5 and any("." in cell for cell in plain)):
        return cells
    return [_with_colons(cell, longest + longest % 2) if cell in plain else cell for cell in cells]


def _with_colons(cell: str, width: int) -> str:
    """
    >>> _with_colons("93024.5", 6), _with_colons("411", 4), _with_colons("9302450", 8)
    ('09:30:24.5', '04:11:00.0', '09:30:24.50')
    """
    whole, _, fraction = cell.partition(".")
    if len(whole) > width:
        return cell
    digits = whole.zfill(width).ljust(6, "0")
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}.{digits[6:] + fraction or 0}"


def _joined(date: str, clock: str) -> str:
    if re.match(r"\d+[-/]\d+[-/]\d", clock) or re.match(
        r"\d.*\d{4}.* \d\d?:|\d{4}\.\d", clock[:60]
    ):
        return clock
    if not re.search(r"\d", clock):  # blank, or a word for it
        return date
    date = re.sub(r"[T ]0?0:00(:00(\.0+)?)?Z?$", "", date)  # a spreadsheet's date is a midnight
    if re.search(r"\d:\d", date) and re.match(CLOCK, clock):
        return date
    return f"{date} {clock}".strip()


def _from_parts(table: Table, remarks: list[str], mended: dict[int, str]) -> Times:
    """Month or day 0 is unknown and reads as 1. So does a day that the month does not have."""
    year, day = table.numbers("year"), table.numbers("day")
    cells = table.texts("month")
    numbers = {cell: str(month_number(cell) or cell) for cell in set(cells)}
    month = table.with_cells([numbers[cell] for cell in cells], "month").numbers("month")
    given = year[np.isfinite(year)]
    if len(given) and np.mean((given >= 0) & (given < 200)) > 0.9:
        short = int(np.flatnonzero((year >= 0) & (year < 200))[0])
        raise table.refuse(short, f"the year is {year[short]:g}. Write years with four digits.")
    known = (np.abs(year) <= 9999) & ~((month < 0) | (month > 12) | (month % 1 > 0))
    year, fraction = np.divmod(np.where(known, year, 0), 1)
    month = np.where(known & (month > 0), month, 0)
    if fraction.any():
        # Rounded, a decimal year near New Year may name the wrong one; the month tells.
        year = np.where(month > 0, np.round(year + fraction - (month - 0.5) / 12), year)
    months = ((year - 1970) * 12 + np.maximum(month, 1) - 1).astype("i8").astype("datetime64[M]")
    first = months.astype("datetime64[D]")
    impossible = (day < 0) | (day >= ((months + 1).astype("M8[D]") - first).astype(int) + 1)
    for row in np.flatnonzero(impossible & known):
        mended[table.lines[row]] = f"the month has no day {day[row]:g}"
    days = np.where(impossible | ~(day >= 1), 0, day - 1)
    year_length = ((months + 12).astype("M8[D]") - first).astype(int)
    day_of_year = table.numbers("day_of_year") if "month" not in table.columns else day * np.nan
    counted = (day_of_year >= 1) & (day_of_year < year_length + 1)
    seconds = np.where(counted, day_of_year - 1, days) * DAY + _clock(table, mended)
    decimal = (month == 0) & (fraction > 0) & ~counted
    seconds = np.where(decimal, fraction * year_length * DAY, seconds)
    if count := np.sum(known & ~decimal & ~counted & ((month == 0) | (day == 0) | np.isnan(day))):
        remarks.append(f"where the month or day is not given ({count:,} of the rows), 1 was taken")
    return np.where(known, first + _duration(seconds), np.datetime64("NaT", "us"))


def _clock(table: Table, mended: dict[int, str]) -> Floats:
    """Seconds since midnight."""
    if "hour" in table.columns:
        return _clock_parts(table, mended)
    cells = [_joined("1970-01-01", cell) for cell in _clock_cells(table)]
    return np.nan_to_num(posix_seconds(table.with_cells(cells, "time").times("time")))


def _clock_parts(table: Table, mended: dict[int, str]) -> Floats:
    """Seconds since midnight. An impossible part is dropped, with the smaller ones after it."""
    seconds, sound = np.zeros(len(table.rows)), np.ones(len(table.rows), bool)
    for part, length, limit in (
        ("hour", 3600, 25),
        ("minute", 60, 61),
        ("second", 1, 61),
        ("millisecond", 0.001, 1000),
    ):
        values = np.nan_to_num(table.numbers(part))
        for row in np.flatnonzero(sound & ((values < 0) | (values >= limit))):
            mended[table.lines[row]], sound[row] = f"there is no {part} {values[row]:g}", False
        seconds += np.where(sound, values, 0) * length
    return seconds


def _duration(seconds: Floats | float) -> np.typing.NDArray[np.timedelta64]:
    return np.asarray(np.rint(seconds * 1e6), "i8").astype("timedelta64[us]")


def _zone(table: Table, given: tzinfo | None, remarks: list[str]) -> tzinfo:
    """The zone of the times that state none: the heading's, the user's, or else UTC."""
    headings = [text for column in ("time", "date", "hour") if (text := table.heading(column))]
    for heading in headings:
        if stated := _zone_in_heading(heading):
            if given and given.utcoffset(datetime.now()) != stated.utcoffset(datetime.now()):
                remarks.append(
                    f'its heading "{heading}" states a time zone, so --time-zone was not used'
                )
            return stated
    if given:
        return given
    if local := [heading for heading in headings if _LOCAL.search(spaced(heading))]:
        raise TableError(
            f'{table.name} has local times, under "{local[0]}". Give their time zone with '
            "--time-zone, such as +08:00 or Asia/Tokyo."
        )
    remarks.append(
        "its times state no zone, and were taken as UTC. If that is wrong, set --time-zone"
    )
    return UTC


def _zone_in_heading(heading: str) -> tzinfo | None:
    if offset := re.search(r"(?i)(UTC|GMT) ?([+-]) ?((1[0-4]|0?\d)(:?[0-5]\d)?)", heading):
        return parse_zone(offset[2] + offset[3])
    if states_utc(heading):
        return UTC
    words = spaced(heading)
    return next(
        (parse_zone(z) for sign, z in _ZONES_IN_HEADINGS.items() if re.search(sign, words)), None
    )


def _offset(zone: tzinfo, time: np.datetime64) -> float:
    moment = time.item()  # a plain number outside the years that datetime has
    offset = zone.utcoffset(moment if isinstance(moment, datetime) else datetime(1000, 1, 1))
    return offset.total_seconds() if offset else 0.0
