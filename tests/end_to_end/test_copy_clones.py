"""A branch may have copy-number changes and no SNVs."""

import numpy as np
import pytest

from tests.end_to_end.tumours import chromosomes, codes, dealt, sequenced, warning

pytestmark = pytest.mark.slow

PURITY = np.array([0.8, 0.7, 0.75])
WITH_SNVS, WITHOUT = np.array([0.1, 0.55, 0.0]), np.array([0.6, 0.0, 0.45])  # CCFs
CHANGES = {2: -1, 5: 1, 9: -1, 12: 1, 15: -1, 19: -1}  # of the minor allele, by chromosome


def patient(ccf, called):
    """A trunk and a subclone with SNVs. CHANGES are in `ccf` of the cells, of no mutant copy."""
    cells = dealt([PURITY, PURITY * WITH_SNVS], [900, 200])[1]
    change = np.array([CHANGES.get(chrom, 0) for chrom in chromosomes(len(cells))])[:, None] * ccf
    calls = {"major_cn": 1 + change.clip(0), "minor_cn": 1 + change.clip(max=0)}
    columns = calls | {"tumour_content": PURITY} if called else {}
    return sequenced(cells, 2 + PURITY * change, depth=90, **columns)


@pytest.mark.parametrize("called", [True, False], ids=["from calls", "from depth"])
def test_a_clone_with_changes_and_no_snvs_is_found(fit, called):
    results = fit(patient(WITHOUT, called))
    clones = results.clones.query("clone > 1 and n_mutations == 0")
    assert results.summary["k"] == 4
    assert clones["ccf"].to_numpy() == pytest.approx(WITHOUT, abs=0.06)
    assert set(clones["parent"]) == {2} and clones["clone_support"].min() > 0.9
    own = results.cnvs[results.cnvs["clone"].isin(clones["clone"])]
    assert dict(zip(own["chrom"].astype(int), own["change"], strict=True)) == CHANGES
    assert "no mutations of its own" in warning(results, "copy-number-clone")
    assert "few-mutations" not in codes(results)


def test_changes_near_the_share_of_a_clone_with_snvs_are_its_own(fit):
    results = fit(patient(WITH_SNVS * 1.2, called=True))
    assert results.summary["k"] == 3
