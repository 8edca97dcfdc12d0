"""Read counts of tumours that a test states in full, and ways to read the answer."""

import numpy as np
import pandas as pd

from sifa_cli.simulation.metrics import adjusted_rand_index
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe

SAMPLES = [*"abcdefgh", *(f"x{number}" for number in range(9, 61))]
# A trunk and two branches that exclude each other, as cellularities in three samples.
FORK = np.array([[0.6, 0.4, 0.5], [0.42, 0.04, 0.1], [0.06, 0.3, 0.35]])
# The search gives the clones and the tree, so most tests need few draws.
SHORT_CHAINS = {"burn_in": 10, "draws": 30, "max_draws": None, "min_ess": 10, "max_rhat": 1.5}
SHORT_PAPER_RUN = {
    "preset": "paper",
    "qc__enabled": False,
    "sampler__temperatures": 1,
    "sampler__tune": 50,
    "sampler__burn_in": 20,
    "sampler__draws": 50,
}


def simulated(seed=2, **recipe):
    usual = {"k": 4, "loci": 400, "founders": 1, "distinct_clones": True}
    return random_patient(Recipe(**usual | recipe), seed)


def dealt(cellularity, sizes, seed=1):
    """Each locus's clone, counted from 0, and its (locus, sample) cellularity, in random order."""
    clone = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
    return clone, np.array(cellularity, float)[clone]


def chromosomes(n_loci):
    return 1 + np.arange(n_loci) * 22 // n_loci


def sequenced(mutant, total=2, depth=60, *, error=0.001, correlation=0, seed=1, **columns):
    """A counts table, from (locus, sample) mutant and total copies averaged over all cells.

    `depth` is the mean where there are two copies. The loci are spread over 22 chromosomes. The
    further `columns` are in any shape that broadcasts to (locus, sample).
    """
    rng, shape = np.random.default_rng(seed), np.shape(mutant)
    reads = rng.poisson(np.broadcast_to(depth * np.asarray(total) / 2, shape))
    vaf = np.asarray(mutant) / total
    vaf = vaf * (1 - error) + (1 - vaf) * error
    if np.any(correlation):
        precision = 1 / correlation - 1
        vaf = np.where(mutant > 0, rng.beta(vaf * precision, (1 - vaf) * precision), vaf)
    alt, place = rng.binomial(reads, vaf), np.arange(shape[0])[:, None]
    cells = {
        "mutation_id": np.char.add("m", place.astype(str)),
        "chrom": chromosomes(shape[0])[:, None].astype(str),
        "pos": 1000 * (place + 1),
        "sample_id": list(SAMPLES[: shape[1]]),
        "ref_counts": reads - alt,
        "alt_counts": alt,
    } | columns
    return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in cells.items()})


def without_positions(table):
    return table.drop(columns=["chrom", "pos"])


def codes(results):
    return results.summary["warning_codes"]


def warning(results, code):
    return results.summary["warnings"][codes(results).index(code)]


def purity(results):
    return list(results.summary["purity"].values())


def loci(results):
    """A row for each locus. No flag is an empty one."""
    table = results.mutations.drop_duplicates("mutation_id").reset_index(drop=True)
    return table.assign(flag=table["flag"].astype(object).where(table["flag"].notna(), ""))


def by_clone(results, column):
    """Clones by samples."""
    return results.clones.pivot(index="clone", columns="sample_id", values=column)


def matched(results, clone):
    """For each true clone, the reported clone that has the most of its mutations."""
    found = loci(results)["clone"].to_numpy(int)
    return [int(np.bincount(found[clone == one]).argmax()) for one in range(clone.max() + 1)]


def tree(results, clone):
    """The reported parent of each true clone, as a true clone. Normal cells are -1."""
    found, parents = matched(results, clone), results.summary["parents"]
    assert sorted(found) == list(range(2, results.summary["k"] + 1)), "The clones differ."
    return [[1, *found].index(parents[one - 1]) - 1 for one in found]


def cellularity(results, clone):
    """(true clone, sample) as reported."""
    return by_clone(results, "cellularity").loc[matched(results, clone)].to_numpy()


def ari(results, clone):
    return adjusted_rand_index(clone, loci(results)["clone"].to_numpy(int))
