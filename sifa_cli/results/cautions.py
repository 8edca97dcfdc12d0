"""Reasons not to trust an answer, each a sentence that says what to do."""

from collections.abc import Iterator, Sequence

import numpy as np

from sifa_cli.config.fit import DOUBLED_ABOVE, SelectSettings
from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.depth import locus_noise
from sifa_cli.paper.model.trees import subtrees
from sifa_cli.paper.posterior.evidence import mutations_needed
from sifa_cli.results.tables import Answer

FEWEST_MUTATIONS = 3
ONE_CNV_SHARE = 0.8
RIVAL_TREE = 1 / 4  # of the commonest tree's probability
LEAST_FOUNDER_SHARE = 0.04
PURITY_BOUNDS = (0.05, 0.98)
MOST_UNEXPLAINED = 0.25  # share of loci that are outliers
GENOME_DEPTH = 150  # a median above this is rare in a whole genome
GENOME_NOISE = 0.35  # as is this sd of log depth between neighbouring loci
LEAST_SHARED = 0.03
FEWEST_TO_COMPARE = 10
MOST_SET_ASIDE = 0.7
HALF = (0.42, 0.7)  # one copy against two or, in a triploid, two against three
SAME_RATIO = 0.2  # in its log, from sample to sample
ALTERED_SHARE = 0.1
MOST_COMPLEX = 0.4


def cautions(answer: Answer, select: SelectSettings) -> list[str]:
    return [
        *_convergence(answer),
        *_trees(answer),
        *_clones(answer, select),
        *_purity(answer),
        *_doubling(answer),
        *_outliers(answer),
        *_one_large_change(answer),
        *_set_aside(answer),
        *_design(answer),
        *_strangers(answer),
    ]


def _convergence(answer: Answer) -> Iterator[str]:
    run = answer.run
    if not run.diagnostics.passes(run.config.sampler):
        yield (
            f"The chains have not converged (R-hat {run.diagnostics.rhat.max():.2f}, effective "
            f"sample size {run.diagnostics.ess_bulk.min():.0f}), so the intervals are rough: "
            "run longer, by raising sampler.draws in the config."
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
            f"Several trees fit about equally well (the best two have probability {chances[0]:.2g} "
            f"and {chances[1]:.2g}): rely only on the branches that they share in trees.tsv, or "
            "add samples."
        )


def _clones(answer: Answer, select: SelectSettings) -> Iterator[str]:
    owned = answer.owned
    needed = max(mutations_needed(answer.run.n_loci, select), FEWEST_MUTATIONS)
    if slight := [f"{clone + 2} ({owned[clone]})" for clone in np.flatnonzero(owned < needed)]:
        subject = "Clone" if len(slight) == 1 else "Each of clones"
        yield (
            f"{subject} {_some(slight)} has almost no mutations of its own, so may stand for "
            "noise or copy number: compare the report at a smaller K, or add mutations."
        )


def _purity(answer: Answer) -> Iterator[str]:
    stated = answer.fit_input.settings.purity
    is_slight = answer.owned < LEAST_FOUNDER_SHARE * answer.run.n_loci
    founders = np.flatnonzero(is_slight & (answer.estimates.aligned.trees[0][1:] == 0))
    if len(founders) and len(stated) < len(answer.samples):
        yield (
            f"The purity rests on clone {founders[0] + 2}, a founder with few mutations "
            f"({answer.owned[founders[0]]}), which may be artefacts: check them in "
            "mutations.tsv, and compare the report at a smaller K or give --purity."
        )
    purity = {n: p for n, p in zip(answer.samples, answer.purity, strict=True) if n not in stated}
    if high := [f"{name} ({p:.2f})" for name, p in purity.items() if p > PURITY_BOUNDS[1]]:
        yield (
            f"Purity is at its bound in {_some(high)}, where a spurious clone can take the place "
            "of normal cells: check it against pathology, and give --purity or --one-founder if "
            "you know better."
        )
    if low := [f"{name} ({p:.2f})" for name, p in purity.items() if p < PURITY_BOUNDS[0]]:
        yield (
            f"Purity is at its lower bound in {_some(low)}, so there is hardly any tumour and the "
            "CCFs there mean nothing: check the sample, and leave it out with --samples."
        )


