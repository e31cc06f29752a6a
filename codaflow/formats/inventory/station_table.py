"""Tables of stations and channels, as people type them or as FDSN services write them."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from codaflow.core.arrays import Floats
from codaflow.core.catalog import posix_seconds
from codaflow.errors import TableError
from codaflow.formats.metadata import Epoch, Place
from codaflow.formats.tables import Table, parse_table, parse_table_bytes

# After the English headings come those of Spanish, Portuguese, French, Italian, German, Turkish,
# Indonesian, Japanese and Chinese. Of several that a table has, the first here is taken.
_HEADINGS = {
    "network": "net network_code red rede reseau rete netz netzwerk ag jaringan 台网 台网代码",
    "station": "sta station_code code sensor_code stn id station_name name station_id codigo "
    "codice kod kode istasyon_kodu kode_stasiun 観測点コード 台站代码 estacion estacao stazione "
    "istasyon stasiun 観測点 観測点名 台站 台站名 测站 測站 site",
    "location": "loc location_code",
    "channel": "cha chan channel_code canal canale kanal 通道",
    "latitude": "lat stla lat_deg latitude_deg latitud latitudine breite breitengrad enlem "
    "lintang 緯度 纬度",
    "longitude": "lon long lng stlo lon_deg longitude_deg longitud longitudine lange laenge "
    "langengrad boylam bujur 経度 经度 經度",
    "x": "easting x_m x_km utm_x utm_e utm_easting",
    "y": "northing y_m y_km utm_y utm_n utm_northing",
    "azimuth": "az cmpaz azimut azimute 方位角",
    "dip": "",
    "start": "start_time start_date on_date",
    "end": "end_time end_date off_date",
    "sample_rate": "sampling_rate",
}
_COLUMNS = {column: others.split() for column, others in _HEADINGS.items()}

_UNIT = re.compile(r"(?i)[(\[_ ]\s*(km|m|met(?:er|re)s?|ft|feet|°|deg\w*)\s*[)\]]?$")
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_SMALLEST_GRID = 5.0  # m; as degrees, this is a large network
_HOLDS_COORDINATE = re.compile(r"(?!\s*[#%]).*(?<![\d.])(\d+[.,]\d{3,}|\d{6,7})(?![\d.])")
_DECIMALS = re.compile(r"[.,](\d*[1-9])0*\D*$")


class NoStationTable(TableError):
    """Nothing in the text says which column is which."""


def workbook_epochs(content: bytes, name: str, note: Callable[[str], None]) -> list[Epoch]:
    return _epochs(parse_table_bytes(content, name, _COLUMNS), note)


def text_table_epochs(text: str, name: str, note: Callable[[str], None]) -> list[Epoch]:
    table = parse_table(text, name, _COLUMNS)
    epochs = _epochs(table, note)
    if not table.header:
        # There, a damaged first row looks like a title.
        for number, line in enumerate(text.split("\n")[: table.lines[0] - 1], 1):
            if _HOLDS_COORDINATE.match(line):
                raise TableError(
                    f"{name}, line {number}: a station needs a code and both coordinates. "
                    "If this line is a title, begin it with #."
                )
    return epochs


def _epochs(table: Table, note: Callable[[str], None]) -> list[Epoch]:
    if not table.header:
        table.columns = _columns_by_values(table)
    geographic = {"latitude", "longitude"} <= table.columns.keys()
    if "station" not in table.columns or not (geographic or {"x", "y"} <= table.columns.keys()):
        error = TableError if table.header and table.separator != " " else NoStationTable
        raise error(f"{table.name} needs a header with station, latitude and longitude.")
    if not table.rows:
        raise TableError(f"{table.name} lists no stations.")
    north, east, projected = (
        (table.degrees("latitude"), table.degrees("longitude"), False)
        if geographic
        else _grid(table, note)
    )
    azimuths, dips = table.numbers("azimuth"), table.numbers("dip")
    starts, ends = (posix_seconds(table.times(column)) for column in ("start", "end"))
    table.raise_problems()
    rates = np.zeros(len(table.rows))
    with suppress(TableError):  # only a data centre's channels need it, and say so
        rates = np.nan_to_num(table.numbers("sample_rate"))
    epochs = []
    for row, (network, station, location, channel) in enumerate(_codes(table)):
        if not station or np.isnan(north[row] + east[row]):
            raise table.refuse(row, "a station needs a code and both coordinates.")
        if not projected and (abs(north[row]) > 90 or abs(east[row]) > 360):
            raise table.refuse(
                row, f"{north[row]:g}, {east[row]:g} is not a valid latitude and longitude."
            )
        longitude = east[row] if projected else (east[row] + 180) % 360 - 180
        epochs.append(
            Epoch(
                network or None,
                station,
                location,
                channel.upper() or None,
                -math.inf if np.isnan(starts[row]) else float(starts[row]),
                math.inf if np.isnan(ends[row]) else float(ends[row]),
                Place(north[row], longitude, projected),
                None if np.isnan(azimuths[row]) else float(azimuths[row]),
                None if np.isnan(dips[row]) else float(dips[row]),
                rate=float(rates[row]),
                form="table",
            )
        )
    return epochs


def _codes(table: Table) -> list[tuple[str, str, str | None, str]]:
    """Each row's network, station, location and channel. A location of ``None`` fits any."""
    locations = table.texts("location")
    # A column that nobody filled in says nothing. Elsewhere, a blank is the blank code.
    is_filled = "location" in table.columns and (
        table.separator == "|" or any(0 < len(one) <= 2 for one in locations)
    )
    rows = []
    for network, name, location, channel in zip(
        table.texts("network"),
        table.texts("station"),
        locations,
        table.texts("channel"),
        strict=True,
    ):
        codes = name.split(".") if "." in name else [network, name]
        location, channel = [*codes[2:3], location][0], [*codes[3:4], channel][0]
        is_given = location or is_filled or len(codes) > 2
        rows.append((codes[0], codes[1], _location_code(location) if is_given else None, channel))
    return rows


