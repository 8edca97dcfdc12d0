import pandas as pd
import pytest

from matching import branch_spreads, identities, study_clones_found, true_branches


def clones(text):
    return pd.Series([int(digit) for digit in text])


def edges(*rows):
    return pd.DataFrame(rows, columns=["clone", "parent", "probability"])


def test_study_clones_match_one_to_one_in_every_sample():
    study = pd.DataFrame({"a": [1, 0.5, 0.6, 0.1, 0.3], "b": [1, 0, 0, 0.1, 0.9]})
    reported = pd.DataFrame({"b": [1, 0, 0.1, 0.6], "a": [1, 0.55, 0.1, 0.3]})
    assert study_clones_found(study, reported) == (2, 4)


def test_a_missed_clone_is_skipped_over():
    identity = identities(clones("2222333"), clones("2223444"))
    assert true_branches(identity, (0, 1, 2, 3)) == {(2, 1), (3, 2)}


def test_half_of_a_split_clone_and_a_clone_of_artefacts_have_no_true_branch():
    identity = identities(clones("2223344555"), clones("2222233003"))
    assert identity == {1: 1, 2: 2, 4: 3}
    assert true_branches(identity, (0, 1, 2)) == {(2, 1), (4, 2)}


def test_seeds_are_compared_by_mutations_and_not_by_labels():
    first = clones("223344"), edges((2, 1, 1), (3, 2, 1), (4, 2, 0.7), (4, 3, 0.3))
    relabelled = clones("224433"), edges((2, 1, 1), (4, 2, 1), (3, 2, 0.6), (3, 4, 0.4))
    assert branch_spreads([first, relabelled]).max() == pytest.approx(0.1)
    merged = clones("223333"), edges((2, 1, 1), (3, 2, 1))
    assert branch_spreads([first, merged]).max() == pytest.approx(0.7)
