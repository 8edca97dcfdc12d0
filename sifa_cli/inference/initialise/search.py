"""A starting point for a chain: too many clusters, of which the needless ones are starved.

Growing from one cluster misses clones that only pay together, and ends with too much noise.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sifa_cli.inference import sweep
from sifa_cli.inference.initialise.clusters import first_parameters
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.inference.moves import assign, tree, weights
from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.inference.state import FACTORS, State
from sifa_cli.inference.sweep import Move
from sifa_cli.kernels.allocation import UNCALLED_DEPTH
from sifa_cli.kernels.profiles import EXPOSURE, MISSED, SCORE
from sifa_cli.model import genomes, grid
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data

# Each clone's weight is that of so many fewer loci, as a share of all (Figueiredo and Jain 2002).
STARVED = 0.005
FEWEST_IN_BACKGROUND = 5  # loci, for a tail, artefacts or germline variants
TREELESS_SWEEPS, MERGING_SWEEPS, STARVING_SWEEPS, FREE_SWEEPS = 25, 4, 24, 16
MISFIT_SIZES = (3, 0.15)  # the fewest loci, and their largest share
MISFIT_COST = np.array([8.0, 1.0])  # nats, in all and for each sample
OVERFIT = 1.0  # nats that a cluster without a tree gains in each sample that has it


def search(
    data: Data, first: FirstCopies, turn: int, rng: np.random.Generator, tick: Callable[[], None]
) -> State:
    state = _on_a_first_tree(data, first, turn, rng)
    stages = [
        ([Move(tree.draw_clones), Move(_starve)], MERGING_SWEEPS),
        (
            [*_assigning(), *sweep.NOISE, Move(tree.draw_clones), Move(_starve), *sweep.GENOMES],
            STARVING_SWEEPS,
        ),
        ([*_assigning(), Move(regrow), Move(assign.hold_founding_loci), sweep.CLONE_WEIGHTS], 1),
        (sweep.ANY_K, FREE_SWEEPS),
    ]
    for moves, n_sweeps in stages:
        for _ in range(n_sweeps):
            sweep.sweep(state, moves)
            tick()
    return state


def settle(state: State) -> None:
    """As the end of a search, from a state that has a doubling on a branch."""
    sweep.place_changes(state)
    for _ in range(FREE_SWEEPS):
        sweep.sweep(state, sweep.ANY_K)


def misfit_clusters(data: Data, first: FirstCopies, rng: np.random.Generator) -> Array:
    """(cluster, sample) cellularities of small clusters for which no tree has room.

    Loci that share a fault agree with each other as a clone's mutations do. Each such cluster is
    offered to the chains as a component of the background. A conflict is between several clusters,
    so there are two ways to end it, and the likelier is taken: a fault may have any cellularity,
    while a clone is often absent, or fills its parent.
    """
    state = _on_a_first_tree(data, first, 0, rng, Move(_trust_copies))
    sizes, (n_loci, n_samples) = state.sizes, data.reads.alt.shape
    phylogeny, most = Phylogeny(state), MISFIT_COST @ (1, n_samples)
    clones = 1 + np.argsort(-sizes[1:], kind="stable")
    is_small = (sizes >= MISFIT_SIZES[0]) & (sizes < MISFIT_SIZES[1] * n_loci)

    def costs(on_tree: Array, of: Array) -> Array:
        _grow(state, phylogeny, on_tree)
        return phylogeny.costs_of_places(of) * is_small[of]

    without_worst = clones
    while len(without_worst) > 1 and (cost := costs(without_worst, without_worst)).max() > most:
        without_worst = np.delete(without_worst, cost.argmax())
    largest_first = clones[: 1 if len(without_worst) < len(clones) else None]
    for clone in clones[len(largest_first) :, None]:
        if costs(tried := np.append(largest_first, clone), clone) <= most:
            largest_first = tried

    def log_evidence(kept: Array) -> float:
        faults = phylogeny.log_alone(np.setdiff1d(clones, kept), is_uniform=True) - most
        return max(_grow(state, phylogeny, kept) for _ in range(3)) + faults.sum()

    kept = max(without_worst, largest_first, key=log_evidence)
    return _own_cellularity(state)[np.setdiff1d(clones, kept) - 1]


def _assigning() -> list[Move]:
    return [*sweep.LOCI, Move(_drop_empty)]


def _on_a_first_tree(
    data: Data, first: FirstCopies, turn: int, rng: np.random.Generator, *further: Move
) -> State:
    state = State.of(data, first_parameters(data, first, turn, rng), rng)
    for _ in range(TREELESS_SWEEPS):
        sweep.sweep(state, [*further, *_assigning(), Move(_starve), Move(_recentre)])
    sweep.sweep(state, [*further, *_assigning(), Move(partial(regrow, n_tries=2))])
    return state


def _trust_copies(state: State) -> None:
    """No locus has a factor on its VAFs, so loci that share one form a cluster."""
    state.parameters.miscalled_weights = state.parameters.miscalled_weights * np.isin(
        FACTORS, (0, 1)
    )


def _own_cellularity(state: State) -> Array:
    """(tumour clone, sample) from each clone's reads alone."""
    features = state.features()[0]
    members = (np.arange(1, state.parameters.k)[:, None] == state.drawn.label).astype(np.float32)
    depth = features[..., EXPOSURE] + UNCALLED_DEPTH * features[..., MISSED]
    return members @ features[..., SCORE] / (members @ (depth * state.drawn.slope) + 1e-6)


