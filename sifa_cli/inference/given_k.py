"""Chains with a fixed set of clones, which give the reported tree and fractions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference import sweep
from sifa_cli.inference.any_k import Posterior, length_at
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.plan import Plan, planned_sweep, started
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Parameters
from sifa_cli.model.trees import edge_probabilities, subtrees
from sifa_cli.posterior.diagnostics import Agreement, diagnose, edge_agreement, passes
from sifa_cli.posterior.fit import Diagnostics

BRIEF, FEWEST_DRAWS = 0.2, 20  # the share of the draws that a K gets if it is not the best
EDGE_GAP = 0.25  # the most that chains may differ in a branch's probability, beyond their noise
EDGE_ERROR = 0.03  # the standard error of a branch's probability that the chains go on to reach
STUCK = 2  # the effective size of a chain that stays in a mode of its own, however long it is
CHEAP_CELLS = 2000  # loci times samples, up to which even such chains go on
ON_ONE_TREE = 200  # draws


class Draw(NamedTuple):
    parameters: Parameters
    log_likelihood: float
    height: float


@dataclass(frozen=True)
class Chains:
    draws: list[list[Draw]]
    parents: Array  # the tree that is reported
    given_tree: list[Parameters]
    last: State  # on that tree
    diagnostics: Diagnostics
    edges: Agreement
    converged: bool


def sample_given_k(
    posterior: Posterior,
    plan: Plan,
    samples: Sequence[str],
    settings: SamplerSettings,
    rng: np.random.Generator,
    workers: Workers,
    watch: Callable[[float], None],
) -> Chains:
    k = len(plan.parents)
    share = length_at(k) * (1 if plan.is_final else BRIEF)
    burn_in, n_draws = (
        int(np.ceil(settings.burn_in * share)),
        max(int(settings.draws * share), FEWEST_DRAWS),
    )
    most = int((settings.max_draws or 0) * plan.is_final * share**2)
    ticks, expected = count(1), settings.chains * (burn_in + n_draws)

    def tick() -> None:
        """The share nears 1 ever more slowly, since the chains may have to go on."""
        workers.check()
        watch(1 - 0.25 ** (next(ticks) / expected))

    def advance(chain: int) -> None:
        state = states[chain]
        while state.n_sweeps < burn_in + n_draws:
            state.is_adapting = state.n_sweeps < burn_in
            planned_sweep(state, plan, sweep.GIVEN_K)
            tick()
            if not state.is_adapting:
                draws[chain].append(
                    Draw(state.parameters.snapshot(), state.log_likelihood, state.height)
                )

    states = workers.map(partial(started, posterior, plan), rng.spawn(settings.chains))
    draws: list[list[Draw]] = [[] for _ in states]
    is_dear = posterior.data.reads.alt.size > CHEAP_CELLS
    while True:
        workers.map(advance, range(len(states)))
        trees = np.array([[draw.parameters.parents for draw in chain] for chain in draws])
        reported = central_tree(trees.reshape(-1, k), states[0].sizes)
        diagnostics = _diagnostics(draws, samples, (trees != reported).sum(axis=2))
        edges = edge_agreement(trees)
        converged = passes(diagnostics, settings) and edges.gap <= EDGE_GAP + 2 / np.sqrt(n_draws)
        in_reach = (diagnostics.ess_bulk.min() - STUCK * len(states)) * most / n_draws
        is_hopeless = is_dear and not converged and in_reach < settings.min_ess
        if n_draws >= most or is_hopeless or (converged and edges.error <= EDGE_ERROR):
            break
        n_draws = min(2 * n_draws, most)

    on_tree = [
        d.parameters for chain in draws for d in chain if (d.parameters.parents == reported).all()
    ]
    last = replace(states[0], parameters=on_tree[-1].snapshot())
    while len(on_tree) < min(ON_ONE_TREE, 2 * n_draws):
        planned_sweep(last, plan, sweep.GIVEN_TREE)
        tick()
        on_tree.append(last.parameters.snapshot())
    last.may_be_outlier = plan.may_be_outlier
    assign(last)
    return Chains(draws, reported, on_tree, last, diagnostics, edges, bool(converged))


def _diagnostics(chains: list[list[Draw]], samples: Sequence[str], distance: Array) -> Diagnostics:
    """Of what is reported: each sample's purity and mean cellularity, and the tree."""
    cellularity = np.array([[draw.parameters.cellularity for draw in chain] for chain in chains])
    weights = np.array([[draw.parameters.weights for draw in chain] for chain in chains])
    values = [
        cellularity[:, :, 0],
        np.einsum("cdk,cdks->cds", weights, cellularity),
        distance[..., None],
    ]
    names = [f"{what}[{name}]" for what in ("purity", "mean_cellularity") for name in samples]
    return diagnose([*names, "branches_changed"], np.concatenate(values, axis=2).transpose(2, 0, 1))


def central_tree(drawn: Array, sizes: Array) -> Array:
    """Of the (draw, clone) trees, the one with the fewest expected errors.

    Those are in its branches, and in the order of pairs of mutations. `sizes` are the clones' loci.
    """
    trees, repeats = np.unique(drawn, axis=0, return_counts=True)
    weights, sizes = repeats / repeats.sum(), np.append(0, sizes[1:])
    holds = subtrees(trees)
    chances = np.einsum("t,tij->ij", weights, holds)
    pairs = np.outer(sizes, sizes) / max(sizes.sum(), 1) ** 2
    wrong_pairs = np.einsum("tij,ij->t", holds, pairs * (1 - 2 * chances))
    right = edge_probabilities(trees, weights)[np.arange(1, len(sizes)), trees[:, 1:]].mean(axis=1)
    return trees[(4 * wrong_pairs - right).argmin()]
