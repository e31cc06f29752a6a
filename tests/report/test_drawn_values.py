"""Stale values, references, selections and axes, against what was put in."""

from datetime import date

import numpy as np
import pytest

from codaflow.report.data.choosing import QUICK, THOROUGH
from codaflow.report.data.gathering import gather
from codaflow.report.data.selection import Selection
from codaflow.report.data.series import Curve
from codaflow.report.figures.pair import draw_pair
from codaflow.report.figures.style import value_range
from codaflow.synthetic import pair_correlations
from tests.report.stores import BANDS, add_stations_and_noise, fake_store

LOW = {"low": BANDS["low"]}


def view_of(project, **selection):
    return gather(project.config, THOROUGH, selection=Selection(**selection)).bands[0].views[0]


def test_a_dead_station_has_no_colour_and_does_not_set_the_scale(dead):
    coasting = dead.store.dvv("low")["dvv"].sel(stack_length="10d", pair="XX.A:XX.D")[0, 0, -1]
    assert 100 * coasting == pytest.approx(-0.5, abs=0.1)
    change = view_of(dead).change
    np.testing.assert_allclose(change.value, [-0.1, -0.1, -0.1, np.nan], atol=0.05)
    assert change.limit < 0.16
    assert change.last_days[2:] == ["2024-01-30", "2024-01-22"]
    while_alive = view_of(dead, end=date(2024, 1, 22)).change
    np.testing.assert_allclose(while_alive.value, -0.5, atol=0.06)
    assert (while_alive.day, while_alive.note) == ("2024-01-22", "")


def test_a_stack_that_coasts_is_stale_from_its_second_day_without_data(dead):
    view = view_of(dead, stack="10d")
    curve = next(one for one in view.details if one.pair == "XX.A:XX.D").corrected
    assert np.flatnonzero(np.isfinite(curve.stale)).tolist() == list(range(23, 30))
    assert np.flatnonzero(np.isfinite(curve.value)).tolist() == list(range(23))
    assert view.pair_count.value[[21, 22]].tolist() == [6, 3]
    cc = dead.store.dvv("low")["cc"].sel(stack_length="10d")[0, 0, :, -1]
    alive = cc.sel(pair=["XX.A:XX.B", "XX.A:XX.C", "XX.B:XX.C"])
    assert view.cc[0].value[-1] == pytest.approx(float(alive.mean()), abs=1e-6)


@pytest.mark.slow
def test_the_network_is_stale_in_a_gap_and_an_unfinished_reference_is_said_to_be(project):
    traces = pair_correlations(np.zeros(14), np.zeros(14), rate=5)
    traces[8:12] = np.nan
    project.add_stacks("XX.A:XX.B", traces, rate=5).run()
    view = view_of(project)
    assert np.flatnonzero(np.isfinite(view.network[0].stale)).tolist() == [9, 10, 11]
    assert "not complete for 1 of 1 pair: it has 10 of the 30 valid days" in view.reference_note
    project.configure(dvv={"reference": ["2024-01-01", "2024-01-20"]}).run()
    assert "its period ends on 2024-01-20" in view_of(project).reference_note
    project.configure(dvv={"reference": "first 10d"}).run()
    assert view_of(project).reference_note == ""


@pytest.mark.slow
def test_the_reference_is_drawn_without_the_clock_errors_of_its_days(project):
    offsets = np.where(np.arange(12) % 2, 0.4, -0.4)
    noisy = pair_correlations(np.zeros(12), offsets, noise=0.1, rate=5)
    project.add_stacks("XX.A:XX.B", noisy, rate=5).configure(dvv={"reference": "first 8d"}).run()
    (detail,) = view_of(project, start=date(2024, 1, 11)).details
    drawn, half = detail.reference.values, len(detail.reference.values) // 2
    truth = pair_correlations(np.zeros(1), np.zeros(1), noise=0, rate=5)[0]
    lags = len(truth) // 2 + np.arange(-half, half + 1)
    # The reference may keep the clock of either half of the days.
    assert max(np.corrcoef(drawn, truth[lags + shift])[0, 1] for shift in (-2, 0, 2)) > 0.97
    assert np.corrcoef(noisy[:8].mean(axis=0), truth)[0, 1] < 0.95
    assert detail.windows == [(-50, -10), (10, 50)]
    assert len(detail.image) == len(detail.classic.value) == 2


def test_a_selection_is_the_stores_own_values(dead):
    dates = {"start": date(2024, 1, 10), "end": date(2024, 1, 15)}
    view = view_of(dead, method="classic", stack="1d", **dates)
    chosen = {
        "dvv_method": "classic",
        "stack_length": "1d",
        "time": slice(*map(str, dates.values())),
    }
    (curve,) = view.network
    np.testing.assert_allclose(curve.value, 100 * dead.store.network("low")["dvv"].sel(chosen)[0])
    stored = dead.store.dvv("low")["dvv"].sel(chosen).sel(pair=view.all_pairs.names)[0]
    np.testing.assert_allclose(view.all_pairs.curve.value, 100 * stored)
    assert view.all_pairs.names[0] == "XX.A:XX.B"  # the shortest
    assert view.all_pairs.names[-1] == "XX.A:XX.D"


def test_groups_with_other_days_are_aligned_by_their_dates(project):
    fake_store(project, stations=3, days=20, bands=LOW, rate=5)
    content = gather(add_stations_and_noise(project, stations=3, days=20).config, QUICK)
    days, noise = content.station_days, content.noise

    def dates_of(state):
        return days.time[days.state[1] == days.states.index(state)]

    assert dates_of("flat").tolist() == [content.stored[0].grid[7].item()]
    suspect = project.store.clock()["suspect"][1]
    np.testing.assert_array_equal(dates_of("suspect clock"), suspect["time"][suspect])
    assert str(noise.intervals[noise.stations[0].log_rsam.argmax()])[:10] == "2022-01-13"
    np.testing.assert_allclose(noise.stations[0].usual, -139.8, atol=0.2)
    # The stations recorded for two days after the last result.
    assert np.isnan(content.bands[0].views[0].change.value).all()


def test_classic_does_not_set_a_pairs_axis(measured):
    band = gather(measured.config, THOROUGH).bands[0]
    detail = band.views[0].details[0]
    detail.classic.value[5] = 1.9
    low, high = draw_pair(band, band.views[0], detail).axes[1].get_ylim()
    assert -0.7 < low < -0.3
    assert 0 < high < 0.4


@pytest.mark.parametrize(("error", "low"), [(5.0, -0.01), (0.2, -1.1)])
def test_a_value_with_a_huge_error_sets_the_axis_only_if_it_is_significant(error, low):
    curve = Curve("", None, np.r_[np.zeros(9), -1.0], np.r_[np.full(9, 0.01), error])
    assert value_range([curve])[0] == pytest.approx(low, abs=0.01)
