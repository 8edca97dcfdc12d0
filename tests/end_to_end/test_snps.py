"""An exome's copy number, from the counts of germline SNPs."""

import numpy as np
import pandas as pd
import pytest

from tests.end_to_end.tumours import FORK, ari, chromosomes, dealt, purity, sequenced, tree

pytestmark = pytest.mark.slow

UNDOUBLED = [(1, 1), (2, 1), (1, 1), (1, 0), (1, 1), (2, 0)]
DOUBLED = [(2, 2), (2, 1), (2, 2), (2, 0), (3, 2), (2, 1)]


def pileup(states, tumour, rng):
    """As FACETS's snp-pileup writes it, with the normal first."""
    chrom = np.repeat(np.arange(1, 23), 400)
    alleles = np.array(states)[chrom % len(states)]
    alleles = np.where(rng.random((len(chrom), 1)) < 0.5, alleles, alleles[:, ::-1])
    capture = rng.gamma(8, 8, (len(chrom), 1))
    rows = {
        "Chromosome": chrom,
        "Position": 1000 + 100_000 * (np.arange(len(chrom)) % 400),
        "Ref": "A",
        "Alt": "C",
    }
    for number, share in enumerate([0, *tumour], 1):
        ref, alt = rng.poisson(capture * (1 - share + share * alleles)).T
        rows |= {
            f"File{number}R": ref,
            f"File{number}A": alt,
            f"File{number}E": 0,
            f"File{number}D": 0,
        }
    return pd.DataFrame(rows)


@pytest.mark.parametrize("states", [UNDOUBLED, DOUBLED], ids=["undoubled", "doubled"])
def test_snps_give_the_copies_the_purity_and_the_clones(fit, tmp_path, states):
    rng, (clone, cells) = np.random.default_rng(0), dealt(FORK, [140, 45, 45])
    chrom = np.minimum(chromosomes(len(clone)), 21)
    major, minor = np.array(states)[chrom % len(states)].T[:, :, None]
    copies = np.where((clone == 0)[:, None] & (rng.random((len(clone), 1)) < 0.5), major, 1)
    depth = rng.gamma(6, 30, (len(clone), 1))
    table = sequenced(
        copies * cells, 2 + (major + minor - 2) * FORK[0], depth, chrom=chrom[:, None]
    )
    pileup(states, FORK[0], rng).to_csv(tmp_path / "snps.csv", index=False)
    results = fit(table, input__alleles=[f"normal,a,b,c={tmp_path / 'snps.csv'}"])
    assert tree(results, clone) == [-1, 0, 0]
    assert ari(results, clone) > 0.93
    assert purity(results) == pytest.approx(FORK[0], abs=0.03)
    assert results.summary["genome_doubled"] is (states is DOUBLED)
    found = results.mutations.query("sample_id == 'a'")
    assert found["major_cn"].to_numpy() == pytest.approx(major[:, 0], abs=0.3)
    assert found["minor_cn"].to_numpy() == pytest.approx(minor[:, 0], abs=0.3)
    assert results.segments.query("chrom == '22'")["state"].ne("not_fitted").all()
