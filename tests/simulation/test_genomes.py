import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.errors import UsageError
from sifa_cli.simulation.genomes.events import DOUBLING, N_BINS, Branch, Event
from sifa_cli.simulation.genomes.evolved import EvolvedGenome
from sifa_cli.simulation.genomes.genome import draw_offsets
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.storage import read_truth
from sifa_cli.simulation.truth import lineage

PARENTS = (0, 1, 2, 2, 3)


def trunk_of(patient):
    trunk = patient.segments.query("clone == 2")
    return trunk[["copies_a", "copies_b"]].to_numpy(), trunk["end"] - trunk["start"] + 1


@settings(max_examples=10)
@given(genome=st.sampled_from(["undoubled", "doubled"]), seed=st.integers(0, 1000))
def test_mutant_copies_are_inherited_and_fit_on_one_haplotype(genome, seed):
    rng = np.random.default_rng(seed)
    history = EvolvedGenome(Recipe(k=5, genome=genome), PARENTS, rng)
    offsets, clones = draw_offsets(1000, rng), rng.integers(2, 6, 1000)
    table, mutant = history.mutate(offsets, clones, rng)
    alleles = history.copies.alleles[history.copies.segment_of(offsets)]
    assert (alleles.sum(axis=1) >= 1).all() and (alleles[:, :, 0] == 1).all()
    assert (mutant[:, None] <= alleles).all(axis=2).any(axis=1).all()
    assert (table["mutant_copies"] >= 1).all()
    assert not mutant[~lineage(PARENTS)[clones - 1]].any()
    assert not mutant[(clones == 2) & (mutant[:, 2] == 0), 4].any()


def test_multiplicities_follow_from_the_order_of_events(monkeypatch):
    """One haplotype is lost at time 0.2, the other doubled at 0.5, and a subclone loses a copy."""
    normal, trunk = (Branch(np.ones((2, N_BINS), dtype=int)) for _ in range(2))
    trunk.add(Event(0, N_BINS, 1, -1))
    trunk.add(DOUBLING)
    subclone = Branch(trunk.alleles.copy())
    subclone.add(Event(0, N_BINS, 0, -1))
    trunk.times, subclone.times = [0.2, 0.5], [0.5]
    branches = [normal, trunk, subclone]
    monkeypatch.setattr("sifa_cli.simulation.genomes.evolved.draw_branches", lambda *_: branches)
    rng = np.random.default_rng(1)
    history = EvolvedGenome(Recipe(k=3, genome="doubled"), (0, 1, 2), rng)
    table, _ = history.mutate(draw_offsets(10_000, rng), np.full(10_000, 2), rng)
    early = table["timing"] == "before_doubling"
    assert (table["mutant_copies"] == 1 + early).all()
    assert early.mean() == pytest.approx(0.5 / (0.5 + 2 * 0.5), abs=0.02)
    assert not table["lost"][early].any()
    assert table["lost"][~early].mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("ploidy", [2.8, 4.2, 6])
def test_a_doubled_trunk_has_its_ploidy_with_loh_and_odd_copies(ploidy):
    alleles, lengths = trunk_of(random_patient(Recipe(genome="doubled", ploidy=ploidy)))
    total = alleles.sum(axis=1)
    assert np.average(total, weights=lengths) == pytest.approx(ploidy, abs=0.1)
    assert np.average(alleles.min(axis=1) == 0, weights=lengths) > 0.05
    assert np.average(total % 2, weights=lengths) > 0.1


@pytest.mark.parametrize(("aneuploidy", "least", "most"), [(0.05, 0.01, 0.1), (0.7, 0.35, 0.6)])
def test_undoubled_genomes_run_from_quiet_to_aneuploid(aneuploidy, least, most):
    recipe = Recipe(genome="undoubled", aneuploidy=aneuploidy)
    trunks = [trunk_of(random_patient(recipe, seed)) for seed in range(6)]
    altered = [np.average((alleles != 1).any(axis=1), weights=w) for alleles, w in trunks]
    assert least < np.mean(altered) < most


def test_the_files_of_a_doubled_genome_explain_its_depth(sifa, tmp_path):
    sifa("simulate", "-o", tmp_path, "--genome", "doubled", "--loci", 5000, "--depth", 100)
    counts, segments, samples = (
        pd.read_csv(tmp_path / f"{name}.tsv", sep="\t")
        for name in ("counts", "truth_segments", "truth_samples")
    )
    own = read_truth(tmp_path).fractions[:, 0]
    segments["copies"] = (segments["copies_a"] + segments["copies_b"]) * own[segments["clone"] - 1]
    copies = segments.groupby(["chrom", "start", "end"], as_index=False)["copies"].sum()
    rows = counts.query("sample_id == 'sample1'").merge(copies).query("start <= pos <= end")
    purity, ploidy, doubled = samples.iloc[0, 1:]
    expected = 100 * (rows["copies"] + 2 * own[0]) / (purity * ploidy + 2 * (1 - purity))
    ratio = (rows["ref_counts"] + rows["alt_counts"]) / expected
    assert doubled and len(rows) == 5000
    assert ratio.mean() == pytest.approx(1, abs=0.01) and ratio.std() < 0.16

    sifa("simulate", "-o", tmp_path)
    assert not (tmp_path / "truth_samples.tsv").exists()


@pytest.mark.parametrize("seed", range(4))
def test_one_subclone_doubles_and_its_earlier_mutations_are_on_more_copies(seed):
    patient = random_patient(Recipe(k=5, loci=3000, genome="doubled_subclone", ploidy=3.8), seed)
    (clone,) = patient.events.query("is_doubling")["clone"].unique()
    own = patient.segments[patient.segments["clone"] == clone]
    ploidy = np.average(own["copies_a"] + own["copies_b"], weights=own["end"] - own["start"] + 1)
    assert clone > 2 and ploidy == pytest.approx(3.8, abs=0.1)
    assert not patient.samples["genome_doubled"].any()
    mutations = patient.truth.mutations
    assert mutations["timing"].notna().equals(mutations["clone"] == clone)
    copies = mutations.groupby("timing")["mutant_copies"].median()
    assert copies.to_dict() == {"before_doubling": 2, "after_doubling": 1}


def test_a_doubled_subclone_needs_a_clone_below_the_trunk():
    with pytest.raises(UsageError, match="a doubled subclone needs 3 or more"):
        Recipe(k=2, genome="doubled_subclone")


def test_the_time_of_a_gain_gives_the_share_of_mutations_on_two_copies():
    patient = random_patient(Recipe(k=2, loci=30_000, genome="undoubled", aneuploidy=0.4))
    alone = patient.events.drop_duplicates(["chrom", "start"], keep=False).query("change == 1")
    loci = patient.counts.loci.join(patient.truth.mutations["mutant_copies"])
    loci = loci.merge(alone, on="chrom").query("start <= pos <= end")
    assert len(loci) > 500
    expected = (loci["time"] / (3 - loci["time"])).mean()
    error = np.sqrt(expected * (1 - expected) / len(loci))
    assert (loci["mutant_copies"] == 2).mean() == pytest.approx(expected, abs=3 * error)
