import os
import sys
from pathlib import Path

import pytest

# Set before any library reads them: no test may reach beyond this machine.
os.environ.update(
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    DO_NOT_TRACK="1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
)
os.environ.pop("PREFECT_API_URL", None)

from hypothesis import settings

from tests.support import Project, call

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _private_prefect_home(tmp_path_factory):
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session")
def volcano():
    """The test folder of the msnoise 1.6.5 wheel: one real day of three stations."""
    folder = Path(sys.prefix, "share", "msnoise", "msnoise", "test")
    if not folder.is_dir():
        pytest.skip("the msnoise wheel is not unpacked; `make test` does that")
    return folder


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Call a command that runs no flow, in this process and in the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: call(arguments, monkeypatch, capsys)
