"""Chains in which the number of clones is free. Everything else is summarised from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference import sweep
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.inference.initialise.start import Start
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.genomes import CopyClone
from sifa_cli.posterior.agreement import adjusted_rand_index
from sifa_cli.posterior.partitions import Clusterings

LARGE_TREE = 45  # clones
SUMMARY_LOCI = 5000  # that the clusterings are chosen on
MOST_KEPT, MOST_SUMMARISED = 200, 64  # draws, of all chains together
# A chain is in a worse mode if it is behind by this much: in nats, in standard deviations, and in
# nats for each cell, since likelihoods under different noises are only roughly comparable.
BEHIND = np.array([5.0, 2.0, 0.03])


@dataclass
class Chain:
    state: State
    ks: list[int] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)  # log-likelihood, less the Occam factors
    draws: list[Parameters] = field(default_factory=list)  # thinned
    labels: list[Array] = field(default_factory=list)  # for those; 0 in the background

    def advance(self, n_sweeps: int, keep_every: int, workers: Workers) -> None:
        """No draws are kept if `keep_every` is 0."""
        state = self.state
        state.is_adapting, self.ks, self.heights = not keep_every, [], []
        for index in range(n_sweeps):
            workers.check()
            sweep.sweep(state, sweep.ANY_K)
            now = state.parameters
            self.ks.append(now.k)
            self.heights.append(state.height)
            if keep_every and index % keep_every == 0:
                self.draws.append(now.snapshot())
                # No locus is held for this draw, so a clone that none would choose has none.
                free = State.of(state.data, now, state.rng)
                free.cached_features = state.cached_features
                self.labels.append(free.weigh(now.genomes).label.clip(0).astype(np.int16))


@dataclass
class Posterior:
    everything: Data  # all imported loci
    is_used: Array  # (locus,) of those
    data: Data  # the used loci
    first: FirstCopies
    ks: Array  # (chain, draw)
    draws: list[Parameters]  # thinned, and chain by chain
    labels: Array  # (draw, used locus) for those
    summarised: Array  # the used loci that clusterings are of
    height: float  # the mean of the draws
    search_heights: Array  # (chain,) at the end of the burn-in
    searches_agreed: bool  # whether more than one search led to the best mode
    copy_clones: list[CopyClone] = field(default_factory=list)  # which the draws do not count

    @property
    def best_k(self) -> int:
        return self.clusterings.best_k + len(self.copy_clones)

    @property
    def all_ks(self) -> Array:
        """As `ks`, with `copy_clones`."""
        return self.ks + len(self.copy_clones)

    def copy_clones_at(self, k: int) -> list[CopyClone]:
        """Those among `k` clones. The best clusters of the loci come first."""
        return self.copy_clones[: max(k - self.clusterings.best_k, 0)]

    def score(self, k: int) -> float:
        """The loss of the clustering, and a nat for each of `copy_clones` that is left out."""
        n_kept = len(self.copy_clones_at(k))
        return self.clusterings.loss(k - n_kept) + len(self.copy_clones) - n_kept

    @cached_property
    def summary_draws(self) -> Array:
        return np.unique(np.linspace(0, len(self.draws) - 1, MOST_SUMMARISED).astype(int))

    @cached_property
    def clusterings(self) -> Clusterings:
        return Clusterings(self.labels[np.ix_(self.summary_draws, self.summarised)])

    @cached_property
    def agreement(self) -> float:
        """The adjusted Rand index between the best clusterings of two halves of the chains."""
        labels = self.labels[np.ix_(self.summary_draws, self.summarised)]
        best = self.clusterings.of(self.clusterings.best_k)
        halves = (Clusterings(half, [best, half[-1]]) for half in np.array_split(labels, 2))
        return adjusted_rand_index(*(half.of(half.best_k) for half in halves))


def length_at(k: int) -> float:
    """The share of the settings' draws that chains of so many clones make."""
    return min(1.0, (LARGE_TREE / k) ** 2)


def sample_any_k(
    start: Start, settings: SamplerSettings, rng: np.random.Generator, workers: Workers
) -> Posterior:
    data = start.everything.subset(start.is_used)
    chains = [Chain(state.on(data, state.rng)) for state in start.states]
    if data.evidence.shows_changes:
        workers.map(lambda chain: sweep.place_changes(chain.state), chains)
    share = length_at(min(state.parameters.k for state in start.states))
    n_draws = max(int(settings.draws * share), min(settings.draws, 20))
    advance = partial(Chain.advance, workers=workers)
    workers.map(
        partial(advance, n_sweeps=max(int(settings.burn_in * share**0.5), 2), keep_every=0), chains
    )
    heights, is_behind = _compared(chains)
    ahead = np.flatnonzero(~is_behind)
    for index, chain in enumerate(np.flatnonzero(is_behind)):
        leader = chains[ahead[index % len(ahead)]].state
        chains[chain] = Chain(leader.on(data, chains[chain].state.rng))
    keep_every = -(-n_draws * len(chains) // MOST_KEPT)
    workers.map(partial(advance, n_sweeps=n_draws, keep_every=keep_every), chains)
    return Posterior(
        start.everything,
        start.is_used,
        data,
        start.first,
        np.array([chain.ks for chain in chains]),
        [draw for chain in chains for draw in chain.draws],
        np.array([labels for chain in chains for labels in chain.labels]),
        np.sort(rng.permutation(len(data.loci))[:SUMMARY_LOCI]),
        float(np.mean([chain.heights for chain in chains])),
        heights,
        len(ahead) >= min(len(chains), 2) or not _compared(chains)[1].any(),
    )


def _compared(chains: Sequence[Chain]) -> tuple[Array, Array]:
    """Each chain's recent height, and whether it is in a far worse mode than the best."""
    recent = np.array([chain.heights[len(chain.heights) // 2 :] for chain in chains])
    heights, sd = recent.mean(axis=1), np.median(recent.std(axis=1))
    return heights, heights < heights.max() - BEHIND @ (1, sd, chains[0].state.data.reads.alt.size)
