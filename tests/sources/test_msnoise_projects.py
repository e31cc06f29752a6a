"""Finding an MSNoise project's database and folders, and carrying its settings over."""

import pickle
import re
import socket

import pytest

from codaflow.formats.files import Folder
from codaflow.sources import open_source
from codaflow.sources.dates import Dates
from codaflow.sources.msnoise.carry_over import take_correlation
from codaflow.sources.msnoise.project import Project, read_project
from codaflow.sources.proposal import Proposal
from tests.servers import data_centre
from tests.sources.msnoise_projects import (
    STACKS,
    version_1,
    version_2,
    write_db_ini,
    write_output,
    write_sqlite,
)


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.mark.parametrize("technology", [2, 3])
def test_an_old_sqlite_file_does_not_stand_in_for_a_server(project, cli, closed_port, technology):
    project.add_stacks("X.A:X.B", STACKS)
    write_sqlite(project.data / "msnoise.sqlite", version_1(band=(2, 4)))
    write_db_ini(project.data, technology, f"127.0.0.1:{closed_port}", "noise", "me", "s3cret", "")
    said = cli("init", "data", "--force").out
    assert "was not read: the server cannot be reached" in said
    assert project.config.bands["filter1"].range == pytest.approx((0.1, 1), abs=0.06)
    assert "s3cret" not in said + project.file.read_text()
    assert "cannot be reached" in open_source(project.config).metadata.notes[0]


def test_the_sqlite_file_is_the_one_that_db_ini_names(tmp_path):
    folder = tmp_path / "project"
    write_sqlite(folder / "msnoise.sqlite", version_1(band=(2, 4)))
    write_sqlite(tmp_path / "msnoise.sqlite", version_1(prefix="a_"))
    write_db_ini(folder, 1, str(tmp_path / "msnoise.sqlite"), None, None, None, "a")
    assert read_project(Folder(str(folder))).filters == {1: (0.2, 0.9)}
    write_db_ini(folder, 1, "/copied/from/msnoise.sqlite", None, None, None)
    assert read_project(Folder(str(folder))).filters == {1: (2, 4)}
    write_db_ini(folder, 1, "gone.sqlite", None, None, None)
    project = read_project(Folder(str(folder)))
    assert not project.filters
    assert "gone.sqlite was not read" in project.notes[0]


@pytest.mark.parametrize("content", [b"", b"[db]\npassword=s3cret", pickle.dumps([9, "s3cret"])])
def test_a_damaged_db_ini_is_named_but_not_quoted(tmp_path, content):
    (tmp_path / "db.ini").write_bytes(content)
    (note,) = read_project(Folder(str(tmp_path))).notes
    assert "db.ini was not read" in note
    assert "s3cret" not in note


@pytest.mark.parametrize(
    ("named", "real"),
    [
        ("./RESULTS/", "data/RESULTS"),
        ("../disk", "disk"),
        ("{}/disk", "disk"),
        ("/copied/from/RESULTS", "data/RESULTS"),
        (".", "data"),
    ],
)
def test_stacks_are_found_in_the_output_folder(project, named, real):
    write_sqlite(project.data / "db.sqlite", version_2(named.format(project.folder)))
    write_output(project.folder / real)
    if named != ".":
        write_output(project.data / "OUTPUT", days=1)
    project.configure({"low": {"range": [0.2, 0.9]}}, source={"kind": "msnoise"})
    assert len(open_source(project.config).holdings({}, Dates()).days["low"]) == 3


@pytest.mark.parametrize("uri", ["../data", "sds://{}"])
def test_without_stacks_the_data_source_is_used(archive_project, cli, uri):
    statements = version_2(uri=uri.format(archive_project.data), network="SY")
    statements += [
        "insert into data_sources values (2, 'abroad', 'elsewhere', '*')",
        "insert into stations values ('Y', 'D', 0, 0, 'UTM', true, 2)",
    ]
    write_sqlite(archive_project.folder / "theirs" / "db.sqlite", statements)
    said = cli("init", "theirs", "--force").out
    config = archive_project.config
    assert config.source.path == str(archive_project.data)
    assert (config.source.stations, config.source.channels) == (("SY.A", "SY.B"), ("BHZ",))
    assert list(config.bands) == ["filter1"]
    assert "Not carried over: the data source abroad" in said
    assert "Not carried over: the stations' coordinates" in said


def test_a_data_source_may_be_a_data_centre(archive_project, cli):
    with data_centre(archive_project.data) as server:
        uri = "fdsn://" + server.url.replace("://", "://me:s3cret@")
        write_sqlite(archive_project.folder / "theirs/db.sqlite", version_2(uri=uri, network="SY"))
        said = cli("init", "theirs", "--force").out
    source = archive_project.config.source
    assert (source.kind, source.path, source.stations) == ("fdsn", server.url, ("SY.A", "SY.B"))
    assert "s3cret" not in said + archive_project.file.read_text()


