"""One network through every kind of trouble, seen from everywhere that an operator looks."""

import html
import json
import re
import shutil
import signal
from datetime import timedelta

import numpy as np
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterFlowRunId
from prefect.client.schemas.sorting import FlowRunSort

from codaflow import CodaflowError
from codaflow.flows import session, update
from codaflow.synthetic import Network, write_archive
from tests.support import START, InlinePool

DAYS = np.arange(58)
FAULTS = {("SY.S4", day): "flat" for day in range(30, 34)}
FAULTS |= {("SY.S3", day): "reversed" for day in range(37, 41)}
CLOCKS = {f"SY.S{number}": 0.0 * DAYS for number in range(1, 5)}
CLOCKS["SY.S2"] = 7.3 * ((DAYS >= 45) & (DAYS < 49))
NETWORK = Network(-0.01 * ((DAYS >= 20) & (DAYS < 24)), CLOCKS, FAULTS)


def flow_runs():
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(sort=FlowRunSort.START_TIME_DESC)


class Operator:
    def __init__(self, project, cli, webhook):
        self.project, self.cli, self.webhook = project, cli, webhook
        self.feed = project.folder / "feed"
        write_archive(NETWORK, self.feed, hours=3)

    def receive(self, last):
        for path in list(self.feed.rglob("SY.*")):
            if int(path.suffix[1:]) <= last + 1:
                self.project.data.mkdir(exist_ok=True)
                path.rename(self.project.data / path.name)

    def sees(self, *expected, run=None):
        """Each of ``expected`` is a kind, a station, and words of its text."""
        run = run or self.cli("run")
        findings = json.loads(self.cli("status", "--format", "json").out)["findings"]
        assert [(one["kind"], one["station"]) for one in findings] == [e[:2] for e in expected]
        assert all(e[2] in one["text"] for one, e in zip(findings, expected, strict=True))

        check, status = self.cli("status", "--check"), self.cli("status")
        assert bool(check.status) == bool(findings)
        assert findings or check.out == "OK\n"
        views = [status.out, self._artifact(), self._report()]
        if run.status == 0:
            state = flow_runs()[0].state
            assert state.is_completed()
            assert state.name == ("Attention" if findings else "Completed")
            views += [run.out, state.message]
        count = f"{len(findings)} finding" if findings else "No findings"
        for view in views + [check.out] * bool(findings):
            assert count in view
            assert all(one["text"] in view and one["id"] in view for one in findings)
        assert self._alerted() == {one["id"]: one["text"] for one in findings}
        kept = re.search(r"\d+ of \d+ pair-days valid[^.]*(\. Rejected[^.]*)?", status.out)[0]
        assert all(kept in view for view in views[:4])

    def _artifact(self):
        own = ArtifactFilter(flow_run_id=ArtifactFilterFlowRunId(any_=[flow_runs()[0].id]))
        with get_client(sync_client=True) as client:
            artifacts = client.read_artifacts(artifact_filter=own)
        (text,) = [one.data for one in artifacts if str(one.key).endswith("-attention")]
        return html.unescape(text)

    def _report(self):
        page = (self.project.folder / "report.html").read_text()
        top = page[page.index("<main") : page.index('id="times"')]
        has_warning = "answer attention" in top
        assert has_warning == ("No findings" not in top)
        return html.unescape(re.sub("<[^>]+>", "", top))

    def _alerted(self):
        still_open = {}
        for alert in self.webhook.received:
            if alert["kind"] == "resolved":
                del still_open[alert["finding"]]
            else:
                assert alert["finding"] not in still_open
                still_open[alert["finding"]] = alert["text"]
        return still_open


@pytest.mark.slow
def test_all_views_agree_and_clear(project, cli, webhook, prefect_server, monkeypatch):
    monkeypatch.setattr(session, "WorkerPool", lambda *_: InlinePool())
    project.configure(dvv={"reference": "first 15d"}, alerts={"webhook": webhook.url})
    operator = Operator(project, cli, webhook)
    for last, *expected in [
        [19],
        [23, ("dvv_change", None, "dv/v fell by 1.0")],
        [29],
        [33, ("silent_station", "SY.S4", f"SY.S4 is flat since {START + timedelta(30)}")],
        [36],
        [40, ("reversed_station", "SY.S3", f"SY.S3 is reversed since {START + timedelta(37)}")],
        [44],
        [48, ("clock_fault", "SY.S2", f"since {START + timedelta(45)}: its error is now +7.")],
        [52],
    ]:
        operator.receive(last)
        operator.sees(*expected)

    away = project.data.rename(project.folder / "unmounted")
    project.data.mkdir()
    run = cli("run")
    assert "Up to date" not in run.out
    operator.sees(("source_unavailable", None, "holds no waveform files"), run=run)
    shutil.copytree(away, project.data, dirs_exist_ok=True)
    operator.sees()

    good = project.file.read_text()
    project.file.write_text(good.replace("reference", "refrence"))
    with pytest.raises(CodaflowError, match="refrence"):
        update.update(str(project.file))  # as `serve` starts it
    assert flow_runs()[0].state.is_failed()
    assert "refrence" in cli("status", "--check").out
    project.file.write_text(good)
    operator.sees(("run_failed", None, "dvv.refrence is not"), run=run._replace(status=2))
    operator.sees()

    operator.receive(57)
    alerts = len(webhook.received)
    for number in (signal.SIGINT, signal.SIGTERM):
        with project.start("run", "--workers", 1, env=prefect_server) as process:
            next(line for line in process.stdout if line.startswith(("Reading", "Correlating")))
            process.send_signal(number)
            assert process.communicate(timeout=120)[1].startswith("Stopped.")
        assert process.returncode == 128 + number
        assert flow_runs()[0].state.is_cancelled()
        assert cli("status", "--check")[:2] == (0, "OK\n")
    operator.sees()
    assert len(webhook.received) == alerts
