"""Settings of `segment` and `qc`."""

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from sifa_cli.config.section import Section


class SegmentSettings(Section):
    gamma: PositiveFloat | None = None  # None: chosen by BIC
    from_file: str | None = None


class QcSettings(Section):
    enabled: bool = True
    low_depth: NonNegativeInt = 15
    low_vaf: float = Field(0.1, ge=0, lt=1)
    spare_private: bool = True
    thin_above: NonNegativeInt = 3000
    thin_clusters: PositiveInt = 60
    thin_share: float = Field(0.5, ge=0, lt=1)
