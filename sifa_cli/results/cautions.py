"""Reasons not to trust an answer, each a sentence that says what to do."""

from collections.abc import Iterator

import numpy as np

from sifa_cli.cautions import Caution
from sifa_cli.model.trees import cellularities
from sifa_cli.posterior.fit import Fit
from sifa_cli.posterior.membership import owned
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.results.causes import cause_cautions
from sifa_cli.results.misfit import misfit_cautions
from sifa_cli.results.paper_cautions import paper_cautions
from sifa_cli.results.patient import SURE_BRANCH
from sifa_cli.results.tables import DETECTED, purity
from sifa_cli.text.words import listed

FEWEST_MUTATIONS = 3
LEAST_AGREEMENT = 0.95  # adjusted Rand index between the clusters of two halves of the chains
LEAST_FOUNDER_SHARE = 0.02
HIGHEST_PURITY = 0.98
LOWEST_PAPER_PURITY = 0.05  # the paper's model has no sequencing error and no absent clones
MOST_UNEXPLAINED = 0.25  # share of loci that are outliers
LEAST_SHARED = 0.03
FEWEST_TO_COMPARE = 10
MOST_SET_ASIDE = 0.7


def cautions(fit: Fit, fit_input: FitInput) -> list[Caution]:
    of_the_model = misfit_cautions if "scatter" in fit.checks else paper_cautions
    checks = [
        _outliers, of_the_model, _convergence, _branches, _clones, _faint_clones, _purity,
        _no_tumour, _set_aside, _one_sample, _strangers, cause_cautions,
    ]  # fmt: skip
    return [caution for check in checks for caution in check(fit, fit_input)]


def _convergence(fit: Fit, _: FitInput) -> Iterator[Caution]:
    if not fit.chains_converged:
        gap = fit.checks.get("edge_gap")
        branches = "" if gap is None else f", branch probabilities up to {gap:.2f} apart"
        yield Caution(
            "chains-not-converged",
            f"The chains have not converged (R-hat {fit.diagnostics.rhat.max():.2f}, effective "
            f"sample size {fit.diagnostics.ess_bulk.min():.0f}{branches}), so the intervals and "
            "probabilities are rough: run longer, by raising sampler.draws in the config.",
        )
    if not fit.searches_agreed:
        yield Caution(
            "search-not-converged",
            "The search for the best fit has not converged (only one of its attempts found this "
            "one), so a better fit may exist: compare another --seed.",
        )
    if (agreement := fit.checks.get("agreement", 1)) < LEAST_AGREEMENT:
        yield Caution(
            "several-clusterings",
            f"The data allow more than one clustering (two halves of the chains agree with an "
            f"adjusted Rand index of {agreement:.2f}), so another seed may give other clones: rely "
            "on those with a high clone_support, and on each mutation's interval.",
        )


def _branches(fit: Fit, _: FitInput) -> Iterator[Caution]:
    support = fit.edges[np.arange(1, fit.k), fit.parents[1:]]
    if len(weak := np.flatnonzero(support < SURE_BRANCH)):
        yield Caution(
            "several-trees",
            f"Several trees fit about equally well (the parent of clone {listed(weak + 2, 5)} has "
            f"a probability under {SURE_BRANCH}): rely only on the branches that are sure in "
            "edges.tsv, or add samples.",
        )


def _clones(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    sizes = owned(fit.loci, fit_input.used)
    if without := fit.checks.get("without_snvs", []):
        yield Caution(
            "copy-number-clone",
            f"Clone {listed(np.add(without, 1), 5)} has copy-number changes and no mutations of "
            "its own, so it rests on the measured copies alone: check its changes in cnvs.tsv.",
        )
    few = np.setdiff1d(1 + np.flatnonzero(sizes < FEWEST_MUTATIONS), without).astype(int)
    if slight := [f"{clone + 1} ({sizes[clone - 1]})" for clone in few]:
        subject = "Clone" if len(slight) == 1 else "Each of clones"
        yield Caution(
            "few-mutations",
            f"{subject} {listed(slight, 5)} has almost no mutations of its own, and so few can "
            "also be artefacts or lie in a missed copy-number change: check them in mutations.tsv.",
        )


def _faint_clones(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    cellularity = cellularities(fit.parents, fit.fractions.mean(axis=0))
    # Loci that hold only errors pull the learned rate down, and the limit with it.
    least = np.maximum(fit.detection.limit, 2 * fit_input.settings.error_rate)
    if len(faint := np.flatnonzero((cellularity < least).all(axis=0))):
        yield Caution(
            "faint-clone",
            f"Clone {listed(faint + 1, 5)} is so faint in every sample that its mutant reads may "
            "be sequencing errors: check that its mutations are real, and lower model.error_rate "
            "if your reads are error-corrected.",
        )


def _purity(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    counts, sizes = fit_input.tables.counts, owned(fit.loci, fit_input.used)
    stated = (
        fit_input.filed_purity | fit_input.settings.purity | fit.checks.get("stated_purity", {})
    )
    is_slight = sizes < LEAST_FOUNDER_SHARE * fit_input.used.sum()
    founders = np.flatnonzero(is_slight & (fit.parents[1:] == 0))
    if len(founders) and len(stated) < len(counts.samples):
        yield Caution(
            "slight-founder",
            f"The purity rests on clone {founders[0] + 2}, a founder with few mutations "
            f"({sizes[founders[0]]}), which may be artefacts: check them in "
            "mutations.tsv, and compare the report at a smaller K or give --purity.",
        )
    fitted = zip(counts.samples, purity(fit.fractions).mean(axis=0), strict=True)
    if high := [
        f"{name} ({p:.2f})" for name, p in fitted if p > HIGHEST_PURITY and name not in stated
    ]:
        yield Caution(
            "purity-near-one",
            f"Purity is at its bound in {listed(high, 5)}, where a spurious clone can take the "
            "place of normal cells: check it against pathology, and give --purity or "
            "--one-founder if you know better.",
        )


def _no_tumour(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    chances = fit.detection.probability[:, 1:].max(axis=1)
    is_faint = purity(fit.fractions).mean(axis=0) < LOWEST_PAPER_PURITY
    lacking = np.where(np.isnan(chances), is_faint, chances < DETECTED)
    if len(names := np.array(fit_input.tables.counts.samples)[lacking]):
        yield Caution(
            "purity-near-zero",
            f"No tumour is detected in {listed(names, 5)}, "
            "so the CCFs there mean nothing: in plasma or remission, read the limits of detection "
            "in clones.tsv; otherwise check the sample.",
        )


def _outliers(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if (share := fit.loci.not_clone[fit_input.used, 0].mean()) > MOST_UNEXPLAINED:
        yield Caution(
            "many-outliers",
            f"{share:.0%} of the fitted loci match no clone: check the calls for artefacts and "
            "germline variants, and any stated purity, or try a larger K.",
            f"{share:.0%} of the mutations match no clone",
        )


def _set_aside(_: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if (share := 1 - fit_input.tables.kept.mean()) > MOST_SET_ASIDE:
        yield Caution(
            "many-set-aside",
            f"QC set aside {share:.0%} of the loci, so clones may be missing: see the reasons in "
            "qc.tsv, and lower --low-depth or --low-vaf if they are too strict for these data.",
        )


def _one_sample(_: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if len(fit_input.tables.counts.samples) == 1:
        yield Caution(
            "one-sample",
            "With one sample only, the tree is not identified: rely on the clusters and their "
            "cellularities, and add samples to learn their order.",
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
