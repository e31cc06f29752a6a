"""The ``[depth]`` settings."""

from typing import Self

from pydantic import Field, model_validator

from codaflow.config.values import Location, Number, Section

DEFAULT_VS = 2.0


class Depth(Section):
    """How the frequencies of `by_frequency` are [given a depth](depth.md#depths)."""

    model: Location | None = Field(
        None, description="A [table of layers](depth.md#velocity-models) with their Vs."
    )
    vs: Number | None = Field(
        None,
        ge=0.03,
        le=8,
        description="The S-wave velocity of a uniform half-space, in km/s. It is used if there is "
        f"no `model`. The default is {DEFAULT_VS:g} km/s.",
    )

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if self.model and self.vs:
            raise ValueError("has both a model and the vs of a half-space. Remove one of them")
        return self
