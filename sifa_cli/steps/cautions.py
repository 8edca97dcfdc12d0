"""Reasons not to trust an answer, each a sentence that says what to do."""

from collections.abc import Iterator, Sequence

import numpy as np

from sifa_cli.model.depth import locus_noise
from sifa_cli.steps.result_tables import Answer

RIVAL_TREE = 1 / 4  # of the commonest tree's probability
FEWEST_MUTATIONS = 5
LEAST_MUTATION_SHARE = 0.005
PURITY_BOUNDS = (0.05, 0.98)
MOST_UNEXPLAINED = 0.25  # share of loci that are outliers
GENOME_DEPTH = 150  # a median above this is rare in a whole genome
GENOME_NOISE = 0.35  # as is this sd of log depth between neighbouring loci
LEAST_SHARED = 0.03


def cautions(answer: Answer, ks_compared: Sequence[int]) -> list[str]:
    checks = (_convergence, _trees, _clones, _purity, _doubling, _outliers, _design, _strangers)
    found = [sentence for check in checks for sentence in check(answer)]
    if len(ks_compared) > 1 and answer.run.draws.k == max(ks_compared):
        found.append(
            f"K = {answer.run.draws.k} is the largest K that was tried, so there may be more "
            "clones: try larger ones with -k or --max-k."
        )
    return found


def _convergence(answer: Answer) -> Iterator[str]:
    run = answer.run
    if not run.diagnostics.passes(run.config.sampler):
        yield (
            f"The chains have not converged (R-hat {run.diagnostics.rhat.max():.2f}, effective "
            f"sample size {run.diagnostics.ess_bulk.min():.0f}), so the intervals are rough: "
            "raise sampler.draws, or try a smaller K."
        )
    if not run.searches_agreed:
        yield (
            "The search for the best fit has not converged (only one of its attempts found this "
            "one), so a better fit may exist: raise sampler.searches, or compare another --seed."
        )


def _trees(answer: Answer) -> Iterator[str]:
    chances = answer.estimates.aligned.probabilities
    if len(chances) > 1 and (chances[1] >= RIVAL_TREE * chances[0] or chances[0] < 0.5):
        yield (
            f"Several trees fit about equally well (the best two have probability {chances[0]:.2f} "
            f"and {chances[1]:.2f}): rely only on the branches that they share in trees.tsv, or "
            "add samples."
        )


def _clones(answer: Answer) -> Iterator[str]:
    estimates = answer.estimates
    owned = (estimates.loci.clone * (1 - estimates.loci.outlier[:, None])).sum(axis=0)
    owned = np.minimum(owned, answer.n_mutations)
    fewest = max(FEWEST_MUTATIONS, LEAST_MUTATION_SHARE * answer.problem.n_loci)
    for clone in 1 + np.flatnonzero(owned[1:] < fewest):
        yield (
            f"Clone {clone + 1} has almost no mutations of its own (about {owned[clone]:.0f}), so "
            "may stand for noise or copy number: compare the report at a smaller K."
        )


def _purity(answer: Answer) -> Iterator[str]:
    stated = answer.fit_input.settings.purity
    at_bound = [
        f"{name} ({purity:.2f})"
        for name, purity in zip(answer.samples, answer.purity, strict=True)
        if name not in stated and not PURITY_BOUNDS[0] < purity < PURITY_BOUNDS[1]
    ]
    if at_bound:
        yield (
            f"Purity is at its bound in {_some(at_bound)}, where a spurious clone can take the "
            "place of normal cells: check it against pathology, and give --purity or "
            "--one-founder if you know better."
        )


def _doubling(answer: Answer) -> Iterator[str]:
    yield from ()


def _outliers(answer: Answer) -> Iterator[str]:
    share = answer.estimates.loci.outlier[answer.place][answer.fit_input.used].mean()
    if share > MOST_UNEXPLAINED:
        yield (
            f"{share:.0%} of the fitted loci match no clone: check the calls for artefacts and "
            "germline variants, or try a larger K."
        )


def _design(answer: Answer) -> Iterator[str]:
    if len(answer.samples) == 1:
        yield (
            "With one sample only, the tree is not identified: rely on the clusters and their "
            "cellularities, and add samples to learn their order."
        )
    observations = answer.problem.observations
    has_normal = observations.normal_depth is not None and answer.fit_input.settings.depth_bias
    if answer.fit_input.settings.copy_number and not has_normal:
        depth = observations.depth
        bias, extra = locus_noise(depth)
        median, noise = np.median(depth[depth > 0]), np.sqrt(bias + extra.mean())
        if median > GENOME_DEPTH or noise > GENOME_NOISE:
            yield (
                f"The depth looks like an exome or panel (median {median:.0f}, varying by about "
                f"{noise:.0%} between neighbouring loci), where it does not track copy number: "
                "import the matched normal, or use --no-copy-number."
            )


def _strangers(answer: Answer) -> Iterator[str]:
    observations = answer.problem.observations
    alt = observations.alt_reads
    present = ((alt >= 3) & (alt >= 0.03 * observations.depth)).astype(float)
    shared = present.T @ present
    sizes = np.diag(shared)
    related = shared >= LEAST_SHARED * np.minimum.outer(sizes, sizes)
    informative = np.flatnonzero(sizes >= 2 * FEWEST_MUTATIONS)
    related = related[np.ix_(informative, informative)]
    family = np.arange(len(informative)) == 0
    for _ in informative:
        family = related[family].any(axis=0)
    if not family.all():
        names = np.array(answer.samples)[informative]
        yield (
            f"Sample {_some(list(names[~family]))} shares almost no mutations with "
            f"{_some(list(names[family]))}: check that they are from one patient, and if not, "
            "fit them apart with --samples."
        )


def _some(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
