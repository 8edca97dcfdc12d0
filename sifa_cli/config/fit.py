"""Settings of `run` and `select`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from sifa_cli.config.methods import method_of, without_retired
from sifa_cli.config.section import PRESET, Section
from sifa_cli.limits import MAX_K

DOUBLED_ABOVE = 2.7  # ploidy
DOUBLED_PLOIDY = 3.7  # expected of a doubled genome when none is stated

Probability = Annotated[float, Field(ge=0, le=1)]
Concentration = Annotated[float, Field(ge=0.1, le=1e9)]
BetaPrior = tuple[Concentration, Concentration]


class ModelSettings(Section):
    heading = "model"

    method: Literal["default", "paper"] = PRESET
    copy_number: bool = PRESET
    diploid_x: bool = PRESET
    purity: dict[str, Annotated[float, Field(gt=0, le=1)]] = PRESET
    purity_file: str | None = PRESET
    ploidy: Annotated[float, Field(ge=1, le=8)] | None = PRESET
    one_founder: bool = PRESET
    genome_doubled: bool | None = PRESET  # None: if the ploidy says so

    founder_penalty: NonNegativeFloat = PRESET
    error_rate: Annotated[float, Field(ge=0, le=0.1)] = PRESET
    outlier_prior: tuple[Annotated[float, Field(ge=1e-6, le=1e9)], Concentration] | None = PRESET
    overdispersion: bool = PRESET
    not_clones: bool = PRESET
    segment_noise: NonNegativeFloat = PRESET

    max_mutant_copies: Annotated[int, Field(ge=1, le=8)] = PRESET
    max_total_copies: Annotated[int, Field(ge=2, le=12)] = PRESET
    zeta: Annotated[float, Field(ge=1e-12, le=1)] = PRESET
    fraction_prior: Concentration = PRESET
    pi_prior: BetaPrior = PRESET
    depths: dict[str, PositiveFloat] = PRESET

    @model_validator(mode="before")
    @classmethod
    def _with_its_method(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return without_retired("model", given) | {"method": method_of(given)}

    @property
    def stated_doubling(self) -> bool | None:
        """None if it is to be inferred."""
        return None if self.genome_doubled is None and self.ploidy is None else self.is_doubled

    @property
    def is_doubled(self) -> bool:
        if self.genome_doubled is not None:
            return self.genome_doubled
        return self.ploidy is not None and self.ploidy > DOUBLED_ABOVE

    @property
    def expected_ploidy(self) -> float:
        return self.ploidy or (DOUBLED_PLOIDY if self.is_doubled else 2.0)


class SamplerSettings(Section):
    heading = "sampler"

    chains: Annotated[int, Field(ge=1, le=64)] = PRESET
    temperatures: Annotated[int, Field(ge=1, le=128)] = PRESET
    temperature_step: PositiveFloat = PRESET
    swap_interval: PositiveInt = PRESET
    tune: NonNegativeInt = PRESET
    burn_in: NonNegativeInt = PRESET
    draws: Annotated[int, Field(ge=20, le=1_000_000)] = PRESET
    max_draws: Annotated[int, Field(ge=20, le=1_000_000)] | None = PRESET
    acceptance: tuple[Probability, Probability] = PRESET
    slice_probability: Probability = PRESET
    fraction_moves: PositiveInt = PRESET
    tree_moves: PositiveInt = PRESET
    max_rhat: Annotated[float, Field(gt=1)] = PRESET
    min_ess: PositiveFloat = PRESET
    searches: Annotated[int, Field(ge=2, le=1000)] = PRESET
    search_patience: PositiveInt = PRESET
    search_loci: Annotated[int, Field(ge=100)] = PRESET

    @model_validator(mode="after")
    def _acceptance_is_a_range(self) -> Self:
        if not self.acceptance[0] < self.acceptance[1]:
            raise ValueError("acceptance must be [low, high] with low below high")
        return self


class SelectSettings(Section):
    heading = "select"

    criterion: Literal["score", "free-energy", "paper"] = PRESET
    margin: NonNegativeFloat = PRESET
    max_k: Annotated[int, Field(ge=2, le=MAX_K)] | None = PRESET  # None: see Config.max_k
    patience: PositiveInt = PRESET

    @model_validator(mode="before")
    @classmethod
    def _without_retired_keys(cls, given: Any) -> Any:
        return without_retired("select", given)
