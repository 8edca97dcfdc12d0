import numpy as np
import pytest

from sifa_cli.spread.model import Priors, problem_of
from sifa_cli.spread.sampler import sample_histories
from tests.spread.enumerated import enumerated

# Each has the parents, the site of each sample, the fractions of tumour clones, and the primary.
CASES = {
    "a clone in three sites": (
        [-1, 0, 1, 1], [0, 1, 2], [[0.5, 0.1, 0], [0.1, 0.5, 0], [0.05, 0.2, 0.4]], [1, 0, 0]
    ),
    "unseen ancestors": (
        [-1, 0, 1, 2, 2], [0, 1, 2], [[0.6, 0, 0, 0], [0, 0, 0.7, 0], [0, 0, 0.02, 0.5]], [1, 0, 0]
    ),
    "an unknown primary": (
        [-1, 0, 1, 1], [0, 0, 1], [[0.3, 0.3, 0], [0, 0.6, 0.01], [0.04, 0, 0.7]], [0.25, 0.25, 0.5]
    ),
    "two founders": ([-1, 0, 0, 2], [0, 1], [[0.7, 0, 0], [0.1, 0.3, 0.3]], [1, 0]),
}  # fmt: skip
CHAINS, KEPT = 40, 1500


def indicators(origins, migrations, n_sites):
    """Each origin of each clone, and each migration of each clone, as (history, feature)."""
    taken = np.zeros((len(origins), n_sites, n_sites, origins.shape[1] + 1))
    np.add.at(taken, tuple(migrations.T), 1)
    arose = origins[..., None] == np.arange(n_sites)
    return np.hstack([arose.reshape(len(origins), -1), taken.reshape(len(origins), -1)])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_chains_match_the_enumerated_posterior(case):
    parents, site_of, tumour, primary = map(np.array, case)
    fractions = np.column_stack([1 - tumour.sum(axis=1), tumour])
    n_mutations, n_sites = 3 * np.arange(len(parents)), len(primary)
    exact = enumerated(parents, fractions, n_mutations, site_of.tolist(), primary, Priors())
    rows = [(at, *row) for at, (_, migrations) in enumerate(exact) for row in migrations]
    origins = np.array([origins for origins, _ in exact])
    expected = np.array([*exact.values()]) @ indicators(origins, np.array(rows), n_sites)

    in_site, rng = site_of[:, None] == np.arange(n_sites), np.random.default_rng(1)
    problem = problem_of(parents, fractions, n_mutations, in_site, primary * 1.0, Priors())
    chains = [sample_histories(problem, rng, 80, KEPT) for _ in range(CHAINS)]
    means = [indicators(c.origins[:, 1:], c.migrations, n_sites).mean(axis=0) for c in chains]
    error = np.std(means, axis=0) / np.sqrt(CHAINS)
    assert (np.abs(np.mean(means, axis=0) - expected) < 4 * error + 0.002).all()
    assert error.max() < 0.015
    assert ((expected > 0.05) & (expected < 0.95)).sum() >= 3
