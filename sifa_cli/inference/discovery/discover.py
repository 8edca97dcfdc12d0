"""From the observations to the best number of clones.

Noise and clones explain the same scatter, so they are found in turns: from much overdispersion and
few clones toward less and more. What might be either is then settled by the score.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.config.settings import Config
from sifa_cli.inference.clustering import noise as learning
from sifa_cli.inference.clustering.faults import is_ripple
from sifa_cli.inference.clustering.search import search
from sifa_cli.inference.discovery.copies import with_copies_refitted
from sifa_cli.inference.discovery.not_clones import (
    with_calling_limit,
    with_faint_kinds,
    with_germline,
)
from sifa_cli.inference.discovery.setting import Setting, karyotype_of
from sifa_cli.inference.discovery.state import State
from sifa_cli.inference.tree.off_tree import off_tree
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Refiner, Solution
from sifa_cli.model.observations import Observations
from sifa_cli.model.priors import TRUNK
from sifa_cli.model.reads import Noise

FIRST_DISPERSION = (0.08, 0.0005, 0.06, 0.1)  # as the fields of Noise
WILD_CORRELATION = 0.03  # a second start, for reads so scattered that the first cuts clones up
FIRST_LOCI = 4000  # the noise and the large clones are found on these; the rest, on all loci
SMALL_SHARE = 0.02
FEWEST_IN_TRUNK, ABOVE_TRUNK = 20, 1.12
# Among fewer loci, strays cannot be told from clones of one or two mutations. Outliers can, but
# only by a tree, and among very few not at all.
FEWEST_FOR_STRAYS, FEWEST_FOR_OUTLIERS = 150, 30
MANY_SAMPLES = 20  # in more, scatter seldom looks like clusters
NOISE_ROUNDS = 4
SAME_WEIGHTS = 0.04  # mean change in a read's log weight at which the noise has settled
OFF_TREE_ROUNDS = 4
MOST_SPLIT_GAIN = (60.0, 0.15)  # in nats, in all and by locus, that more clones may win back
TREE_REFUND = 2.0  # the most nats per sample that a tree is likely to take off a clone's price


@dataclass(frozen=True)
class Discovery:
    state: State
    tree_model: TreeModel
    solution: Solution
    round_scores: list[float]
    settled: bool  # whether the search ended because it could gain no more

    @property
    def setting(self) -> Setting:
        return self.state.setting


def discover(
    observations: Observations, config: Config, rng: np.random.Generator, check: Callable[[], None]
) -> Discovery:
    settings = config.model
    state = State.begun(_first_setting(observations, config, rng), rng, check)
    state = _under_the_trunk(_with_more_outliers(state))
    if settings.not_clones:
        state = with_faint_kinds(with_germline(state) or state)
    else:
        state = with_calling_limit(state)
    first = state.setting.karyotype
    if refitted := with_copies_refitted(state, first):
        state = refitted.merged()
    state = _with_more_noise(_with_noise(state))
    if refitted := with_copies_refitted(state, first):
        state = refitted.merged()
    if observations.used.sum() > FIRST_LOCI:
        state = _better(state, _quieter_rival(state) or state).moved(loci=observations.used)
        return _on_a_tree(state, config.sampler.searches)
    found = _on_a_tree(state, config.sampler.searches)
    if quieter := _quieter_rival(found.state):
        rival = _on_a_tree(quieter, config.sampler.searches)
        return min(found, rival, key=lambda one: one.solution.score - one.state.noise_terms)
    return found


def _first_setting(observations: Observations, config: Config, rng: np.random.Generator) -> Setting:
    """The error rate starts low: a high one would hide faint clones, and then confirm itself."""
    settings = config.model
    error_rate = max(settings.error_rate / 10, learning.ERROR_RATES[0])
    dispersion = FIRST_DISPERSION if settings.overdispersion else ()
    noise = Noise(np.full(len(observations.samples), error_rate), *dispersion)
    karyotype = karyotype_of(observations, settings, observations.used)
    kinds = () if settings.outlier_prior is None else ("outlier",)
    has_many = bool(observations.used.sum() >= FEWEST_FOR_STRAYS)
    if not has_many:
        noise = noise._replace(stray_share=0.0)
    loci = np.zeros_like(observations.used)
    loci[rng.permutation(np.flatnonzero(observations.used))[:FIRST_LOCI]] = True
    return Setting(observations, settings, loci, karyotype, noise, kinds, has_many)


def _better(*states: State) -> State:
    """Of some that differ in their noise."""
    return min(states, key=lambda state: state.score)


def _with_more_outliers(state: State) -> State:
    """Small clusters can each beat being outliers, while all of them together do not."""
    is_small = state.clusters.sizes < SMALL_SHARE * state.clusters.sizes.sum()
    if "outlier" not in state.setting.kinds or not 1 < is_small.sum() < len(is_small):
        return state
    return min(state, state.moved(is_small).searched(), key=lambda one: one.clusters.score)


def _under_the_trunk(state: State) -> State:
    """Where the purity is known, no cluster is far above the trunk: it has more copies instead."""
    clusters, setting = state.clusters, state.setting
    trunk = (clusters.rank == TRUNK).argmax()
    in_trunk = clusters.cellularity[:, trunk]
    is_sure = setting.is_bound & (np.abs(in_trunk - setting.karyotype.purity) < 0.25 * in_trunk)
    if not is_sure.any() or clusters.sizes[trunk] < FEWEST_IN_TRUNK:
        return state
    ceiling = np.where(is_sure, ABOVE_TRUNK * np.fmax(in_trunk, setting.karyotype.purity), 1)
    return state.moved(ceiling=ceiling).searched()


def _with_noise(state: State) -> State:
    settings = state.setting.settings
    for turn in range(NOISE_ROUNDS):
        noises = [Noise(learning.error_rates(state.clusters, settings.error_rate))]
        if settings.overdispersion:
            strays = learning.stray_share(state.clusters)
            choices = learning.overdispersion(learning.residuals(state.clusters, state.rng))
            noises = [
                Noise(noises[0].error_rate, *sizes)._replace(stray_share=strays)
                for sizes in choices
            ]
        if turn and any(_is_same(state.setting, noise) for noise in noises):
            break
        state = _better(*(state.moved(noise=noise) for noise in noises)).searched()
    return state


def _with_more_noise(state: State) -> State:
    """Clusters that have cut a clone up leave residuals that are too small."""
    setting = state.setting
    if not setting.settings.overdispersion or len(setting.top) > MANY_SAMPLES:
        return state
    correlation = max(WILD_CORRELATION, setting.noise.correlation)
    wild = state.moved(noise=setting.noise._replace(correlation=correlation)).merged()
    may_be_cut = any(setting.noise[1:4]) and wild.clusters.k < state.clusters.k
    return (
        _better(state, _with_noise(wild)) if may_be_cut or _better(state, wild) is wild else state
    )


def _is_same(setting: Setting, noise: Noise) -> bool:
    reads = setting.problem.likelihood.reads
    change = np.abs(np.log(reads.weights(noise) / reads.weights(setting.noise)))[reads.alt > 0]
    errors = np.abs(np.log(noise.error_rate / setting.noise.error_rate))
    same_rows = np.allclose(noise[3:], setting.noise[3:], rtol=0.6)
    return bool(change.sum() <= SAME_WEIGHTS * len(change) and errors.mean() < 0.4 and same_rows)


def _on_a_tree(state: State, rounds: int) -> Discovery:
    clusters, scores = search(state.clusters, rounds, state.rng, state.check)
    state = replace(state, clusters=clusters)
    while (ripples := is_ripple(state.clusters)).any():
        state = state.moved(ripples)
    for rounds_left in range(OFF_TREE_ROUNDS * ("outlier" in state.setting.kinds), -1, -1):
        solution = state.planted()
        faults = off_tree(state.tree_model, solution, state.setting.loci) if rounds_left else {}
        if not faults:
            break
        without = np.isin(np.arange(state.clusters.k), list(faults))
        state = state.moved(without, off_tree=(*state.setting.off_tree, *faults.values())).merged()
    if not state.setting.lone_outliers and state.setting.loci.sum() >= FEWEST_FOR_OUTLIERS:
        state = replace(state, setting=replace(state.setting, lone_outliers=True))
        solution = replace(
            solution, clusters=replace(solution.clusters, problem=state.setting.problem)
        )
    solution, settled = Refiner(state.tree_model, state.rng, state.check).improved(solution)
    return Discovery(
        replace(state, clusters=solution.clusters), state.tree_model, solution, scores, settled
    )


def _quieter_rival(state: State) -> State | None:
    """Overdispersion may have been clones all along, which only the tree can pay for.

    The reads may be binomial. Or they may lack the correlation, which hides absent clones.
    """
    noise = state.setting.noise
    rival = _rival(state, Noise(noise.error_rate)) if any(noise[1:]) else None
    if not rival and noise.correlation and len(noise.error_rate) <= MANY_SAMPLES:
        sizes = learning.overdispersion(learning.residuals(state.clusters, state.rng))[-1]
        rival = _rival(
            state, Noise(noise.error_rate, *sizes)._replace(stray_share=noise.stray_share)
        )
        return rival if rival and rival.clusters.k > state.clusters.k else None
    return rival


def _rival(state: State, noise: Noise) -> State | None:
    n_loci, refund = state.clusters.problem.n_loci, TREE_REFUND * len(noise.error_rate)
    rival = state.moved(noise=noise, lone_outliers=n_loci >= FEWEST_FOR_STRAYS)
    if rival.score - state.score > refund + MOST_SPLIT_GAIN[0] + MOST_SPLIT_GAIN[1] * n_loci:
        return None
    rival = rival.searched()
    is_near = rival.score - state.score < refund * max(rival.clusters.k - state.clusters.k, 1)
    return rival if is_near else None
