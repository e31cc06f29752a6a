"""Which channels and days are fetched, and that no passing fault becomes a day's verdict."""

import io
import shutil
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest
from obspy.core.inventory import Response

from codaflow.core.days import day_number
from codaflow.errors import SourceError
from codaflow.formats.metadata import Metadata
from codaflow.report.data.stations import read_metadata
from codaflow.sources import open_source
from codaflow.sources.continuous import motions
from codaflow.sources.dates import Dates
from codaflow.sources.fdsn import source
from codaflow.sources.fdsn.source import DataCentre
from tests.servers import inventory_of, list_channel
from tests.sources.fdsn.support import asked, band, correlate, noise, stored
from tests.support import START

DAY_NUMBER = day_number(START)


@pytest.fixture
def long_ago(monkeypatch, project, centre):
    """The day is too old for its gaps to be asked for again."""
    monkeypatch.setattr(source, "_RECENT_DAYS", 0)
    project.configure(source={"start": START})


def as_in_the_first_release(project):
    marks = band(project).marks
    marks.write(DAY_NUMBER, marks.read(DAY_NUMBER)[:4])
    shutil.rmtree(project.folder / "codaflow.zarr/work/plans")


def channel_of_a(project):
    return band(project).inputs.read(DAY_NUMBER)["SY.A/Z"]["channels"]


def offer_hhz(centre, project, hours_of_bhz):
    project.configure(correlation={"sampling_rate": 4})
    centre.stream = noise("A", "HHZ", 3, rate=8) + noise("B", hours=24)
    if hours_of_bhz:
        centre.stream += noise("A", hours=hours_of_bhz)
    for station in centre.inventory[0]:
        for code, rate in {"HHZ": 8, "LHZ": 1, "HDZ": 8}.items():
            list_channel(station, code, rate)


@pytest.mark.parametrize(
    ("hours", "channel", "windows"), [(0, "HHZ", 18), (1, "HHZ", 18), (2, "BHZ", 12)]
)
def test_a_listed_channel_without_data_hides_no_other(project, centre, hours, channel, windows):
    offer_hhz(centre, project, hours)
    assert correlate(project) == [START]
    assert (channel_of_a(project), *stored(project)) == (channel, "ok", windows)
    assert asked(centre) == ["A/BHZ", "A/HHZ", "B/BHZ"]
    assert not correlate(project)


def test_the_preferred_channel_takes_over_when_its_data_comes(project, centre):
    offer_hhz(centre, project, 0)
    correlate(project)
    centre.stream += noise("A", hours=4)
    assert correlate(project) == [START]
    assert (channel_of_a(project), *stored(project)) == ("BHZ", "ok", 24)


@pytest.mark.parametrize(
    ("hours", "requests", "windows"), [(0, ["A/BHZ", "A/HHZ", "B/BHZ"], 18), (24, [], 144)]
)
def test_only_the_old_days_with_a_hidden_channel_are_fetched_again(
    project, centre, long_ago, hours, requests, windows
):
    offer_hhz(centre, project, hours)
    with patch.object(DataCentre, "_choose_with_alternatives", DataCentre.choose_inputs):
        correlate(project)
    as_in_the_first_release(project)
    assert stored(project)[0] == ("ok" if hours else "no_data")
    asked(centre)
    assert correlate(project) == ([] if hours else [START])
    assert (asked(centre), stored(project)) == (requests, ("ok", windows))
    assert (correlate(project), asked(centre)) == ([], [])


def test_a_garbled_answer_is_asked_for_again_at_once(project, centre):
    centre.stream[0].write(whole := io.BytesIO(), "MSEED")
    centre.faults = [408, b"", whole.getvalue()[:9000]]
    correlate(project)
    assert stored(project) == ("ok", 6)


def test_an_old_day_that_stayed_garbled_is_fetched_by_a_later_run(project, centre, long_ago):
    centre.faults = [b"<html>Down for maintenance</html>"] * 3
    correlate(project)
    assert stored(project) == ("unreadable", 0)
    assert correlate(project) == [START]
    assert stored(project) == ("ok", 6)
    asked(centre)
    assert (correlate(project), asked(centre)) == ([], [])


@pytest.fixture
def with_responses(project, centre):
    for station in centre.inventory[0]:
        station[0].response = Response.from_paz([], [], 1e9, output_units="COUNTS")
    project.configure(correlation={"remove_response": True})


def test_the_station_list_is_fetched_once_in_a_run(project, centre, with_responses):
    project.run()
    assert read_metadata(project.config).place("SY.A").north == 64
    assert (len(centre.station_requests), stored(project)) == (1, ("ok", 6))
    before = project.files("work/station_list")
    project.run()
    assert (len(centre.station_requests), project.files("work/station_list")) == (2, before)


def test_an_empty_station_list_loses_no_day(project, centre, with_responses):
    centre.station_faults = [204] * 3
    with pytest.raises(SourceError, match="lists no channel"):
        correlate(project)
    centre.station_faults = [204, b"<html>Busy</html>"]
    assert correlate(project) == [START]
    assert stored(project) == ("ok", 6)
    centre.station_faults = [204] * 3
    later = open_source(project.config)
    assert "its last list is used" in later.holdings({}, Dates()).problems[0].message
    assert later.metadata.place("SY.A").north == 64


def test_a_day_that_the_first_release_lost_to_an_empty_list_is_redone(
    project, centre, with_responses, long_ago
):
    def uninformed(settings, _, day, recipe, reader=motions.MotionReader):
        return reader(settings, Metadata(), day, recipe)

    with patch.object(motions, "MotionReader", uninformed):
        correlate(project)
    as_in_the_first_release(project)
    assert stored(project) == ("no_metadata", 0)
    assert correlate(project) == [START]
    assert stored(project) == ("ok", 6)
    as_in_the_first_release(project)
    assert not correlate(project)


def test_today_is_included_on_request_and_grows(project, centre):
    today = datetime.now(UTC).date()
    centre.stream = noise("A", day=today) + noise("B", day=today)
    centre.inventory = inventory_of(centre.stream)
    assert not correlate(project, today - timedelta(1))
    assert correlate(project.configure(source={"include_today": True})) == [today]
    centre.stream = noise("A", hours=2, day=today) + noise("B", hours=2, day=today)
    assert correlate(project) == [today]
    assert stored(project, today) == ("ok", 12)
