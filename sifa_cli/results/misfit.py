"""Warnings that the default model does not fit the data, or that it set part of them apart."""

from collections.abc import Iterator

import numpy as np

from sifa_cli.cautions import Caution
from sifa_cli.posterior.fit import Fit
from sifa_cli.posterior.membership import owned
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.text.words import counted, listed

MOST_SCATTER = 1.5  # variance within a clone, over what the learned noise allows
MOST_FORCED = 0.15  # share of the loci, in clones that the tree moves away from their reads
MOST_ALIKE = (10, 0.02)  # outliers that agree with each other: in number, and as a share of loci
MOST_OVERDISPERSION = {"locus_sd": 0.39, "correlation": 0.09, "shared_sd": 0.19}
PURITY_GAP, PLOIDY_GAP = 0.1, 0.6
MOST_STRAY = 0.15
MANY = 0.2  # share of the loci from which a fault spoils the whole result


def misfit_cautions(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    for check in (_scatter, _tree, _alike_outliers, _stated_purity, _calls, _genome, _set_apart):
        yield from check(fit, fit_input)


def _scatter(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    scatter, sizes = np.array(fit.checks["scatter"][1:]), owned(fit.loci, fit_input.used)
    if len(wide := np.flatnonzero(scatter > MOST_SCATTER)):
        yield Caution(
            "wide-scatter",
            f"The VAFs in clone {listed(wide + 2, 5)} scatter up to {scatter.max():.1f} times as "
            "much as noise explains, so it may hide other clones or copy-number changes: let sifa "
            "choose K, and give --calls if you have them.",
            "the VAFs scatter too widely within clones"
            * bool(sizes[wide].sum() > MANY * sizes.sum()),
        )
    learned = fit.findings["overdispersion"]
    if any(learned[name] > most for name, most in MOST_OVERDISPERSION.items()):
        yield Caution(
            "extreme-overdispersion",
            "The VAFs scatter as widely as the model can allow, so close clones are merged: check "
            "for duplicate reads, copy-number changes that were not called, and artefacts.",
            "the VAFs scatter too widely to show clones"
            * (learned["correlation"] > MOST_OVERDISPERSION["correlation"]),
        )


def _tree(fit: Fit, _: FitInput) -> Iterator[Caution]:
    if (share := fit.checks["forced_share"]) > MOST_FORCED:
        yield Caution(
            "no-tree-fits",
            f"No tree holds the clones at the cellularities that their reads show ({share:.0%} of "
            "the mutations are affected): check the copy number and any stated purity, and that "
            "the samples are from one patient.",
            "no tree fits the reads",
        )


def _alike_outliers(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    alike, n_loci = fit.checks["alike_outliers"], fit_input.used.sum()
    if alike >= max(MOST_ALIKE[0], MOST_ALIKE[1] * n_loci):
        yield Caution(
            "outliers-cluster",
            f"{alike:,} outliers have about the same VAFs, so are a clone that K or the tree has "
            "no room for, or share a copy-number change: let sifa choose K, check any stated "
            "purity, and look at their positions in mutations.tsv.",
            "many outliers agree with each other" * bool(alike > MANY / 2 * n_loci),
        )


def _stated_purity(fit: Fit, _: FitInput) -> Iterator[Caution]:
    gaps = [
        f"{name} (stated {stated:.2g}, by the reads {by_reads:.2g})"
        for name, (stated, by_reads, error) in fit.checks["stated_purity"].items()
        if abs(stated - by_reads) > min(PURITY_GAP, 0.35 * stated) + 3 * error
    ]
    if gaps:
        yield Caution(
            "purity-contradicted",
            f"The reads contradict the stated purity of {listed(gaps, 3)}: look at the caller's "
            "other solutions of purity and ploidy, or compare a run with --ignore-calls and "
            "without --purity.",
        )


def _calls(fit: Fit, _: FitInput) -> Iterator[Caution]:
    factors = fit.findings.get("call_factors", {})
    for factor, fault, times in ((2, "missed", "twice"), (0.5, "invented", "half")):
        if names := [name for name in factors if factors[name] == factor]:
            yield Caution(
                "calls-rescaled",
                f"By the mutations and the other samples, the caller {fault} a genome doubling in "
                f"{listed(names)}, so the fit read those calls at {times} the copies, with the "
                "purity to match: look at the caller's other solutions of purity and ploidy.",
            )
    if overruled := fit.checks.get("overruled"):
        yield Caution(
            "calls-overruled",
            f"The VAFs contradict the calls in {counted(len(overruled), 'segment')} (number "
            f"{listed(overruled, 5)} in results/segments.tsv), so the fit moved them by a copy: "
            "compare major_cn and minor_cn in mutations.tsv with your caller's.",
        )
    if (
        fit.findings["copy_number_from"] == "calls"
        and (share := fit.checks["impossible_share"]) > MOST_STRAY
    ):
        yield Caution(
            "calls-contradicted",
            f"{share:.0%} of the mutations have more mutant reads than the calls and the purity "
            "allow: check that the calls are of these samples and this genome build, or compare a "
            "run with --ignore-calls.",
        )


def _genome(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    stated, fitted = fit_input.settings.ploidy, list(fit.findings.get("ploidy", {}).values())
    if stated is not None and fitted and abs(np.mean(fitted) - stated) > PLOIDY_GAP:
        yield Caution(
            "ploidy-contradicted",
            f"The fit has a ploidy of {np.mean(fitted):.1f}, not the stated {stated:g}, since no "
            "copy numbers nearer to that suit the data: check it, or compare a run without it.",
        )
    if fit.checks.get("copy_number_unknown"):
        yield Caution(
            "no-copy-number",
            "Copy number is not known, so every locus is taken to be unchanged, and a gain or loss "
            "can pass for a clone: give a caller's output with --calls.",
        )
    share = fit.findings["overdispersion"]["stray_share"]
    if fit.findings["copy_number_from"] == "depth" and share > MOST_STRAY:
        yield Caution(
            "depth-contradicted",
            f"The VAFs of {share:.0%} of the mutations do not suit the copy number that depth "
            "gives, so the purity or ploidy of some sample may be wrong: check them with germline "
            "SNPs or a caller, and give --calls.",
        )
    if fit.checks.get("lineage_from_depth"):
        lower = [name for name, share in fit.findings["doubled_share"].items() if share < 0.5]
        yield Caution(
            "lineage-doubled",
            "By depth and VAFs alone, only part of the tumour has doubled its genome"
            + f" (most cells of {listed(lower, 5)} have not)" * bool(lower)
            + ", and the purities depend on that reading: check it with germline SNPs or a caller, "
            "and compare a run with --ploidy.",
        )
    if other := fit.findings.get("other_solution"):
        ploidy = np.mean(list(other["ploidy"].values()))
        yield Caution(
            "doubling-unsure",
            "The data cannot tell whether the genome doubled (probability "
            f"{fit.findings['doubling_probability']:.2f}), and the purity and clones depend on it: "
            f"give the ploidy with --ploidy; --ploidy {ploidy:.1f} fits the other solution.",
        )


def _set_apart(fit: Fit, _: FitInput) -> Iterator[Caution]:
    found = fit.findings["not_clones"]
    if found["neutral_tail"]:
        yield Caution(
            "neutral-tail",
            f"{counted(found['neutral_tail'], 'faint mutation')} follow the 1/f tail of neutral "
            "growth and are in no clone: small subclones may hide among them, which deeper "
            "sequencing would show.",
        )
    damaged = sum(one["loci"] for one in fit.findings.get("causes", []) if one["cause"] == "damage")
    if n_artefacts := found["artefact"] - damaged:
        yield Caution(
            "artefacts",
            f"{counted(n_artefacts, 'locus', 'loci')} have a similar low VAF in every "
            "sample, as artefacts do, and are in no clone: filter with a panel of normals.",
        )
    if found["germline"]:
        yield Caution(
            "germline",
            f"{counted(found['germline'], 'locus', 'loci')} are in every cell of every sample, so "
            "are likely germline variants, and are in no clone: if the samples are in truth pure "
            "tumour, say so with --purity.",
        )
