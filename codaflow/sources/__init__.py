"""Where correlations come from."""

from codaflow.config import Config
from codaflow.sources.archive.source import Archive
from codaflow.sources.base import Source


def open_source(config: Config) -> Source:
    """The source that the settings name. Nothing is read yet, and no other is imported."""
    if config.source.kind == "fdsn":
        from codaflow.sources.fdsn.source import DataCentre

        return DataCentre(config)
    if config.source.kind == "msnoise":
        from codaflow.sources.msnoise.source import MsnoiseStacks

        return MsnoiseStacks(config)
    if config.source.kind == "correlations":
        from codaflow.sources.correlations.source import CorrelationFiles

        return CorrelationFiles(config)
    return Archive(config)
