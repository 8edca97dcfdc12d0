"""The analyst's own clusters and branches."""

import numpy as np
import pandas as pd
import pytest

from sifa_cli.errors import SifaError
from tests.end_to_end.tumours import (
    FORK,
    ari,
    cellularity,
    dealt,
    loci,
    sequenced,
    tree,
    without_positions,
)

CLONE, CELLS = dealt(FORK, [60, 30, 30])
TABLE = without_positions(sequenced(CELLS, depth=200))
NAMES = np.array(["trunk", "left", "right"])[CLONE]


@pytest.fixture
def imposed(fit, saved):
    def results(names, table=TABLE, branches=None, **settings):
        rows = pd.DataFrame({"mutation_id": table["mutation_id"].unique(), "clone": names})
        if branches:
            settings["input__tree"] = str(
                saved(pd.DataFrame(branches, columns=["clone", "parent"]))
            )
        return fit(table, input__clusters=str(saved(rows.dropna())), **settings)

    return results


def test_right_clusters_get_their_tree_and_unlisted_loci_are_assigned(imposed):
    results = imposed(np.where(np.arange(len(CLONE)) % 3 == 0, None, NAMES))
    assert tree(results, CLONE) == [-1, 0, 0]
    assert ari(results, CLONE) == 1
    assert cellularity(results, CLONE) == pytest.approx(FORK, abs=0.03)
    found = results.summary["imposed"]
    assert found["clones"]["trunk"] == 2
    assert found["nats_worse"] < 10


def test_a_wrong_merge_is_kept_and_its_cost_is_stated(imposed):
    results = imposed(np.where(CLONE > 0, "both", "trunk"))
    assert ari(results, CLONE > 0) == 1
    assert results.summary["imposed"]["nats_worse"] > 100
    assert "nats worse than the model's own" in results.summary["notes"][-1]


def test_dropped_loci_are_not_fitted(imposed):
    results = imposed(np.where(CLONE == 2, "drop", NAMES))
    assert results.summary["k"] == 3
    assert (loci(results)["used_in_fit"] == (CLONE < 2)).all()


@pytest.mark.parametrize(("parent", "wanted"), [("trunk", 0), ("left", 1)])
def test_a_branch_that_the_reads_leave_open_is_kept(imposed, parent, wanted):
    cells = dealt([[0.9, 0.9], [0.3, 0.5], [0.2, 0.05]], [60, 30, 30])[1]
    results = imposed(NAMES, without_positions(sequenced(cells, depth=300)), [("right", parent)])
    assert tree(results, CLONE) == [-1, 0, wanted]
    clone = results.summary["imposed"]["clones"]["right"]
    assert results.edges.loc[results.edges["clone"] == clone, "probability"].tolist() == [1]


def test_a_sample_without_tumour_has_no_trace_of_any_of_many_clones(imposed):
    """In the other samples most clones are faint, so the prior expects traces."""
    rng = np.random.default_rng(0)
    own = rng.exponential(0.004, (8, 8))
    own[np.arange(8), np.arange(8)] = 0.6
    levels = np.column_stack([own[::-1].cumsum(axis=0)[::-1], np.zeros(8)])
    clone, cells = dealt(levels, [3] * 8)
    table = without_positions(sequenced(cells, depth=np.array([*[3000] * 8, 100])))
    results = imposed(np.char.add("c", clone.astype(str)), table)
    assert not results.clones.query("clone > 1 and sample_id == 'x9'")["detected"].any()


def test_another_k_and_the_papers_model_are_refused(imposed):
    with pytest.raises(SifaError, match="K is 4, not 3"):
        imposed(NAMES, k=3)
    with pytest.raises(SifaError, match="cannot keep --clusters"):
        imposed(NAMES, preset="paper")
