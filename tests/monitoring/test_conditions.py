"""From the stations' daily conditions to spells."""

import numpy as np
import pytest

from codaflow.core.stations.conditions import Condition
from codaflow.monitoring.judging.conditions import condition_spells, never_seen
from codaflow.monitoring.judging.station_days import StationDays

CODES = {
    ".": Condition.OK,
    " ": Condition.NO_DATA,
    "f": Condition.FLAT,
    "n": Condition.NOISY,
    "?": Condition.UNCHECKED,
    "x": Condition.EXCLUDED,
}


def days(own, other=None, replaced=None):
    rows = [[CODES[day] for day in row] for row in (own, other or "." * len(own))]
    return StationDays(["X.A", "X.B"], 100, np.array(rows), replaced or {})


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (days("....ff"), []),
        (days("     ..."), []),
        (days("...fff"), ["X.A is flat since 1970-04-14. Its"]),
        (days("..ffff.."), ["X.A was flat from 1970-04-13 to 1970-04-16."]),
        (days("..fffxx"), ["X.A was flat"]),
        (days("..nnn?nn?"), ["X.A is noisy since 1970-04-13."]),
        (days("..n???"), []),
        (
            days("..nnn    "),
            ["X.A is silent since 1970-04-16. The source has no data for it. Its problems"],
        ),
        (days("..     ..", "..     .."), []),
        (days("....    ", replaced={"X.A": 104}), []),
        (days("..........    ", replaced={"X.A": 102}), ["X.A is silent"]),
    ],
)
def test_spells(record, expected):
    texts = [spell.text for spell in condition_spells(record, 3, [])]
    assert len(texts) == len(expected)
    assert all(map(str.startswith, texts, expected))


def test_a_station_that_is_named_but_never_seen(project):
    config = project.configure(source={"stations": ["A", "X.B", "X.C", "Y.*"]}).config
    assert [spell.station for spell in never_seen(config, days("..."))] == ["X.C"]
