"""Another person's sample, a swapped normal, contamination, and sex."""

import numpy as np
import pytest

import germline
from sifa_cli.workdir.counts import load_import_findings

AB = ("a", "b")
SEGMENTS = germline.random_segments(2, purities=(0.7, 0.95), seed=3)


@pytest.fixture(scope="module")
def made():
    return germline.patient(SEGMENTS, 8_000, depth=80, homozygous=0.6, site_bias=0.1)


@pytest.fixture
def checked(with_alleles, tmp_path):
    def run(made, *options, names="a,b", status=0):
        entry = f"{names}={germline.write_pileup(tmp_path / 'snps.csv', made)}"
        return with_alleles(entry, samples=AB, options=options, status=status)

    return run


def mixed(made, sample, share):
    """With this share of one sample's reads from a person of shuffled genotypes."""
    rng = np.random.default_rng(1)
    ref, alt = made.ref.copy(), made.alt.copy()
    other = rng.permutation(len(ref))
    for reads, original in ((ref, made.ref), (alt, made.alt)):
        reads[:, sample] = rng.binomial(original[:, sample], 1 - share)
        reads[:, sample] += rng.binomial(original[other, -1], share)
    return made._replace(ref=ref, alt=alt)


def test_sound_samples_pass_in_silence(checked, made):
    assert "Warning" not in checked(made)


def test_another_person_is_named(checked, made, place):
    assert "b cannot be from the same person as the normal" in checked(mixed(made, 1, 1), status=1)
    assert not place.root.exists()
    assert "Warning: b cannot be" in checked(mixed(made, 1, 1), "--no-sample-checks")


def test_another_person_is_noticed_without_a_normal(with_alleles, made, tmp_path):
    def outcome(made, status):
        tumours = made._replace(ref=made.ref[:, :2], alt=made.alt[:, :2])
        entry = f"b,a={germline.write_pileup(tmp_path / 'snps.csv', tumours)}"
        return with_alleles(entry, samples=AB, status=status)

    outcome(made, status=0)
    assert "same person as all the other samples" in outcome(mixed(made, 1, 1), status=1)


def test_a_swapped_normal_is_refused_until_the_columns_are_named(checked, made):
    swapped = made._replace(ref=made.ref[:, [2, 1, 0]], alt=made.alt[:, [2, 1, 0]])
    assert "in the normal File1 and not in a. Tumour and normal seem" in checked(swapped, status=1)
    assert "Warning" not in checked(swapped, names="a,normal,b")


def test_foreign_dna_is_pointed_out(checked, made):
    assert "from another person in b (about" in checked(mixed(made, 1, 0.05))


def test_tumour_in_the_normal_is_measured(checked):
    made = germline.patient(
        SEGMENTS, 12_000, depth=80, normal=lambda copies: 0.85 + 0.15 * copies[:, 0]
    )
    said = checked(made)
    assert 8 <= int(said.partition("(it has ")[2].partition("%")[0]) <= 16


@pytest.mark.parametrize(("sex", "other"), [("male", "female"), ("female", "male")])
def test_sex_is_inferred_and_checked(checked, place, stored, sex, other):
    x = (1, 0) if sex == "male" else (1, 1)
    made = germline.patient(
        [*SEGMENTS, ("X", 0, 150_000_000, [x, x])],
        8_000,
        normal=lambda copies: np.where(copies.sum(axis=1, keepdims=True)[:, 0] > 0, 1, 0),
    )
    assert f"taken to be {sex}" in checked(made)
    assert load_import_findings(place)["sex"] == sex
    assert (stored(AB).snps.key.max() >> 33 == 22) == (sex == "female")
    assert f"a, b seem to be of a {sex} patient" in checked(made, "--sex", other, status=1)
