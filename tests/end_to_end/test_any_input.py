"""Any valid small input ends in a sound result or a clear refusal. A numpy warning is an error."""

import numpy as np
import pandas as pd
import pytest

from sifa_cli.errors import SifaError

NUMBERS = {
    "clones": ["fraction", "fraction_low", "fraction_high", "cellularity"],
    "mutations": [
        "clone_probability", "cellularity", "cellularity_low", "cellularity_high", "ccf",
        "ccf_low", "ccf_high", "fitted_vaf",
    ],
    "edges": ["probability"],
}  # fmt: skip


def odd_table(seed):
    """With homozygous loci, pure samples, no reads, a VAF of 1, and calls that contradict it."""
    rng = np.random.default_rng(seed)
    shape = n_loci, n_samples = rng.choice([1, 2, 5, 30, 130]), rng.choice([1, 2, 4])
    depth = rng.choice([0, 1, 40, 40, 40, 5000], shape if rng.random() < 0.5 else (n_loci, 1))
    depth = np.broadcast_to(depth, shape)
    levels = rng.choice([0, 0.01, 0.25, 0.5, 1], (3, n_samples))
    alt = rng.binomial(depth, levels[rng.integers(3, size=n_loci)])
    cells = {
        "mutation_id": np.arange(n_loci).astype(str)[:, None],
        "sample_id": list("abcd")[:n_samples],
        "ref_counts": depth - alt,
        "alt_counts": alt,
    }
    if rng.random() < 0.6:
        cells |= {"chrom": rng.integers(1, 23, (n_loci, 1)), "pos": 1 + np.arange(n_loci)[:, None]}
    if (kind := rng.random()) < 0.6:
        major = rng.choice([0, 1, 2, 2, 9], shape if kind < 0.3 else (n_loci, 1))
        cells |= {"major_cn": major, "minor_cn": rng.integers(0, np.minimum(major, 2) + 1)}
    elif kind < 0.7:
        cells["var_read_prob"] = rng.choice([0, 0.2, 0.5, 1], shape)
    if rng.random() < 0.5:
        cells["tumour_content"] = rng.choice([0.01, 0.5, 1], n_samples)
    return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in cells.items()})


@pytest.mark.parametrize("seed", range(30))
def test_an_odd_input_gives_a_result_or_a_refusal(fit, seed):
    try:
        results = fit(odd_table(seed), sampler__chains=2, qc__enabled=seed % 2 == 0)
    except SifaError as refusal:
        assert "reads" in str(refusal) or "locus" in str(refusal)
        return
    for name, columns in NUMBERS.items():
        values = getattr(results, name)[columns].to_numpy(float)
        assert ((values >= 0) & (values <= 1)).all(), name
    totals = results.clones.groupby("sample_id")["fraction"].sum()
    assert totals.to_numpy() == pytest.approx(1, abs=1e-4)
    assert results.summary["k_low"] <= results.summary["k"] <= results.summary["k_high"]


def test_four_peoples_homozygous_and_heterozygous_variants_in_pure_samples(fit):
    rng = np.random.default_rng(0)
    shares = np.array([np.roll([0.65, 0.25, 0.07, 0.03], shift) for shift in range(4)])
    person = np.repeat(np.arange(5), [25, 25, 25, 25, 3])
    copies = np.where(person == 4, 2, rng.choice([1, 2, 2], len(person)))[:, None]
    vaf = np.vstack([shares, np.ones(4)])[person] * copies / 2
    alt = rng.binomial(3000, vaf)
    cells = {
        "mutation_id": np.arange(len(person)).astype(str)[:, None],
        "sample_id": list("abcd"),
        "ref_counts": 3000 - alt,
        "alt_counts": alt,
        "major_cn": copies,
        "minor_cn": 2 - copies,
    }
    results = fit(
        pd.DataFrame({n: np.broadcast_to(x, alt.shape).ravel() for n, x in cells.items()})
    )
    assert results.summary["parents"] == [0, 1, 2, 2, 2, 2]
    found = results.mutations.drop_duplicates("mutation_id")["clone"]
    assert len(set(zip(person, found, strict=True))) == 5