def _location_code(text: str) -> str | None:
    """A spreadsheet turns 00 into 0, and some tables use the column for a place's name."""
    if len(text) > 8 or " " in text:
        return None
    return text.zfill(2) if text.isdigit() else text.strip("-")


def _grid(table: Table, note: Callable[[str], None]) -> tuple[Floats, Floats, bool]:
    """The columns y and x, and whether they are metres. MSNoise also keeps degrees under them."""
    north, east = table.numbers("y"), table.numbers("x")
    units = [match[1].lower() for one in "yx" if (match := _UNIT.search(table.heading(one)))]
    if units and units[0].startswith(("°", "deg")):
        return north, east, False
    if units:
        return north * _METRES.get(units[0], 1), east * _METRES.get(units[-1], 1), True
    if np.any(np.abs(north) > 90) or np.any(np.abs(east) > 360) or np.isnan(north + east).any():
        return north, east, True
    span = max(np.ptp(north), np.ptp(east))
    # A local grid starts at or near its stations, and no station on land is near 0°, 0°.
    from_origin = max(np.abs(north).min(), np.abs(east).min())
    remedy = (
        'Name the columns "x (m)" and "y (m)", "x (km)" and "y (km)", or longitude and latitude.'
    )
    if span < _SMALLEST_GRID:
        if from_origin < _SMALLEST_GRID and span:
            raise TableError(f"{table.name} gives no unit for x and y. {remedy}")
        return north, east, False
    decimals = _usual_decimals(table, "x", "y")
    if decimals < 2 or (decimals == 2 and from_origin < span):
        return north, east, True
    note(f"{table.name} gives no unit for x and y, which were read as degrees. {remedy}")
    return north, east, False


def _usual_decimals(table: Table, *columns: str) -> float:
    found = [_DECIMALS.search(cell) for column in columns for cell in table.texts(column)]
    return float(np.median([len(match[1]) if match else 0 for match in found]))


def _columns_by_values(table: Table) -> dict[str, int]:
    """Without a header: a code and two coordinates, if their values leave no doubt of the order."""
    if not table.rows:
        return {}
    has_network = all(
        len(row) > 3 and len(row[0]) <= 2 and re.fullmatch(r"\w*[^\W\d]\w*", row[1])
        for row in table.rows
    )
    codes = {"network": 0, "station": 1} if has_network else {"station": 0}
    first, second = len(codes), len(codes) + 1
    trial = replace(table, columns={"one": first, "other": second}, problems={})
    one, other = np.abs(trial.degrees("one")), np.abs(trial.degrees("other"))
    if np.isnan(one + other).mean() > 0.5:
        return {}
    if np.all(other[np.isfinite(other)] > 360):
        return codes | {"x": first, "y": second}  # as MSNoise writes UTM
    cells = trial.texts("one") + trial.texts("other")
    is_degrees = any(re.search(r"[.,]\d\d|[°NSEW]", cell) for cell in cells)
    if not is_degrees or np.nanmax([one, other]) > 360:
        return {}
    is_longitude = [
        bool(np.any(values > 90)) or any(re.search("^[EW]|[EW]$", c) for c in trial.texts(column))
        for column, values in (("one", one), ("other", other))
    ]
    if is_longitude[0] == is_longitude[1]:
        raise TableError(
            f"{table.name} needs a header with station, latitude and longitude: "
            "its values do not show which column is the latitude."
        )
    latitude, longitude = (second, first) if is_longitude[0] else (first, second)
    return codes | {"latitude": latitude, "longitude": longitude}
