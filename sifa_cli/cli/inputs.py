"""`sifa import` and `sifa count`, and the options of every command that reads input."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sifa_cli.cli.options import (
    combined,
    configured,
    setting,
    sex_option,
    threads_option,
    workdir_option,
)
from sifa_cli.config.formats import FORMATS

if TYPE_CHECKING:
    from sifa_cli.config.settings import Config

_call_options = combined(
    setting(
        "--patient",
        key="input.patient",
        metavar="ID",
        help="In a cohort's MAF or table: the patient's id, or the start of their sample names.",
    ),
    setting(
        "--filters",
        key="input.filters",
        metavar="A,B|any",
        help="The FILTER values to accept. Default: PASS, and MuSE's Tier1 to Tier5.",
    ),
    setting(
        "--somatic-only/--keep-germline",
        key="input.somatic_only",
        help="Whether to leave out germline and LOH calls, as is the default.",
    ),
    setting(
        "--indels/--no-indels",
        key="input.indels",
        help="Whether to keep insertions and deletions, as is the default.",
    ),
    setting(
        "--encoding",
        key="input.encoding",
        metavar="NAME",
        help="The code page of text that is not Unicode, such as cp1252 or gbk.",
    ),
    setting(
        "--sheet",
        key="input.sheet",
        metavar="NAME",
        help="The sheet to read, in a workbook with several tables.",
    ),
)

_counting_options = combined(
    setting(
        "--snps",
        key="input.snps",
        metavar="FILE",
        type=click.Path(dir_okay=False),
        help="Known SNPs to count, as a VCF or a table. Default: they are found in the normal.",
    ),
    setting(
        "--targets",
        key="input.targets",
        metavar="BED",
        type=click.Path(dir_okay=False),
        help="Count SNPs and depth only on the targets of an exome or a panel.",
    ),
    setting(
        "--min-base-quality",
        key="input.min_base_quality",
        type=int,
        metavar="N",
        help="Skip bases of lower quality. Default: 20.",
    ),
    setting(
        "--min-mapping-quality",
        key="input.min_mapping_quality",
        type=int,
        metavar="N",
        help="Skip reads of lower mapping quality. Default: 20.",
    ),
)

input_options = combined(
    setting(
        "--format",
        key="input.format",
        type=click.Choice(FORMATS, case_sensitive=False),
        metavar="FORMAT",
        help=f"One of {', '.join(FORMATS)}. Default: told from the content.",
    ),
    setting(
        "--normal",
        key="input.normal",
        metavar="NAME|none",
        help="The matched normal's sample. Default: from the header or the usual names.",
    ),
    setting(
        "--samples",
        key="input.samples",
        metavar="A,B",
        help="The tumour samples to use, in this order. Default: all.",
    ),
    _call_options,
    setting(
        "--reference",
        key="input.reference",
        metavar="FASTA",
        type=click.Path(dir_okay=False),
        help="The genome, to left-align indels so that two spellings of one are one locus.",
    ),
    setting(
        "--uncalled",
        key="input.uncalled",
        type=click.Choice(["low", "unknown"], case_sensitive=False),
        help="What it means that a sample's own VCF or MAF rows lack a mutation: too few reads "
        "to call, or nothing. Default: low.",
    ),
    setting(
        "--calls",
        key="input.calls",
        multiple=True,
        metavar="[SAMPLE=]FILE",
        type=click.Path(),
        help="Copy-number calls from ASCAT, Battenberg, CNVkit, DRAGEN, FACETS, HATCHet, PURPLE, "
        "Sequenza, TITAN and others, or a table of sample_id, chrom, start, end, major_cn and "
        "minor_cn. "
        "May be repeated. SAMPLE= is for a file that does not name its sample.",
    ),
    setting(
        "--ignore-calls",
        key="input.ignore_calls",
        is_flag=True,
        help="Use no copy number or purity from the input.",
    ),
    setting(
        "--alleles",
        key="input.alleles",
        multiple=True,
        metavar="[SAMPLE=]FILE",
        type=click.Path(),
        help="Germline SNP counts or binned depth, from `sifa count`, FACETS's snp-pileup, GATK, "
        "AMBER, COBALT, alleleCounter, Sequenza, ASCAT, HATCHet, mosdepth or PureCN, or a germline "
        "VCF with AD. May be repeated. SAMPLE= is for a file that does not name its sample.",
    ),
    setting(
        "--bam",
        key="input.bams",
        multiple=True,
        metavar="SAMPLE=FILE",
        type=click.Path(),
        help="Count INPUT's mutations, the germline SNPs and the depth in this indexed BAM or CRAM "
        "file. Repeat it for each tumour and for the normal.",
    ),
    _counting_options,
    setting(
        "--no-sample-checks",
        key="input.check_samples",
        flag_value=False,
        help="Only warn when the SNPs show another person, a swapped normal or the other sex.",
    ),
    setting(
        "--metadata",
        key="input.metadata",
        metavar="FILE",
        type=click.Path(dir_okay=False),
        help="A table of sample_id, and any of site, is_primary and time.",
    ),
    setting(
        "--clusters",
        key="input.clusters",
        metavar="FILE",
        type=click.Path(dir_okay=False),
        help="Keep these clusters: a table of mutation_id and clone, such as an edited "
        "results/mutations.tsv or PyClone-VI's output. A clone of `drop` leaves a mutation out.",
    ),
    setting(
        "--tree",
        key="input.tree",
        metavar="FILE",
        type=click.Path(dir_okay=False),
        help="With --clusters, keep these branches: a table of clone and parent (0 is normal "
        "cells).",
    ),
)


@click.command("import", short_help="Read and check a patient's files.")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1, type=click.Path())
@workdir_option
@input_options
@sex_option
@threads_option
@configured
def import_command(inputs: tuple[str, ...], workdir: Path, config: "Config") -> None:
    """Read and check one patient's read counts, and write DIR/counts.tsv.

    INPUT is one or more files of one format: VCF or BCF, MAF, a counts table, a wide table, one
    table for each sample as for SciClone or DPClust, or the input of PyClone, PyClone-VI, Pairtree,
    PhyloWGS, CONIPHER or the R program SIFA. Tables may be text, gzipped or .xlsx.

    Copy number and purity inside a table are used. --calls adds a caller's, with the purity from
    that file or from the one that the caller wrote beside it. With --alleles or --bam, INPUT
    may be left out.

    \b
    Examples:
      sifa import mutect2.vcf.gz -w out --sex male
      sifa import a.vcf b.vcf -w out --calls a_subclones.txt --calls b_subclones.txt
      sifa import somatic.vcf -w out --alleles primary=pileup.csv.gz
      sifa import cohort.maf --patient P7 --samples P7_primary,P7_liver -w out
    """
    from sifa_cli.steps.import_counts import import_counts

    import_counts(inputs, workdir, config)


@click.command("count", short_help="Count alleles in BAM or CRAM files.")
@click.argument("files", metavar="SITES... BAM...", nargs=-1, required=True, type=click.Path())
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The counts table to write.",
)
@click.option(
    "--alleles-output",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also count the germline SNPs and bin the depth, into this table for --alleles.",
)
@click.option(
    "--reference",
    metavar="FASTA",
    type=click.Path(path_type=Path),
    help="The genome that the reads were aligned to. CRAM needs it.",
)
@setting(
    "--normal",
    key="input.normal",
    metavar="NAME|BAM",
    help="The matched normal, whose reads are then written as normal_depth and normal_alt.",
)
@_counting_options
@threads_option
@_call_options
@configured
def count_command(
    files: tuple[str, ...],
    output: Path,
    alleles_output: Path | None,
    reference: Path | None,
    config: "Config",
) -> None:
    """Count reference and mutant reads at every site in every sample, for `sifa import`.

    SITES are VCFs, MAFs or tables with chrom, pos, ref and alt; their union is counted. BAM are
    indexed BAM or CRAM files, one for each sample. Duplicate, secondary and supplementary reads
    are skipped, and overlapping mates count once. After an interruption, the same command keeps
    the work that was finished.

    \b
    Example:
      sifa count a.vcf.gz b.vcf.gz a.bam b.bam blood.bam --normal blood.bam -o counts.tsv
    """
    from sifa_cli.steps.count import count

    count(files, output, config, reference=reference, alleles_output=alleles_output)
