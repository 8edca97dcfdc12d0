"""Settings of `import` and `count`."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, field_validator

from sifa_cli.config.section import PRESET, Section

Format = Literal[
    "counts", "vcf", "maf", "pyclone-vi", "pyclone", "pairtree", "phylowgs", "conipher", "wide",
    "rdata",
]  # fmt: skip

NO_NORMAL = "none"
ANY_FILTER = "any"


Names = Annotated[tuple[str, ...], Field(min_length=1)]


class InputSettings(Section):
    heading = "input"

    format: Format | None = PRESET
    normal: str | None = PRESET
    samples: Names | None = PRESET
    patient: str | None = PRESET
    # MuSE grades the calls that it accepts from PASS down to Tier5.
    filters: Names = PRESET
    somatic_only: bool = PRESET
    indels: bool = PRESET
    encoding: str | None = PRESET
    sheet: str | None = PRESET
    calls: tuple[str, ...] = PRESET
    ignore_calls: bool = PRESET
    uncalled: Literal["low", "unknown"] = PRESET
    reference: str | None = PRESET
    min_base_quality: Annotated[NonNegativeInt, Field(le=93)] = PRESET
    min_mapping_quality: Annotated[NonNegativeInt, Field(le=255)] = PRESET

    @field_validator("samples")
    @classmethod
    def _each_once(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is not None and len(set(names)) < len(names):
            raise ValueError("name each sample once")
        return names

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "a".encode(name)
            except (LookupError, ValueError):
                raise ValueError("not an encoding; try cp1252, cp1251, gbk or cp932") from None
        return name
