"""Whatever is given in place of an argument, the call works or raises ``CodaflowError``."""

import inspect
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy import Stream, UTCDateTime

import codaflow
from codaflow.api import running
from codaflow.config.correlation import Correlation
from tests.api.streams import BAND, recording

ODD = [
    *(None, True, -1, 2.5, np.nan, 10**30, 1j, b"low", object(), print),
    *("", "..", "low/dvv", "a\0b", "~nobody-at-all/x", "x" * 5000, "A:B:C", Path("absent")),
    *([], [None], [[1, 2], [3]], ("a", "b"), (np.nan, np.inf), {1, 2}, {"a": {}}, range(2)),
    *(np.zeros(0), np.ones((2, 2)), np.array(["a", "b"]), np.datetime64("NaT", "s")),
    *(pd.DataFrame(), pd.DataFrame({"a": ["x"]}), pd.Series([1.0]), pd.NaT, pd.NA),
    *(xr.DataArray(1), xr.DataArray([1, 2, 3], dims="lag"), xr.Dataset(), Stream()),
    *(date.min, timedelta(1), UTCDateTime(0)),
]


def escapes(function, given, names=()):
    """The calls that raise anything else."""
    for name in names or inspect.signature(function).parameters:
        for value in ODD:
            try:
                with suppress(codaflow.CodaflowError):
                    function(**given | {name: value})
            except Exception as error:
                yield f"{function.__name__}({name}={value!r:.40}): {error!r:.100}"


def test_running_and_reading(expected, project, monkeypatch):
    monkeypatch.chdir(project.configure().folder)
    monkeypatch.setattr(running, "_call", lambda arguments, quiet: (2, "It would start now."))
    found = [*escapes(codaflow.run, {}), *escapes(codaflow.open_store, {})]
    found += [*escapes(codaflow.Store, {}), *escapes(codaflow.to_stream, {})]
    for name in ("correlations", "network", "events", "map"):
        found += escapes(getattr(expected, name), {}, ["band"])
    assert not found, "\n".join(found)


@pytest.mark.slow
def test_the_functions_that_compute(expected):
    days = pd.date_range("2020-01-01", periods=20)
    pair = expected.correlations("low")[0, 0, :2].load()
    stream = Stream([recording(name, hours=0.01) for name in "AB"])
    settings = ["stream", "band", "inventory", *Correlation.model_fields]
    found = [
        *escapes(codaflow.correlate, {"stream": stream, "band": BAND}, settings),
        *escapes(codaflow.stretch, {"correlations": pair, "band": BAND}),
        *escapes(codaflow.explain, {"dvv": pd.Series(np.arange(20.0), days), "weather": None}),
        *escapes(expected.reference, {"band": "low", "pair": "A:B"}),
        *escapes(expected.explained, {"band": "low"}),
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda store: codaflow.run({"bands": {}}), "config is of type dict, but takes the path"),
        (lambda store: codaflow.stretch([], band=BAND, method="joint"), "keyword argument 'method"),
        (lambda store: codaflow.screen([], BAND), r"Call it as screen\(correlations, band=\.\.\."),
        (lambda store: codaflow.open_store("codaflow.toml"), "is not its store"),
        (lambda store: store.dvv(), "missing a required argument: 'band'"),
        (lambda store: store.dvv(BAND), r"no dvv for the band \(0.1, 1.0\). It has low"),
        (lambda store: store.dvv(""), "It has low"),
        (lambda store: store.dvv("low", "A-B"), 'takes two stations, such as "SY.A:SY.B"'),
        (lambda store: store.dvv("low", "A:D"), "no station 'D'. The band has SY.A, SY.B, SY.C"),
        (lambda store: store.dvv("low", "A:*"), "Give the whole name"),
        (lambda store: store.dvv("low", "A:A"), "no pair SY.A:SY.A"),
    ],
)
def test_the_message_says_what_to_give(expected, call, message):
    with pytest.raises(codaflow.CodaflowError, match=message):
        call(expected)
