"""A small panel in dozens of samples, as of xenografts, where slight faults add up."""

import numpy as np
import pytest

from tests.end_to_end.tumours import ari, codes, dealt, loci, sequenced, without_positions

pytestmark = pytest.mark.slow

N_SAMPLES, PURITY = 40, 0.95


def xenografts(seed):
    """A trunk and two branches. Each sample is nearly all of one branch."""
    rng = np.random.default_rng(seed)
    first = np.where(rng.random(N_SAMPLES) < 0.5, rng.uniform(0.8, 1, N_SAMPLES), 0)
    second = np.where(first, 0, rng.uniform(0.8, 1, N_SAMPLES))
    return PURITY * np.array([np.ones(N_SAMPLES), first, second])


def test_the_biases_of_the_loci_are_not_taken_for_clones_or_scatter(fit):
    clone, cells = dealt(xenografts(1), [16, 10, 10])
    bias = np.random.default_rng(1).normal(0, 0.08, (len(clone), 1))
    results = fit(without_positions(sequenced(cells * np.exp(bias - bias.mean()), depth=300)))
    assert ari(results, clone) == 1
    assert "wide-scatter" not in codes(results)


def test_a_few_artefacts_do_not_bend_the_tree(fit):
    """Eight loci have a VAF of 0.2 everywhere, for which the branches leave no room."""
    levels = np.vstack([xenografts(1), np.full(N_SAMPLES, 0.4)])
    clone, cells = dealt(levels, [70, 17, 10, 8])
    results = fit(without_positions(sequenced(cells, depth=200)))
    assert ((loci(results)["flag"] == "outlier") == (clone == 3)).all()
    assert results.summary["k"] == 4
    assert results.summary["reliable"]


def test_one_locus_does_not_overrule_a_call(fit):
    """It is in all samples but one, as a trunk mutation would be if that sample had lost it."""
    trunk, first, second = xenografts(1)
    first[0] = second[0] = 0
    nearly_trunk = np.append(0, trunk[1:])
    clone, cells = dealt([trunk, first, second, nearly_trunk], [12, 15, 16, 1])
    results = fit(sequenced(cells, depth=110, major_cn=1, minor_cn=1, normal_cn=2))
    assert "calls-overruled" not in codes(results)
    assert ari(results, clone) == 1


def test_the_biases_of_the_loci_do_not_rule_out_a_pure_sample(fit):
    reach = []
    for seed in range(4):
        clone, cells = dealt(xenografts(seed) / PURITY, [16, 10, 10])
        bias = np.random.default_rng(seed).normal(0, 0.08, (len(clone), 1))
        results = fit(without_positions(sequenced(cells * np.exp(bias - bias.mean()), depth=300)))
        reach.append(results.clones.query("clone == 1")["fraction_low"] < 0.001)
    assert np.mean(reach) > 0.5
