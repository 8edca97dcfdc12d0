"""The findings in plain sentences, for the page and the terminal alike, in ASCII but for names."""

from itertools import compress

from sifa_cli.results.genomes import LIKELY_DOUBLING
from sifa_cli.results.patient import SURE_BRANCH, Patient, doublings
from sifa_cli.text.words import counted, listed, probability, share

MOST_PARENTS_NAMED = 5
MOST_TIPS_NAMED = 8
MOST_SAMPLES_NAMED = 6
LEAST_DOUBLED = 0.02  # the share of its tumour cells for a sample to be said to hold doubled ones
LEAST_PRESENT = 0.01  # likewise, to be said to hold a lineage
_NOT_CLONES = {
    "neutral_tail": ("mutation of the neutral tail", "mutations of the neutral tail"),
    "artefact": ("artefact", "artefacts"),
    "germline": ("germline variant", "germline variants"),
    "foreign": ("variant of another person", "variants of another person"),
    "blood": ("mutation of a blood clone", "mutations of blood clones"),
    "recurrent": ("mutation that arose twice", "mutations that arose twice"),
}


def describe_failure(patient: Patient) -> str:
    """Empty if the result is reliable."""
    if patient.is_reliable:
        return ""
    reasons = "; ".join(patient.summary.get("unreliable_because") or ["see the warnings"])
    return f"This result is not reliable: {reasons}."


def count_clones(patient: Patient) -> str:
    """The well-supported clones, or all of them if their support is not known."""
    if not patient.clone_support:
        return counted(len(patient.tumour_clones), "tumour subclone")
    return counted(_n_supported(patient), "well-supported tumour subclone")


def describe_more_clones(patient: Patient) -> str:
    """What follows `count_clones` in a sentence: how many others the interval of K allows."""
    if not patient.clone_support:
        return ""
    least, most = (patient.summary[end] - 1 - _n_supported(patient) for end in ("k_low", "k_high"))
    if most <= 0:
        return ", and no sign of more"
    if least <= 0:
        return f", and there could be {most} more"
    return f", and probably {least if least == most else f'{least} to {most}'} more"


def describe_doubtful_clones(patient: Patient) -> str:
    if not (doubtful := patient.doubtful_clones):
        return ""
    verb = "is" if len(doubtful) == 1 else "are"
    return f"The tree also shows {_clones(doubtful)}, which {verb} less sure."


def _n_supported(patient: Patient) -> int:
    return len(patient.clone_support) - len(patient.doubtful_clones)


def describe_tree(patient: Patient) -> str:
    tree = patient.tree
    founders = tree.children(1)
    if len(patient.tumour_clones) == 1:
        return "All tumour cells belong to one clone, clone 2."
    if len(founders) == 1:
        opening = f"All tumour cells descend from clone {founders[0]}."
    else:
        opening = f"{_clones(founders).capitalize()} arose independently from normal cells."
    parents = [clone for clone in tree.subtree()[1:] if tree.children(clone)]
    tips = [clone for clone in patient.tumour_clones if clone not in parents]
    if parents and len(tips) > MOST_TIPS_NAMED:
        return f"{opening} The tree has {len(tips)} tips, and is {tree.deepest} clones deep."
    if len(parents) > MOST_PARENTS_NAMED:
        return f"{opening} The tree ends in {_clones(tips)}."
    steps = "; ".join(
        f"clone {parent} gave rise to {_clones(tree.children(parent))}" for parent in parents
    )
    return f"{opening} {steps.capitalize()}." if steps else opening


def describe_origin(patient: Patient) -> str:
    """Whether the samples are one tumour. Empty if that was not weighed, or there is one clone."""
    chance = patient.summary.get("one_founder_probability")
    if chance is None or len(patient.tumour_clones) == 1:
        return ""
    founders = patient.tree.children(1)
    odds = probability(chance if len(founders) == 1 else 1 - chance)
    odds = f" (probability {odds})" * patient.is_reliable
    if len(founders) == 1:
        return f"This is one tumour{odds}."
    rows = [founder - 1 for founder in founders]
    present = ~patient.undetected[rows] & (patient.by_clone("ccf")[rows] >= LEAST_PRESENT)
    if (present.sum(axis=0) > 1).any():
        return f"There are {len(founders)} independent lineages{odds}, which share samples."
    places = (
        listed(compress(patient.samples, row), MOST_SAMPLES_NAMED, " and ") for row in present
    )
    return f"These are independent primaries{odds}: one in {'; one in '.join(places)}."


