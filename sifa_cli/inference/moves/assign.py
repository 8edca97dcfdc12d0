"""Each locus's clone, multiplicity and bias, and how large the biases are."""

import numpy as np

from sifa_cli.inference.moves.draws import drawn_index
from sifa_cli.inference.state import State
from sifa_cli.model import priors
from sifa_cli.model.reads import log_dispersion_prior

BIAS_SD = np.array(priors.BIAS_SD)
MOST_LOCI = 2000  # that the size of the biases is learned from


def hold_founding_loci(state: State) -> None:
    """Each clone has a first locus, any of its own, which stays in it so that none empties."""
    order = state.rng.permutation(len(state.held))
    first = np.full(state.parameters.k, -1)
    first[state.drawn.label[order].clip(0)] = order
    state.held = np.zeros_like(state.held)
    state.held[first[1:]] = np.arange(1, len(first))


def assign(state: State) -> None:
    state.drawn, state.log_constant = state.weigh(state.parameters.genomes), state.features()[2]
    draw_biases(state)


def draw_bias_sd(state: State) -> None:
    """With the biases summed out, so they must be drawn afresh."""
    loci = np.flatnonzero(state.is_untruncated)
    loci = loci[:: 1 + len(loci) // MOST_LOCI]
    information = state.drawn.information[loci]
    variance = BIAS_SD[:, None] ** 2
    shrunk = 1 + information * variance
    logs = (state.drawn.score[loci] ** 2 * variance / shrunk - np.log(shrunk)).sum(axis=1) / 2
    choice = drawn_index(logs + log_dispersion_prior(len(BIAS_SD)), state.rng)
    state.parameters.noise = state.parameters.noise._replace(bias_sd=float(BIAS_SD[choice]))
    draw_biases(state)


def draw_biases(state: State) -> None:
    """Their sum is held at zero, so that cellularities describe the average locus."""
    sd, in_clone = state.parameters.noise.bias_sd, state.drawn.label > 0
    state.bias = np.zeros(len(in_clone))
    if sd and in_clone.any():
        variance = in_clone / (state.drawn.information + sd**-2)
        bias = state.rng.normal(state.drawn.score * variance, np.sqrt(variance)).clip(
            -4 * sd, 4 * sd
        )
        state.bias = bias - variance * bias.sum() / variance.sum()
