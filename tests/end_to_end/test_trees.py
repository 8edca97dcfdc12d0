"""Small clones, large trees, and how sure each branch is."""

import numpy as np
import pytest

from sifa_cli.simulation.metrics import compare
from tests.end_to_end.tumours import (
    FORK,
    ari,
    cellularity,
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

# Five samples, in which four subclones are each present in few.
SPARSE = np.array(
    [
        [0.9, 0.8, 0.85, 0.7, 0.9],
        [0.7, 0.6, 0, 0, 0],
        [0, 0, 0.6, 0.5, 0],
        [0.4, 0, 0, 0, 0],
        [0, 0, 0, 0, 0.5],
    ]
)


def test_a_clean_patient_is_right_and_has_no_warning(fit):
    patient = simulated()
    results = fit(patient.counts, in_full=True)
    assert compare(patient.truth, results.clones, results.mutations).tree_match
    assert codes(results) == [], results.diagnostics
    assert results.summary["reliable"]
    assert results.summary["k_low"] == 4 <= results.summary["k_high"]
    assert results.summary["k_probability"] > 0.4
    assert results.clones.query("clone > 1")["clone_support"].min() > 0.95


def test_a_clone_of_one_mutation(fit):
    clone, cells = dealt(SPARSE, [20, 10, 10, 8, 1])
    results = fit(without_positions(sequenced(cells, depth=200)))
    assert tree(results, clone) == [-1, 0, 0, 1, 0]
    assert f"Clone {matched(results, clone)[4]} (1)" in warning(results, "few-mutations")


def test_a_trunk_of_one_mutation(fit):
    clone, cells = dealt(SPARSE, [1, 10, 10, 8, 8])
    results = fit(without_positions(sequenced(cells, depth=200)))
    assert tree(results, clone) == [-1, 0, 0, 1, 0]
    # One mutation's reads give the purity only to about 0.07, so they are the measure.
    reads = results.mutations[results.mutations["clone"] == 2]
    vaf = reads["alt_counts"] / (reads["alt_counts"] + reads["ref_counts"])
    assert purity(results) == pytest.approx(2 * vaf.to_numpy(float), abs=0.07)


def test_a_large_clone_is_not_split(fit):
    assert fit(sequenced(np.tile([0.8, 0.5, 0.6], (3000, 1)))).summary["k"] == 2


def test_two_founders_unless_one_is_asked_for(fit):
    levels = [[0.7, 0.1, 0.4], [0.1, 0.7, 0.35], [0.4, 0.02, 0.3]]
    clone, cells = dealt(levels, [100, 100, 60])
    table = sequenced(cells, depth=100)
    results = fit(table)
    assert tree(results, clone) == [-1, -1, 0]
    assert purity(results) == pytest.approx([0.8, 0.8, 0.75], abs=0.03)
    assert fit(table, k=5, model__one_founder=True).summary["parents"].count(1) == 1


def test_edges_tell_the_sure_branches_from_the_open_one(fit):
    """The smallest clone fits below the middle one and beside it."""
    clone, cells = dealt([[0.9, 0.9], [0.3, 0.5], [0.2, 0.05]], [150] * 3)
    results = fit(sequenced(cells, depth=200), in_full=True)
    trunk, middle, small = matched(results, clone)
    edges = results.edges.set_index(["clone", "parent"])["probability"]
    assert edges[trunk, 1] > 0.95
    assert edges[middle, trunk] > 0.95
    assert 0.1 < edges[small, middle] < 0.9
    assert edges[small, middle] + edges[small, trunk] > 0.95
    reported = edges[small, results.summary["parents"][small - 1]]
    assert results.summary["weakest_branch"] == pytest.approx(reported, abs=1e-5)
    assert f"parent of clone {small} " in warning(results, "several-trees")


def test_samples_that_lack_a_lineage_do_not_vote_on_its_tree(fit):
    """Two samples leave open whether the small clone is below the large one or beside it."""
    levels = [[0.9] * 8, [0.55, 0.4, *[0] * 6], [0.15, 0.25, *[0] * 6]]
    table = sequenced(dealt(levels, [200, 300, 40])[1], depth=80)

    def nested(**settings):
        return (
            fit(table, k=4, in_full=True, **settings)
            .edges.query("clone == 4 & parent == 3")
            .probability.sum()
        )

    in_two, in_all = nested(input__samples="a,b"), [nested(seed=seed) for seed in (1, 2, 3)]
    assert 0.1 < in_two < 0.9
    assert 0.1 < min(in_all) <= max(in_all) < 0.9
    assert np.ptp(in_all) < 0.15


def test_more_reads_resolve_smaller_clones_and_differences(fit):
    cells = dealt(FORK, [60, 30, 30])[1]
    shallow, deep = (fit(sequenced(cells, depth=d), k=4).summary["resolution"] for d in (60, 600))
    assert 2 * 3 / 60 < shallow["smallest_clone"] < 0.6
    assert deep["smallest_clone"] < shallow["smallest_clone"] / 3
    assert deep["least_difference"] < shallow["least_difference"] / 2


def test_the_range_of_k_is_found_without_fitting_the_smaller(fit):
    """Each of seven samples has a private clone, and the first four share two more."""
    shared = [[0.9] * 7, [0.8, 0.8, 0, 0, 0, 0, 0], [0, 0, 0.8, 0.8, 0, 0, 0]]
    levels = np.vstack([shared, 0.5 * np.eye(7)])
    clone, cells = dealt(levels, [20, *[6] * 9])
    results = fit(without_positions(sequenced(cells, depth=200)))
    assert tree(results, clone) == [-1, 0, 0, 1, 1, 2, 2, 0, 0, 0]
    assert ari(results, clone) == 1
    assert cellularity(results, clone) == pytest.approx(levels, abs=0.08)
    assert results.selection["k"].min() >= 8


def test_loci_set_aside_are_still_assigned(fit):
    patient = simulated()
    results = fit(patient.counts, k=4, qc__thin_above=0)
    assert 0.4 < loci(results)["used_in_fit"].mean() < 0.6
    found = compare(patient.truth, results.clones, results.mutations)
    assert found.rand_index > found.rand_ceiling - 0.02