def describe_support(patient: Patient) -> str:
    """Empty if there is only one possible tree, or if its probabilities cannot be trusted."""
    n_branches, doubtful = len(patient.branches), patient.doubtful_branches
    if n_branches == 1 or not patient.is_reliable:
        return ""
    if not doubtful:
        weakest = min(branch.probability for branch in patient.branches.values())
        return f"The weakest branch has a probability of {probability(weakest)}."
    clone, parent, chance, _ = doubtful[0]
    verb = "has" if len(doubtful) == 1 else "have"
    return (
        f"Of the {n_branches} branches, {len(doubtful)} {verb} a probability below "
        f"{SURE_BRANCH:.0%}{':' if len(doubtful) == 1 else '. The weakest is'} that from "
        f"clone {parent} to clone {clone}, at {probability(chance)}."
    )


def describe_copy_number(patient: Patient) -> str:
    has_snps = any("germline SNPs" in note for note in patient.summary.get("notes") or [])
    return {
        "calls": "Copy number comes from the calls in the input.",
        "depth": f"Copy number was inferred from depth{' and germline SNPs' * has_snps}.",
        "none": "Copy number was not fitted: every locus is taken to have its normal copies.",
    }[patient.copy_number_from]


def describe_doubling(patient: Patient) -> str:
    """Empty if doubling was neither weighed nor stated."""
    of_trunk, later = _describe_trunk_doubling(patient), _later_doublings(patient)
    if not later:
        return of_trunk
    verb = "doubled" if min(later.values()) > LIKELY_DOUBLING else "may have doubled"
    where = _clones(list(later))
    if patient.is_reliable:
        where += f" (probability {listed(map(probability, later.values()), last=' and ')})"
    if is_trunk_doubled := patient.summary.get("genome_doubled"):
        return f"{of_trunk} It {verb} again in {where}."
    if is_trunk_doubled is not None:
        where += ", not in the trunk"
    sentences = [f"The genome {verb} in {where}."]
    shares = zip(patient.samples, patient.by_sample("doubled_share").tolist(), strict=True)
    if holders := [f"{name} ({part:.0%})" for name, part in shares if part >= LEAST_DOUBLED]:
        names = listed(holders, MOST_SAMPLES_NAMED, " and ")
        sentences.append(f"Doubled cells, as a share of tumour cells, are in {names}.")
    if patient.summary.get("other_solution"):
        sentences.append(of_trunk)
    return " ".join(sentences)


def _later_doublings(patient: Patient) -> dict[int, float]:
    """Below the trunk. One that is likely, but on no branch in particular, gets its likeliest."""
    every = doublings(patient.summary, patient.results.clones)
    chances = {clone: every[clone] for clone in every if patient.tree.parent[clone] > 1}
    likely = [clone for clone in chances if clone in patient.doubled_clones]
    if not likely and sum(chances.values()) > LIKELY_DOUBLING:
        likely = [max(chances, key=chances.__getitem__)]
    return {clone: chances[clone] for clone in likely}


def _describe_trunk_doubling(patient: Patient) -> str:
    summary = patient.summary
    doubled, chance = summary.get("genome_doubled"), summary.get("doubling_probability")
    odds = ""
    if chance is not None and patient.is_reliable:
        odds = f" (probability of doubling {probability(chance)})"
    if doubled is None:
        if chance is None and not summary.get("other_solution"):
            return ""
        return (
            f"The reads cannot tell whether the genome is doubled{odds}. To settle it, give "
            "--ploidy, from a copy-number caller or flow cytometry."
        )
    if not doubled:
        return f"The genome is not doubled{odds}."
    # The time that the timeline shows, where there is one.
    entries = summary.get("doubling_times") or []
    times = (entry["time"] for entry in entries if patient.tree.parent[entry["clone"]] == 1)
    early = next(times, summary.get("share_before_doubling"))
    timing = "" if early is None else f"; {early:.0%} of the trunk's mutations came before that"
    return f"The genome is doubled{odds}{timing}."


def describe_not_clones(patient: Patient) -> str:
    found = [
        counted(int(loci.sum()), *_NOT_CLONES[kind]) for kind, loci in patient.set_apart.items()
    ]
    return f"Kept out of the tree: {listed(found, last=' and ')}." if found else ""


def describe_resolution(patient: Patient) -> list[str]:
    """Phrases that each name something that could have been missed."""
    found = patient.summary.get("resolution") or {}
    phrases = []
    if (fewest := found.get("fewest_mutations") or 0) > 1:
        phrases.append(f"a clone of fewer than {fewest:.0f} mutations")
    if (smallest := found.get("smallest_clone")) is not None:
        phrases.append(f"a clone of one mutation that is below a cellularity of {share(smallest)}")
    if (least := found.get("least_difference")) is not None:
        phrases.append(
            f"a split of a typical clone into two that differ by less than {share(least)} in "
            "cellularity"
        )
    return phrases


def _clones(clones: list[int]) -> str:
    return f"clone{'s' if len(clones) > 1 else ''} {listed(clones, last=' and ')}"
