"""Settings of `segment` and `qc`."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from sifa_cli.config.section import PRESET, Section


class SegmentSettings(Section):
    heading = "segment"

    gamma: PositiveFloat | None = PRESET  # None: chosen by BIC
    from_file: str | None = PRESET

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.gamma is not None and self.from_file is not None:
            raise ValueError("give a gamma or a file of segments, not both")
        return self


class QcSettings(Section):
    heading = "qc"

    enabled: bool = PRESET
    low_depth: NonNegativeInt = PRESET
    low_vaf: Annotated[float, Field(ge=0, lt=1)] | None = PRESET
    spare_private: bool = PRESET
    thin_above: NonNegativeInt | None = PRESET
    thin_clusters: Annotated[int, Field(ge=1, le=1000)] = PRESET
    thin_share: Annotated[float, Field(ge=0, lt=1)] = PRESET
    seed: NonNegativeInt = PRESET  # apart from the sampler's, so that any seed fits the same loci
