"""The parts of alleles.py that fit purity and copy number.

A working directory that `folder` already holds is not imported again.
"""

import subprocess
import sys
import time

import numpy as np
import pandas as pd

import germline
from sifa_cli import api

EXOME = {"capture": 0.6, "reference_bias": -0.1, "site_bias": 0.15}
_BEDS = [f"{kind}.{whom}.1bed.gz" for kind in ("baf", "rdr") for whom in ("normal", "tumor")]
REAL = {
    "prostate/A12": ["bins.bb.gz"],
    "prostate/A24": ["bins.bb.gz"],
    "exomes/P4": ["bins.bb.gz"],
    "exomes/KTN102": ["bins.bb.gz"],
    "exomes/KTN152": ["bins.bb.gz"],
    "exomes/KTN302": ["bins.bb.gz"],
    "exomes/P5": _BEDS,
    "exomes/P10": _BEDS,
    "exomes/stomach": ["pileup.csv.gz"],
    "exomes/sequenza": ["example.seqz.gz"],
    "exomes/HCC1143": ["normal.hets.tsv.gz", "tumor.hets.tsv.gz"],
    "panels/facets2n": ["pileup.csv.gz"],
}
_PURECN = {"": "vcf.vcf", "LIB-02240e4=": "tumor.txt", "normal=": "normal.txt"}


def entries_of(name, data):
    own = data / "alleles" / name
    if "purecn" in name:
        return [f"{prefix}{own}/example_{file}.gz" for prefix, file in _PURECN.items()]
    return [f"{'File2=' * ('facets2n' in name)}{own / file}" for file in REAL[name]]


def _without_mutations(workdir, settings):
    """The results, and the CPU seconds that they took."""
    config, start = api.load_config(None, settings | {"threads": 1}), time.process_time()
    if not (workdir / "segments.tsv").exists():
        api.import_counts([], workdir, config)
        api.segment(workdir, config)
    api.run(workdir, config)
    return api.report(workdir, config), time.process_time() - start


def _allele_error(truth, found):
    """|error of major| + |error of minor|, in tumour cells, at every 100,000th base."""
    clones = [name.removeprefix("cn_") for name in truth if name.startswith("cn_clone")]
    copies = sum(
        truth[f"cn_{one}"].str.split("|", expand=True).to_numpy(float) * truth[[f"u_{one}"]].values
        for one in clones
    )
    copies = np.sort(copies / (1 - truth[["u_normal"]].values), axis=1)
    ours, errors = dict(list(found.groupby(["sample_id", "chrom"]))), []
    for (sample, chrom), rows in truth.groupby(["SAMPLE", "#CHR"]):
        own, pos = ours[sample, chrom.removeprefix("chr")], np.arange(1, rows["END"].max(), 100_000)
        fitted = own[["minor_cn", "major_cn"]].to_numpy()[own["end"][:-1].searchsorted(pos)]
        errors.append(np.abs(copies[rows.index[rows["END"].searchsorted(pos)]] - fitted).sum(1))
    return np.concatenate(errors).mean()


def true_genomes(folder, data):
    """From bins alone. They are drawn afresh, so they are not the reads that other tools had."""
    for path in sorted(data.glob("alleles/genomes/*/truth.seg.ucn.gz")):
        workdir, bins = folder / path.parent.name, folder / "bins.bb"
        if not (workdir / "segments.tsv").exists():
            subprocess.run(
                [sys.executable, data.parent / "tools/draw_bins.py", path, bins], check=True
            )
        results, seconds = _without_mutations(workdir, {"input.alleles": [bins]})
        truth = pd.read_csv(path.with_name("truth.tsv"), sep="\t", index_col=0)
        genome, summary = pd.read_csv(path, sep="\t"), results.summary
        yield {
            "set": path.parent.name.partition("_s")[0],
            "purity_error": (pd.Series(summary["purity"]) - truth["purity"]).abs().mean(),
            "doubling_right": summary["genome_doubled"] == truth["doubled"].all(),
            "allele_error": _allele_error(genome, results.sample_copy_number),
            "k_right": summary["k"] == genome.columns.str.startswith("cn_").sum(),
            "seconds": seconds,
        }


def real_alone(folder, data):
    """Beside another caller's opinion. Only HCC1143's purity is known."""
    for name in [*REAL, "panels/purecn_toy"]:
        normal = {"input.normal": "LIB-02252e4"} if "purecn" in name else {}
        settings = {"input.alleles": entries_of(name, data)} | normal
        summary = _without_mutations(folder / name.partition("/")[2], settings)[0].summary
        theirs = pd.read_csv(data / "alleles" / name / "truth.tsv", sep="\t", index_col=0)
        other = summary["other_solution"]
        for sample in summary["samples"]:
            their = theirs.loc[sample] if len(theirs) > 1 else theirs.iloc[0]
            yield {
                "set": f"{name} {sample}",
                "purity": summary["purity"][sample],
                "their_purity": their["purity"],
                "ploidy": summary["ploidy"][sample],
                "their_ploidy": their["ploidy"],
                "doubling": summary["doubling_probability"],
                "rival_ploidy": other and other["ploidy"][sample],
                "rival_probability": other and other["probability"],
            }


