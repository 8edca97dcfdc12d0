"""What the data say for each K, and the choice among them."""

from collections.abc import Mapping
from dataclasses import dataclass

from sifa_cli.config.fit import SelectSettings


@dataclass(frozen=True)
class Evidence:
    free_energy: float
    free_energy_se: float
    entropy: float  # of the loci's clones: large when two clones are hard to tell apart
    free_energy_paper: float | None
    fewest_mutations: int  # that any tumour clone owns

    @property
    def score(self) -> float:
        return self.free_energy + self.entropy


def mutations_needed(n_loci: int, settings: SelectSettings) -> float:
    """For a clone to be believed. The fixed number is eased when there are few loci in all."""
    return max(min(settings.min_mutations, n_loci / 20), settings.min_mutation_share * n_loci)


def is_rival(larger: Evidence, best: Evidence, n_loci: int, settings: SelectSettings) -> bool:
    """Whether a larger K is too close to the best for the score to have clearly turned."""
    is_credible = larger.fewest_mutations >= mutations_needed(n_loci, settings)
    return is_credible and larger.score < best.score + settings.margin


def choices(
    evidence: Mapping[int, Evidence], n_loci: int, settings: SelectSettings
) -> dict[str, int]:
    """The K that each criterion picks. The paper's is there only if every K was tempered."""
    ks = sorted(evidence)
    # A clone without mutations of its own stands for a missed breakpoint or a few artefacts.
    needed = mutations_needed(n_loci, settings)
    credible = [k for k in ks if evidence[k].fewest_mutations >= needed] or ks[:1]

    def holds_its_own(k: int) -> bool:
        # No model is exact, and what a spare clone gains from that grows with the loci.
        return all(
            evidence[k].score - evidence[other].score
            <= max(settings.margin, settings.margin_per_locus * n_loci * (other - k))
            for other in credible
        )

    picked = {
        "score": next(filter(holds_its_own, credible)),
        "free-energy": min(ks, key=lambda k: evidence[k].free_energy),
    }
    papers = {k: value for k in ks if (value := evidence[k].free_energy_paper) is not None}
    if len(papers) == len(ks):
        picked["paper"] = min(ks, key=papers.__getitem__)
    return picked