def _unless_purity_is_wrong(answer: Answer) -> str:
    return " A wrong --purity can also cause this." if answer.fit_input.settings.purity else ""


def _doubling(answer: Answer) -> Iterator[str]:
    settings = answer.fit_input.settings
    if not settings.copy_number or settings.ploidy is not None or settings.is_doubled:
        return
    if sign := next(_doubling_signs(answer), None):
        yield (
            f"There are signs of genome doubling ({sign}), which would make the purity and the "
            "clones wrong: get the ploidy from a copy-number caller, and give it with --ploidy."
            + _unless_purity_is_wrong(answer)
        )


def _doubling_signs(answer: Answer) -> Iterator[str]:
    """Read as diploid, what came after a doubling looks like a subclone in half of the cells."""
    estimates = answer.estimates
    sizes = answer.segment_shares
    cnvs, parents = estimates.segments.cnv, estimates.aligned.trees[0]
    is_complex = cnvs["form"] == POISSON
    cellularity, holds = estimates.cellularity.mean, subtrees(parents)
    for clone in np.flatnonzero(parents > 0):
        present = cellularity[:, parents[clone]] > 0.1
        if not present.any():
            continue
        ratios = np.log(cellularity[present, clone] / cellularity[present, parents[clone]])
        is_half = HALF[0] < np.exp(ratios.mean()) < HALF[1]
        is_steady = np.abs(ratios - ratios.mean()).max() < SAME_RATIO
        altered = sizes @ (holds[clone, cnvs["clone"]] | is_complex)
        if is_half and is_steady and altered > ALTERED_SHARE and present.mean() > 0.5:
            yield (
                f"clone {clone + 1} is in about half of its parent's cells in every sample, "
                "and much of the genome is altered at that level"
            )
    ploidy = 2 + (sizes @ estimates.segments.copy_number - 2).sum() / answer.purity.sum()
    if ploidy > DOUBLED_ABOVE:
        yield f"the fitted ploidy is {ploidy:.1f}"
    if sizes @ is_complex > MOST_COMPLEX:
        yield f"{sizes @ is_complex:.0%} of the loci have a copy number that no one change explains"


def _outliers(answer: Answer) -> Iterator[str]:
    share = answer.estimates.loci.outlier[answer.place][answer.fit_input.used].mean()
    if share > MOST_UNEXPLAINED:
        yield (
            f"{share:.0%} of the fitted loci match no clone: check the calls for artefacts and "
            "germline variants, or try a larger K." + _unless_purity_is_wrong(answer)
        )


def _one_large_change(answer: Answer) -> Iterator[str]:
    cnvs, sizes = answer.estimates.segments.cnv, answer.segment_shares
    events = np.unique(
        np.column_stack([cnvs["clone"], cnvs["change"]]), axis=0, return_inverse=True
    )
    in_one = np.bincount(events[1], sizes * (cnvs["clone"] > 0)).max()
    if in_one > ONE_CNV_SHARE and answer.fit_input.settings.ploidy is None:
        yield (
            f"{in_one:.0%} of the loci have one and the same copy-number change, which can stand "
            "in for a missed clone: compare the report at a larger K, or give --ploidy."
        )


def _set_aside(answer: Answer) -> Iterator[str]:
    if (share := 1 - answer.fit_input.tables.kept.mean()) > MOST_SET_ASIDE:
        yield (
            f"QC set aside {share:.0%} of the loci, so clones may be missing: see the reasons in "
            "qc.tsv, and lower --low-depth or --low-vaf if they are too strict for these data."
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
    informative = np.flatnonzero(sizes >= FEWEST_TO_COMPARE)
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
