"""Reasons not to trust an answer, each a sentence that says what to do."""

from collections.abc import Callable, Iterator

import numpy as np

from sifa_cli.cautions import Caution
from sifa_cli.config.fit import DOUBLED_ABOVE
from sifa_cli.config.settings import Config
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities, count_trees, subtrees
from sifa_cli.posterior.fit import Fit
from sifa_cli.posterior.membership import owned
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.text.words import listed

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


def cautions(fit: Fit, fit_input: FitInput, config: Config) -> list[Caution]:
    """`config` is that of the run."""
    checks: list[Callable[[Fit, FitInput], Iterator[Caution]]] = [
        _convergence, _trees, _clones, _purity, _doubling, _outliers, _one_large_change,
        _set_aside, _design, _strangers,
    ]  # fmt: skip
    return [caution for check in checks for caution in check(fit, fit_input)]


def _convergence(fit: Fit, _: FitInput) -> Iterator[Caution]:
    if not fit.chains_converged:
        yield Caution(
            "chains-not-converged",
            f"The chains have not converged (R-hat {fit.diagnostics.rhat.max():.2f}, effective "
            f"sample size {fit.diagnostics.ess_bulk.min():.0f}), so the intervals are rough: "
            "run longer, by raising sampler.draws in the config.",
        )
    if not fit.searches_agreed:
        yield Caution(
            "search-not-converged",
            "The search for the best fit has not converged (only one of its attempts found this "
            "one), so a better fit may exist: raise sampler.searches, or compare another --seed.",
        )


def _trees(fit: Fit, _: FitInput) -> Iterator[Caution]:
    chances = count_trees(fit.draws.parents).probabilities
    if len(chances) > 1 and (chances[1] >= RIVAL_TREE * chances[0] or chances[0] < 0.5):
        yield Caution(
            "several-trees",
            f"Several trees fit about equally well (the best two have probability {chances[0]:.2g} "
            f"and {chances[1]:.2g}): rely only on the branches that are sure in edges.tsv, or "
            "add samples.",
        )


