"""The choice of K."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from sifa_cli.posterior.choice import choices, k_probabilities
from sifa_cli.posterior.fit import Evidence

SCORES = st.dictionaries(st.integers(2, 12), st.integers(0, 60), min_size=1)


def of(free_energy, entropy=0.0, paper=None, error=0.0):
    return Evidence(free_energy, error, entropy, free_energy + entropy, paper)


def chosen(scores, margin):
    return choices({k: of(score) for k, score in scores.items()}, margin)["score"]


def test_the_smallest_k_within_the_margin_wins():
    assert chosen({2: 900, 3: 504, 4: 500, 5: 503}, margin=5) == 3
    assert chosen({2: 900, 3: 506, 4: 500, 5: 503}, margin=5) == 4
    assert chosen({2: 900, 3: 500.1, 4: 500, 5: 503}, margin=0) == 4


def test_each_criterion_has_its_own_answer():
    evidence = {3: of(540, 10, 700), 4: of(510, 20, 720), 5: of(500, 60, 740)}
    assert choices(evidence, 5) == {"score": 4, "free-energy": 5, "paper": 3}
    assert "paper" not in choices(evidence | {6: of(600)}, 5)


@given(SCORES, st.integers(0, 9))
def test_the_choice_is_never_past_the_best_and_ignores_a_shift(scores, margin):
    k = chosen(scores, margin)
    assert k <= min(sorted(scores), key=scores.get)
    assert chosen({size: score + 4096 for size, score in reversed(scores.items())}, margin) == k


@given(SCORES)
def test_exact_scores_give_probabilities_in_proportion_to_the_evidence(scores):
    found = k_probabilities({k: of(1e6 + score) for k, score in scores.items()}, False)
    total = sum(math.exp(-score) for score in scores.values())
    assert found == pytest.approx({k: math.exp(-score) / total for k, score in scores.items()})


@pytest.mark.parametrize("error", [0.5, 3, 20])
def test_monte_carlo_error_makes_the_choice_less_sure(error):
    found = k_probabilities({4: of(500, error=error), 5: of(504, error=error)}, False)
    wanted = stats.norm(4, error * math.sqrt(2)).expect(special.expit)
    assert found[4] == pytest.approx(wanted, abs=0.01)


def test_a_sampled_k_keeps_its_own_probability_whatever_was_run_beside_it():
    evidence = {k: Evidence(-math.log(p), 0.3, 0.0, 50.0) for k, p in {4: 0.1, 5: 0.25}.items()}
    assert k_probabilities(evidence, True) == pytest.approx({4: 0.1, 5: 0.25})
