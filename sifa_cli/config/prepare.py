"""Settings of `segment` and `qc`."""

from typing import Self

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from sifa_cli.config.section import Section


class SegmentSettings(Section):
    gamma: PositiveFloat | None = None  # None: chosen by BIC
    from_file: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.gamma is not None and self.from_file is not None:
            raise ValueError("give a gamma or a file of segments, not both")
        return self


class QcSettings(Section):
    enabled: bool = True
    low_depth: NonNegativeInt = 15
    low_vaf: float = Field(default=0.1, ge=0, lt=1)
    spare_private: bool = True
    thin_above: NonNegativeInt = 3000
    thin_clusters: int = Field(default=60, ge=1, le=1000)
    thin_share: float = Field(default=0.5, ge=0, lt=1)
    seed: NonNegativeInt = 1  # apart from the sampler's, so that any seed fits the same loci
