"""The pipeline's graph of tasks, and the two deployed flows that run it."""

from datetime import UTC, date, datetime
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from codaflow.errors import CodaflowError
from codaflow.flows.months import correlate_by_month
from codaflow.flows.session import completed, session
from codaflow.runtime.pool import Stage, WorkerPool
from codaflow.sources.dates import Dates
from codaflow.storage.notes import FileIndex
from codaflow.tasks.classify import BlastVerdicts, classify_event
from codaflow.tasks.clocks import plan_clocks, solve_clocks
from codaflow.tasks.conditions import plan_conditions, publish_stations
from codaflow.tasks.correlate import DayWork, correlate_day, plan_days
from codaflow.tasks.events import find_events, plan_events, relate_events
from codaflow.tasks.explain import explain_band, plan_explanations
from codaflow.tasks.groups import average_groups, plan_groups
from codaflow.tasks.maps import invert_map, plan_maps
from codaflow.tasks.measure import measure_block, plan_blocks
from codaflow.tasks.noise import plan_noise, publish_noise
from codaflow.tasks.outcome import make_findings, refresh_report
from codaflow.tasks.publish import publish_band
from codaflow.tasks.run_state import Run, Summary
from codaflow.tasks.scan import find_new_files, scan_files
from codaflow.tasks.spectra import plan_spectra, publish_spectrum
from codaflow.tasks.stations import find_station_faults, plan_stations
from codaflow.tasks.weather import renew_weather


def pipeline(run: Run, pool: WorkerPool, dates: Dates, *, backfilling: bool) -> None:
    """Every task, in order. Each ``plan_...`` finds what is missing; the pool then does it."""
    config, dates = run.config, run.source.limit(dates)

    with FileIndex(run.root) as index:
        new_files = find_new_files(run, index, dates, pool.size)
        scanned = pool.map(scan_files, config, new_files, each=index.add)
        days = plan_days(run, index, dates, wait_for=scanned)
    if backfilling:
        correlated = correlate_by_month(pool, config, days)
    else:
        correlated = pool.map(correlate_day, config, days)

    # Prefect draws edges by an object's address, so each plan keeps a name and is not freed.
    stations = plan_stations(run, wait_for=correlated)
    faults = pool.map(find_station_faults, config, stations)
    plan = plan_blocks(run, wait_for=faults)
    measured = pool.map(measure_block, config, plan.blocks, wait_for=plan)
    bands = plan.complete_bands(measured.results)
    published = pool.map(publish_band, config, bands, wait_for=measured)
    offsets = plan_clocks(run, wait_for=published)
    clocks = pool.map(solve_clocks, config, offsets)
    levels = plan_noise(run, wait_for=correlated)
    noise = pool.map(publish_noise, config, levels)
    states = plan_conditions(run, wait_for=[*published, *noise])
    conditions = pool.map(publish_stations, config, states)

    ungrouped = plan_groups(run, wait_for=published)
    groups = pool.map(average_groups, config, ungrouped)
    mapped: Stage[Any, int] = Stage()
    with run.postponing_errors():
        unmapped = plan_maps(run, wait_for=[*published, *conditions])
        mapped = pool.map(invert_map, config, unmapped)
    spectra: Stage[Any, None] = Stage()
    with run.postponing_errors():
        wanted = plan_spectra(run, wait_for=published)
        spectra = pool.map(publish_spectrum, config, wanted)

    weather: list[Any] = []
    with run.postponing_errors():
        weather = renew_weather(run, wait_for=published)
    related: Stage[Any, None] = Stage()
    with run.postponing_errors():
        if nearby := find_events(run, wait_for=published):
            with BlastVerdicts(run, nearby.catalog) as blasts:
                classified = pool.map(
                    classify_event, config, blasts.missing, wait_for=nearby, each=blasts.add
                )
            stale = plan_events(
                run, nearby, blasts.probabilities(), wait_for=[*classified, weather]
            )
            related = pool.map(relate_events, config, stale)
    unexplained = plan_explanations(run, wait_for=[weather, *related, *groups])
    explained = pool.map(explain_band, config, unexplained)
    if run.postponed:
        pool.close()  # the stage that raised may have left task runs at work

    _summarise(run.summary, pool, correlated, measured, related)
    notes = make_findings(
        run,
        pool,
        dates,
        history=backfilling,
        wait_for=[*clocks, *conditions, *mapped, *spectra, *explained],
    )
    if run.postponed:
        raise run.postponed
    run.summary.notes += notes + refresh_report(run, pool, wait_for=[notes])


def _update_name() -> str:
    start, end = (flow_run.parameters.get(name) for name in ("start", "end"))
    today = datetime.now(UTC).date()
    return f"update {start or 'start'} to {end or today}" if start or end else f"update {today}"


@flow(name="codaflow-update", flow_run_name=_update_name, persist_result=False)
def update(
    config_file: str, start: date | None = None, end: date | None = None, workers: int | None = None
) -> Summary:
    """Correlate what is new between two UTC dates, then measure dv/v over all stored days."""
    dates = _dates(start or date.min, end or date.max)
    with session(config_file, workers) as (run, pool):
        pipeline(run, pool, dates, backfilling=False)
    return completed(run.summary)


@flow(name="codaflow-backfill", flow_run_name="backfill {start} to {end}", persist_result=False)
def backfill(config_file: str, start: date, end: date, workers: int | None = None) -> Summary:
    """The same over a long span, a month at a time. It raises no alerts about the past."""
    dates = _dates(start, end)
    with session(config_file, workers) as (run, pool):
        pipeline(run, pool, dates, backfilling=True)
    return completed(run.summary)


def _summarise(
    summary: Summary,
    pool: WorkerPool,
    correlated: Stage[DayWork, int],
    measured: Stage[Any, int],
    related: Stage[Any, None],
) -> None:
    summary.days = [work.day for work, made in correlated.results.items() if made]
    summary.pairs_measured = sum(measured.results.values())
    summary.tasks = pool.succeeded
    if related.results:
        summary.notes.append("Events: updated. See `codaflow status`.")


def _dates(start: date, end: date) -> Dates:
    if end < start:
        raise CodaflowError(f"The end, {end}, is before the start, {start}. Swap them.")
    return Dates(start, end)
