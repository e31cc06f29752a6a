"""Retries and killed workers, with jobs made to fail."""

import errno
import os
from contextlib import closing

import pytest
from prefect import flow

from codaflow.config.operation import Cluster
from codaflow.flows.workers import Workers
from codaflow.tasks.job import Job


class Faulty(Job):
    kind = "faulty"

    def __init__(self, name, folder):
        super().__init__(None, name)
        self.tries = folder / name

    def run(self):
        with self.tries.open("a") as tries:
            tries.write("x")
        if self.tries.name == "killed":
            os._exit(9)
        if self.tries.name == "full":
            raise OSError(errno.ENOSPC, "No space left on device")
        if self.tries.name == "flaky" and self.tries.stat().st_size < 2:
            raise ConnectionResetError
        return self.tries.name


def run_jobs(names, folder):
    @flow
    def with_faults():
        with closing(Workers(1, None, Cluster())) as workers:
            results = [result for _, result in workers.run("", [Faulty(n, folder) for n in names])]
        return results, dict(workers.failures)

    return with_faults()


@pytest.mark.usefixtures("prefect_server")
def test_only_what_can_pass_is_retried(tmp_path):
    results, failures = run_jobs(["flaky", "full"], tmp_path)
    assert results == ["flaky"]
    assert "No space left" in failures["faulty full"]
    assert [(tmp_path / name).read_text() for name in ("flaky", "full")] == ["xx", "x"]


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_server")
def test_a_killed_worker_costs_only_its_own_job(tmp_path):
    results, failures = run_jobs(["killed", "second", "third"], tmp_path)
    assert sorted(results) == ["second", "third"]
    assert list(failures) == ["faulty killed"]
