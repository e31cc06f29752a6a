"""Where correlations come from."""

from codaflow.config import Config
from codaflow.storage.sources.archive import Archive
from codaflow.storage.sources.base import Source
from codaflow.storage.sources.msnoise import MsnoiseStacks


def open_source(config: Config) -> Source:
    """The source that the settings name. Nothing is read yet."""
    kinds: dict[str, type[Source]] = {"archive": Archive, "msnoise": MsnoiseStacks}
    return kinds[config.source.kind](config)