def _clones(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    sizes = owned(fit.loci, fit_input.used)
    if slight := [f"{i + 2} ({sizes[i]})" for i in np.flatnonzero(sizes < FEWEST_MUTATIONS)]:
        subject = "Clone" if len(slight) == 1 else "Each of clones"
        yield Caution(
            "few-mutations",
            f"{subject} {listed(slight, 5)} has almost no mutations of its own, so may stand for "
            "noise or copy number: compare the report at a smaller K, or add mutations.",
        )


def _stated_purity(fit_input: FitInput) -> dict[str, float]:
    return fit_input.filed_purity | fit_input.settings.purity


def _fitted_purity(fit: Fit) -> Array:
    return fit.fractions[..., 1:].sum(axis=-1).mean(axis=0)


def _purity(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    stated, samples = _stated_purity(fit_input), fit_input.tables.counts.samples
    sizes = owned(fit.loci, fit_input.used)
    is_slight = sizes < LEAST_FOUNDER_SHARE * fit_input.used.sum()
    founders = np.flatnonzero(is_slight & (fit.parents[1:] == 0))
    if len(founders) and len(stated) < len(samples):
        yield Caution(
            "slight-founder",
            f"The purity rests on clone {founders[0] + 2}, a founder with few mutations "
            f"({sizes[founders[0]]}), which may be artefacts: check them in "
            "mutations.tsv, and compare the report at a smaller K or give --purity.",
        )
    purity = {n: p for n, p in zip(samples, _fitted_purity(fit), strict=True) if n not in stated}
    if high := [f"{name} ({p:.2f})" for name, p in purity.items() if p > PURITY_BOUNDS[1]]:
        yield Caution(
            "purity-near-one",
            f"Purity is at its bound in {listed(high, 5)}, where a spurious clone can take the "
            "place of normal cells: check it against pathology, and give --purity or "
            "--one-founder if you know better.",
        )
    if low := [f"{name} ({p:.2f})" for name, p in purity.items() if p < PURITY_BOUNDS[0]]:
        yield Caution(
            "purity-near-zero",
            f"Purity is at its lower bound in {listed(low, 5)}, so there is hardly any tumour and "
            "the CCFs there mean nothing: check the sample, and leave it out with --samples.",
        )


def _unless_purity_is_wrong(fit_input: FitInput) -> str:
    return " A wrong --purity can also cause this." if _stated_purity(fit_input) else ""


def _is_from_depth(fit: Fit) -> bool:
    return fit.findings.get("copy_number_from") == "depth"


def _segment_shares(fit: Fit, fit_input: FitInput) -> Array:
    """Of the loci in the segments that were fitted."""
    sizes = fit_input.tables.segments["n_loci"].to_numpy() * (fit.segments.state != "not_fitted")
    return sizes / max(sizes.sum(), 1)


def _doubling(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    settings = fit_input.settings
    if not _is_from_depth(fit) or settings.ploidy is not None or settings.is_doubled:
        return
    if sign := next(_doubling_signs(fit, _segment_shares(fit, fit_input)), None):
        yield Caution(
            "possible-doubling",
            f"There are signs of genome doubling ({sign}), which would make the purity and the "
            "clones wrong: get the ploidy from a copy-number caller, and give it with --ploidy."
            + _unless_purity_is_wrong(fit_input),
        )


def _doubling_signs(fit: Fit, sizes: Array) -> Iterator[str]:
    """Read as diploid, what came after a doubling looks like a subclone in half of the cells."""
    parents, is_complex = fit.parents, fit.segments.state == "complex"
    cellularity, holds = cellularities(parents, fit.fractions.mean(axis=0)), subtrees(parents)
    for clone in np.flatnonzero(parents > 0):
        present = cellularity[:, parents[clone]] > 0.1
        if not present.any() or not cellularity[present, clone].all():
            continue
        ratios = np.log(cellularity[present, clone] / cellularity[present, parents[clone]])
        is_half = HALF[0] < np.exp(ratios.mean()) < HALF[1]
        is_steady = np.abs(ratios - ratios.mean()).max() < SAME_RATIO
        is_altered = is_complex.copy()
        is_altered[fit.events.segment[holds[clone, fit.events.clone]]] = True
        if is_half and is_steady and sizes @ is_altered > ALTERED_SHARE and present.mean() > 0.5:
            yield (
                f"clone {clone + 1} is in about half of its parent's cells in every sample, "
                "and much of the genome is altered at that level"
            )
    excess = (sizes @ np.nan_to_num(fit.segments.copy_number) - 2).sum()
    if excess > (DOUBLED_ABOVE - 2) * (tumour := _fitted_purity(fit).sum()) > 0:
        yield f"the fitted ploidy is {2 + excess / tumour:.1f}"
    if sizes @ is_complex > MOST_COMPLEX:
        yield f"{sizes @ is_complex:.0%} of the loci have a copy number that no one change explains"


def _outliers(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if (share := fit.loci.not_clone[fit_input.used, 0].mean()) > MOST_UNEXPLAINED:
        yield Caution(
            "many-outliers",
            f"{share:.0%} of the fitted loci match no clone: check the calls for artefacts and "
            "germline variants, or try a larger K." + _unless_purity_is_wrong(fit_input),
        )


def _one_large_change(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    events = fit.events
    if not _is_from_depth(fit) or not len(events.segment) or fit_input.settings.ploidy is not None:
        return
    kind = np.unique(np.column_stack([events.clone, events.change]), axis=0, return_inverse=True)[1]
    in_one = np.bincount(kind, _segment_shares(fit, fit_input)[events.segment]).max()
    if in_one > ONE_CNV_SHARE:
        yield Caution(
            "one-large-change",
            f"{in_one:.0%} of the loci have one and the same copy-number change, which can stand "
            "in for a missed clone: compare the report at a larger K, or give --ploidy.",
        )


def _set_aside(_: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if (share := 1 - fit_input.tables.kept.mean()) > MOST_SET_ASIDE:
        yield Caution(
            "many-set-aside",
            f"QC set aside {share:.0%} of the loci, so clones may be missing: see the reasons in "
            "qc.tsv, and lower --low-depth or --low-vaf if they are too strict for these data.",
        )


def _design(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    counts = fit_input.tables.counts
    if len(counts.samples) == 1:
        yield Caution(
            "one-sample",
            "With one sample only, the tree is not identified: rely on the clusters and their "
            "cellularities, and add samples to learn their order.",
        )
    has_normal = counts.normal_depth is not None and fit_input.settings.method != "paper"
    noise = fit.checks.get("depth_noise")
    if _is_from_depth(fit) and not has_normal and noise is not None:
        median = np.median(counts.depth[counts.observed])
        if median > GENOME_DEPTH or noise > GENOME_NOISE:
            yield Caution(
                "exome-depth",
                f"The depth looks like an exome or panel (median {median:.0f}, varying by about "
                f"{noise:.0%} between neighbouring loci), where it does not track copy number: "
                "use --no-copy-number, or the default model with the matched normal or --calls.",
            )


def _strangers(_: Fit, fit_input: FitInput) -> Iterator[Caution]:
    counts = fit_input.tables.counts
    present = ((counts.alt_reads >= 3) & (counts.alt_reads >= 0.03 * counts.depth)).astype(float)
    shared = present.T @ present
    sizes = np.diag(shared)
    related = shared >= LEAST_SHARED * np.minimum.outer(sizes, sizes)
    informative = np.flatnonzero(sizes >= FEWEST_TO_COMPARE)
    related = related[np.ix_(informative, informative)]
    family = np.arange(len(informative)) == 0
    for _step in informative:
        family = related[family].any(axis=0)
    if not family.all():
        names = np.array(counts.samples)[informative]
        yield Caution(
            "unrelated-samples",
            f"Sample {listed(names[~family], 5)} shares almost no mutations with "
            f"{listed(names[family], 5)}: check that they are from one patient, and if not, "
            "fit them apart with --samples.",
        )
