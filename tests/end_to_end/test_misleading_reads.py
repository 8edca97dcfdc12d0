"""Indels, damage, other people's DNA, blood clones and hotspots make no clones."""

import numpy as np
import pytest

import misleading
from sifa_cli.report import answer
from sifa_cli.results.patient import Patient
from tests.end_to_end.tumours import codes, loci, purity, warning

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted(fit):
    def results(name, **options):
        patient = misleading.KINDS[name](np.random.default_rng(1), **options)
        found = fit(patient.table)
        assert misleading.faults(patient, found) == []
        return found

    return results


def test_indels_that_lose_reads_stay_in_their_clones(fitted):
    results = fitted("indels")
    assert results.summary["indel_bias"]["deletions of 1 base"]["factor"] == pytest.approx(
        0.6, abs=0.05
    )
    assert "fewer mutant reads" in warning(results, "indel-bias")
    cells = results.mutations.query("ref.str.len() > 1")
    seen = cells.alt_counts / (cells.alt_counts + cells.ref_counts)
    assert cells.fitted_vaf.mean() == pytest.approx(seen.mean(), rel=0.04)


def test_indels_that_lose_no_reads_get_no_bias(fitted):
    results = fitted("indels", factor=1)
    assert [one["factor"] for one in results.summary["indel_bias"].values()] == pytest.approx(
        [1, 1], abs=0.03
    )
    assert "indel-bias" not in codes(results)


@pytest.mark.parametrize("kind", ["C>T", "C>A"])
def test_damage_is_an_artefact_of_its_sample(fitted, kind):
    results = fitted("damage", kind=kind)
    assert warning(results, "damage").startswith(f"a has faint {kind} changes at ")
    assert "artefacts" not in codes(results)


def test_a_faint_private_clone_that_is_rich_in_one_substitution_survives(fitted):
    assert "damage" not in codes(fitted("temozolomide"))


def test_a_contaminant_is_flagged_with_its_share(fitted):
    results = fitted("contaminant")
    [cause] = results.summary["causes"]
    assert list(cause["share"].values()) == pytest.approx([0.08, 0, 0], abs=0.01)
    assert "DNA is in a (8% of it), by " in warning(results, "foreign-dna")
    assert results.summary["reliable"]


def test_a_donor_in_two_samples_does_not_count_toward_purity(fitted):
    [cause] = fitted("donor").summary["causes"]
    assert list(cause["share"].values()) == pytest.approx([0, 0.2, 0.45], abs=0.02)


def test_a_sample_of_another_person_makes_the_result_unreliable(fit):
    patient = misleading.foreign(np.random.default_rng(1), [0, 0, 1], misleading.FORK * [1, 1, 0])
    results = fit(patient.table)
    assert results.summary["unreliable_because"] == ["c is from another person"]
    assert purity(results)[2] < 0.01


def test_blood_clones_set_no_tumour_fraction(fitted):
    results = fitted("blood")
    assert "At 4 loci the VAFs follow the share of b, c, d that" in warning(results, "blood-clone")


def test_noisy_sites_make_no_clone_in_plasma(fitted):
    assert "artefacts" in codes(fitted("noisy_sites"))


def test_errors_that_differ_by_substitution_are_no_detection(fit):
    rng, cellularity = np.random.default_rng(1), misleading.FORK * [1, 1, 0]
    changes = [["C>T", "T>G", "T>A"] * 6, ["C>T"] * 7 + ["T>G"], ["T>A"] * 4 + ["T>G"] * 4]
    groups = []
    for clone, change in enumerate(map(np.array, changes)):
        vaf = cellularity[clone] / 2 + 0.002 * (change == "C>T")[:, None]
        groups.append(misleading.loci_of(rng, str(clone), vaf, change))
    results = fit(misleading.sequenced(rng, groups, depth=20_000).table, in_full=True)
    assert results.summary["k"] == 4
    assert not results.clones.query("clone > 1 and sample_id == 'c'").detected.any()


def test_one_shared_hotspot_does_not_join_two_tumours(fitted):
    results = fitted("hotspot")
    assert results.summary["parents"].count(1) == 2
    assert "at 1 locus (in a, b, c)" in warning(results, "recurrent-mutation")
    assert results.summary["one_founder_probability"] < 0.2
    sentence = answer.describe_origin(Patient(results))
    assert sentence.startswith("These are independent primaries (probability ")
    assert sentence.endswith("one in a and b; one in c.")


def test_five_shared_mutations_are_one_tumour(fit):
    results = fit(misleading.hotspot(np.random.default_rng(1), n_shared=5).table)
    assert answer.describe_origin(Patient(results)).startswith("This is one tumour (probability ")
    assert "recurrent" not in set(loci(results).flag)


def test_a_pure_tumour_without_a_normal_keeps_its_trunk_and_loses_its_germline(fitted):
    assert "germline" in codes(fitted("pure"))
