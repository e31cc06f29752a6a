"""Retries, tags and killed workers, with a task made for the purpose."""

import errno
import os
from contextlib import closing

import pytest
from prefect import flow, tags, task
from prefect.runtime import task_run
from prefect.settings import get_current_settings, temporary_settings

from codaflow.config.operation import Cluster
from codaflow.errors import StoreError
from codaflow.runtime.pool import WorkerPool
from codaflow.runtime.tagging import TAG
from codaflow.runtime.task_options import on_a_worker


@task(**on_a_worker("faulty", "Failing"))
def faulty(config, work):
    tries = config / work
    with tries.open("a") as file:
        file.write("x")
    if work == "killed":
        os._exit(9)
    if work == "full":
        raise OSError(errno.ENOSPC, "No space left on device")
    if work == "flaky" and tries.stat().st_size < 2:
        raise ConnectionResetError
    return task_run.tags, get_current_settings().api.request_timeout


def run_jobs(names, folder):
    @flow
    def with_faults():
        with closing(WorkerPool(1, Cluster())) as pool:
            stage = pool.map(faulty, folder, names)
        return stage.results, dict(pool.failures)

    return with_faults()


@pytest.mark.usefixtures("prefect_server")
def test_only_what_can_pass_is_retried_and_a_task_has_the_users_tags_and_settings(tmp_path):
    with tags(TAG, "night"), temporary_settings({"api.request_timeout": 77}):
        results, failures = run_jobs(["flaky", "full"], tmp_path)
    assert results == {"flaky": (["night"], 77)}
    assert "No space left" in failures["faulty full"]
    assert [(tmp_path / name).read_text() for name in ("flaky", "full")] == ["xx", "x"]


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_a_killed_worker_costs_only_its_own_job(tmp_path):
    results, failures = run_jobs(["killed", "second", "third"], tmp_path)
    assert sorted(results) == ["second", "third"]
    assert list(failures) == ["faulty killed"]


def where(flows_process):
    return "flow" if os.getpid() == flows_process else "worker"


def fatal_to_a_worker(flows_process):
    return "flow" if os.getpid() == flows_process else os._exit(9)


def refusing(flows_process):
    raise StoreError(f"refused by the {where(flows_process)}")


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_a_call_starts_no_worker_but_takes_one_that_is_there_while_it_lives(tmp_path):
    @flow
    def calling():
        with closing(WorkerPool(1, Cluster())) as pool:
            assert pool.call(where, os.getpid()) == "flow"
            pool.map(faulty, tmp_path, ["sound"])
            assert pool.call(where, os.getpid()) == "worker"
            with pytest.raises(StoreError, match="by the worker"):
                pool.call(refusing, os.getpid())
            assert pool.call(fatal_to_a_worker, os.getpid()) == "flow"
            assert pool.call(where, os.getpid()) == "flow"
            return pool.failures

    assert calling() == []
