"""Settings of `import` and `count`."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, field_validator

from sifa_cli.config.section import Section

Format = Literal[
    "counts", "vcf", "maf", "pyclone-vi", "pyclone", "pairtree", "phylowgs", "conipher", "wide",
    "rdata",
]  # fmt: skip

NO_NORMAL = "none"
ANY_FILTER = "any"


Names = Annotated[tuple[str, ...], Field(min_length=1)]


class InputSettings(Section):
    format: Format | None = None
    normal: str | None = None
    samples: Names | None = None
    patient: str | None = None
    # MuSE grades the calls that it accepts from PASS down to Tier5.
    filters: Names = ("PASS", "Tier1", "Tier2", "Tier3", "Tier4", "Tier5")
    somatic_only: bool = True
    indels: bool = True
    encoding: str | None = None
    sheet: str | None = None
    min_base_quality: NonNegativeInt = Field(20, le=93)
    min_mapping_quality: NonNegativeInt = Field(20, le=255)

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
