"""One sentence for each cause of misleading reads that the default model found."""

from collections.abc import Iterator
from typing import Any

from sifa_cli.cautions import Caution
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.text.words import counted, listed

DAMAGE = {"C>T": "as from formalin (FFPE)", "C>A": "as from oxidation (G>T on the other strand)"}
LEAST_FOREIGN = 0.005  # share of a sample that is named
WHOLLY_FOREIGN = 0.9
LEAST_INDEL_BIAS = 0.1


def cause_cautions(fit: Fit, _: FitInput) -> Iterator[Caution]:
    for cause in fit.findings.get("causes", []):
        yield _of(cause, counted(cause["loci"], "locus", "loci"), listed(cause["samples"], 5))
    classes = fit.findings.get("indel_bias", {}).values()
    if biased := [one for one in classes if 1 - one["factor"] >= LEAST_INDEL_BIAS]:
        n_loci = sum(one["loci"] for one in biased)
        lost = 1 - sum(one["loci"] * one["factor"] for one in biased) / n_loci
        yield Caution(
            "indel-bias",
            f"In every sample, {counted(n_loci, 'indel')} have about {lost:.0%} fewer mutant reads "
            "than the substitutions of the same clones, as when an aligner loses them: the fit "
            "allows for that, so use their ccf and not their VAF.",
        )


def _of(cause: dict[str, Any], loci: str, samples: str) -> Caution:
    if cause["cause"] == "damage":
        kind = cause["substitution"]
        return Caution(
            "damage",
            f"{cause['sample']} has faint {kind} changes at {loci}, {DAMAGE[kind]}, which are "
            "flagged as artefacts and are in no clone: filter on read orientation to confirm it.",
        )
    if cause["cause"] == "foreign":
        shares = {name: part for name, part in cause["share"].items() if part >= LEAST_FOREIGN}
        where = listed((f"{name} ({part:.0%} of it)" for name, part in shares.items()), 5)
        wholly = [name for name, part in shares.items() if part >= WHOLLY_FOREIGN]
        return Caution(
            "foreign-dna",
            f"Another person's DNA is in {where or samples}, by {loci} with variants of the "
            "population, which are in no clone and do not count toward purity: unless the patient "
            "had a transplant, check for contamination or a swap.",
            f"{listed(wholly, 5)} is from another person" if wholly else "",
        )
    if cause["cause"] == "blood":
        return Caution(
            "blood-clone",
            f"At {loci} the VAFs follow the share of {samples} that is not tumour, as in clonal "
            "haematopoiesis, so they set no tumour fraction: confirm it in white blood cells.",
        )
    return Caution(
        "recurrent-mutation",
        f"Lineages that share nothing else are both mutated at {loci} (in {samples}), which is "
        "taken to have arisen twice: if it is no hotspot, compare a run with --one-founder.",
    )
