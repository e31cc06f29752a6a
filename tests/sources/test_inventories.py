"""What ``init`` and a run make of an inventory."""

import numpy as np

from codaflow.config.dvv_plan import is_too_far
from codaflow.synthetic import pair_correlations


def test_a_run_names_the_stations_that_the_inventory_lacks(project):
    project.add_stacks("X.A:X.B", pair_correlations(np.zeros(2), np.zeros(2)))
    project.configure(source={"inventory": "places.csv"})
    (project.folder / "places.csv").write_text("station,lat,lon\nZ.A,1,2\nZ.B,1.01,2\n")
    (note,) = project.run().notes
    assert "matches no station. It has Z.A, Z.B, but the data has X.A, X.B." in note
    (project.folder / "places.csv").write_text("station,lat,lon\nX.A,1,2\n")
    (note,) = project.run().notes
    assert "source.inventory lacks X.B." in note


def test_init_makes_room_for_the_coda_of_far_stations(archive_project, cli):
    table = archive_project.data / "stations.csv"
    table.write_text("sta,lat,lon\nA,0,20\nB,0,20.1\nC,0,21.17\n")
    assert "131 km apart" in cli("init", "data", "--force").out
    config = archive_project.config
    assert config.correlation.max_lag == 190
    assert not any(is_too_far(config, band, 130.3, 190) for band in config.bands)

    table.write_text("sta,lat,lon\nA,0,20\nB,0,20.1\nC,0,40\n")
    assert "may be rejected as too_far" in cli("init", "data", "--force").out
    assert archive_project.config.correlation.max_lag == 600


def test_init_says_why_it_takes_no_inventory(archive_project, cli):
    (archive_project.data / "stations.csv").write_text("net,sta,lat,lon\nZZ,A,0,20\n")
    (archive_project.data / "old.xml").write_text("<FDSNStationXML")
    said = cli("init", "data", "--force").out
    assert "stations.csv matches none of these stations" in said
    assert "old.xml is not valid StationXML" in said
    assert archive_project.config.source.inventory is None
