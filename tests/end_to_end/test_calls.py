"""Copy number and purity that come from the user's caller."""

import numpy as np
import pytest

from sifa_cli import api
from sifa_cli.simulation.metrics import compare
from tests.end_to_end.tumours import (
    FORK,
    ari,
    cellularity,
    chromosomes,
    codes,
    dealt,
    loci,
    matched,
    purity,
    sequenced,
    simulated,
    tree,
    warning,
    without_positions,
)

pytestmark = pytest.mark.slow

PURITY = FORK[0]
CLONE, CELLS = dealt(FORK, [140, 40, 40])
CHROM = chromosomes(len(CLONE))
STATES = np.array([(1, 1), (2, 1), (2, 0), (1, 1), (3, 1), (1, 0), (2, 2)])  # major, minor
MAJOR, MINOR = STATES[CHROM % len(STATES)].T[:, :, None]
# Every other trunk mutation came before the gain of its allele.
COPIES = np.where(((CLONE == 0) & (np.arange(len(CLONE)) % 2 == 0))[:, None], MAJOR, 1)
EXOME = sequenced(
    COPIES * CELLS,
    2 + (MAJOR + MINOR - 2) * PURITY,
    depth=np.random.default_rng(1).gamma(6, 40, (len(CLONE), 1)),
    major_cn=MAJOR,
    minor_cn=MINOR,
    normal_cn=2,
    tumour_content=PURITY,
)
READS = EXOME.drop(columns=["major_cn", "minor_cn", "normal_cn", "tumour_content"])


def assert_right(results):
    assert tree(results, CLONE) == [-1, 0, 0]
    assert ari(results, CLONE) > 0.95
    assert cellularity(results, CLONE) == pytest.approx(FORK, abs=0.03)
    assert results.summary["copy_number_from"] == "calls"


@pytest.mark.parametrize("table", [EXOME, without_positions(EXOME)], ids=["placed", "unplaced"])
def test_calls_inside_the_table_give_clones_and_multiplicities(fit, table):
    results = fit(table)
    assert_right(results)
    assert codes(results) == []
    found = loci(results)
    assert (found["mutant_copies"] == COPIES[:, 0]).mean() > 0.95
    assert (found["major_cn"] == MAJOR[:, 0]).all()
    assert (found["minor_cn"] == MINOR[:, 0]).all()


def test_calls_without_a_purity(fit):
    assert_right(fit(EXOME.drop(columns="tumour_content")))


@pytest.mark.parametrize("stated", [{"tumour_content": 0.8}, {}], ids=["stated", "not stated"])
def test_a_large_subclone_is_not_taken_for_a_short_trunk(fit, stated):
    cells = [[0.8, 0.8, 0.8], [0.3, 0.42, 0.36], [0.2, 0.05, 0.25]]
    clone, cells = dealt(cells, [20, 500, 180])
    major, minor = STATES[chromosomes(700) % len(STATES)].T[:, :, None]
    total = 2 + 0.8 * (major + minor - 2)
    results = fit(sequenced(cells, total, 100, major_cn=major, minor_cn=minor, **stated))
    # Twenty truncal loci give the purity to a standard error of 0.027.
    assert purity(results) == pytest.approx([0.8] * 3, abs=0.04 if stated else 0.055)
    assert ari(results, clone) > 0.9
    assert not {"purity-contradicted", "calls-overruled"} & set(codes(results))
    assert results.mutations["copy_number"].max() == pytest.approx(3.6, abs=0.08)


def test_total_copies_without_the_minor(fit):
    assert_right(fit(READS.assign(total_cn=EXOME["major_cn"] + EXOME["minor_cn"])))


def test_var_read_prob_stands_for_copy_number(fit):
    chance = np.random.default_rng(1).choice([0.25, 0.5, 1], (len(CLONE), 1))
    table = sequenced(2 * chance * CELLS, depth=300, var_read_prob=chance)
    assert_right(fit(without_positions(table)))


def test_ignore_calls_uses_none(fit):
    summary = fit(without_positions(EXOME), k=4, input__ignore_calls=True).summary
    assert summary["copy_number_from"] == "none"
    assert "no-copy-number" in summary["warning_codes"]


def test_a_file_of_calls_with_a_gap(sifa, saved, tmp_path):
    """No call covers chromosome 7, which is unchanged."""
    rows = EXOME.drop_duplicates(["sample_id", "chrom"]).query("chrom != '7'")
    calls = rows[["sample_id", "chrom", "major_cn", "minor_cn"]].assign(start=1, end=10**7)
    stated = ["--calls", saved(calls, "calls.tsv"), "--purity", "a=0.6,b=0.4,c=0.5"]
    sifa("pipeline", saved(READS), "-w", tmp_path, *stated)
    results = api.load_results(tmp_path)
    assert_right(results)
    found = loci(results)
    assert ((found["flag"] == "no_call") == (CHROM == 7)).all()
    assert found["used_in_fit"].all()


