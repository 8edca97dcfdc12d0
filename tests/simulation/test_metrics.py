from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.simulation.metrics import adjusted_rand_index, ancestry_score, compare, rand_index
from sifa_cli.simulation.patients import paper_patient, random_patient
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.storage import read_truth
from sifa_cli.workdir.files import write_table


def perfect_fit(truth, counts_table):
    owners = truth.mutations["clone"].to_numpy()
    clones = pd.DataFrame({"clone": range(1, len(truth.parents) + 1), "parent": truth.parents})
    return clones, counts_table.assign(
        clone=owners.repeat(len(truth.samples)), cellularity=truth.cells_from(owners).ravel()
    )


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=30))
def test_rand_index_counts_pairs(labels):
    agree = [(a[0] == b[0]) == (a[1] == b[1]) for a, b in combinations(labels, 2)]
    assert rand_index(*zip(*labels, strict=True)) == pytest.approx(np.mean(agree))


def test_tree_match_goes_by_mutations_and_not_by_labels():
    patient = paper_patient("K5_dep40")  # 0,1,1,2,2
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    swapped = mutations.assign(clone=mutations["clone"].replace({2: 3, 3: 2}))
    assert not compare(patient.truth, clones, swapped).tree_match
    scores = compare(patient.truth, clones.assign(parent=[0, 1, 1, 3, 3]), swapped[::-1])
    assert (scores.tree_match, scores.rand_index, scores.cellularity_error) == (True, 1, 0)
    assert scores.true_clone_of == {1: 1, 2: 3, 3: 2, 4: 4, 5: 5}


def test_a_missed_clone_is_no_match():
    patient = paper_patient("K4_dep40")
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    scores = compare(patient.truth, clones[:3], mutations.replace({"clone": {4: 3}}))
    assert (scores.true_k, scores.found_k, scores.tree_match) == (4, 3, False)
    assert scores.rand_index == pytest.approx(1 - 60 * 80 / 19_900)


def test_artefacts_do_not_count():
    patient = random_patient(Recipe(artefact_share=0.1))
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    mutations.loc[mutations["clone"] == 0, ["clone", "cellularity"]] = [2, 0.9]
    scores = compare(patient.truth, clones, mutations)
    assert (scores.n_mutations, scores.rand_index, scores.cellularity_error) == (360, 1, 0)


@pytest.mark.parametrize(
    ("name", "ceiling"), [("K3_dep40", 0.811), ("K5_dep40", 0.962), ("K5_dep80", 0.985)]
)
def test_ceiling_on_the_published_patients(name, ceiling, shared_data):
    folder = shared_data / "simulations" / name
    truth = read_truth(folder)
    fit = perfect_fit(truth, pd.read_csv(folder / "counts.tsv", sep="\t"))
    assert compare(truth, *fit).rand_ceiling == pytest.approx(ceiling, abs=0.001)


def test_the_command(sifa, tmp_path):
    truth, work = tmp_path / "truth", tmp_path / "work"
    sifa("simulate", "-o", truth, "--design", "K3_dep80")
    assert "sifa report" in sifa("evaluate", "-w", work, "--truth", truth, status=1).stderr

    patient = paper_patient("K3_dep80")
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    mutations["cellularity"] += 0.02
    write_table(work / "results" / "clones.tsv", clones)
    write_table(work / "results" / "mutations.tsv", mutations)
    printed = sifa("evaluate", "-w", work, "--truth", truth).stdout
    assert "rand_index\t1.0000\n" in printed
    assert "cellularity_error\t0.0200\ntrue_k\t3\nfound_k\t3\ntree_match\ttrue\n" in printed

    sifa("simulate", "-o", truth, "--loci", 300)
    assert "lack mutation s201" in sifa("evaluate", "-w", work, "--truth", truth, status=1).stderr
    (truth / "truth_clones.tsv").write_text("clone\tparent\n1\t0\n")
    assert "damaged" in sifa("evaluate", "-w", work, "--truth", truth, status=1).stderr


