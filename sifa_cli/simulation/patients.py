"""Simulated patients: the paper's designs, and random ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.errors import UsageError
from sifa_cli.simulation import kinds
from sifa_cli.simulation.calls import draw_calls
from sifa_cli.simulation.clones import draw_fractions, draw_owners, draw_tree
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.genomes.evolved import EvolvedGenome, allele_table
from sifa_cli.simulation.genomes.genome import Genome, draw_offsets, locus_table
from sifa_cli.simulation.genomes.simple import SimpleGenome, mutation_table, segment_table
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.sequencing import called, draw_counts, draw_reach, read_vaf
from sifa_cli.simulation.truth import NO_CLONE, SimulatedPatient, Truth, sample_names


def paper_patient(name: str, seed: int = 1) -> SimulatedPatient:
    """Fresh reads from one of the paper's designs, under the paper's model."""
    if name not in DESIGNS:
        raise UsageError(f"There is no design called {name}. Choose from {', '.join(DESIGNS)}.")
    design = DESIGNS[name]
    blocks = np.array(design.blocks)
    _, clones, cnv_clones, changes = np.repeat(blocks, blocks[:, 0], axis=0).T
    words = np.array(["neutral", "gain", "loss"])[changes]
    events = pd.DataFrame({"cnv_clone": cnv_clones, "cnv_change": changes, "cnv_kind": words})
    mutations = mutation_table(clones, events, np.zeros_like(clones))
    fractions = np.array(design.fractions)
    truth = Truth(design.parents, sample_names(fractions.shape[1]), fractions, mutations)
    loci = mutations[["mutation_id"]].assign(chrom="1", pos=np.arange(1, len(clones) + 1))
    mean_depth = design.depth * truth.total_copies() / 2
    counts = draw_counts(loci, truth.samples, mean_depth, truth.vaf(), np.random.default_rng(seed))
    return SimulatedPatient(counts, truth, segment_table(loci, mutations), truth.vaf())


def random_patient(
    recipe: Recipe | None = None, seed: int = 1, read_seed: int | None = None
) -> SimulatedPatient:
    """A patient on 22 chromosomes. `read_seed` sequences the same tumour again.

    The tree, fractions and copy numbers do not depend on `loci` or on the sequencing. The reads
    do not depend on the copy-number calls or on `separate_calling`, which are drawn after them.
    """
    recipe = recipe or Recipe()
    rng = np.random.default_rng(seed)
    parents = draw_tree(recipe, rng)
    fractions = draw_fractions(recipe, parents, rng)
    is_simple = recipe.genome == "simple"
    history = (
        SimpleGenome(recipe, parents, rng) if is_simple else EvolvedGenome(recipe, parents, rng)
    )
    genome = history.copies

    sizes = kinds.candidate_loci(recipe)
    offsets = draw_offsets(sum(sizes.values()), rng)
    rank = rng.permutation(len(offsets))
    kind = np.repeat(list(sizes), list(sizes.values()))[rank]
    clones = np.full(len(offsets), NO_CLONE)
    clones[kind == "clone"] = draw_owners(recipe, parents, sizes["clone"], rng)
    mutations, mutant = history.mutate(offsets, clones, rng)
    if (kind != "clone").any():
        mutations["kind"] = kind
    alleles = (genome.alleles @ fractions)[genome.segment_of(offsets)]
    vaf = _true_vaf(recipe, kind, mutant @ fractions, alleles, fractions, rng)

    if read_seed is not None:
        rng = np.random.default_rng([seed, read_seed, 1])
    coverage = alleles.sum(axis=1) / (2 if is_simple else genome.mean_copies(fractions))
    counts = _sequence(recipe, locus_table(offsets), coverage, vaf, rng)
    keep = _reported(recipe, counts, kind, rank)
    counts, mutations = counts.subset(keep), mutations[keep].reset_index(drop=True)
    if recipe.separate_calling:
        counts = _called_separately(recipe, counts)
    truth = Truth(parents, counts.samples, fractions, mutations)

    right_calls = None
    if recipe.calls != "none":
        calls, right_calls = draw_calls(recipe, truth, genome, offsets[keep], rng)
        counts = replace(counts, calls=calls)
    segments = segment_table(counts.loci, mutations) if is_simple else allele_table(genome)
    samples = None if is_simple else _sample_table(recipe, truth, genome)
    events = history.events() if isinstance(history, EvolvedGenome) else None
    return SimulatedPatient(counts, truth, segments, vaf[keep], samples, right_calls, events)


def _true_vaf(
    recipe: Recipe,
    kind: NDArray[np.str_],
    mutant: NDArray[np.float64],
    alleles: NDArray[np.float64],
    fractions: NDArray[np.float64],
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """From (locus, sample) mutant and (locus, haplotype, sample) copies, over all cells."""
    total = alleles.sum(axis=1)
    vaf = mutant / total
    for name, draw in (("artefact", kinds.artefact_vaf), ("faint_artefact", kinds.faint_vaf)):
        vaf[kind == name] = draw(int((kind == name).sum()), recipe.samples, rng)
    germline, tail = np.flatnonzero(kind == "germline"), np.flatnonzero(kind == "neutral_tail")
    vaf[germline] = alleles[germline, rng.integers(2, size=len(germline))] / total[germline]
    vaf[tail] = kinds.tail_cellularity(len(tail), recipe, fractions, rng) / total[tail]
    return vaf.clip(0, 1)


def _sequence(
    recipe: Recipe,
    loci: pd.DataFrame,
    coverage: NDArray[np.float64],
    vaf: NDArray[np.float64],
    rng: np.random.Generator,
) -> Counts:
    reach = draw_reach(recipe, len(loci), rng)
    samples, chances = sample_names(recipe.samples), read_vaf(recipe, vaf, rng)
    counts = draw_counts(loci, samples, reach[:, :-1] * coverage, chances, rng)
    if recipe.matched_normal:
        return replace(counts, normal_depth=rng.poisson(reach[:, -1]))
    return counts


def _reported(
    recipe: Recipe, counts: Counts, kind: NDArray[np.str_], rank: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """The loci that are called in some sample, less the tail's surplus, which `rank` picks."""
    keep = np.asarray(called(counts, recipe).any(axis=1))
    tail = np.flatnonzero(keep & (kind == "neutral_tail"))
    keep[tail[np.argsort(rank[tail])][kinds.wanted_loci(recipe)["neutral_tail"] :]] = False
    if not keep[kind == "clone"].any():
        raise UsageError(
            "No clone's mutation reaches the calling limit. "
            "Lower call-vaf or call-reads, or raise the depth or the purity."
        )
    return keep


def _called_separately(recipe: Recipe, counts: Counts) -> Counts:
    shown = called(counts, recipe)
    ref_reads, alt_reads = counts.ref_reads * shown, counts.alt_reads * shown
    return replace(counts, ref_reads=ref_reads, alt_reads=alt_reads, uncalled=~shown)


def _sample_table(recipe: Recipe, truth: Truth, genome: Genome) -> pd.DataFrame:
    purity = 1 - truth.fractions[0]
    return pd.DataFrame(
        {
            "sample_id": truth.samples,
            "purity": purity,
            "ploidy": 2 + (genome.mean_copies(truth.fractions) - 2) / purity,
            "genome_doubled": recipe.genome == "doubled",
        }
    )
