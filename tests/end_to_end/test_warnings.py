"""The warnings about a fit. Those of one topic, such as calls, are tested with it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from sifa_cli import api
from sifa_cli.inference.engine import DefaultEngine
from tests.end_to_end.tumours import (
    FORK,
    SHORT_PAPER_RUN,
    chromosomes,
    codes,
    dealt,
    sequenced,
    simulated,
    warning,
    without_positions,
)

pytestmark = pytest.mark.slow

FORKED = sequenced(dealt(FORK, [100, 60, 60])[1], depth=300)


def test_every_warning_about_a_fit_is_tested(checkout):
    source = "".join(path.read_text() for path in (checkout / "sifa_cli/results").glob("*.py"))
    tests = "".join(path.read_text() for path in (checkout / "tests").rglob("test_*.py"))
    defined = re.findall(r'Caution\(\s*("[a-z-]+")', source)
    assert len(defined) > 20
    assert [code for code in defined if code not in tests] == []


def test_one_sample(fit):
    results = fit(sequenced(np.tile([[0.9], [0.25]], (150, 1)), depth=100))
    assert results.summary["k"] == 3
    assert "one-sample" in codes(results)


def test_two_patients_and_a_purity_of_one(fit):
    results = fit(sequenced(np.tile([[1.0, 0.7, 0], [0, 0, 0.6]], (150, 1))))
    assert "Sample c shares almost no mutations with a, b" in warning(results, "unrelated-samples")
    assert "at its bound in a (" in warning(results, "purity-near-one")


def test_too_many_clones_and_too_few_draws(fit):
    table = sequenced(np.tile([0.8, 0.5, 0.6], (12, 1)))
    results = fit(table, k=6, in_full=True, sampler__draws=20, sampler__max_draws=None)
    assert {"few-mutations", "chains-not-converged"} <= set(codes(results))
    assert results.summary["converged"] is False


def test_searches_that_disagree(fit, monkeypatch):
    """No input is sure to defeat the search, so its verdict is stated."""
    real = DefaultEngine.fit
    monkeypatch.setattr(DefaultEngine, "fit", lambda *a: replace(real(*a), searches_agreed=False))
    results = fit(FORKED, k=4)
    assert "search-not-converged" in codes(results)
    assert results.summary["converged"] is False


def test_clusters_that_the_chains_disagree_on(fit, monkeypatch):
    """No input is sure to leave them in two minds, so their agreement is stated."""
    monkeypatch.setattr("sifa_cli.inference.any_k.Posterior.agreement", 0.6)
    assert "index of 0.60" in warning(fit(FORKED, k=4), "several-clusterings")


def test_a_founder_with_few_mutations(fit):
    cells = dealt([[0.85, 0.8, 0.8], [0.3, 0.5, 0.2]], [5, 300])[1]
    assert "rests on clone 2" in warning(fit(sequenced(cells, depth=100)), "slight-founder")


def test_many_mutations_that_do_not_suit_the_depth(fit):
    """A third of the loci are at twice their clone's VAF, as under LOH too short to be seen."""
    cells = dealt(FORK, [200, 100, 100])[1] * np.where(np.arange(400) % 3, 1, 1.9)[:, None]
    assert "purity or ploidy of some sample" in warning(
        fit(sequenced(cells, depth=200)), "depth-contradicted"
    )


def test_strict_qc(fit):
    assert "many-set-aside" in codes(fit(simulated().counts, k=3, qc__low_depth=60))


def test_a_clone_that_k_has_no_room_for(fit):
    results = fit(sequenced(dealt(FORK[:2], [300, 30])[1], depth=300), k=2)
    assert warning(results, "outliers-cluster").startswith("30 outliers")


