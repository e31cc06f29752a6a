"""The settings of a project, as read from ``codaflow.toml``."""

from codaflow.config.loading import load_config
from codaflow.config.model import Config

__all__ = ["Config", "load_config"]
