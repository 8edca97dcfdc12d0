"""The expected share of the loci in each clone and each component of the background."""

import numpy as np

from sifa_cli.inference.moves.draws import dirichlet
from sifa_cli.inference.state import State
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array


def draw_background_weights(state: State) -> None:
    """Outliers take their share first, and the other components and the clones divide the rest."""
    now, rng, label = state.parameters, state.rng, state.drawn.label
    counts = np.bincount(-label[label <= 0], minlength=len(now.background_weights))
    in_clones = max(len(label) - counts.sum() - (now.k - 1), 0)
    of_clones, of_other = priors.BACKGROUND_WEIGHTS[0], state.data.background.prior_counts[1:]
    is_possible = state.data.background.is_possible
    counts = counts * (state.data.background.fixed_counts == 0)
    shares = dirichlet(np.append(of_clones + in_clones, of_other + counts[1:]), rng)
    outliers = 0.0
    if (prior := state.data.settings.outlier_prior) is not None:
        outliers = rng.beta(prior[0] + counts[0], prior[1] + in_clones + counts[1:].sum())
    weights = np.append(outliers, (1 - outliers) * shares[1:] * is_possible[1:])
    now.background_weights = np.where(counts > 0, weights, np.maximum(weights, _if_empty(state)))


def weights_for_births(state: State) -> Array:
    """A component's only locus would leave it empty, and so is weighed as the first."""
    label, weights = state.drawn.label, state.parameters.background_weights
    is_alone = np.bincount(-label[label <= 0], minlength=len(weights)) == 1
    return np.where(is_alone, _if_empty(state), weights)


def _if_empty(state: State) -> Array:
    """(component,) the chance of a first locus, with the weight summed out.

    Under a sparse prior a drawn weight is nearly always far less, and would seldom give it one.
    """
    n_loci, others = len(state.held), state.data.background
    chances = others.is_possible * others.prior_counts / (priors.BACKGROUND_WEIGHTS[0] + n_loci)
    prior = state.data.settings.outlier_prior
    chances[0] = 0 if prior is None else prior[0] / (prior[1] + n_loci)
    return np.maximum(chances, others.fixed_counts / n_loci)


def draw_clone_weights(state: State) -> None:
    """Under a flat Dirichlet prior. A clone's first locus is not drawn by its weight."""
    now, counts = state.parameters, state.sizes.clip(1)
    counts[0] = 0
    now.weights = dirichlet(counts, state.rng) * max(1 - now.background_weights.sum(), 1e-9)


def draw_miscalled_weights(state: State) -> None:
    now, drawn = state.parameters, state.drawn
    counts = np.bincount(drawn.kind[drawn.label > 0], minlength=len(now.miscalled_weights))
    prior = np.repeat(priors.MISCALLED_WEIGHTS, [1, len(counts) - 1])
    now.miscalled_weights = dirichlet(prior + counts, state.rng)