def _recentre(state: State) -> None:
    """Each clone's cellularity from its own reads, with no regard to a tree."""
    now, centres = state.parameters, _own_cellularity(state)
    prior = state.data.log_purity_prior
    is_likely = prior >= prior.max(axis=1, keepdims=True) - 0.5
    most = state.data.max_cellularity * (is_likely * grid.points(prior.shape[1])).max(axis=1)
    now.cellularity = np.vstack([now.cellularity[0], np.minimum(centres, most)])
    overfit = (
        OVERFIT
        * (centres * state.sizes[1:, None] * state.data.reads.mean_coverage.mean() > 2).sum(axis=1)
        / state.sizes[1:]
    )
    now.weights = now.weights * np.exp(np.append(0, overfit.min() - overfit))


def _starve(state: State) -> None:
    weights.draw_clone_weights(state)
    now, sizes = state.parameters, state.sizes
    lost = np.full(now.k, STARVED * sizes.sum())
    if state.data.evidence.shows_changes:  # the trunk has the copy number to speak for it
        lost *= now.cellularity.sum(axis=1) < genomes.TRUNCAL * now.cellularity[0].sum()
    starved = now.weights * np.maximum(1 - lost / sizes.clip(1), 0.01)
    now.weights = starved * now.weights.sum() / starved.sum()
    is_slight = now.background_weights * len(state.held) < FEWEST_IN_BACKGROUND
    is_slight[0] = False
    now.background_weights = now.background_weights * np.where(is_slight, 0.1, 1)


def _drop_empty(state: State) -> None:
    sizes = state.sizes
    if not sizes[1:].any():
        state.drawn.label[0], sizes[1] = 1, 1
    if len(empty := 1 + np.flatnonzero(sizes[1:] == 0)):
        state.remove(empty.tolist())


def regrow(state: State, n_tries: int = 1) -> None:
    """The best of so many new trees replaces the present one, if it is better."""
    now, phylogeny = state.parameters, Phylogeny(state)
    best = phylogeny.log_evidence()
    for _ in range(n_tries):
        if (log_evidence := _grow(state, phylogeny, np.arange(1, now.k))) > best:
            best, now.parents = log_evidence, phylogeny.parents.copy()
    tree.draw_fractions(state)


def _grow(state: State, phylogeny: Phylogeny, clones: Array) -> float:
    """Builds a tree of these clones one by one, highest first, and returns its log evidence."""
    heights = state.parameters.cellularity[clones].sum(axis=1)
    heights *= state.rng.lognormal(0, 0.05, len(clones))
    phylogeny.set_parents(np.full(state.parameters.k, -1))
    phylogeny.regraft(clones[np.argsort(-heights)], clones > 0)
    return phylogeny.regraft(clones, clones < 0)[0]
