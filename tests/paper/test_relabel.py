"""Relabelling undoes any numbering of the clones."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.paper.posterior.draws import Draws, label_free, quantity_names
from sifa_cli.paper.posterior.relabel import align, match, top_down
from tests.reference.patients import tiny_case
from tests.reference.trees import inherits, renumbered

K, SHAPE, STRIDE = 5, (2, 40), 3
COMMON, RARE = (-1, 0, 1, 1, 2), (-1, 0, 1, 1, 3)
# The last clone fits under either parent, so only the tree tells the two kinds of draw apart.
CELLULARITY = np.array([[1, 0.9, 0.55, 0.2, 0.1], [1, 0.8, 0.2, 0.45, 0.12]])
IS_RARE = np.arange(np.prod(SHAPE)).reshape(SHAPE) % 4 == 1


@functools.cache
def case():
    return tiny_case("free baseline", K)


def draws_of(seed, shuffled):
    """The same draws for one seed, with or without a new numbering in each."""
    rng, numbering = np.random.default_rng(seed), np.random.default_rng(seed + 1)
    points, _ = case().prior.draw(IS_RARE.size, rng)
    states = []
    for index, is_rare in enumerate(IS_RARE.flat):
        tree = RARE if is_rare else COMMON
        new = np.array([0, *(numbering.permutation(range(1, K)) if shuffled else range(1, K))])
        carriers = np.array([inherits(tree, origin) for origin in range(K)])
        cellularity = CELLULARITY + rng.uniform(-0.01, 0.01, (2, K)) * (np.arange(K) > 0)
        points.parents[index] = renumbered(tree, new)
        points.fractions[index][:, new] = np.linalg.solve(carriers, cellularity.T).T
        events = [options[rng.integers(len(options))] for options in case().reference.events]
        states.append(
            case().state(points, index, [e._replace(clone=int(new[e.clone])) for e in events])
        )

    def stacked(field):
        values = np.array([getattr(state, field) for state in states])
        return values.reshape(*SHAPE, *values.shape[1:])

    fields = map(stacked, ("parents", "fractions", "log_baseline", "log_rates"))
    return Draws(*fields, rng.normal(size=SHAPE), stacked("cnv")[:, ::STRIDE], STRIDE)


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000))
def test_shuffled_draws_are_put_back(seed):
    shuffled = draws_of(seed, shuffled=True)
    aligned = align(shuffled, case().model.cnvs)
    sizes = np.append(0, aligned.reference[:, 0])  # by the cellularity in the first sample
    aligned, _ = top_down(aligned, sizes, case().model.cnvs)
    put_back = np.take_along_axis(shuffled.fractions, aligned.old[:, :, None], -1)
    np.testing.assert_array_equal(put_back, aligned.draws.fractions)
    np.testing.assert_equal(vars(aligned.draws), vars(draws_of(seed, shuffled=False)))
    np.testing.assert_array_equal(aligned.trees, [COMMON, RARE])
    np.testing.assert_allclose(aligned.probabilities, [0.75, 0.25])
    np.testing.assert_array_equal(aligned.rank, IS_RARE)
    chains, draws = aligned.spaced(7, STRIDE).T
    assert len(draws) == 7
    assert not IS_RARE[chains, draws].any()
    assert not (draws % STRIDE).any()


def test_convergence_is_judged_on_what_no_numbering_changes():
    shuffled, plain = (label_free(draws_of(0, shuffled)) for shuffled in (True, False))
    np.testing.assert_allclose(shuffled, plain)
    assert len(plain) == len(quantity_names(("a", "b")))


@given(n_clones=st.integers(1, 5), seed=st.integers(0, 10_000))
def test_the_match_is_the_best_of_all_permutations(n_clones, seed):
    reference, *draws = np.random.default_rng(seed).random((6, n_clones, 3))
    orders = np.array(list(itertools.permutations(range(n_clones))))
    for draw, found in zip(draws, match(np.array(draws), reference), strict=True):
        assert sorted(found) == list(range(n_clones))
        least = ((draw[orders] - reference) ** 2).sum(axis=(1, 2)).min()
        assert ((draw[found] - reference) ** 2).sum() == pytest.approx(least)