def prostate(folder, data):
    """Bins with the mutations."""
    for name in ("A12", "A24"):
        own, alleles = data / "prostate" / name, entries_of(f"prostate/{name}", data)
        config = api.load_config(None, {"input.alleles": alleles, "sex": "male", "threads": 1})
        results = api.pipeline(own / "counts.tsv.gz", folder / f"{name}_mutations", config)
        study = pd.read_csv(own / "study_copy_number.tsv.gz", sep="\t")
        both = results.mutations.merge(study, on=["mutation_id", "sample_id"])
        purity = pd.read_csv(own / "study_purity.tsv", sep="\t", index_col=0)["purity"]
        yield {
            "set": name,
            "copy_number_r": both["copy_number_x"].corr(both["copy_number_y"]),
            "purity_error": (pd.Series(results.summary["purity"]) - purity).abs().mean(),
        }


def _write_mutations(path, made, purity, rng, n_loci=150):
    """Each is on one copy, and a third are in a subclone of 40% of the tumour cells."""
    rows = np.sort(rng.choice(len(made.sites), n_loci, replace=False))
    total = made.copies[rows, 0].sum(axis=1)
    depth = rng.poisson(50 * total * np.exp(EXOME["capture"] * rng.normal(size=n_loci))) + 1
    alt = rng.binomial(depth, purity * np.where(rng.random(n_loci) < 1 / 3, 0.4, 1) / total)
    table = made.sites.loc[rows, ["chrom", "pos"]].assign(
        mutation_id=rows, sample_id="t", ref_counts=depth - alt, alt_counts=alt
    )
    table[alt >= 3].assign(pos=table["pos"] + 1).to_csv(path, sep="\t", index=False)
    return path


def hard_purities(folder, _data):
    """One made-up exome at a time, with mutations and without."""
    for name, purities, changed in (
        ("quiet", (0.3, 0.9), 0),
        ("purity 0.15-0.3", (0.15, 0.3), 0.5),
    ):
        for seed in range(1, 11):
            rng, own = np.random.default_rng(seed), folder / f"hard_{changed}_{seed}"
            purity = rng.uniform(*purities)
            segments = germline.random_segments(1, (purity, purity), changed, seed)
            made = germline.patient(segments, 40_000, seed=seed, **EXOME)
            pileup = germline.write_pileup(folder / "pileup.csv", made)
            settings = {"input.alleles": [f"t={pileup}"], "threads": 1}
            alone = _without_mutations(own / "alone", settings)[0].summary["purity"]["t"]
            mutations = _write_mutations(folder / "mutations.tsv", made, purity, rng)
            both = api.pipeline(mutations, own / "both", api.load_config(None, settings))
            error = abs(both.summary["purity"]["t"] - purity)
            yield {
                "set": name,
                "error": error,
                "within_0.03": error <= 0.03,
                "alone_within_0.03": alone is not None and abs(alone - purity) <= 0.03,
                "alone_no_purity": alone is None,
            }


def against_calls(folder, _data):
    """Simulated exomes of three samples, from their SNP counts and from their exact calls."""
    for seed in range(1, 9):
        own, genome = folder / f"exome_{seed}", ("undoubled", "doubled")[seed % 2]
        recipe = api.Recipe(
            k=5, samples=3, loci=300, depth=150, exome=True, genome=genome, calls="fractional"
        )
        api.simulate(own, recipe, seed)
        purity = pd.read_csv(own / "truth_samples.tsv", sep="\t", index_col=0)["purity"]
        calls = pd.read_csv(own / "truth_calls.tsv", sep="\t", dtype={"chrom": str})
        share = purity.to_numpy()[:, None]
        segments = [
            (*place, 1 + share * (rows[["major_cn", "minor_cn"]].to_numpy() - 1))
            for place, rows in calls.groupby(["chrom", "start", "end"], sort=False)
        ]
        made = germline.patient(segments, 40_000, seed=seed, **EXOME)
        pileup = germline.write_pileup(own / "pileup.csv", made)
        pd.read_csv(own / "counts.tsv", sep="\t").iloc[:, :6].to_csv(
            own / "reads.tsv", sep="\t", index=False
        )
        sources = {
            "snps": {"input.alleles": [f"{','.join(['normal', *purity.index])}={pileup}"]},
            "calls": {"input.calls": [str(own / "truth_calls.tsv")]},
        }
        row = {"set": genome}
        for name, settings in sources.items():
            config = api.load_config(None, settings | {"threads": 1})
            api.pipeline(own / "reads.tsv", own / name, config)
            row[f"ari_from_{name}"] = api.evaluate(own / name, own).ari
        yield row
