"""Installs into clean environments outside the checkout. They need a package index."""

import os
import subprocess
import sys
import tarfile
import zipfile

import pytest

from tests.docs.pages import ROOT, follow

pytestmark = pytest.mark.slow


def call(*command, folder, environment=None, status=0):
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment or clean_environment(),
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr


def clean_environment():
    """With no way to the checkout, its environment, or the other tests' server."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PREFECT_API"))}
    folders = [one for one in kept["PATH"].split(os.pathsep) if not one.startswith(sys.prefix)]
    return kept | {"PATH": os.pathsep.join([f"{sys.base_prefix}/bin", *folders])}


def install(what, folder):
    """The ``bin`` folder of a new environment."""
    call(sys.executable, "-m", "venv", "venv", folder=folder)
    call(folder / "venv/bin/pip", "install", "--quiet", what, folder=folder)
    return folder / "venv/bin"


@pytest.fixture(scope="module")
def distributions(tmp_path_factory):
    """The sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("build")
    call(install("build", folder) / "python", "-m", "build", "--outdir", ".", ROOT, folder=folder)
    return next(folder.glob("*.tar.gz")), next(folder.glob("*.whl"))


def test_the_distributions_hold_the_package_and_little_else(distributions):
    sdist, wheel = distributions
    tracked = set(call("git", "ls-files", "codaflow", folder=ROOT).splitlines())
    assert "codaflow/py.typed" in tracked
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == tracked
    with tarfile.open(sdist) as archive:
        others = {name.partition("/")[2] for name in archive.getnames()} - tracked
    wanted = {"CITATION.cff", "LICENSE", "PKG-INFO", "README.md", "pyproject.toml"}
    assert others - {".gitignore"} == wanted


@pytest.fixture(scope="module")
def environment(distributions, tmp_path_factory):
    """With the wheel and what it needs, and nothing else. That takes minutes, so it is shared."""
    return install(distributions[1], tmp_path_factory.mktemp("environment"))


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_plain_install_works(origin, distributions, environment, tmp_path, volcano):
    """The git URL gives the last commit, without changes since."""
    what = distributions[1] if origin == "wheel" else f"git+{ROOT.as_uri()}"
    call(environment / "pip", "uninstall", "--quiet", "--yes", "codaflow", folder=tmp_path)
    call(environment / "pip", "install", "--quiet", what, folder=tmp_path)
    command = environment / "codaflow"

    def codaflow(*arguments, status=0):
        return call(command, *arguments, folder=tmp_path, status=status)

    assert "Suspect clock SY.S2" in codaflow("demo")
    assert "YA.UV05.00" in codaflow("init", volcano / "data")
    assert "3 of 3 pair-days valid" in codaflow("run")
    codaflow("export", "--format", "netcdf", "--output", "dvv.nc")
    assert "pip install 'codaflow[s3]'" in codaflow("init", "s3://bucket", "--force", status=2)
    codaflow("report", "--output", "page.html")
    assert "YA.UV05.00" in (tmp_path / "page.html").read_text()


def test_a_newcomer_follows_the_readme_and_then_the_tutorial_in_a_fresh_clone(tmp_path, volcano):
    call("git", "clone", "--quiet", ROOT, "clone", folder=tmp_path)
    archive = {"/path/to/archive": volcano / "data"}
    for page in ("README.md", "docs/tutorial.md"):
        follow(page, tmp_path / "clone", clean_environment(), install=True, replace=archive)
