"""Where correlations come from."""

from codaflow.config import Config
from codaflow.storage.sources.archive import Archive
from codaflow.storage.sources.base import Source
from codaflow.storage.sources.msnoise import MsnoiseStacks


def open_source(config: Config) -> Source:
    """The source that the settings name. Nothing is read yet."""
    if config.source.kind == "fdsn":
        from codaflow.storage.sources.fdsn import DataCentre  # ObsPy's client is slow to import

        return DataCentre(config)
    return Archive(config) if config.source.kind == "archive" else MsnoiseStacks(config)
