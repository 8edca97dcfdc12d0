"""The expected share of the loci in each clone and each component of the background."""

import numpy as np

from sifa_cli.inference.moves.draws import dirichlet
from sifa_cli.inference.state import FACTORS, State
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

MISCALLED_COUNTS = np.repeat(priors.MISCALLED_WEIGHTS, [1, len(FACTORS) - 1])


def draw_background_weights(state: State) -> None:
    """Outliers take their share first, and the other components and the clones divide the rest.

    Under a sparse prior an empty component's drawn weight would seldom give it a first locus. So it
    has that chance, with the weight summed out.
    """
    now, rng, others, label = state.parameters, state.rng, state.data.background, state.drawn.label
    counts = np.bincount(-label[label <= 0], minlength=len(others.kinds))
    in_clones = max(len(label) - counts.sum() - (now.k - 1), 0)
    counts[others.fixed_counts > 0] = 0
    shapes = others.prior_counts + counts
    shapes[0] = priors.BACKGROUND_WEIGHTS[0] + in_clones
    outliers = 0.0
    if (prior := state.data.settings.outlier_prior) is not None:
        outliers = rng.beta(prior[0] + counts[0], prior[1] + in_clones + counts[1:].sum())
    weights = dirichlet(shapes, rng) * (1 - outliers) * others.is_possible
    weights[0] = outliers
    now.background_weights = np.maximum(weights, state.data.first_locus_chances * (counts == 0))


def weights_for_births(state: State) -> Array:
    """A component's only locus would leave it empty, and so is weighed as the first."""
    label, weights = state.drawn.label, state.parameters.background_weights
    is_alone = np.bincount(-label[label <= 0], minlength=len(weights)) == 1
    return np.where(is_alone, state.data.first_locus_chances, weights)


def draw_clone_weights(state: State) -> None:
    """Under a flat Dirichlet prior. A clone's first locus is not drawn by its weight."""
    now, counts = state.parameters, np.maximum(state.sizes, 1)
    counts[0] = counts[now.k - len(state.copy_clones) :] = 0
    now.weights = dirichlet(counts, state.rng) * max(1 - now.background_weights.sum(), 1e-9)


def draw_miscalled_weights(state: State) -> None:
    now, drawn = state.parameters, state.drawn
    counts = np.bincount(drawn.kind[drawn.label > 0], minlength=len(now.miscalled_weights))
    now.miscalled_weights = dirichlet(MISCALLED_COUNTS + counts, state.rng)
