"""The daily and the backfill deployment, served from this process."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterId,
    FlowRunFilter,
    FlowRunFilterExpectedStartTime,
    FlowRunFilterState,
    FlowRunFilterStateType,
)
from prefect.client.schemas.objects import StateType
from prefect.deployments.runner import RunnerDeployment
from prefect.events.actions import ChangeFlowRunState
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from codaflow.runtime.server import HEARTBEAT
from codaflow.runtime.tagging import ATTENTION, TAG


def prepare_runner(
    project: str, daily: Flow[..., Any], backfill: Flow[..., Any], cron: str, **parameters: Any
) -> Runner:
    """Register both deployments, and see that a run catches up on any downtime."""
    # Stopping must not pause the schedule, or a restart of the machine would end it.
    runner = Runner(project, query_seconds=5, limit=1, pause_on_shutdown=False)

    def deploy(flow: Flow[..., Any], name: str, schedule: Schedule | None) -> Any:
        deployment = RunnerDeployment.from_flow(
            flow,
            name=f"{project}-{name}",
            schedule=schedule,
            paused=False,
            parameters=parameters,
            tags=[TAG],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        return runner.add_deployment(deployment)

    scheduled = deploy(daily, "daily", Cron(cron, timezone="UTC"))
    deploy(backfill, "backfill", None)
    _catch_up(scheduled)
    _watch_for_dead_runs()
    return runner


def serve_until_stopped(runner: Runner) -> None:
    asyncio.run(runner.start())


def _catch_up(daily: UUID) -> None:
    """One run does the work of all that were missed, since work is what is not yet stored."""
    overdue = FlowRunFilter(
        state=FlowRunFilterState(type=FlowRunFilterStateType(any_=[StateType.SCHEDULED])),
        expected_start_time=FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),
    )
    own = DeploymentFilter(id=DeploymentFilterId(any_=[daily]))
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=overdue, deployment_filter=own):
            client.set_flow_run_state(
                run.id, Cancelled(message="This run was missed, and a later run did its work.")
            )
        client.create_flow_run_from_deployment(daily)


def _watch_for_dead_runs() -> None:
    """A run whose process and runner died together would stay Running for ever."""
    name = "codaflow: mark runs without a heartbeat as crashed"
    ends = ("Completed", "Failed", "Cancelled", "Crashed", ATTENTION)
    trigger = EventTrigger(
        match_related={
            "prefect.resource.id": f"prefect.tag.{TAG}",
            "prefect.resource.role": "tag",
        },
        after={"prefect.flow-run.heartbeat"},
        expect={f"prefect.flow-run.{event}" for event in ("heartbeat", *ends)},
        for_each={"prefect.resource.id"},
        posture=Posture.Proactive,
        within=timedelta(seconds=4 * HEARTBEAT),
    )
    crash = ChangeFlowRunState(
        state=StateType.CRASHED, message="The run's process died: it sends no heartbeat."
    )
    with get_client(sync_client=True) as client:
        automation = AutomationCore(name=name, trigger=trigger, actions=[crash])
        known = client.read_automations_by_name(name)
        if not known:
            client.create_automation(automation)
        # An earlier release's would take a run that needs attention for dead. An update makes it
        # forget the runs that it watches, so one that is as wanted is left alone.
        for earlier in known:
            if getattr(earlier.trigger, "expect", None) != trigger.expect:
                automation.enabled = earlier.enabled
                client.update_automation(earlier.id, automation)
