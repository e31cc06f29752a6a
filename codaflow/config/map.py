"""The ``[map]`` settings."""

from pydantic import Field

from codaflow.config.values import Duration, Number, Section


class Map(Section):
    """With this table, even an empty one, each run [maps the change](maps.md)."""

    cell_km: Number | None = Field(
        None,
        ge=0.001,
        le=1000,
        description="The side of a cell, in km. The default is a quarter of the station spacing, "
        "or more if that would give over 2,500 cells.",
    )
    smoothing_km: Number | None = Field(
        None,
        ge=0.001,
        le=10_000,
        description="The distance over which dv/v is expected to be similar, in km. The default "
        "is the station spacing, and at least two cells.",
    )
    velocity: Number | None = Field(
        None,
        ge=0.01,
        le=10,
        description="The velocity of the coda waves, in km/s. The default is twice the band's "
        "`velocity`, up to 3 km/s. It is never below the band's `velocity`.",
    )
    mean_free_path_km: Number | None = Field(
        None,
        ge=0.001,
        le=10_000,
        description="The mean distance that a wave travels before it is scattered, in km. The "
        "default is one wavelength at the middle of the band.",
    )
    stack: Duration | None = Field(
        None, description="The stack to map, from `dvv.stacks`. The default is the longest."
    )