def test_adjusted_rand_index_of_known_tables():
    assert adjusted_rand_index([0, 0, 1, 1], [0, 0, 1, 2]) == pytest.approx(4 / 7)
    assert adjusted_rand_index([0, 0, 1, 1], [0, 1, 0, 1]) == pytest.approx(-0.5)
    assert adjusted_rand_index([0, 0, 1, 1], [5, 5, 5, 5]) == 0
    assert adjusted_rand_index([1, 1], [2, 2]) == adjusted_rand_index([1], [2]) == 1


trees = st.tuples(*(st.integers(0, clone) for clone in range(5))).map(
    lambda parents: dict(enumerate(parents, start=1))
)


@given(trees, trees, st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5)), min_size=1))
def test_ancestry_score_counts_ordered_pairs(true_tree, found_tree, labels):
    def is_above(tree, a, b):
        return b != 0 and (tree[b] == a or is_above(tree, a, tree[b]))

    pairs = list(permutations(labels, 2))
    true = np.array([is_above(true_tree, a[0], b[0]) for a, b in pairs], dtype=bool)
    found = np.array([is_above(found_tree, a[1], b[1]) for a, b in pairs], dtype=bool)
    expected = 2 * (true & found).sum() / (true.sum() + found.sum()) if any(true | found) else 1
    true_clones, found_clones = zip(*labels, strict=True)
    score = ancestry_score(true_clones, true_tree, found_clones, found_tree)
    assert score == pytest.approx(expected)


def test_a_published_answer(sifa, tmp_path):
    patient = paper_patient("K4_dep40")  # 0,1,2,2, with 60, 60 and 80 mutations
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    write_table(tmp_path / "results" / "clones.tsv", clones)
    write_table(tmp_path / "results" / "mutations.tsv", mutations)
    answer = patient.truth.mutations[["mutation_id", "clone"]].iloc[10:]
    answer = answer.assign(clone=answer["clone"].map({2: 7, 3: 1, 4: 3}).where(answer.index < 190))
    write_table(tmp_path / "truth_mutations.tsv", answer)

    def scores(tree=None, status=0):
        if tree:
            (tmp_path / "truth_tree.tsv").write_text("clone\tparent\n" + tree.replace(" ", "\t"))
        done = sifa("evaluate", "-w", tmp_path, "--truth", tmp_path, status=status)
        return done.stderr if status else dict(map(str.split, done.stdout.splitlines()))

    expected = {"ari": "1.0000", "ancestry": "NA", "n_mutations": "180", "true_k": "4"}
    assert scores().items() >= expected.items()
    assert scores("1 7\n3 7\n7 0").items() >= {("ancestry", "1.0000"), ("tree_match", "true")}
    chain = scores("1 7\n3 1\n7 0")
    assert chain["tree_match"] == "false"
    assert float(chain["ancestry"]) == pytest.approx(2 * 6500 / (2 * 6500 + 60 * 70), abs=1e-4)
    for broken in ("1 3\n3 1\n7 0", "1 7\n7 0", "1 7\n1 0\n3 7\n7 0"):
        assert "not one tree" in scores(broken, status=1)


def test_an_answer_may_have_a_few_mutations_that_the_counts_lack(sifa, tmp_path):
    patient = paper_patient("K4_dep40")
    clones, mutations = perfect_fit(patient.truth, patient.counts.long_table())
    write_table(tmp_path / "truth_mutations.tsv", patient.truth.mutations[["mutation_id", "clone"]])
    write_table(tmp_path / "results" / "clones.tsv", clones)
    command = ("evaluate", "-w", tmp_path, "--truth", tmp_path)
    write_table(tmp_path / "results" / "mutations.tsv", mutations[4 * 3 :])
    done = sifa(*command)
    assert "n_mutations\t197\nari\t1.0000\n" in done.stdout and "3 of the 200" in done.stderr
    write_table(tmp_path / "results" / "mutations.tsv", mutations[4 * 150 :])
    assert "150 of the 200" in sifa(*command, status=1).stderr
