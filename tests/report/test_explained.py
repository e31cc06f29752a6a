"""The model, its terms and the residual on the page and in the figure, against what was put in."""

from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.findings.register import Register
from codaflow.report.answers import all_answers
from codaflow.report.data.choosing import QUICK
from codaflow.report.data.explained import gather_explained
from codaflow.report.data.gathering import gather
from codaflow.report.data.selection import EVERYTHING, Selection
from codaflow.report.data.stored import StoredBand
from codaflow.report.encoding import script_json
from codaflow.report.page import write_report
from codaflow.storage.root import Root
from codaflow.tasks.work.explanations import publish_explanation
from tests.report.stores import BANDS, add_explained, fake_store
from tests.report.test_browser import axis_range, plotted
from tests.support import Project

LOW, DAYS = {"low": BANDS["low"]}, 100  # from 2022-01-08 to 2022-04-17
SUMMARY = "A model of precipitation explains 80 % of the variance."
WELL = "<b>well</b> $1$"
SPELL = {"onset": "2022-03-19", "seen": "2022-03-29", "last": "2022-04-07"}
SPELL |= {"component": "ZZ", "size": -0.001, "error": 0.0002, "ongoing": False}
DROP = {"origin_time": "2022-03-09T12:00:00Z", "drop": -0.002, "drop_error": 0.0001}
DROP |= {"component": "ZZ", "recovery_days": None}


def made_up(days=DAYS, waiting=5, judged_from=50):
    """30 days in sample with a gap in them, a pause, judged days, and some without weather."""
    day = np.arange(days)
    terms = {"constant": 1e-3 + 0 * day, "heat": 0.0 * day, WELL: 1e-6 * day}
    terms["water"] = np.where(day < days - waiting, 1e-3 * np.sin(day / 9), np.nan)
    dvv = np.where(day == 10, np.nan, 1e-3 * np.cos(day / 7))
    model = sum(terms.values())
    cases = {"no_data": day == 10, "not_judged": day < judged_from}
    cases["awaiting_weather"] = np.isnan(model)
    return terms | {
        "dvv": dvv,
        "model": model,
        "residual": dvv - model,
        "residual_error": 2e-4 + 0 * (dvv - model),
        "score": 0.0 * day,
        "in_sample": day < 30,
        "verdict": np.select(list(cases.values()), list(cases), "quiet"),
    }


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """Each test writes the group that it needs."""
    return fake_store(Project(tmp_path_factory.mktemp("explained")), 3, DAYS, bands=LOW, rate=5)


def explained(project, selection=EVERYTHING):
    band = StoredBand(Root(project.config.store), "low", project.config, selection)
    return gather_explained([band], pages=1)["low"]


def periods(panels):
    """Each kind's days, from the start of the first to the end of the last."""
    noon = np.timedelta64(12, "h")
    return {
        kind.label: [
            (str(start + noon)[5:10], str(stop - noon)[5:10])
            for start, stop in zip(kind.starts, kind.stops, strict=True)
        ]
        for kind in panels.periods
    }


def ground(project):
    return all_answers(gather(project.config, QUICK), project.config)["ground"]


def test_the_answer_on_the_ground_leads_with_the_open_changes(base):
    def change(text, day, ending=""):
        return Spell(Kind.DVV_CHANGE, "", text, None, day, day, not ending, ending=ending)

    register = Register(spells=[change("Older.", 10), change("Newer.", 20, "It is over.")])
    register.update([], 21, ())
    content = gather(base.config, QUICK)
    content.status.findings = [entry.finding(()) for entry in register.open]
    content.status.past_findings = [entry.finding(()) for entry in register.past()]
    answer = all_answers(content, base.config)["ground"]
    assert answer.lines[:2] == ["Older.", "Earlier: Newer. It is over."]


