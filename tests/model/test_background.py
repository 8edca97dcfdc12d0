"""Each component of the background is a distribution of reads, with the shape that it claims."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

from sifa_cli.model import background
from sifa_cli.model.calling import CallingLimit, calling, censored_reads
from tests.reference.default.patients import limits_of, reads_of

DEPTH = 24
OUTCOMES = np.array(list(itertools.product(range(DEPTH + 1), repeat=3)))
READS = reads_of(OUTCOMES, DEPTH)
LOG_SATURATED = binom.logpmf(OUTCOMES, DEPTH, OUTCOMES / DEPTH).sum(axis=1, keepdims=True)


def chances(limit=None):
    """(outcome, component)"""
    found = background.Background.of(
        background.by_vaf(READS, limits_of(READS, limit), np.full(3, 1e-3), np.full(3, 0.4))
    )
    return np.exp(found.log_likelihood + LOG_SATURATED), np.array(found.kinds)


def test_each_component_sums_to_one():
    assert chances()[0].sum(axis=0) == pytest.approx(1, abs=0.04)


def test_with_a_calling_limit_each_sums_to_one_over_the_loci_that_are_called():
    called = chances(CallingLimit(3, 0))[0][OUTCOMES.max(axis=1) >= 3]
    assert called.sum(axis=0) == pytest.approx(1, abs=0.15)


def test_germline_variants_and_a_faulty_cluster_sum_to_one():
    n = len(OUTCOMES)
    germline = background.germline(READS, np.full(3, 0.6), np.ones((2, n, 3)), np.full(n, 2))
    cluster = background.cluster(READS, limits_of(READS, None), np.full((3, n, 3), 0.2))
    assert np.exp(np.array([germline, cluster]) + LOG_SATURATED.T).sum(axis=1) == pytest.approx(
        1, abs=0.04
    )


def test_a_tail_is_in_one_sample_and_ends_at_half_the_clonal_vaf():
    found, kinds = chances()
    tail = found[:, kinds == "neutral_tail"][:, 0]
    assert tail @ OUTCOMES[:, 1] < 0.05
    # The mean of 1 / f**2 from a twelfth of the top to the top.
    assert tail @ OUTCOMES[:, 0] / DEPTH == pytest.approx(0.2 * np.log(12) / 11, rel=0.12)
    assert tail[OUTCOMES[:, 0] >= 0.45 * DEPTH].sum() < 1e-3


def test_artefacts_have_one_vaf_in_all_samples():
    found, kinds = chances()
    vafs = OUTCOMES.T @ found[:, kinds == "artefact"] / DEPTH
    assert vafs[0] == pytest.approx(vafs[1], rel=1e-3)
    assert (np.diff(vafs[0]) > 0).all()


@pytest.mark.parametrize("limit", [CallingLimit(6, 0.0), CallingLimit(1, 0.08)])
def test_the_chance_of_a_call_is_the_binomial_tail(limit):
    vafs = np.array([0.01, 0.08, 0.2])
    needed = max(limit.reads, limit.vaf * 100)
    assert limit.chance_called(np.full(5, 100), vafs) == pytest.approx(
        binom.sf(needed - 1, 100, vafs), rel=0.01
    )


def test_a_limit_is_found_where_loci_crowd_against_it_and_not_otherwise():
    rng = np.random.default_rng(0)
    depth = rng.poisson(100, (3000, 1))
    for vaf, wanted in ((0.06, 6), (0.3, None)):
        alt = rng.binomial(depth, vaf)
        called = alt[:, 0] >= 6
        reads = censored_reads(
            alt[called], (depth - alt)[called], np.zeros((called.sum(), 1), bool)
        )
        limit = calling(reads, np.ones(called.sum(), bool)).overall
        assert (limit and limit.at(np.array(100))) == pytest.approx(wanted, abs=1)
