"""Each sample has its own assay and its own ploidy, whatever a caller made of it."""

import numpy as np
import pytest

import ploidies
from sifa_cli.copy_number.depth import is_captured
from sifa_cli.inference.initialise import readings
from tests.end_to_end.tumours import codes, warning

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted(fit):
    def results(name, seed=101):
        patient = ploidies.KINDS[name](np.random.default_rng(seed))
        found = fit(patient.table)
        assert ploidies.faults(patient, found) == []
        return found

    return results


def test_a_panel_beside_genomes_loses_only_its_own_depth(fitted):
    summary = fitted("panel").summary
    assert summary["copy_number_from"] == "depth"
    assert any(note.startswith("The depth of c is that of an exome") for note in summary["notes"])


def test_a_panel_moves_no_breakpoint(sifa, saved, tmp_path):
    table = ploidies.panel(np.random.default_rng(101)).table
    for name, rows in (("with", table), ("without", table.query("sample_id != 'c'"))):
        sifa("import", saved(rows), "-w", tmp_path / name)
        sifa("segment", "-w", tmp_path / name)
    found, right = ((tmp_path / name / "segments.tsv").read_text() for name in ("with", "without"))
    assert found == right


def test_exomes_of_one_capture_get_one_verdict():
    """Alone, the shallow exome would pass for a genome."""
    rng = np.random.default_rng(1)
    baits = rng.lognormal(0, 0.25, (2000, 1))
    depth = rng.poisson(np.hstack([baits * [300, 250, 120], np.full((2000, 1), 60)]))
    assert is_captured(depth).tolist() == [True, True, True, False]
    assert not is_captured(depth[:, 2:3]).any()


def test_a_lineage_that_doubled_is_found_from_depth(fitted):
    results = fitted("lineage", seed=102)
    assert results.summary["genome_doubled"] is False
    assert "(most cells of a have not)" in warning(results, "lineage-doubled")
    assert list(results.summary["doubled_share"].values()) == pytest.approx([0.15, 0.9, 1], abs=0.1)


@pytest.mark.parametrize(("kind", "doubled"), [("missed", True), ("invented", False)])
def test_a_callers_wrong_ploidy_is_corrected(fitted, kind, doubled):
    results = fitted(kind)
    assert f"{kind} a genome doubling in b, so" in warning(results, "calls-rescaled")
    assert "purity-contradicted" not in codes(results)
    assert results.summary["genome_doubled"] is doubled


def test_calls_of_a_lineage_that_did_double_stand(fit):
    patient = ploidies.KINDS["lineage_called"](np.random.default_rng(101))
    results = fit(patient.table)
    assert ploidies.faults(patient, results) == []
    assert "calls-rescaled" not in codes(results)


def test_ploidies_that_spread_over_a_range_are_not_taken_for_a_misread_doubling():
    twofold, spread = np.array([3.8, 1.95, 3.7, 1.9]), np.array([3.8, 2.3, 3.4, 2.9])
    odds = [readings._log_odds_of_twofold(ploidy, ploidy > 3.3) for ploidy in (twofold, spread)]
    assert odds[0] == 0 and odds[1] < -5


def test_a_typed_purity_keeps_its_calls(fit):
    table = ploidies.KINDS["missed"](np.random.default_rng(101)).table
    typed = table.groupby("sample_id")["tumour_content"].first()
    results = fit(table, k=2, model__purity={"b": typed["b"]})
    assert "calls-rescaled" not in codes(results)
    assert results.summary["purity"]["b"] == pytest.approx(typed["b"], abs=1e-4)
