"""The choice of K."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.config.fit import SelectSettings
from sifa_cli.paper.posterior.evidence import Evidence, choices, is_rival, mutations_needed

SETTINGS = SelectSettings(
    margin=5, margin_per_locus=0.01, min_mutations=5, min_mutation_share=0.005
)


def of(free_energy, entropy=0.0, paper=None, fewest=1000):
    return Evidence(free_energy, 0.1, entropy, paper, fewest)


def chosen(scores, n_loci=200):
    return choices({k: of(score) for k, score in scores.items()}, n_loci, SETTINGS)["score"]


def test_the_smallest_k_within_the_margin_wins():
    assert chosen({2: 900, 3: 504, 4: 500, 5: 503}) == 3
    assert chosen({2: 900, 3: 506, 4: 500, 5: 503}) == 4


def test_with_many_loci_each_extra_clone_must_gain_more():
    assert chosen({3: 590, 4: 500}, n_loci=10_000) == 3
    assert chosen({3: 610, 4: 500}, n_loci=10_000) == 4
    assert chosen({3: 690, 5: 500}, n_loci=10_000) == 3


def test_the_margin_grows_with_the_samples():
    assert [SETTINGS.for_samples(n).margin for n in (1, 2, 8)] == [5, 5, 16]


def test_each_criterion_has_its_own_answer():
    evidence = {3: of(540, 10, 700), 4: of(510, 20, 720), 5: of(500, 60, 740)}
    assert choices(evidence, 200, SETTINGS) == {"score": 4, "free-energy": 5, "paper": 3}
    assert "paper" not in choices(evidence | {6: of(600)}, 200, SETTINGS)


def test_a_k_with_an_empty_clone_is_passed_over():
    evidence = {3: of(600), 4: of(500, fewest=4), 5: of(550)}
    assert choices(evidence, 200, SETTINGS) == {"score": 5, "free-energy": 4}
    assert choices({3: of(600, fewest=0), 4: of(500, fewest=0)}, 200, SETTINGS)["score"] == 3


@pytest.mark.parametrize(("n_loci", "needed"), [(20, 1), (200, 5), (10_000, 50)])
def test_mutations_that_a_clone_needs(n_loci, needed):
    assert mutations_needed(n_loci, SETTINGS) == needed


def test_a_larger_k_is_a_rival_while_close_and_credible():
    assert is_rival(of(504), of(500), 200, SETTINGS)
    assert not is_rival(of(506), of(500), 200, SETTINGS)
    assert not is_rival(of(490, fewest=1), of(500), 200, SETTINGS)


@given(st.dictionaries(st.integers(2, 12), st.integers(0, 60), min_size=1), st.integers(1, 5000))
def test_the_choice_is_never_past_the_best_and_ignores_a_shift(scores, n_loci):
    k = chosen(scores, n_loci)
    assert k <= min(sorted(scores), key=scores.get)
    assert chosen({size: score + 4096 for size, score in reversed(scores.items())}, n_loci) == k
