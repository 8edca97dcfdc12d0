"""Calling limits, and cells that say only that they are below one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sifa_cli.model.reads import (
    ALWAYS_MISSED,
    CallingLimit,
    Noise,
    calling_limit,
    censored_reads,
)


@st.composite
def cells(draw):
    """Mutant reads, reference reads and uncalled cells, with some reads in each sample."""
    shape = (draw(st.integers(1, 30)), draw(st.integers(1, 3)))
    alt, ref = (draw(arrays(int, shape, elements=st.integers(0, most))) for most in (40, 3000))
    uncalled = draw(arrays(bool, shape))
    ref[0] += 1
    return alt * ~uncalled, ref, uncalled


@given(cells())
def test_censoring_changes_only_the_uncalled_cells(given_cells):
    alt, ref, uncalled = given_cells
    reads = censored_reads(alt, ref, uncalled)
    assert np.array_equal(reads.uncalled, uncalled)
    assert np.array_equal(reads.alt, alt) and np.array_equal(reads.coverage, alt + ref)
    assert np.array_equal(reads.depth, np.where(uncalled, 0, alt + ref))
    assert [limit is not None for limit in reads.limits] == uncalled.any(axis=0).tolist()


@given(cells())
def test_a_higher_vaf_is_never_likelier_to_be_missed(given_cells):
    missed = np.exp(censored_reads(*given_cells).log_missed)
    assert missed[:, 0] == pytest.approx(1)
    assert np.diff(missed).max() < 1e-9
    assert missed.min() >= ALWAYS_MISSED - 1e-9


@given(cells())
def test_nearly_every_call_reaches_the_limit_that_was_learned_from_it(given_cells):
    alt, ref = given_cells[0][:, 0], given_cells[1][:, 0]
    limit = calling_limit(alt, alt + ref)
    assert limit.reads >= 1 and 0 <= limit.vaf <= 1
    assert (alt < limit.at(alt + ref))[alt > 0].sum() <= 2  # the faintest by reads, and by VAF


def called_sample(limit, n_loci=6000):
    rng = np.random.default_rng(0)
    depth = rng.poisson(200, n_loci)
    alt = rng.binomial(depth, rng.uniform(0, 0.15, n_loci))
    return np.where(alt >= limit.at(depth), alt, 0), depth


@pytest.mark.parametrize("limit", [CallingLimit(3, 0), CallingLimit(8, 0), CallingLimit(1, 0.05)])
def test_a_limit_that_calls_crowd_against_is_found(limit):
    alt, depth = called_sample(limit)
    assert np.abs(calling_limit(alt, depth).at(depth) - limit.at(depth)).mean() < 0.5


def test_the_chance_of_a_call_is_the_share_of_simulated_cells_that_reach_the_limit():
    rng, limit, vafs = np.random.default_rng(1), CallingLimit(4, 0.03), np.linspace(0, 0.2, 9)
    depth = rng.poisson(rng.gamma(8, 12, 40_000))
    reached = rng.binomial(depth, vafs[:, None]) >= np.maximum(4, 0.03 * depth)
    assert limit.chance_called(depth, vafs) == pytest.approx(reached.mean(axis=1), abs=0.02)


@pytest.mark.parametrize(("limit", "is_cut"), [((1, 0.05), True), ((1, 0), False)])
def test_zeros_are_uncalled_only_below_an_edge_that_calls_crowd_against(limit, is_cut):
    alt, depth = (column[:, None] for column in called_sample(CallingLimit(*limit)))
    reads = censored_reads(alt, depth - alt, np.zeros(alt.shape, bool))
    assert (alt == 0).any()
    assert np.array_equal(reads.uncalled, (alt == 0) & is_cut)


@pytest.mark.parametrize("noise", [{"correlation": 0.01}, {"locus_sd": 0.2}], ids=str)
def test_weighted_reads_have_the_variance_of_overdispersed_ones(noise):
    rng, noise, depth, p = np.random.default_rng(2), Noise(np.zeros(1), **noise), 500, 0.3
    if noise.correlation:
        vaf = rng.beta(*np.array([p, 1 - p]) * (1 / noise.correlation - 1), (20_000, 1))
    else:
        vaf = 1 / (1 + (1 - p) / p * np.exp(rng.normal(0, noise.locus_sd, (20_000, 1))))
    alt = rng.binomial(depth, vaf)
    reads = censored_reads(alt, depth - alt, np.zeros(alt.shape, bool))
    worth = reads.terms(noise)[..., :2].sum(axis=2).mean()
    assert p * (1 - p) / worth == pytest.approx(reads.vaf.var(), rel=0.06)


@pytest.mark.parametrize("depth", [30, 100, 1000])
@pytest.mark.parametrize("vaf", [0.05, 0.3, 0.5])
def test_the_weighted_likelihood_sums_to_about_one_over_the_counts(depth, vaf):
    """Or a loose locus and an exact one could not be weighed against each other."""
    alt, noise = np.arange(depth + 1)[:, None], Noise(np.zeros(1)).loosened
    reads = censored_reads(alt, depth - alt, np.zeros(alt.shape, bool))
    logs = reads.terms(noise)[:, 0, :2] @ np.log([vaf, 1 - vaf]) + reads.log_orderings(noise)
    print(
        "SUM",
        depth,
        vaf,
        np.exp(logs).sum(),
        np.exp(logs)[-depth // 10 :].sum(),
        np.exp(logs)[: depth // 50 + 1].sum(),
    )
    assert np.exp(logs).sum() == pytest.approx(1, abs=0.15)
