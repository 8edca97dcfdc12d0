"""Settings of `import` and `count`."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from sifa_cli.config.formats import Format as Format
from sifa_cli.config.section import PRESET, Section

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
    metadata: str | None = PRESET
    clusters: str | None = PRESET
    tree: str | None = PRESET
    alleles: tuple[str, ...] = PRESET
    check_samples: bool = PRESET
    bams: tuple[str, ...] = PRESET
    snps: str | None = PRESET
    targets: str | None = PRESET
    min_base_quality: Annotated[NonNegativeInt, Field(le=93)] = PRESET
    min_mapping_quality: Annotated[NonNegativeInt, Field(le=255)] = PRESET

    @field_validator("calls", "alleles", "bams", mode="before")
    @classmethod
    def _one_file_or_several(cls, value: Any) -> Any:
        """A comma is part of a path here, and parts nothing."""
        items = value if isinstance(value, list | tuple) else [] if value is None else [value]
        return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]

    @model_validator(mode="after")
    def _calls_or_none(self) -> Self:
        if self.calls and self.ignore_calls:
            raise ValueError("give --calls or --ignore-calls, not both")
        return self

    @model_validator(mode="after")
    def _tree_of_clusters(self) -> Self:
        if self.tree is not None and self.clusters is None:
            raise ValueError("--tree names the clones of --clusters, so give that too")
        return self

    @model_validator(mode="after")
    def _alleles_or_bams(self) -> Self:
        if self.alleles and self.bams:
            raise ValueError(
                "--bam counts the alleles itself, so give --bam or --alleles, not both"
            )
        return self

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