def test_each_component_has_its_own_values_marks_and_sentence(base):
    both = {"EN": made_up(waiting=0), "ZZ": made_up()}
    add_explained(base, "low", both, f"EN: Little. ZZ: {SUMMARY}", [SPELL], [DROP])
    other, own = explained(base)
    assert (other.summary, other.panels.spells, other.panels.drops) == ("Little.", [], [])
    assert own.summary == SUMMARY
    assert [term.label for term in own.panels.terms] == [WELL, "water"]
    np.testing.assert_allclose(own.panels.residual.value, 100 * both["ZZ"]["residual"], atol=1e-6)
    assert periods(own.panels) == {
        "training period": [("01-08", "02-06")],
        "not tested": [("02-07", "02-26")],
        "no weather data yet": [("04-13", "04-17")],
        "slow change": [("03-19", "04-07")],
    }
    assert "-0.200 % ± 0.010 %" in own.panels.drops[0].text
    assert ground(base).lines[0] == (
        "Slow changes are not tested from 2022-04-13 on: there is no weather data yet (low ZZ)."
    )

    part = explained(base, Selection(date(2022, 3, 25), date(2022, 4, 2)))[1].panels
    assert periods(part) == {"slow change": [("03-25", "04-02")]}
    assert (len(part.dvv.time), len(part.spells), part.drops) == (9, 1, [])
    assert explained(base, Selection(date(2023, 1, 1)))[1].panels is None


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, ""),
        ({"judged_from": DAYS}, "yet: too few days have passed since the training period"),
        ({"days": DAYS - 3}, "after 2022-04-14: no run has modelled the later days"),
    ],
)
def test_why_slow_changes_are_not_tested(base, changes, reason):
    add_explained(base, "low", {"ZZ": made_up(waiting=0, **changes)}, SUMMARY)
    assert explained(base)[0].untested == reason


@pytest.mark.slow
def test_an_old_store_and_a_short_record_have_no_figure_and_claim_no_test(project, cli):
    fake_store(project, 3, 12, bands=LOW, rate=5)
    assert "no run has fitted a model" in ground(project).lines[0]
    assert "no model of dv/v yet" in cli("plot", "explained").err

    publish_explanation(project.config, "low", None, [], "1", of_groups=False)
    answer, refusal = ground(project), cli("plot", "explained")
    assert (answer.level, answer.headline) == ("good", "No change found up to 2022-01-19")
    assert answer.lines[0] == "Slow changes are not tested yet: the record is too short."
    assert (refusal.status, "12 values in 12 days" in refusal.err) == (2, True)
    assert not Path("figures").exists()


@pytest.mark.slow
def test_the_figure_has_the_chosen_dates(base, cli):
    add_explained(base, "low", {"ZZ": made_up()}, SUMMARY, [SPELL], [DROP])
    cli("plot", "explained", "--start", "2022-02-20", "--output", "a.svg", "--config", base.file)
    text = " ".join(ElementTree.parse("a.svg").getroot().itertext())
    wanted = (SUMMARY, WELL, "water", "not tested", "no weather data yet", "detected", "drop")
    assert [one for one in wanted if one not in text] == []
    assert [one for one in ("heat", "training period", "Jan") if one in text] == []
    gap = ("--start", "2022-01-18", "--end", "2022-01-18")
    assert "for these dates" in cli("plot", "explained", *gap, "--config", base.file).err


@pytest.mark.slow
def test_twenty_years_of_many_bands_share_a_fixed_size(base):
    add_explained(base, "low", {"ZZ": made_up(7305)}, SUMMARY)
    bands = 4 * [StoredBand(Root(base.config.store), "low", base.config)]
    [one] = gather_explained(bands, pages=1)["low"]
    assert len(bands) * len(script_json(one)) < 420_000
    assert "Except in the last" in one.panels.note
    assert one.panels.dvv.value[-1] == pytest.approx(0.1 * np.cos(7304 / 7))


@pytest.mark.slow
def test_the_page_follows_the_band_and_the_period(project, visit):
    fake_store(project, 3, DAYS, rate=5)
    add_explained(project, "low", {"ZZ": made_up()}, SUMMARY, [SPELL], [DROP])
    publish_explanation(project.config, "high", None, [], "1", of_groups=False)
    write_report(project.config, project.folder / "report.html")
    page, plot = visit(project.folder / "report.html", width=390), "explained-plot"
    assert page.inner_text("#explained-summary") == SUMMARY
    for name in ("model", "water", "residual"):
        np.testing.assert_allclose(plotted(page, plot, name), 100 * made_up()[name], atol=1e-4)
    assert plotted(page, plot, "drop at an earthquake", "x") == ["2022-03-09T12:00:00"]
    assert WELL in page.text_content(f"#{plot} .legend")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.select_option("#explained .band", index=1)
    assert page.inner_text("#explained-summary").startswith("dv/v cannot be explained")
    assert page.is_hidden(f"#{plot}")
    page.click("#period >> text=30 days")
    page.select_option("#explained .band", index=0)
    assert axis_range(page, plot, "xaxis")[0][:10] == "2022-03-18"
    assert "training period" not in page.text_content(f"#{plot} .legend")
