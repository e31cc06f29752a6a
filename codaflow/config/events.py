"""The ``[events]`` settings."""

from pydantic import Field

from codaflow.config.values import Location, Number, Section


class Events(Section):
    catalog: Location | None = None
    min_magnitude: Number = 4.0
    radius_km: Number = Field(100.0, gt=0, le=20_040)
