"""What real data asks of the model, and the warnings when it cannot deliver."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sifa_cli.counts import Counts
from sifa_cli.simulation.metrics import compare
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe


def simulated(seed=2, **recipe):
    return random_patient(
        Recipe(**{"k": 4, "loci": 400, "founders": 1, "distinct_clones": True} | recipe), seed
    )


def warned(results, words):
    return any(words in sentence for sentence in results.summary["warnings"])


def purity_error(results, truth):
    return np.abs(np.array([*results.summary["purity"].values()]) - 1 + truth.fractions[0]).max()


def drawn(mutant, total, depth=60, seed=1):
    """Counts from (locus, sample) mean copies, spread over 22 chromosomes."""
    rng = np.random.default_rng(seed)
    n_loci, n_samples = mutant.shape
    reads = rng.poisson(depth * np.broadcast_to(total, mutant.shape) / 2)
    alt = rng.binomial(reads, mutant / total)
    place = np.arange(n_loci)
    chrom = (1 + place * 22 // n_loci).astype(str)
    loci = pd.DataFrame({"mutation_id": [f"m{i}" for i in place], "chrom": chrom, "pos": place + 1})
    return Counts(loci, tuple("abcdefgh"[:n_samples]), reads - alt, alt)


def test_a_clean_patient_has_no_warning(fit):
    assert fit(simulated().counts).summary["warnings"] == []


def test_loh_gains_and_artefacts_make_no_clones_and_are_flagged(fit):
    patient = simulated(
        samples=5, loci=800, loh_share=0.1, mutant_gain_share=0.1, artefact_share=0.02
    )
    results = fit(patient.counts)
    assert compare(patient.truth, results.clones, results.mutations).tree_match
    assert purity_error(results, patient.truth) < 0.04
    is_artefact = patient.truth.mutations.clone.to_numpy() == 0
    flagged = (results.mutations.flag == "outlier").to_numpy(bool)[::5]
    assert flagged[is_artefact].mean() > 0.6
    assert flagged[~is_artefact].mean() < 0.03
    assert results.mutations.query("outlier_probability > 0.99").clone_probability.max() < 0.51


def test_the_baseline_holds_when_half_of_the_genome_is_gained(fit):
    purity = np.array([0.8, 0.6, 0.7])
    change = np.repeat([0, 1, 2], [200, 150, 90])[:, None]
    results = fit(drawn(np.tile(purity, (440, 1)), 2 + change * purity), k=2)
    assert list(results.summary["baseline_depth"].values()) == pytest.approx([60] * 3, rel=0.04)
    assert list(results.summary["purity"].values()) == pytest.approx(purity, abs=0.03)


def test_loci_set_aside_are_still_assigned(fit):
    patient = simulated()
    results = fit(patient.counts, k=4, qc__thin_above=0)
    unused = results.mutations[~results.mutations.used_in_fit]
    assert 0.4 < len(unused) / len(results.mutations) < 0.6
    found = compare(patient.truth, results.clones, results.mutations)
    assert found.rand_index > found.rand_ceiling - 0.02


def test_missing_cells_are_neither_deleted_nor_unmutated(fit):
    patient = simulated(cnv_share=0)
    hole = np.random.default_rng(1).random((400, 4)) < 0.2
    hole[:60, 0], hole[:, 3] = True, False
    counts = patient.counts
    results = fit(
        replace(counts, ref_reads=counts.ref_reads * ~hole, alt_reads=counts.alt_reads * ~hole)
    )
    assert compare(patient.truth, results.clones, results.mutations).tree_match
    assert purity_error(results, patient.truth) < 0.04
    assert results.cnvs.empty
    assert results.mutations.copy_number.between(1.9, 2.1).all()


@pytest.fixture
def man():
    purity = np.array([0.8, 0.5])
    counts = drawn(np.tile(purity, (330, 1)), np.repeat([2, 1], [300, 30])[:, None])
    counts.loci.loc[300:, "chrom"] = "X"
    return counts


def test_a_male_x_has_one_copy_and_is_no_loss(fit, man):
    results = fit(man, k=2, sex="male")
    on_x = results.mutations.query("chrom == 'X'")
    assert on_x.used_in_fit.all()
    assert on_x.copy_number.to_numpy() == pytest.approx(1, abs=0.05)
    assert on_x.fitted_vaf[:2].to_numpy() == pytest.approx([0.8, 0.5], abs=0.04)
    assert results.cnvs.empty


def test_x_is_left_out_when_the_sex_is_unknown_but_not_by_the_paper(fit, man):
    results = fit(man, k=2)
    assert (results.mutations.used_in_fit == (results.mutations.chrom != "X")).all()
    assert "--sex" in results.summary["notes"][0]
    short = {"sampler__tune": 20, "sampler__burn_in": 0, "sampler__draws": 50}
    assert fit(man, "paper", k=2, qc__enabled=False, **short).mutations.used_in_fit.all()


def test_no_positions_means_no_copy_number(fit):
    patient = simulated(cnv_share=0)
    loci = patient.counts.loci.assign(chrom=None, pos=None)
    results = fit(replace(patient.counts, loci=loci))
    assert compare(patient.truth, results.clones, results.mutations).tree_match
    assert "no positions" in results.summary["notes"][0]
    assert (results.mutations.copy_number == 2).all()


def test_an_exome_warns_unless_its_normal_or_the_switch_is_given(fit):
    patient = simulated(cnv_share=0, depth=200, depth_bias=4, matched_normal=True)
    alone = replace(patient.counts, normal_depth=None)
    assert warned(fit(alone, k=4), "exome")
    for results in (fit(patient.counts, k=4), fit(alone, k=4, model__copy_number=False)):
        assert not warned(results, "exome")
        assert results.cnvs.empty
        assert purity_error(results, patient.truth) < 0.02


def test_what_the_user_states_is_kept(fit):
    patient = simulated(founders=2)
    assert fit(patient.counts, k=4).summary["parents"].count(1) == 2
    assert fit(patient.counts, k=4, model__one_founder=True).summary["parents"].count(1) == 1
    stated = fit(
        patient.counts, k=4, model__purity={"sample1": 0.33}, model__depths={"sample2": 55}
    )
    assert stated.summary["purity"]["sample1"] == pytest.approx(0.33, abs=0.005)
    assert stated.summary["baseline_depth"]["sample2"] == 55


def test_a_doubled_genome_warns_and_is_right_with_its_ploidy(fit):
    rng = np.random.default_rng(1)
    purity = np.array([0.6, 0.45, 0.7])
    tumour = np.repeat([4, 3, 4, 3, 4, 2], [300, 100, 200, 150, 80, 50])[:, None]
    counts = drawn(rng.choice([1, 2], (880, 1)) * purity, 2 + (tumour - 2) * purity, depth=40)
    assert warned(fit(counts), "genome doubling")
    results = fit(counts, model__ploidy=float(tumour.mean()))
    assert results.summary["k"] == 2
    assert list(results.summary["purity"].values()) == pytest.approx(purity, abs=0.03)
    assert not warned(results, "genome doubling")


def test_one_sample_runs_with_a_warning(fit):
    results = fit(drawn(np.tile([[0.9], [0.25]], (150, 1)), 2, depth=100))
    assert results.summary["k"] == 3
    assert warned(results, "one sample only")


def test_two_patients_and_a_purity_of_one_warn(fit):
    results = fit(drawn(np.tile([[1.0, 0.7, 0], [0, 0, 0.6]], (150, 1)), 2), k=3)
    assert warned(results, "Sample c shares almost no mutations with a, b")
    assert warned(results, "Purity is at its bound in a (")


def test_an_ambiguous_tree_warns(fit):
    results = fit(
        drawn(np.tile([[0.9, 0.9], [0.3, 0.5], [0.2, 0.05]], (150, 1)), 2, depth=200), k=4
    )
    assert warned(results, "Several trees")
    assert results.trees.probability[1] > 0.1


def test_samples_that_lack_a_lineage_do_not_vote_on_its_tree(fit):
    """Two samples leave open whether the small clone is below the large one or beside it."""
    clones = np.array([[0.9] * 6, [0.55, 0.4, 0, 0, 0, 0], [0.15, 0.25, 0, 0, 0, 0]])
    cellularity = np.random.default_rng(1).permutation(np.repeat(clones, [200, 300, 40], axis=0))
    counts = drawn(cellularity, 2, depth=80)

    def nested(**settings):
        trees = fit(counts, k=4, **settings).trees
        return trees.probability[trees.parents == "0,1,2,3"].sum()

    assert 0.1 < nested(input__samples="a,b") < 0.9
    assert 0.1 < nested() < 0.9


def test_too_many_clones_and_too_few_draws_warn(fit):
    counts = drawn(np.tile([0.8, 0.5, 0.6], (12, 1)), 2)
    results = fit(counts, k=6, sampler__draws=20, sampler__max_draws=None)
    assert warned(results, "almost no mutations of its own")
    assert warned(results, "not converged")
    assert results.summary["converged"] is False


def test_a_founder_with_few_mutations_warns(fit):
    cellularity = np.repeat([[0.95, 0.9, 0.9], [0.3, 0.5, 0.2]], [9, 300], axis=0)
    results = fit(drawn(np.random.default_rng(1).permutation(cellularity), 2), k=3)
    assert warned(results, "The purity rests on clone 2")


def test_one_change_everywhere_warns(fit):
    purity = np.array([0.8, 0.6])
    counts = drawn(np.tile(purity, (220, 1)), 2 - purity)
    assert warned(fit(counts, k=2, model__depths={"a": 60, "b": 60}), "one and the same")


def test_a_sample_without_tumour_warns(fit):
    assert warned(fit(drawn(np.tile([0.8, 0], (100, 1)), 2), k=2), "lower bound in b")


def test_strict_qc_warns(fit):
    assert warned(fit(simulated().counts, k=3, qc__low_depth=60), "QC set aside")


@pytest.mark.parametrize("n_loci", [1, 2])
def test_the_smallest_inputs_run(fit, n_loci):
    results = fit(drawn(np.full((n_loci, 2), 0.8), 2))
    assert results.summary["k"] == 2
    assert warned(results, "almost no mutations")
