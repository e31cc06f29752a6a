"""Checking a call's arguments by the rules of the settings that they stand for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from codaflow.config import Config
from codaflow.config.loading import explain_invalid
from codaflow.core.arrays import DAY
from codaflow.errors import CodaflowError, ConfigError, SourceError
from codaflow.formats.locations import as_location, is_url

BAND = "own"

# What messages call a setting, and what the caller knows it as.
_OF_THE_BAND = {"codaflow.toml: ": "", f"bands.{BAND}.range": "band", f"bands.{BAND}.": ""}
_OF_MEASURING = {
    "dvv.": "",
    "screening.": "",
    "raise correlation.max_lag": "give longer correlations",
    "a max_lag of": "lags up to",
    "correlation.step": "the time step",
}


def plain(value: Any) -> Any:
    """NumPy's, pandas' and ObsPy's values as a settings file would hold them.

    >>> plain((np.float32(0.5), np.datetime64("2020-01-31T00:00", "ns")))
    [0.5, datetime.date(2020, 1, 31)]
    """
    if isinstance(value, list | tuple):
        return [plain(one) for one in value]
    if isinstance(time := getattr(value, "datetime", value), datetime):  # also a UTCDateTime
        return time.date()
    if is_array(value):
        array = np.asarray(value)
        return (array.astype("datetime64[D]") if array.dtype.kind == "M" else array).tolist()
    return value


def is_array(value: Any) -> bool:
    """A Dataset has the method of an array, but only to refuse it."""
    return hasattr(value, "__array__") and not isinstance(value, Mapping)


def as_settings(rate: float, max_lag: float, step: int, **arguments: Any) -> Config:
    """The settings of a project that would measure such correlations in this way."""
    dvv = {name: plain(value) for name, value in arguments.items()}
    band = {"range": dvv.pop("band"), "coda": dvv.pop("coda"), "sides": dvv.pop("sides")}
    duration = f"{step // DAY}d" if step == DAY else f"{step // 60}min"
    document = {
        "source": {"path": "."},
        # Nothing is correlated, so any window will do.
        "correlation": {"step": duration, "window": 10, "max_lag": 1},
        "bands": {BAND: band},
        "screening": {"min_similarity": dvv.pop("min_similarity")},
        "dvv": dvv,
    }
    with reworded(_OF_MEASURING):
        config = Config.model_validate(document)
        config.check_band_fits(BAND, rate, max_lag, "the correlations are sampled at")
    return config


@contextmanager
def reworded(words: Mapping[str, str]) -> Iterator[None]:
    """An error about a setting becomes one about the argument that stands for it."""
    try:
        yield
    except (ValidationError, ConfigError, SourceError) as error:
        message = explain_invalid(error) if isinstance(error, ValidationError) else str(error)
        for setting, argument in {**_OF_THE_BAND, **words}.items():
            message = message.replace(setting, argument)
        raise CodaflowError(message) from None


def checked_location(value: Any, name: str, takes: str) -> str:
    """The URL or the absolute path that an argument names."""
    if (location := as_location(value)) is None:
        raise CodaflowError(f"{name} is {described(value)}, but takes {takes}.")
    return location if is_url(location) else str(Path(location).absolute())


def described(value: Any) -> str:
    """A short value itself, and of any other its type.

    >>> described("a.mseed"), described({"source": {}})
    ("'a.mseed'", 'of type dict')
    """
    is_short = value is None or isinstance(value, str | int | float)
    return f"{value!r:.80}" if is_short else f"of type {type(value).__name__}"
