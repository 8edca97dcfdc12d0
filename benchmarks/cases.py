"""Small inputs that each stand for a kind of data, against their right answers."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness import fit, show, verdicts_of
from sifa_cli.posterior.fit import NOT_CLONES


class Case(NamedTuple):
    files: tuple[str, ...]
    purity: tuple[float, ...]  # in the order of the samples
    sizes: tuple[int, ...] = ()  # mutations of each tumour clone, from the largest
    ccf: tuple[float, ...] = ()  # of each mutation, from the highest
    flagged: tuple[str, int] | None = None  # a flag, and the loci that deserve it
    parents: tuple[int, ...] = ()


SERIAL = {"purity": (0.88, 0.002, 0.62, 0.004, 0.24), "sizes": (6, 4, 2, 2)}
SEPARATE = {"purity": (0.7, 0.6), "sizes": (150, 75, 75), "parents": (0, 1, 2, 2)}
# By folder; what follows a plus sign names one of several inputs in it.
CASES = {
    "pyclone-vi-cn": Case(("input.tsv",), (0.6, 0.4, 0.5), (70, 25, 25)),
    "three-mutations": Case(("input.tsv",), (0.96,), ccf=(1, 0.69, 0.08)),
    "separate-vcfs": Case(("oak.vcf", "elm.vcf"), **SEPARATE),
    "separate-vcfs+joint": Case(("control_joint.tsv",), **SEPARATE),
    "deep-overdispersed": Case(("counts.tsv",), (0.9, 0.83), (550, 100, 90, 45, 18)),
    "ctdna-plasma-only": Case(("plasma.tsv",), (0.04, 0.008, 0.06), (18, 10, 10)),
    "serial-amplicon": Case(("wide.csv",), **SERIAL),
    "serial-amplicon+binomial": Case(("control_rho0.tsv",), **SERIAL),
    "serial-amplicon+1000x": Case(("control_depth1000.tsv",), **SERIAL),
    "neutral-tail": Case(("one.tsv",), (0.8,), (600,), flagged=("neutral_tail", 1077)),
    "tumour-only-germline": Case(
        ("counts.tsv",), (0.6, 0.4, 0.5), (150, 60, 60), flagged=("germline", 40)
    ),
    "germline-leak": Case(("freebayes.vcf.gz",), (0.61, 0.83, 0.48)),
    "cat": Case(("cat.tsv",), (0.8, 0.6, 0.7), (200, 100, 100)),
}


def answered(root, name, out):
    case = CASES[name]
    results = fit([root / name.split("+")[0] / file for file in case.files], out)
    loci = results.mutations.drop_duplicates("mutation_id")
    sizes = results.clones.query("clone > 1").drop_duplicates("clone").n_mutations
    return {
        "parents": tuple(results.summary["parents"]),
        "purity": [round(value, 4) for value in results.summary["purity"].values()],
        "sizes": sorted(sizes.tolist(), reverse=True),
        "ccf": sorted(loci.ccf.round(2).tolist(), reverse=True) if case.ccf else None,
        "flags": loci.flag.value_counts().to_dict(),
    } | verdicts_of(results)


def check_near(bench, what, measured, right, tolerance, in_words):
    met = len(measured) == len(right) and (np.abs(np.subtract(measured, right)) <= tolerance).all()
    bench.check(what, measured, f"{list(right)}, within {in_words}", met)


def cases(bench):
    """Calls in a table, separate VCFs, deep panels, plasma, a neutral tail and germline."""
    table = bench.each(partial(answered, bench.folder("cases")), {name: name for name in CASES})
    show(table)
    for row in table.itertuples():
        case, name = CASES[row.patient], row.patient
        room = np.clip(np.array(case.purity) / 4, 0.002, 0.03)
        in_words = "0.03, or a quarter of a faint one, down to 0.002"
        check_near(bench, f"{name} purity", row.purity, case.purity, room, in_words)
        if case.sizes:
            room = np.array(case.sizes) / 10
            check_near(bench, f"{name} clones' sizes", row.sizes, case.sizes, room, "a tenth")
        if case.ccf:
            check_near(bench, f"{name} CCFs", row.ccf, case.ccf, 0.05, "0.05")
        if case.flagged:
            flag, n = case.flagged
            check_near(bench, f"{name} {flag}", [row.flags.get(flag, 0)], [n], n / 10, "a tenth")
        if case.parents:
            bench.equal(f"{name} tree", row.parents, case.parents)


def against_truth(folder, out):
    """The case's own arguments, and what its truth files call right."""
    words = (folder / "args.txt").read_text().split()
    settings = {"input.calls": [str(folder / words[2])]} if "--calls" in words else {}
    results = fit(folder / words[0], out, settings)
    true = pd.read_csv(folder / "truth_mutations.tsv", sep="\t", dtype=str, index_col="mutation_id")
    samples = pd.read_csv(folder / "truth_samples.tsv", sep="\t", index_col="sample_id")
    loci = (
        results.mutations.drop_duplicates("mutation_id")
        .set_index("mutation_id")
        .reindex(true.index)
    )
    in_clone, is_flagged = true.clone.str.isdigit(), loci.flag.isin(NOT_CLONES)
    shares = pd.crosstab(true.clone[in_clone], loci.clone[in_clone], normalize="index").max(axis=1)
    summary = results.summary
    row = {
        "true_k": len(shares) + 1,
        "k": summary["k"],
        "together": shares.min(),
        "purity_error": (pd.Series(summary["purity"]) - samples.purity).abs().max(),
        "ploidy_error": (pd.Series(summary["ploidy"] or 2.0, samples.index) - samples.ploidy)
        .abs()
        .max(),
        "flagged": is_flagged[~in_clone].mean() if not in_clone.all() else 1.0,
    }
    is_right = row["k"] == row["true_k"] and min(row["together"], row["flagged"]) >= 0.9
    is_right &= row["purity_error"] <= 0.03 and row["ploidy_error"] <= 0.35
    return row | {"right": bool(is_right)} | verdicts_of(results)


def complications(bench):
    """Doubled lineages, wrong calls, mixed assays, and reads that mislead."""
    folders = {
        path.parent.name: path.parent for path in sorted(bench.folder("cases").glob("*/args.txt"))
    }
    table = bench.each(against_truth, folders)
    show(table)
    for row in table.itertuples():
        bench.equal(f"{row.patient} is right", row.right, True)
