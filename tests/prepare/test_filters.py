import numpy as np
import pytest

from sifa_cli.config.loading import load_config
from sifa_cli.prepare.filters import reasons
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe


def judge(counts, preset="default", drivers=False, **settings):
    config = load_config(preset, {f"qc.{key}": value for key, value in settings.items()})
    return reasons(counts, config.qc, np.full(len(counts.loci), drivers))


@pytest.mark.parametrize(
    ("depth", "alt", "limited", "paper", "driver"),
    [
        ([16, 40, 40], [8, 9, 9], "passed", "passed", "passed"),
        ([15, 40, 40], [8, 9, 9], "low depth", "low depth", "low depth"),
        ([0, 40, 40], [0, 5, 5], "passed", "passed", "passed"),
        ([0, 0, 0], [0, 0, 0], "no data", "no data", "no data"),
        ([50, 50, 50], [5, 5, 5], "low mean VAF", "low mean VAF", "driver gene"),
        ([500] * 3, [40, 0, 0], "clearly present in one sample", "low mean VAF", "driver gene"),
        ([500, 500, 500], [20, 20, 20], "low mean VAF", "low mean VAF", "driver gene"),
        ([20, 40, 40], [3, 0, 0], "low mean VAF", "low mean VAF", "driver gene"),
        ([40, 40, 40], [9, 0, 0], "clearly present in one sample", "low mean VAF", "driver gene"),
    ],
)
def test_one_locus_under_fixed_limits(make_counts, depth, alt, limited, paper, driver):
    counts = make_counts([depth], [alt])
    assert judge(counts, low_depth=15, low_vaf=0.1)[0] == limited
    assert judge(counts, "paper")[0] == paper
    assert judge(counts, "paper", drivers=True)[0] == driver
    assert judge(counts, enabled=False)[0] == "QC off"


@pytest.mark.parametrize(
    ("depth", "alt", "reason"),
    [
        ([8, 40, 40], [4, 9, 9], "passed"),
        ([50, 50, 50], [3, 0, 0], "passed"),
        ([30_000] * 3, [30, 3, 3], "passed"),
        ([30_000] * 3, [12, 12, 12], "passed"),
        ([30_000] * 3, [12, 3, 3], "not above noise"),
        ([500] * 3, [1, 0, 0], "not above noise"),
        ([50, 50, 50], [0, 0, 0], "not above noise"),
        ([0, 0, 0], [0, 0, 0], "no data"),
    ],
)
def test_by_default_a_locus_need_only_stand_out_from_noise(make_counts, depth, alt, reason):
    counts = make_counts([depth], [alt])
    assert judge(counts)[0] == reason
    assert judge(counts, drivers=True)[0] == reason.replace("not above noise", "driver gene")


def test_no_cut_is_made_through_a_faint_clone(make_counts):
    def among(others):
        alt = [[reads] * 3 for reads in [0] * 10 + others]
        return set(judge(make_counts([[5000] * 3] * len(alt), alt))[:10])

    assert among([200] * 50) == among([200] * 50 + [3]) == {"not above noise"}
    assert among([200] * 50 + [3] * 5) == {"among many faint loci"}


def test_only_the_paper_thins_unless_a_limit_is_given(make_counts):
    assert set(judge(make_counts([40] * 30_000))) == {"passed"}
    assert set(judge(make_counts([40] * 3000), thin_above=3000)) == {"passed"}
    assert (judge(make_counts([40] * 3001), thin_above=3000) == "thinned").sum() == 1500
    assert (judge(make_counts([40] * 10), "paper") == "thinned").sum() == 5
    assert "thinned" not in judge(make_counts([40] * 10), "paper", drivers=True)


def test_thinning_halves_every_clone_and_follows_the_seed():
    patient = random_patient(Recipe(loci=6000, k=5))
    reason = judge(patient.counts, thin_above=0, low_vaf=0)
    passing = patient.truth.mutations.assign(gone=reason == "thinned")[reason != "low mean VAF"]
    shares = passing.groupby("clone")["gone"].mean()
    np.testing.assert_allclose(shares, 0.5, atol=0.03)
    assert (reason == judge(patient.counts, thin_above=0, low_vaf=0)).all()
    assert (reason != judge(patient.counts, thin_above=0, low_vaf=0, seed=2)).any()
