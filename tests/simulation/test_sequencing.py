from dataclasses import replace

import numpy as np
import pytest

from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe

ONE_CLONE = Recipe(k=2, samples=2, loci=5000, cnv_share=0, purity=(0.8, 0.8), depth_bias=None)


def observed_vaf(counts):
    return counts.alt_reads / counts.depth


def test_an_exomes_depth_follows_capture_in_every_library():
    counts = random_patient(replace(ONE_CLONE, exome=True, depth=200, matched_normal=True)).counts
    log_depth = np.log(np.column_stack([counts.depth, counts.normal_depth]))
    assert log_depth.std(axis=0) == pytest.approx([0.63] * 3, abs=0.08)
    assert 0.7 < np.corrcoef(log_depth.T).min() < 0.97


@pytest.mark.parametrize("genome", ["simple", "doubled"])
@pytest.mark.parametrize("style", ["integer", "fractional"])
def test_wrong_calls_leave_the_reads_alone(genome, style):
    recipe = Recipe(loci=4000, exome=True, genome=genome, calls=style)
    right = random_patient(recipe)
    wrong = random_patient(replace(recipe, wrong_call_share=0.1, purity_error=0.03))
    assert (right.counts.alt_reads == wrong.counts.alt_reads).all()
    assert (right.counts.ref_reads == wrong.counts.ref_reads).all()
    good, bad = right.counts.calls, wrong.counts.calls
    assert good.purity == pytest.approx(1 - right.truth.fractions[0], abs=1e-4)
    assert np.abs(bad.purity - good.purity) == pytest.approx([0.03] * 4, abs=2e-4)
    assert ((bad.minor >= 0) & (2 * bad.minor <= bad.total + 1e-9)).all()
    assert wrong.calls["miscalled"].mean() == pytest.approx(0.1, abs=0.005)
    rows = wrong.counts.loci.merge(wrong.calls.query("sample_id == 'sample2'"))
    rows = rows.query("start <= pos <= end").sort_values(
        "mutation_id", key=lambda s: s.str.zfill(9)
    )
    differs = (good.total != bad.total) | (good.minor != bad.minor)
    assert rows["miscalled"].tolist() == differs[:, 1].tolist()


def test_fractional_calls_are_the_copies_of_the_tumour_cells():
    patient = random_patient(Recipe(calls="fractional", cnv_share=0.5, loh_share=0.2))
    calls = patient.counts.calls
    mixed = calls.purity * calls.total + 2 * (1 - calls.purity)
    np.testing.assert_allclose(mixed, patient.truth.total_copies(), atol=0.011)
    is_loh = patient.truth.mutations["cnv_kind"] == "loh"
    assert (calls.total[is_loh] == 2).all() and (calls.minor[is_loh] < 1).any()


def test_overdispersion_is_per_sample_and_bias_is_shared():
    deep = replace(ONE_CLONE, depth=30_000, error_rate=0)
    scattered = observed_vaf(random_patient(replace(deep, overdispersion=0.002)).counts)
    assert scattered.var() == pytest.approx(0.24 * (0.002 + 1 / 30_000), rel=0.06)
    assert abs(np.corrcoef(scattered.T)[0, 1]) < 0.05
    biased = observed_vaf(random_patient(replace(deep, vaf_bias=0.1)).counts)
    assert np.log(biased / (1 - biased)).std() == pytest.approx(0.1, rel=0.05)
    assert np.corrcoef(biased.T)[0, 1] > 0.95


def test_plasma_is_faint_and_its_errors_vary():
    plasma = replace(ONE_CLONE, purity=(0.002, 0.002), depth=30_000, error_rate=1e-4)
    even = observed_vaf(random_patient(plasma).counts)
    assert even.mean() == pytest.approx(0.0011, rel=0.01)
    uneven = observed_vaf(random_patient(replace(plasma, error_spread=1.5)).counts)
    assert uneven.max() > 2 * even.max()


def test_separate_calling_hides_only_the_cells_below_the_limit():
    recipe = Recipe(k=6, call_reads=4, call_vaf=0.08)
    joint = random_patient(recipe).counts
    apart = random_patient(replace(recipe, separate_calling=True)).counts
    below = (joint.alt_reads < 4) | (observed_vaf(joint) < 0.08)
    assert below.any() and not below.all(axis=1).any()
    assert (apart.uncalled == below).all()
    assert (apart.alt_reads == joint.alt_reads * ~below).all()
    assert (apart.ref_reads == joint.ref_reads * ~below).all()


def test_another_read_seed_sequences_the_same_tumour():
    first, second = (random_patient(Recipe(depth=d), 3, n) for d, n in [(100, 1), (1000, 2)])
    assert (first.vaf == second.vaf).all()
    again = random_patient(Recipe(depth=100), 3, read_seed=2)
    assert (first.counts.alt_reads != again.counts.alt_reads).any()


def test_the_tail_falls_as_one_over_f_above_the_calling_limit():
    patient = random_patient(replace(ONE_CLONE, samples=1, depth=500, tail_share=0.8))
    in_tail = patient.truth.mutations["kind"] == "neutral_tail"
    assert in_tail.sum() == 4000 and observed_vaf(patient.counts).min() >= 0.05
    assert (patient.truth.mutations["clone"][in_tail] == 0).all()
    above = [(patient.vaf[in_tail] > f).sum() for f in (0.08, 0.12)]
    assert above[0] / above[1] == pytest.approx((1 / 0.08 - 5) / (1 / 0.12 - 5), rel=0.08)


def test_germline_variants_and_faint_artefacts_ignore_purity():
    recipe = replace(ONE_CLONE, purity=(0.05, 0.9), germline_share=0.1, faint_artefact_share=0.2)
    patient = random_patient(recipe)
    kind, vaf = patient.truth.mutations["kind"], observed_vaf(patient.counts)
    assert kind.value_counts().to_dict() == {"clone": 3500, "faint_artefact": 1000, "germline": 500}
    assert vaf[kind == "germline"].mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.01)
    assert vaf[kind == "faint_artefact"].mean(axis=0) == pytest.approx([0.048] * 2, abs=0.005)


def test_germline_variants_follow_their_haplotype():
    patient = random_patient(replace(ONE_CLONE, loh_share=1, germline_share=0.5))
    vaf = patient.vaf[patient.truth.mutations["kind"] == "germline"]
    assert np.unique(vaf.round(6)).tolist() == [0.1, 0.9]
