"""The likelihood of a locus, given that it was called."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.model.ascertainment import EXCEPTIONS, likely_limits, passes
from sifa_cli.model.reads import BINOMIAL, CallingLimit, Noise, censored_reads
from tests.reference.default.patients import DIPLOID, DOUBLED, even_mixture, likelihood_of

DEPTH = 24
LIMIT = CallingLimit(3, 0.16)
EVERY_OUTCOME = np.array(list(product(range(DEPTH + 1), repeat=2)))
CELLULARITY = st.floats(0, 0.8)


def called(alt, alleles=DIPLOID):
    return replace(likelihood_of(alt, DEPTH - alt, alleles), limit=LIMIT)


@given(CELLULARITY, CELLULARITY, st.sampled_from([DIPLOID, DOUBLED[:1], DOUBLED[2:]]))
def test_the_chances_of_all_outcomes_sum_to_one(first, second, alleles):
    likelihood = called(EVERY_OUTCOME, alleles)
    logs = likelihood.weigh(even_mixture(np.array([[first], [second]]))).log_likelihood
    assert np.exp(logs + likelihood.reads.log_orderings(BINOMIAL)).sum() == pytest.approx(1, 0.005)


def test_a_locus_below_the_limit_is_an_exception():
    alt, mixture = np.array([[4, 0], [3, 3]]), even_mixture(np.array([[0.2], [0.1]]))
    plain = likelihood_of(alt, DEPTH - alt).weigh(mixture).log_likelihood
    reaches, falls_short = called(alt).weigh(mixture).log_likelihood - plain
    assert reaches > 0
    assert falls_short == pytest.approx(reaches + np.log(EXCEPTIONS), abs=1e-4)


@pytest.mark.parametrize("cellularity", [(0.3, 0.0), (0.3, 0.2), (0.1, 0.6)])
def test_the_summed_counts_have_the_value_and_slope_of_the_likelihood(cellularity):
    alt = np.random.default_rng(1).binomial(DEPTH, np.array(cellularity) / 2, (60, 2))
    likelihood, at = called(alt), np.array(cellularity)[:, None]
    sums = likelihood.weigh(even_mixture(at))

    def from_sums(shift):
        return np.einsum("kslt,sltk", sums.counts, likelihood.table(at + shift)) + sums.rest[0]

    def direct(shift):
        return likelihood.weigh(even_mixture(at + shift)).log_likelihood.sum()

    assert from_sums(0) == pytest.approx(direct(0), abs=0.01)
    # A clone of one sample is exact however far it moves.
    step = np.array([[0.15 if cellularity[1] == 0 else 0.01], [0]])
    rise = from_sums(step) - from_sums(-step)
    assert rise == pytest.approx(direct(step) - direct(-step), abs=0.02, rel=0.002)


@pytest.mark.parametrize("correlation", [0.003, 0.03, 0.09])
@pytest.mark.parametrize("vaf", [0.002, 0.01])
def test_overdispersed_reads_gain_nothing_from_a_limit_far_above_them(correlation, vaf):
    alt, noise = np.arange(401.0)[:, None], Noise(np.zeros(1), correlation=correlation)
    reads, limit = censored_reads(alt, 400 - alt, alt < 0), CallingLimit(1, 0.03)
    logs = reads.terms(noise)[:, 0, :2] @ np.log([vaf, 1 - vaf]) + reads.log_orderings(noise)
    chance = limit.chance_called(np.array([400.0]), np.array([vaf]), noise)[0]
    assert np.exp(logs)[passes(limit, reads)].sum() / chance == pytest.approx(1, abs=0.15)


def sequenced(vafs, depth, seed):
    rng = np.random.default_rng(seed)
    total = rng.poisson(depth, (len(vafs), 1))
    alt = rng.binomial(total, vafs[:, None])
    return censored_reads(alt, total - alt, alt < 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_that_cuts_into_a_clone_is_found(seed):
    reads = sequenced(np.repeat([0.4, 0.1], 400), 100, seed)
    found = likely_limits(reads.subset(reads.vaf[:, 0] >= 0.1))
    assert any(limit.vaf == pytest.approx(0.1, abs=0.002) for limit in found)
