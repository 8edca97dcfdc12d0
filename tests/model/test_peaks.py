"""The area and the mean of a clone's likelihood on the grid, against a fine integral."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sifa_cli.model import grid
from tests.reference.default import loci
from tests.reference.default.patients import ERROR_RATE, likelihood_of

# The alleles, and the range of cellularities.
CASES = {
    "faint": ([(1, 1)], 0.004, 0.05),
    "diploid": ([(1, 1)], 0.05, 0.9),
    "LOH in a pure sample": ([(2, 0)], 0.8, 0.955),
    "some LOH in a pure sample": ([(1, 1), (2, 0), (3, 1)], 0.8, 0.955),
}


def errors(alleles, cellularity, depth, size):
    """In the log of the area, and in the mean as steps of the grid. Each group has one locus."""
    major, minor = np.array(alleles).T
    vaf = np.minimum(cellularity * major / (major + minor), 1)
    alt = np.round(depth * (vaf * (1 - 2 * ERROR_RATE) + ERROR_RATE))
    likelihood = likelihood_of(alt[:, None], depth - alt[:, None], alleles, purity=1)
    found = likelihood.genotypes

    places = np.sqrt(cellularity) * (size - 1) + np.linspace(-3, 3, 12_000)
    places = places[(places > 0) & (places < size - 1)]
    counts, logs = np.zeros((1, *found.slopes.shape, 2)), 0
    for locus in range(len(alleles)):
        row = max(loci.rows_of(found, locus), key=lambda row: found.copies[row])
        counts[0, 0, found.level[row]] += loci.cell_terms(likelihood, locus, 0)
        logs += loci.log_likelihood(likelihood, locus, row, (places[None] / (size - 1)) ** 2)
    shape, log_scale = (x[0, 0] for x in grid.profiles(likelihood.on_grid(counts, size)))
    area = np.log(shape.sum()) + log_scale - logsumexp(logs) - np.log(places[1] - places[0])
    return area, shape @ np.arange(size) / shape.sum() - softmax(logs) @ places


@pytest.mark.parametrize("size", [48, 96])
@pytest.mark.parametrize("depth", [20_000, 1_000_000])
@pytest.mark.parametrize("name", CASES)
def test_a_peak_of_many_reads_keeps_its_area_and_its_mean(name, depth, size):
    alleles, low, high = CASES[name]
    found = np.abs([errors(alleles, one, depth, size) for one in np.linspace(low, high, 15)])
    assert (found.max(axis=0) < 0.05).all()


@pytest.mark.parametrize("alleles", [[(1, 1)], [(2, 0)], [(1, 1), (2, 0)]], ids=str)
def test_a_peak_at_the_end_of_the_grid_is_within_about_a_nat(alleles):
    found = [errors(alleles, one, 100_000, 48)[0] for one in np.linspace(0.96, 1.02, 25)]
    assert np.abs(found).max() < 1.5


def test_uncalled_cells_count_towards_a_peak():
    alt = np.array([[3], [3], [4], [0]])
    likelihood = likelihood_of(alt, 100 - alt, uncalled=alt == 0)
    counts, places = np.array([[[[3000.0, 197_000, 500]]]]), np.linspace(5, 11, 6001)
    logs = counts[0, 0, 0] @ likelihood.table((places[None] / 47) ** 2)[0, 0]
    shape, log_scale = (x[0, 0] for x in grid.profiles(likelihood.on_grid(counts, 48)))
    assert np.log(shape.sum()) + log_scale == pytest.approx(logsumexp(logs, b=0.001), abs=0.5)
    assert shape @ np.arange(48) / shape.sum() == pytest.approx(softmax(logs) @ places, abs=0.02)
