"""``events/<band>``, with its subgroups ``unexplained`` and ``zones``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from codaflow.storage.arrays import create, write_coordinate
from codaflow.storage.replacement import replacing
from codaflow.storage.results.variables import Variable
from codaflow.storage.root import Root

Row = dict[str, Any]
"""One row of an event table, as plain data."""

TIME_UNITS = "milliseconds since 1970-01-01"
_STEP = {
    "step": Variable("change in dv/v at the onset, positive when faster"),
    "step_error": Variable("one standard deviation of step"),
}
# No units attribute: xarray would turn "days" into a timedelta.
_RECOVERY = Variable(
    "recovery time in days, until 1/e of the healing part is left; NaN if not resolved", None
)
_Q_VALUE = Variable("false-discovery rate among all tests", dtype="float64")


class _EventTable(NamedTuple):
    path: str
    dimension: str
    variables: dict[str, Variable]


TABLES = {
    "events": _EventTable(
        "",
        "event",
        {
            "origin_time": Variable("origin time in UTC", TIME_UNITS, "int64"),
            "latitude": Variable("latitude of the epicentre", "degrees_north", "float64"),
            "longitude": Variable("longitude of the epicentre", "degrees_east", "float64"),
            "depth": Variable("depth of the hypocentre", "km", "float64"),
            "magnitude": Variable("magnitude, as catalogued", dtype="float64"),
            "distance_km": Variable(
                "distance from the nearest station, or from events.centre", "km"
            ),
            **_STEP,
            "p_value": Variable(
                "probability of a step at least this clear by chance", dtype="float64"
            ),
            "q_value": _Q_VALUE,
            "significant": Variable("whether the event changed dv/v", None, "bool"),
            "recovery_days": _RECOVERY,
            "verdict": Variable("result of the test, or why there is no result", None, "str"),
            "merged_with": Variable(
                "the event whose step includes this one's, or -1", None, "int32"
            ),
            "blast": Variable("whether it was left out as an explosion", None, "bool"),
            "explosion_probability": Variable(
                "probability of an explosion, from the waveforms; NaN if not classified"
            ),
            "type": Variable("kind of event, as catalogued", None, "str"),
            "id": Variable("identifier of the event in the catalogue", None, "str"),
        },
    ),
    "unexplained": _EventTable(
        "/unexplained",
        "change",
        {
            "time": Variable(
                "start of the first time step that shows the change", TIME_UNITS, "int64"
            ),
            **_STEP,
            "p_value": Variable(
                "probability of a step at least this clear by chance, anywhere in the record",
                dtype="float64",
            ),
            "recovery_days": _RECOVERY,
        },
    ),
    "zones": _EventTable(
        "/zones",
        "relation",
        {
            "zone": Variable("number of the cell", None, "int64"),
            "longitude": Variable("western edge of the cell", "degrees_east", "float64"),
            "latitude": Variable("southern edge of the cell", "degrees_north", "float64"),
            "lag_days": Variable("days by which dv/v follows the zone", None, "int32"),
            "support": Variable("number of bins with both an event and an anomaly", None, "int32"),
            "eta": Variable("support divided by the number of bins"),
            "score": Variable("weighted similarity", None, "int32"),
            "p_value": Variable(
                "fraction of surrogates with at least this support", dtype="float64"
            ),
            "q_value": _Q_VALUE,
            "significant": Variable("whether q_value is at most 0.05", None, "bool"),
        },
    ),
}


def publish_events(
    root: Root, band: str, attributes: Mapping[str, Any], *tables: Mapping[str, Any]
) -> None:
    """Replace all ``TABLES`` at once, given in their order. Times are POSIX seconds."""
    with replacing(root) as replacement:
        staged = replacement.stage(f"events/{band}")
        for table, columns in zip(TABLES.values(), tables, strict=True):
            group, count = staged + table.path, len(columns["p_value"])
            root.set_attributes(group, {} if table.path else dict(attributes))
            write_coordinate(root, group, table.dimension, np.arange(count))
            for name, variable in table.variables.items():
                values = np.asarray(columns[name])
                values = np.rint(values * 1000) if variable.units == TIME_UNITS else values
                dtype = str if variable.dtype == "str" else variable.dtype
                sizes, about = {table.dimension: count}, variable.attributes
                array = create(root, f"{group}/{name}", sizes, dtype, [count], attributes=about)
                array[:] = values.astype(variable.dtype)
