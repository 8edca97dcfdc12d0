"""What a random patient is made from. Light enough for --help."""

from dataclasses import dataclass

from sifa_cli.errors import UsageError
from sifa_cli.limits import MAX_CELLS, MAX_K, MAX_LOCI, MAX_SAMPLES

# "simple" has at most one event on a segment. The others evolve along the tree, event by event.
# "doubled" doubles the trunk, and "doubled_subclone" one of the other branches, at random.
GENOMES = ("simple", "undoubled", "doubled", "doubled_subclone")
# A subclonal change is rounded to whole copies, as by ASCAT, or averaged, as by PURPLE.
CALL_STYLES = ("none", "integer", "fractional")

_MAX_DEPTH = 100_000
_USUAL_CALLING_LIMIT = (3, 0.05)  # mutant reads, VAF


@dataclass(frozen=True)
class Recipe:
    """The ingredients of a random patient.

    Each field is the option of the same name in `sifa simulate --help`, as in `Recipe(k=6,
    samples=5, depth=100)`.
    """

    k: int = 4  # clones, counting the normal cells
    samples: int = 4
    loci: int = 400  # a calling limit drops those that no sample shows
    depth: float = 60.0  # mean reads: where there are two copies if the genome is simple
    depth_bias: float | None = 100.0  # shape of each locus's Gamma factor; None for no bias
    cnv_share: float = 0.2  # of segments: a gain or loss that leaves the mutated allele alone
    loh_share: float = 0.0  # of segments: copy-neutral loss of heterozygosity
    mutant_gain_share: float = 0.0  # of segments: a gain that copies the SNVs on its haplotype
    artefact_share: float = 0.0  # of loci: false calls at any VAF
    error_rate: float = 0.001  # the chance that a read shows the other allele
    founders: int | None = None  # children of the normal cells; None: mostly one, sometimes two
    private_clones: int = 0  # clones that are each in one sample only
    matched_normal: bool = False

    distinct_clones: bool = False  # redraw until the clones and the tree are easy to tell apart
    purity: tuple[float, float] | None = None  # least and most, evenly on a log scale

    genome: str = "simple"
    aneuploidy: float | None = None  # the trunk's events over an average base; None: drawn
    subclonal_cnv_share: float = 0.3  # of events: those on the branches below the trunk
    ploidy: float | None = None  # of the clone that doubled; None: drawn, from 2.7 to 4.5

    faint_artefact_share: float = 0.0  # of loci: false calls at a low VAF in every sample
    germline_share: float = 0.0  # of loci: inherited heterozygous variants
    tail_share: float = 0.0  # of loci, at most: passengers of neutral growth that were called

    exome: bool = False  # depth follows capture and GC content too
    overdispersion: float = 0.0  # beta-binomial correlation of the reads of one locus and sample
    vaf_bias: float = 0.0  # sd of each locus's shift in logit VAF, the same in all samples
    error_spread: float = 0.0  # sd of the log error rate, between loci and between samples

    call_reads: int | None = None  # mutant reads that a call needs; see `calling_limit`
    call_vaf: float | None = None
    separate_calling: bool = False  # a sample has reads only for the loci called in it

    calls: str = "none"  # allele-specific copy number and purity, in the counts
    wrong_call_share: float = 0.0  # of the calls, each of one segment in one sample
    purity_error: float = 0.0  # each stated purity is this much too high or too low

    @property
    def calling_limit(self) -> tuple[int, float]:
        """Mutant reads and VAF. Tails and separate calling need a limit, and have a usual one."""
        reads, vaf = _USUAL_CALLING_LIMIT if self.separate_calling or self.tail_share else (0, 0.0)
        return (
            reads if self.call_reads is None else self.call_reads,
            vaf if self.call_vaf is None else self.call_vaf,
        )

    @property
    def has_doubling(self) -> bool:
        return self.genome in ("doubled", "doubled_subclone")

    def __post_init__(self) -> None:
        self._check_ranges()
        self._check_combinations()

    def _check_ranges(self) -> None:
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
            "aneuploidy": (0, 2),
            "subclonal_cnv_share": (0, 0.9),
            "ploidy": (2.5, 6),
            "faint_artefact_share": (0, 0.9),
            "germline_share": (0, 0.9),
            "tail_share": (0, 0.9),
            "overdispersion": (0, 0.5),
            "vaf_bias": (0, 2),
            "error_spread": (0, 2),
            "call_reads": (1, _MAX_DEPTH),
            "call_vaf": (0, 0.5),
            "wrong_call_share": (0, 1),
            "purity_error": (0, 0.5),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise _refusal(name, value, f"give a value from {low:,} to {high:,}")
        for name, choices in (("genome", GENOMES), ("calls", CALL_STYLES)):
            if getattr(self, name) not in choices:
                raise _refusal(name, getattr(self, name), f"choose from {', '.join(choices)}")
        if self.purity is not None and not 0 < self.purity[0] <= self.purity[1] <= 1:
            raise _refusal("purity", self.purity, "give the least and the most, above 0 and to 1")

    def _check_combinations(self) -> None:
        if self.cnv_share + self.loh_share + self.mutant_gain_share > 1 + 1e-9:
            raise UsageError("cnv-share, loh-share and mutant-gain-share must sum to 1 or less.")
        others = self.artefact_share + self.faint_artefact_share + self.germline_share
        if others + self.tail_share > 0.95:
            raise UsageError(
                "artefact-share, faint-artefact-share, germline-share and tail-share "
                "must sum to 0.95 or less."
            )
        simple, doubled = self.genome == "simple", self.has_doubling
        needs = [
            (["cnv_share", "loh_share", "mutant_gain_share"], simple, "genome simple"),
            (["aneuploidy", "subclonal_cnv_share"], not simple, "genome undoubled or doubled"),
            (["ploidy"], doubled, "genome doubled"),
            (["wrong_call_share", "purity_error"], self.calls != "none", "calls"),
        ]
        for names, is_met, need in needs:
            for name in names:
                if not is_met and getattr(self, name) != getattr(Recipe, name):
                    raise _refusal(name, getattr(self, name), f"it needs --{need}")
        if doubled and self.founders not in (None, 1):
            raise _refusal("founders", self.founders, "a doubled genome has one founder")
        if self.genome == "doubled_subclone" and self.k < 3:
            raise _refusal("k", self.k, "a doubled subclone needs 3 or more")


def _refusal(name: str, value: object, remedy: str) -> UsageError:
    return UsageError(f"Cannot simulate with {name.replace('_', '-')} {value}: {remedy}.")