def init_with(project, cli, **settings):
    statements = version_1(network="SY", data_folder="../data", **settings)
    write_sqlite(project.folder / "theirs" / "msnoise.sqlite", statements)
    result = cli("init", "theirs", "--force")
    assert result.status == 0, result.err
    return result.out


def test_settings_are_carried_over(archive_project, cli):
    (responses := archive_project.folder / "theirs" / "inventory").mkdir(parents=True)
    (responses / "places.csv").write_text("sta,lat,lon\nA,1,2\nB,1.01,2\nC,1.02,2\n")
    said = init_with(
        archive_project,
        cli,
        corr_duration="100",
        maxlag="50.",
        windsorizing="-1",
        remove_response="Y",
        response_path="inventory",
        components_to_compute="ZZ,TT",
        dtt_minlag="5",
        dtt_width="30",
        dtt_sides="left",
        stack_method="pws",
        stretching_max="0.05",
        overlap="0.0",
    )
    config = archive_project.config
    correlation, band = config.correlation, config.bands["filter1"]
    assert (correlation.window, correlation.max_lag) == (100, 50)
    assert (correlation.normalization, correlation.remove_response) == ("onebit", True)
    assert (correlation.components, config.source.inventory) == (("ZZ", "TT"), str(responses))
    assert (band.range, band.coda, band.sides) == ((0.2, 0.9), (5, 35), "negative")
    assert (config.dvv.stacking, config.dvv.max_stretch) == ("phase_weighted", 0.05)
    assert "Not carried over" not in said


@pytest.mark.parametrize("version", [1, 2])
def test_overlap_whitening_and_clipping_are_carried_over(archive_project, cli, version):
    chosen = {"overlap": "0.5", "whitening": "N", "whitening_type": "PSD"}
    if version == 1:
        said = init_with(archive_project, cli, windsorizing="5", **chosen)
    else:
        statements = version_2(uri="../data", network="SY") + [
            f"insert into config values ('{name}', 'cc', 1, '{value}')"
            for name, value in (chosen | {"winsorizing": "5.0"}).items()
        ]
        write_sqlite(archive_project.folder / "theirs" / "db.sqlite", statements)
        said = cli("init", "theirs", "--force").out
    ours = archive_project.config.correlation
    assert (ours.overlap, ours.whitening, ours.clip_level) == (0.5, False, 5)
    assert not re.search("overlap|whitening|sorizing", said)


def carried(**settings):
    start = {"source.kind": "archive", "source.path": "data", "correlation.sampling_rate": 20.0}
    proposal = Proposal(start, {"low": {"range": (0.1, 1.0)}})
    take_correlation(proposal, Project(settings), 20.0)
    return proposal.config().correlation, " ".join(proposal.remarks)


def test_a_clipping_level_of_zero_is_no_clipping():
    assert carried(windsorizing="0")[0].normalization == "none"


@pytest.mark.parametrize(
    ("between", "within", "whitening", "is_refused"),
    [
        ("ZZ,EE", "ZZ", False, False),
        ("ZE", "ZZ,EN", True, False),
        ("ZZ,ZE", "", True, True),
        ("ZZ", "EN", True, True),
    ],
)
def test_whitening_by_components_is_carried_where_all_are_treated_alike(
    between, within, whitening, is_refused
):
    ours, said = carried(
        whitening="C", components_to_compute=between, components_to_compute_single_station=within
    )
    assert (ours.whitening, "Not carried over: whitening = C" in said) == (whitening, is_refused)


def test_init_names_each_setting_that_it_cannot_carry_over(archive_project, cli):
    settings = {
        "cc_sampling_rate": "20.0",
        "windsorizing": "-2",
        "whitening": "X",
        "whitening_type": "PSD",
        "remove_response": "Y",
        "overlap": "0.99",
        "ref_begin": "-100",
        "startdate": "2024-01-03",
        "stretching_max": "0.5",
        "dtt_sides": "sideways",
        "dtt_mincoh": "0.8",
    }
    others = {"ref_end": "0", "components_to_compute": "ZZ,RR", "mov_stack": "1,5000"}
    said = init_with(archive_project, cli, **settings, **others)
    refusals = "".join(line for line in said.splitlines() if line.startswith("Not carried over"))
    for part in (*(f"{k} = {v}" for k, v in settings.items()), "RR of comp", "5000d of mov_stack"):
        assert part in refusals
    assert "# Not carried over: overlap = 0.99" in archive_project.file.read_text()
    assert archive_project.config.correlation.components == ("ZZ",)
