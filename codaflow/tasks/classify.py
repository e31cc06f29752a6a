"""From an event's records in the continuous data to the probability that it was a blast."""

import math
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path

from codaflow.config import Config
from codaflow.core.arrays import Span
from codaflow.storage.records.events import classify_event
from codaflow.storage.records.models import load_model
from codaflow.storage.sources import open_source
from codaflow.storage.sources.base import Inputs
from codaflow.storage.sources.continuous import ContinuousSource
from codaflow.tasks.job import Job


class ClassifyEvent(Job):
    kind = "classify"

    def __init__(
        self, config: Config, origin: float, span: Span, inputs: Mapping[date, Inputs]
    ) -> None:
        """Times are POSIX seconds; ``inputs`` are the verticals of the days in ``span``."""
        super().__init__(config, f"{datetime.fromtimestamp(origin, UTC):%Y-%m-%d %H:%M:%S}")
        self.span, self.inputs = span, inputs

    def run(self) -> float | None:
        """``None`` if no station has a usable record."""
        source = open_source(self.config)
        assert isinstance(source, ContinuousSource)
        model = load_model(Path(str(self.config.events.model)))
        probability, _ = classify_event(model, source.cut(self.inputs, self.span))
        return None if math.isnan(probability) else float(probability)
