import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.genomes.genome import CHROMOSOME_LENGTHS
from sifa_cli.simulation.patients import paper_patient, random_patient
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.storage import read_truth

PUBLISHED = ["K3_dep40", "K4_dep40", "K5_dep40", "K5_dep80", "K5_dep40_tree2", "K5_dep40_tree3"]


def ancestors(parents, clone):
    return {clone} | ancestors(parents, parents[clone - 1]) if clone else set()


@pytest.mark.parametrize("name", PUBLISHED)
def test_designs_are_the_published_ones(name, shared_data):
    published, ours = read_truth(shared_data / "simulations" / name), paper_patient(name).truth
    assert ours.parents == published.parents
    np.testing.assert_allclose(ours.fractions, published.fractions)
    pd.testing.assert_frame_equal(ours.mutations, published.mutations, check_dtype=False)


def test_there_are_eleven_designs_at_their_depths():
    assert len(DESIGNS) == 11
    for name in DESIGNS:
        patient = paper_patient(name)
        neutral = patient.counts.depth[patient.truth.mutations["cnv_clone"] == 0]
        assert neutral.mean() == pytest.approx(int(name[6:8]), rel=0.03)


def test_reads_follow_the_genotypes_of_the_clones():
    recipe = Recipe(k=5, loci=40_000, loh_share=0.3, mutant_gain_share=0.3, error_rate=0.01)
    patient = random_patient(recipe, seed=3)
    truth, counts = patient.truth, patient.counts
    states = ["clone", "mutant_copies", "cnv_clone", "cnv_change", "mutant_change"]
    for (clone, copies, cnv, change, later), rows in truth.mutations.groupby(
        states
    ).indices.items():
        lines = [ancestors(truth.parents, k) for k in range(1, 6)]
        mutant = np.array([copies * (clone in line) + later * (cnv in line) for line in lines])
        total = np.array([2 + change * (cnv in line) for line in lines])
        assert (mutant >= 0).all() and (mutant <= total).all()
        vaf = 0.01 + 0.98 * (mutant @ truth.fractions) / (total @ truth.fractions)
        depth, alt = counts.depth[rows].sum(axis=0), counts.alt_reads[rows].sum(axis=0)
        assert (np.abs(alt - depth * vaf) < 4.5 * np.sqrt(depth * vaf * (1 - vaf))).all()
        mean = len(rows) * 30 * (total @ truth.fractions)
        assert (np.abs(depth - mean) < 4.5 * np.sqrt(mean + mean**2 / 100 / len(rows))).all()


def test_events_change_only_the_snvs_that_precede_them():
    truth = random_patient(Recipe(k=6, loci=20_000, loh_share=0.4, mutant_gain_share=0.4)).truth
    table = truth.mutations
    earlier = np.array(
        [
            clone in ancestors(truth.parents, cnv) - {cnv}
            for clone, cnv in zip(table["clone"], table["cnv_clone"], strict=True)
        ]
    )
    assert (table["mutant_change"][~earlier] == 0).all()
    changes = table[earlier].groupby("cnv_kind")["mutant_change"]
    assert changes.unique().map(set).to_dict() == {
        "gain": {0},
        "loss": {0},
        "loh": {-1, 1},
        "mutant_gain": {0, 1},
    }
    assert changes.mean()["mutant_gain"] == pytest.approx(0.5, abs=0.05)


def test_depth_bias_is_shared_with_the_normal():
    counts = random_patient(
        Recipe(loci=20_000, depth_bias=10, cnv_share=0, matched_normal=True)
    ).counts
    assert np.cov(counts.depth[:, 0], counts.normal_depth)[0, 1] == pytest.approx(360, rel=0.06)


@given(k=st.integers(2, 12), samples=st.integers(1, 8), seed=st.integers(0, 1000))
def test_any_random_patient_is_well_formed(k, samples, seed):
    patient = random_patient(Recipe(k=k, samples=samples, artefact_share=0.02), seed)
    truth, loci = patient.truth, patient.counts.loci
    assert all(0 < parent < clone for clone, parent in enumerate(truth.parents[1:], start=2))
    np.testing.assert_allclose(truth.fractions.sum(axis=0), 1)
    sizes = np.bincount(truth.mutations["clone"], minlength=k + 1)
    assert sizes[0] == 8 and sizes[1] == 0 and sizes[2:].min() >= 1
    chrom = loci["chrom"].astype(int)
    assert (np.diff(chrom * 10**9 + loci["pos"]) > 0).all()
    assert loci["pos"].between(1, CHROMOSOME_LENGTHS[chrom - 1]).all()
    assert patient.segments["n_loci"].sum() == 400


