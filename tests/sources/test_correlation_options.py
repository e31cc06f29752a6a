"""Overlap, whitening and the level of clipping, from the settings to the store."""

import numpy as np
import pytest

from codaflow.sources import open_source
from tests.support import SMALL_DVV, Project

DEFAULTS = {"overlap": 0, "whitening": True, "clip_level": 3}
CHANGED = {"overlap": 0.5, "whitening": False, "clip_level": 2}


def made_by(project, **options):
    source = open_source(project.configure(correlation=DEFAULTS | options).config)
    return source.grids({"X.A/BHZ": 20.0})["low"].settings


def test_the_defaults_keep_the_fingerprints_of_the_first_release(project):
    assert made_by(project) == "b8402ce3277d0f94"
    assert not DEFAULTS.keys() & project.config.correlation.model_dump().keys()


def test_each_option_gives_another_fingerprint(project):
    found = [made_by(project, **{key: value}) for key, value in CHANGED.items()]
    assert len({made_by(project), *found}) == 4


@pytest.mark.slow
def test_changed_options_are_correlated_again_and_measure_the_true_change(
    project, small_archive, monkeypatch
):
    project.configure(source={"path": small_archive}, dvv=SMALL_DVV).run()
    before, files = project.store.correlations("low").values, project.files()
    project.configure(correlation=DEFAULTS).run()
    assert project.files() == files

    project.configure(correlation=CHANGED).run()
    store = project.store
    assert np.abs(store.correlations("low").values - before).max() > 0.01
    assert (store.screening("low")["windows"] == 11).all()  # in three hours
    assert store.screening("low")["valid"].all()
    daily = store.network("low")["dvv"].sel(stack_length="1d", dvv_method="joint").squeeze()
    assert float(daily[5:].mean() - daily[:5].mean()) == pytest.approx(-0.004, abs=0.001)
    clock = store.clock()["offset"].sel(station="SY.B")
    assert float(clock[6:].mean()) == pytest.approx(0.3, abs=0.03)

    # A first run, with no memory left for the spectra, so that they wait on disk.
    monkeypatch.setattr("codaflow.sources.continuous.source._WORKING_BYTES", 10**12)
    fresh = Project(project.folder / "fresh")
    fresh.settings = project.settings
    fresh.run()
    np.testing.assert_array_equal(fresh.store.correlations("low"), store.correlations("low"))
