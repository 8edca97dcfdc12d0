"""Settings of `run` and `select`."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from sifa_cli.config.section import Section
from sifa_cli.limits import MAX_K

DOUBLED_ABOVE = 2.7  # ploidy
DOUBLED_PLOIDY = 3.7  # expected of a doubled genome when none is stated

Probability = Annotated[float, Field(ge=0, le=1)]
Concentration = Annotated[float, Field(ge=0.1, le=1e9)]
BetaPrior = tuple[Concentration, Concentration]


class ModelSettings(Section):
    max_mutant_copies: Annotated[int, Field(ge=1, le=8)] = 2
    max_total_copies: Annotated[int, Field(ge=2, le=12)] = 4
    zeta: Annotated[float, Field(ge=1e-12, le=1)] = 0.01
    fraction_prior: Concentration = 1.0
    pi_prior: BetaPrior = (100.0, 1.0)
    clone_weight_prior: Concentration | None = 3.0
    founder_penalty: NonNegativeFloat = 1.0
    absent_below: Annotated[float, Field(ge=0, le=0.5)] = 0.01
    error_rate: Annotated[float, Field(ge=0, le=0.1)] = 0.001
    outlier_prior: BetaPrior | None = (1.0, 100.0)
    allow_for_qc: bool = True
    depth_bias: bool = True
    segment_noise: NonNegativeFloat = 0.02
    baseline: Literal["inferred", "median"] = "inferred"
    allele_specific: bool = True
    complex_segments: bool = True
    copy_number: bool = True
    diploid_x: bool = False
    depths: dict[str, PositiveFloat] = Field(default_factory=dict)
    purity: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    purity_file: str | None = None
    ploidy: Annotated[float, Field(ge=1, le=8)] | None = None
    one_founder: bool = False
    genome_doubled: bool | None = None  # None: if the ploidy says so

    @property
    def is_doubled(self) -> bool:
        if self.genome_doubled is not None:
            return self.genome_doubled
        return self.ploidy is not None and self.ploidy > DOUBLED_ABOVE

    @property
    def expected_ploidy(self) -> float:
        return self.ploidy or (DOUBLED_PLOIDY if self.is_doubled else 2.0)


class SamplerSettings(Section):
    chains: Annotated[int, Field(ge=1, le=64)] = 4
    temperatures: Annotated[int, Field(ge=1, le=128)] = 1
    temperature_step: PositiveFloat = 0.35
    swap_interval: PositiveInt = 30
    tune: NonNegativeInt = 60
    burn_in: NonNegativeInt = 40
    draws: Annotated[int, Field(ge=20, le=1_000_000)] = 250
    max_draws: Annotated[int, Field(ge=20, le=1_000_000)] | None = 2000
    acceptance: tuple[Probability, Probability] = (0.4, 0.65)
    slice_probability: Probability = 0.02
    fraction_moves: PositiveInt = 2
    tree_moves: PositiveInt = 4
    max_rhat: Annotated[float, Field(gt=1)] = 1.05
    min_ess: PositiveFloat = 100.0
    searches: Annotated[int, Field(ge=2, le=1000)] = 6
    search_patience: PositiveInt = 8
    search_loci: Annotated[int, Field(ge=100)] = 2000

    @model_validator(mode="after")
    def _acceptance_is_a_range(self) -> Self:
        if not self.acceptance[0] < self.acceptance[1]:
            raise ValueError("acceptance must be [low, high] with low below high")
        return self


class SelectSettings(Section):
    criterion: Literal["score", "free-energy", "paper"] = "score"
    margin: NonNegativeFloat = 5.0
    margin_per_sample: NonNegativeFloat = 2.0
    margin_per_locus: NonNegativeFloat = 0.01
    min_mutations: NonNegativeInt = 5
    min_mutation_share: Annotated[float, Field(ge=0, lt=0.5)] = 0.005
    max_k: Annotated[int, Field(ge=2, le=MAX_K)] = 20
    patience: PositiveInt = 2

    def for_samples(self, n_samples: int) -> Self:
        """Each sample gives a spare clone one more fraction with which to fit stray loci."""
        margin = max(self.margin, self.margin_per_sample * n_samples)
        return self.model_copy(update={"margin": margin})