def test_three_mutations(fit):
    """The first is clonal and on both copies. Read as diploid, it would need a purity of 1.9."""
    mutant, major = np.array([[2 * 0.95], [0.65], [0.08]]), np.array([[2], [1], [1]])
    table = without_positions(sequenced(mutant, 2, 3000, major_cn=major, minor_cn=2 - major))
    results = fit(table, in_full=True)
    assert purity(results) == pytest.approx([0.95], abs=0.03)
    assert loci(results)["ccf"].tolist() == pytest.approx([1, 0.68, 0.08], abs=0.05)


@pytest.fixture(scope="module")
def branching(fit):
    """The trunk gains chromosome 1. One branch loses 2 and 3, and the other gains 4."""
    tumour, left, right = np.array([[0.8, 0.7, 0.75], [0.5, 0, 0.3], [0, 0.4, 0.2]])
    clone, cells = dealt([tumour, left, right], [300, 70, 70])
    chrom, is_even = chromosomes(len(clone))[:, None], np.arange(len(clone)) % 2 == 0
    is_lost = np.isin(chrom, [2, 3]) & ((clone == 0) & is_even)[:, None]
    major = 1 + (chrom == 1) + (chrom == 4) * right / tumour
    minor = 1 - np.isin(chrom, [2, 3]) * left / tumour
    table = sequenced(
        cells - is_lost * left,
        2 + (major + minor - 2) * tumour,
        depth=200,
        major_cn=major.round(2),
        minor_cn=minor.round(2),
        tumour_content=tumour,
    )
    return fit(table), clone, is_lost[:, 0]


def test_a_mutation_that_one_lineage_lost_stays_on_the_trunk(branching):
    results, clone, is_lost = branching
    assert tree(results, clone) == [-1, 0, 0]
    found = loci(results)[is_lost]
    assert len(found) > 10
    assert (found["clone"] == 2).all()
    assert (found["flag"] == "").all()


def test_events_are_placed_on_their_branches(branching):
    results, clone, _ = branching
    trunk, left, right = matched(results, clone)
    events = set(results.cnvs[["chrom", "clone", "change"]].itertuples(index=False, name=None))
    assert events == {("1", trunk, 1), ("2", left, -1), ("3", left, -1), ("4", right, 1)}


def test_a_few_wrong_calls_and_a_rough_purity_cost_little(fit):
    exome = {"genome": "undoubled", "exome": True, "depth": 150, "calls": "integer"}
    right, rough = simulated(**exome), simulated(**exome, wrong_call_share=0.1, purity_error=0.03)
    best, results = fit(right.counts), fit(rough.counts)
    most, found = (compare(right.truth, r.clones, r.mutations).ari for r in (best, results))
    assert found > most - 0.03 > 0.85
    assert purity(results) == pytest.approx(1 - right.truth.fractions[0], abs=0.04)
    assert not {"purity-contradicted", "calls-contradicted"} & set(codes(results))


@pytest.mark.parametrize("seed", [4, 7])
def test_losses_after_a_doubling_do_not_hide_it(fit, seed):
    patient = simulated(
        seed, k=5, samples=4, loci=300, genome="doubled", exome=True, calls="integer",
        distinct_clones=False,
    )  # fmt: skip
    assert fit(patient.counts).summary["genome_doubled"] is True


def test_a_call_that_its_segment_contradicts_is_overruled(fit):
    """Chromosome 5 is called as having lost a copy in sample b. Its VAFs are those of two."""
    table = sequenced(CELLS, depth=300).assign(major_cn=1, minor_cn=1, normal_cn=2)
    table["tumour_content"] = np.tile(CELLS[CLONE == 0][0], len(CLONE))
    is_wrong = (table["chrom"].astype(str) == "5") & (table["sample_id"] == "b")
    table.loc[is_wrong, "minor_cn"] = 0
    results = fit(table)
    assert "1 segment " in warning(results, "calls-overruled")
    assert (results.mutations[["major_cn", "minor_cn"]] == 1).all(axis=None)
    assert results.summary["k"] == len(set(CLONE)) + 1


def test_a_purity_that_the_reads_contradict(fit):
    results = fit(EXOME.assign(tumour_content=np.tile([0.6, 0.85, 0.5], len(CLONE))))
    said = warning(results, "purity-contradicted")
    assert "b (stated 0.85" in said
    assert "a (" not in said


def test_calls_that_the_reads_contradict(fit):
    """Half of the genome is called as unchanged, but has its trunk mutations on both copies."""
    is_lost = CHROM[:, None] % 2 == 0
    table = sequenced(
        CELLS * np.where(is_lost & (CLONE[:, None] == 0), 2, 1),
        depth=200,
        major_cn=1,
        minor_cn=1,
        tumour_content=PURITY,
    )
    assert "calls-contradicted" in codes(fit(table))


def test_an_exome_without_calls_is_recognised(fit):
    patient = simulated(cnv_share=0, depth=200, exome=True)
    results = fit(patient.counts)
    assert results.summary["copy_number_from"] == "none"
    assert codes(results) == ["no-copy-number"]
    assert results.cnvs.empty
    assert compare(patient.truth, results.clones, results.mutations).tree_match
    assert purity(results) == pytest.approx(1 - patient.truth.fractions[0], abs=0.02)
