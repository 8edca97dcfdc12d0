"""The tree and the number of clones with the fractions summed out, and then the fractions.

Each locus's VAF per unit of cellularity is held meanwhile. So the tree and the fractions follow
the SNVs, and the genomes follow them.
"""

import numpy as np

from sifa_cli.inference.moves.draws import dirichlet
from sifa_cli.inference.moves.weights import weights_for_births
from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.inference.state import State
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import MOST_COPIES, Genomes

SETTLED_VISITS = 0.1  # share of the sweeps that move a clone whose place has not been in doubt
MEMORY = 0.65  # of that doubt, from one visit to the next
LEAST_WEIGHT = 1e-4  # of a component of the prior of the fractions
SPARE_CLONES = 8  # that one sweep can add
ATTEMPTS = 36  # to change the number of clones; fewer beyond so many loci or samples:
DEAR_LOCI, DEAR_SAMPLES = 1500, 12


def draw_fractions(state: State) -> None:
    _draw_fractions(state, Phylogeny(state))


def draw_tree(state: State) -> None:
    tree = Phylogeny(state)
    _rearrange(state, tree)
    _draw_fractions(state, tree)


def draw_clones(state: State) -> None:
    """As `draw_tree`, with splits, merges, births and deaths."""
    tree = Phylogeny(state, SPARE_CLONES + 1)
    _rearrange(state, tree)
    weights = weights_for_births(state)
    label = np.maximum(state.drawn.label, 0, out=state.drawn.label)
    n_loci, n_samples = state.data.reads.alt.shape
    cost = np.sqrt((1 + n_loci / DEAR_LOCI) * max(n_samples / DEAR_SAMPLES, 1))
    moves = tree.split_and_merge(label, state.features()[1], weights, int(ATTEMPTS / cost))
    if len(moves):
        state.renumber(np.arange(len(tree.parents)), tree.parents)
        state.doubt[moves[:, 1:]] = 1
        pass_on_changes(state.parameters.genomes, moves[moves[:, 0] < 0, 1:])
    _draw_fractions(state, tree)
    if len(moves):
        state.renumber(np.append(0, np.flatnonzero(tree.parents >= 0)), tree.parents)


def pass_on_changes(genomes: Genomes, merges: Array) -> None:
    """From each clone that went to the one that took its loci. Those of a death are dropped."""
    changes, doubled = genomes.changes, genomes.doubled
    for gone, heir in merges:
        if heir:
            changes[:, heir] = (changes[:, heir] + changes[:, gone]).clip(-MOST_COPIES, MOST_COPIES)
            doubled[heir] |= doubled[gone]
        changes[:, gone], doubled[gone] = 0, False


def _rearrange(state: State, tree: Phylogeny) -> None:
    rng = state.rng
    if state.movable is not None:  # a subtree that moves keeps its branches
        tree.regraft(rng.permutation(state.movable), state.movable < 0)
        return
    visits = np.where(state.doubt[1:] > 0.01, 1, SETTLED_VISITS)
    moved = rng.permutation(1 + np.flatnonzero(rng.random(tree.k - 1) < visits))
    certainty = tree.regraft(moved, rng.random(len(moved)) < 0.5)[1]
    tree.swap(np.append(moved, rng.integers(1, tree.k, 8)))
    if state.is_adapting:
        state.doubt[moved] = MEMORY * state.doubt[moved] + (1 - MEMORY) * (1 - certainty)
        state.doubt[tree.parents[: tree.k] != state.parameters.parents] = 1


def _draw_fractions(state: State, tree: Phylogeny) -> None:
    now = state.parameters
    cellularity, counts = tree.draw_fractions()
    now.parents, now.cellularity = tree.parents[: now.k].copy(), cellularity[: now.k]
    weights = dirichlet(priors.FRACTION_WEIGHTS + counts, state.rng) + LEAST_WEIGHT
    now.fraction_weights = weights / weights.sum()