@pytest.mark.parametrize("seed", range(5))
def test_distinct_clones_are_well_apart_and_not_small(seed):
    truth = random_patient(Recipe(k=6, samples=5, distinct_clones=True), seed).truth
    assert truth.mutations["clone"].value_counts().min() >= 0.04 * 400
    cellularity = truth.cellularity[1:]
    distances = np.linalg.norm(cellularity[:, None] - cellularity, axis=2)
    assert distances[np.triu_indices(5, 1)].min() > 0.2


def test_unfiltered_patients_are_sparse_and_have_small_clones():
    truth = random_patient(Recipe(k=101, samples=100, loci=1000)).truth
    np.testing.assert_allclose(truth.fractions.sum(axis=0), 1)
    assert (truth.fractions > 0).any(axis=1).all()
    assert (truth.cellularity == 0).mean() > 0.5
    assert (truth.mutations["clone"].value_counts() <= 2).sum() >= 10


def test_the_filter_still_gives_the_patient_of_test_data(checkout):
    recipe = Recipe(k=5, samples=3, loci=500, depth=80, founders=1, distinct_clones=True)
    stored = pd.read_csv(checkout / "test_data" / "counts.tsv", sep="\t")
    assert (random_patient(recipe, 4).counts.alt_reads.ravel() == stored["alt_counts"]).all()


@pytest.mark.parametrize("distinct", [False, True])
def test_each_of_ten_samples_can_have_its_own_clone(distinct):
    recipe = Recipe(k=12, samples=10, private_clones=10, distinct_clones=distinct)
    truth = random_patient(recipe).truth
    assert truth.parents == (0, 1, *[2] * 10)
    assert ((truth.fractions[2:] > 0) == np.eye(10, dtype=bool)).all()


def test_the_command_repeats_itself_and_round_trips(sifa, tmp_path):
    for folder, seed in [("a", 5), ("b", 5), ("c", 6)]:
        sifa("simulate", "-o", tmp_path / folder, "--seed", seed, "--loh-share", 0.2)
    a, b, c = ((tmp_path / folder / "counts.tsv").read_text() for folder in "abc")
    assert a == b != c
    stored, made = read_truth(tmp_path / "a"), random_patient(Recipe(loh_share=0.2), 5).truth
    np.testing.assert_allclose(stored.vaf(), made.vaf())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 1", "from 2 to"),
        ("--loci 99999999999", "loci"),
        ("--depth nan", "depth"),
        ("--private-clones 3", "from 0 to 2"),
        ("--cnv-share 0.6 --loh-share 0.6", "sum to 1"),
        ("--purity 0.5 0.1", "the least and the most"),
        ("--ploidy 4", "needs --genome doubled"),
        ("--genome doubled --loh-share 0.1", "needs --genome simple"),
        ("--genome doubled --founders 2", "one founder"),
        ("--wrong-call-share 0.1", "needs --calls"),
        ("--tail-share 0.5 --germline-share 0.5", "sum to 0.95"),
        ("--tail-share 0.5 --purity 0.001 0.002", "its tail"),
        ("--separate-calling --call-reads 500", "calling limit"),
        ("--design K3_dep40 --loci 10", "--loci is for a random patient"),
    ],
)
def test_impossible_recipes_are_refused(sifa, tmp_path, options, message):
    assert message in sifa("simulate", "-o", tmp_path / "p", *options.split(), status=2).stderr
    assert not (tmp_path / "p").exists()


def test_real_counts_are_never_overwritten(sifa, tmp_path):
    (tmp_path / "counts.tsv").write_text("mine")
    assert "was not simulated" in sifa("simulate", "-o", tmp_path, status=1).stderr
    assert (tmp_path / "counts.tsv").read_text() == "mine"
