"""What a random patient is made from. Light enough for --help."""

from dataclasses import dataclass

from sifa_cli.errors import UsageError
from sifa_cli.limits import MAX_CELLS, MAX_K, MAX_LOCI, MAX_SAMPLES

_MAX_DEPTH = 100_000


@dataclass(frozen=True)
class Recipe:
    k: int = 4  # clones, counting the normal cells
    samples: int = 4
    loci: int = 400
    depth: float = 60.0  # mean reads where there are two copies
    depth_bias: float | None = 100.0  # shape of each locus's Gamma factor; None for no bias
    cnv_share: float = 0.2  # of segments: a gain or loss that leaves the mutated allele alone
    loh_share: float = 0.0  # of segments: copy-neutral loss of heterozygosity
    mutant_gain_share: float = 0.0  # of segments: a gain that copies the SNVs on its haplotype
    artefact_share: float = 0.0  # of loci
    error_rate: float = 0.001  # the chance that a read shows the other allele
    founders: int | None = None  # children of the normal cells; None: mostly one, sometimes two
    private_clones: int = 0  # clones that are each in one sample only
    matched_normal: bool = False

    def __post_init__(self) -> None:
        ranges = {
            "k": (2, MAX_K),
            "samples": (1, MAX_SAMPLES),
            "loci": (self.k - 1, min(MAX_LOCI, MAX_CELLS // max(self.samples, 1))),
            "depth": (1, _MAX_DEPTH),
            "depth_bias": (1, 1_000_000),
            "cnv_share": (0, 1),
            "loh_share": (0, 1),
            "mutant_gain_share": (0, 1),
            "artefact_share": (0, 0.5),
            "error_rate": (0, 0.1),
            "private_clones": (0, min(self.samples, self.k - 2)),
            "founders": (1, self.k - 1 - self.private_clones),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise UsageError(
                    f"Cannot simulate with {name.replace('_', '-')} {value}: "
                    f"give a value from {low:,} to {high:,}."
                )
        if self.cnv_share + self.loh_share + self.mutant_gain_share > 1 + 1e-9:
            raise UsageError("cnv-share, loh-share and mutant-gain-share must sum to 1 or less.")
