"""Made-up BAM files of one patient, for the benchmark and the tests of counting."""

from typing import NamedTuple

import numpy as np
import pysam

READ = 100
LETTERS = np.frombuffer(b"ACGT", np.uint8)


class Chromosome(NamedTuple):
    reference: np.ndarray  # (position,) index in ACGT
    haplotypes: np.ndarray  # (2, position)
    mutations: np.ndarray  # positions from 0, all on the first haplotype


def person(lengths, seed=1, spacing=400):
    """Every person has the same reference and SNP sites, and a genotype that `seed` sets."""
    shared, own, chromosomes = np.random.default_rng(0), np.random.default_rng(seed), {}
    for name, length in lengths.items():
        reference = shared.integers(4, size=length)
        sites = np.arange(500, length - 500, spacing)
        haplotypes = np.tile(reference, (2, 1))
        haplotypes[:, sites] ^= own.random((2, len(sites))) < 0.5
        chromosomes[name] = Chromosome(reference, haplotypes, sites[::10] + spacing // 2)
    return chromosomes


def text(bases):
    return LETTERS[bases].tobytes().decode()


def write_fasta(path, chromosomes):
    path.write_text(
        "".join(f">{name}\n{text(one.reference)}\n" for name, one in chromosomes.items())
    )
    pysam.faidx(str(path))
    return path


def write_vcf(path, chromosomes, germline=False):
    """The mutations or, if `germline`, the patient's SNPs, with no samples."""
    lines = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"]
    for name, one in chromosomes.items():
        snps = np.flatnonzero((one.haplotypes != one.reference).any(axis=0))
        for at in snps if germline else one.mutations:
            ref, alt = ("ACGT"[one.reference[at] ^ flip] for flip in (0, 1))
            lines.append(f"{name}\t{at + 1}\t.\t{ref}\t{alt}\t.\tPASS\t.")
    path.write_text("\n".join(lines) + "\n")
    return path


def write_bam(path, chromosomes, depth=40, purity=0.0, changes=(), seed=1):
    """`changes` are (chromosome, start, end, copies of each haplotype in the tumour's cells).

    Fragments are 130 to 330 bases long, so some mates overlap.
    """
    rng = np.random.default_rng(seed)
    sam = path.with_suffix(".sam")
    with sam.open("w") as stream:
        stream.write("@HD\tVN:1.6\n")
        for name, one in chromosomes.items():
            stream.write(f"@SQ\tSN:{name}\tLN:{len(one.reference)}\n")
        for name, one in chromosomes.items():
            copies = np.ones((len(one.reference), 2))
            for _, start, end, own in (change for change in changes if change[0] == name):
                copies[start:end] = own
            mutant = one.haplotypes[0].copy()
            mutant[one.mutations] ^= 1
            molecules = np.stack([*one.haplotypes, mutant, one.haplotypes[1]])
            amounts = np.column_stack([np.full_like(copies, 1 - purity), purity * copies])[:-330]
            start, molecule = np.nonzero(rng.poisson(amounts * depth / (4 * READ)))
            stream.writelines(_pairs(name, molecules, molecule, start, rng))
    pysam.sort("-o", str(path), str(sam))
    pysam.index(str(path))
    sam.unlink()
    return path


def _pairs(chrom, molecules, molecule, start, rng):
    mate = start + rng.integers(30, 231, len(start))
    is_f1r2 = rng.random(len(start)) < 0.5
    for own, other, flags, sign in ((start, mate, (163, 99), 1), (mate, start, (83, 147), -1)):
        bases = molecules.astype(np.uint8)[molecule[:, None], own[:, None] + np.arange(READ)]
        bases ^= (rng.random(bases.shape) < 0.002) * rng.integers(1, 4, bases.shape, np.uint8)
        qualities = np.frombuffer(b"FFFFFF:,", np.uint8)[rng.integers(8, size=bases.shape)]
        bases, qualities = text(bases), qualities.tobytes().decode()
        rows = zip(own.tolist(), other.tolist(), is_f1r2.tolist(), strict=True)
        for row, (here, there, orientation) in enumerate(rows):
            part, span = slice(row * READ, (row + 1) * READ), sign * (abs(there - here) + READ)
            yield (
                f"{chrom}.{row}\t{flags[orientation]}\t{chrom}\t{here + 1}\t60\t{READ}M\t=\t"
                f"{there + 1}\t{span}\t{bases[part]}\t{qualities[part]}\n"
            )
