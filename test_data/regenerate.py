"""Write this folder's patient again, from the project's simulator: `make test-data`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.counts import Counts, Evidence
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.storage import write_patient
from sifa_cli.simulation.truth import SimulatedPatient
from sifa_cli.workdir.files import write_text

FOLDER = Path(__file__).parent
SEED = 4
RECIPE = Recipe(
    k=5, samples=3, loci=500, depth=80, founders=1, matched_normal=True, distinct_clones=True
)
SAMPLES = ("primary", "relapse", "liver")
NORMAL = "blood"
# Each symbol labels the simulated locus nearest to this chromosome and megabase.
DRIVERS = {
    "ARID1A": ("1", 27),
    "SF3B1": ("2", 197),
    "PIK3CA": ("3", 179),
    "ESR1": ("6", 152),
    "PTEN": ("10", 88),
    "RB1": ("13", 48),
    "TP53": ("17", 8),
}
VCF_HEADER = """\
##fileformat=VCFv4.2
##source=sifa simulate
##FILTER=<ID=PASS,Description="All filters passed">
##INFO=<ID=ANN,Number=.,Type=String,Description="Functional annotations: 'Allele | Annotation | \
Annotation_Impact | Gene_Name'">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads of the reference and the other allele">
{contigs}##normal_sample={normal}
##tumor_sample={sample}
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{normal}\t{sample}
"""


def annotated(patient: SimulatedPatient) -> SimulatedPatient:
    """With alleles, genes, and names like those of a real study."""
    rng = np.random.default_rng(SEED)
    loci = patient.counts.loci.copy()
    bases = rng.permuted(np.tile(list("ACGT"), (len(loci), 1)), axis=1)
    loci["ref"], loci["alt"] = bases[:, 0], bases[:, 1]
    loci["gene"] = [f"GENE{i + 1}" if rng.random() < 0.3 else None for i in range(len(loci))]
    for gene, (chrom, megabase) in DRIVERS.items():
        distance = (loci["pos"][loci["chrom"] == chrom] - megabase * 1_000_000).abs()
        loci.loc[distance.idxmin(), "gene"] = gene
    loci["mutation_id"] = [f"{x.chrom}:{x.pos}:{x.ref}>{x.alt}" for x in loci.itertuples()]
    mutations = patient.truth.mutations.assign(mutation_id=loci["mutation_id"])
    evidence = replace(Evidence.unknown(len(loci), len(SAMPLES)), normal_alt=np.zeros(len(loci)))
    return replace(
        patient,
        counts=replace(patient.counts, loci=loci, samples=SAMPLES, evidence=evidence),
        truth=replace(patient.truth, samples=SAMPLES, mutations=mutations),
    )


def vcf_text(counts: Counts, sample: int) -> str:
    """One tumour and the normal, genotyped at all the patient's sites."""
    contigs = "".join(f"##contig=<ID=chr{chrom}>\n" for chrom in counts.loci["chrom"].unique())
    lines = [VCF_HEADER.format(contigs=contigs, normal=NORMAL, sample=counts.samples[sample])]
    table = counts.loci.assign(
        normal=counts.normal_depth,
        ref_reads=counts.ref_reads[:, sample],
        alt_reads=counts.alt_reads[:, sample],
    )
    for x in table.itertuples():
        info = "." if pd.isna(x.gene) else f"ANN={x.alt}|missense_variant|MODERATE|{x.gene}"
        lines.append(
            f"chr{x.chrom}\t{x.pos}\t.\t{x.ref}\t{x.alt}\t.\tPASS\t{info}\tGT:AD\t"
            f"0/0:{x.normal},0\t0/1:{x.ref_reads},{x.alt_reads}\n"
        )
    return "".join(lines)


def main() -> None:
    patient = annotated(random_patient(RECIPE, SEED))
    write_patient(FOLDER, patient)
    write_text(FOLDER / "drivers.txt", "".join(f"{gene}\n" for gene in sorted(DRIVERS)))
    for index, sample in enumerate(SAMPLES):
        write_text(FOLDER / "vcf" / f"{sample}.vcf", vcf_text(patient.counts, index))


if __name__ == "__main__":
    main()
