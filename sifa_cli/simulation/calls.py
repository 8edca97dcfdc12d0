"""What a copy-number caller would say of a simulated genome, with its mistakes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.model.calls import Calls
from sifa_cli.simulation.genomes.genome import Genome
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import Truth


def draw_calls(
    recipe: Recipe,
    truth: Truth,
    genome: Genome,
    offsets: NDArray[np.int64],
    rng: np.random.Generator,
) -> tuple[Calls, pd.DataFrame]:
    """The stated calls at each locus, and a table of the right ones that marks the miscalled."""
    right = np.sort(genome.in_tumour(truth.fractions), axis=1)  # minor, then major
    right = right.round(0 if recipe.calls == "integer" else 2)
    right[:, 1] = np.maximum(right[:, 1], right[:, 1] == 0)
    n_segments, _, n_samples = right.shape
    n_calls = n_segments * n_samples
    order = rng.permutation(n_calls).reshape(n_segments, n_samples)
    wrong = order < round(recipe.wrong_call_share * n_calls)
    stated = np.where(wrong[:, None], _off_by_one(right, rng), right)[genome.segment_of(offsets)]
    calls = Calls(
        total=stated.sum(axis=1).round(2),
        minor=stated[:, 0].round(2),
        normal_copies=np.full(len(offsets), 2.0),
        var_read_prob=np.full((len(offsets), n_samples), np.nan),
        purity=_stated_purity(1 - truth.fractions[0], recipe.purity_error, rng),
        ploidy=np.full(n_samples, np.nan),
    )
    ranges = pd.DataFrame({"sample_id": truth.samples}).merge(genome.ranges(), how="cross")
    return calls, ranges.assign(
        major_cn=right[:, 1].T.ravel(), minor_cn=right[:, 0].T.ravel(), miscalled=wrong.T.ravel()
    )


def _off_by_one(copies: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """One copy too many, one too few, or one given to the wrong allele."""
    slips = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (-1, 1), (1, -1)])
    options = np.sort(copies + slips[:, None, :, None], axis=2)  # (slip, segment, allele, sample)
    differs = ~np.isclose(options, copies).all(axis=2)
    possible = (options[:, :, 0] >= 0) & (options[:, :, 1] >= 1) & differs
    chosen = (rng.random(possible.shape) + possible).argmax(axis=0)
    return np.take_along_axis(options, chosen[None, :, None], axis=0)[0]


def _stated_purity(
    purity: NDArray[np.float64], error: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    shift = error * rng.choice([-1, 1], len(purity))
    possible = (purity + shift > 0) & (purity + shift <= 1)
    return np.array([float(f"{p:.4g}") for p in purity + np.where(possible, shift, -shift)])