def test_scatter_that_the_model_may_not_learn(fit):
    table = without_positions(
        sequenced(np.tile([0.8, 0.6, 0.7], (200, 1)), 2, 200, correlation=0.01)
    )
    results = fit(table, k=2, model__overdispersion=False, model__outlier_prior=None)
    assert "wide-scatter" in codes(results)
    assert results.summary["reliable"] is False


def test_reads_that_scatter_beyond_the_model(fit):
    table = sequenced(np.full((150, 8), 0.7), depth=100, correlation=0.15)
    assert "extreme-overdispersion" in codes(fit(without_positions(table), k=2))


def test_clones_that_no_tree_can_hold(fit):
    """Neither clone fits inside the other, and together they exceed the whole."""
    cells = dealt([[0.95, 0.6, 0.8], [0.6, 0.95, 0.8]], [100, 100])[1]
    results = fit(sequenced(cells, depth=300), k=3)
    assert "no-tree-fits" in codes(results)
    assert "no tree fits the reads" in results.summary["unreliable_because"]


def test_an_unreliable_fit_says_so_first_and_gives_no_probability(sifa, saved, tmp_path):
    scattered = 2 * np.random.default_rng(1).uniform(0.02, 0.9, (80, 5))
    table = without_positions(sequenced(scattered, depth=2000))
    first = sifa("pipeline", saved(table), "-w", tmp_path, "-k", 2).stdout.splitlines()[0]
    assert "not reliable" in first
    assert "probability" not in first
    results = api.load_results(tmp_path)
    assert "extreme-overdispersion" in codes(results)
    assert results.summary["unreliable_because"][0] in first
    page = (tmp_path / "report.html").read_text()
    assert page.index("not reliable") < page.index("<figure")


def test_a_doubling_that_the_data_cannot_tell(fit, monkeypatch):
    """What follows a doubling looks like a subclone in half of the cells.

    Few inputs leave the odds near even, and those only just, so the odds are stated.
    """
    monkeypatch.setattr("sifa_cli.inference.initialise.copies.doubling_probability", lambda *_: 0.4)
    results = fit(sequenced(dealt([[0.6], [0.3]], [400, 300])[1], depth=80))
    assert "--ploidy 4.0 " in warning(results, "doubling-unsure")
    summary = results.summary
    assert (summary["genome_doubled"], summary["other_solution"]["genome_doubled"]) == (None, True)
    assert summary["purity"]["a"] == pytest.approx(0.6, abs=0.03)
    assert summary["other_solution"]["purity"]["a"] == pytest.approx(0.6 / (2 - 0.6), abs=0.03)


def test_the_paper_s_model_warns_of_an_exome(fit):
    counts = simulated(cnv_share=0, depth=200, depth_bias=4, loci=100).counts
    assert "exome-depth" in codes(fit(counts, k=4, **SHORT_PAPER_RUN))
    assert "exome-depth" not in codes(fit(counts, k=4, model__copy_number=False, **SHORT_PAPER_RUN))


def test_the_paper_s_model_warns_of_a_doubling(fit):
    tumour, rng = np.array([0.6, 0.45, 0.7]), np.random.default_rng(1)
    copies = np.array([4, 3, 4, 2])[chromosomes(440) % 4, None]
    table = sequenced(rng.choice([1, 2], (440, 1)) * tumour, 2 + (copies - 2) * tumour)
    assert "possible-doubling" in codes(fit(table, k=3, **SHORT_PAPER_RUN))


def test_the_paper_s_model_warns_of_one_change_everywhere(fit):
    tumour = np.array([0.8, 0.6])
    table = sequenced(np.tile(tumour, (220, 1)), 2 - tumour)
    results = fit(table, k=2, model__depths={"a": 60, "b": 60}, **SHORT_PAPER_RUN)
    assert "one-large-change" in codes(results)


def test_a_ploidy_that_the_depths_contradict(fit):
    table = sequenced(np.tile([0.9, 0.8], (440, 1)))
    assert "ploidy-contradicted" in codes(fit(table, k=2, model__ploidy=8))
