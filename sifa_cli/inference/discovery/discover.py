"""From the observations to the best number of clones: the stages of the search, in order."""

from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.inference.clustering import noise as learning
from sifa_cli.inference.clustering.clusters import MANY_CLUSTERS
from sifa_cli.inference.clustering.faults import is_ripple
from sifa_cli.inference.clustering.search import search
from sifa_cli.inference.discovery.copies import with_copies_refitted
from sifa_cli.inference.discovery.dispersion import (
    FEWEST_FOR_STRAYS,
    quieter_rival,
    with_noise_learned,
)
from sifa_cli.inference.discovery.limit import with_calling_limit, with_limit_checked
from sifa_cli.inference.discovery.not_clones import (
    with_artefacts_checked,
    with_faint_kinds,
    with_germline,
)
from sifa_cli.inference.discovery.purity import with_purity_raised
from sifa_cli.inference.discovery.setting import Setting, karyotype_of
from sifa_cli.inference.discovery.state import State
from sifa_cli.inference.tree.off_tree import off_tree
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Refiner, Solution
from sifa_cli.model.observations import Observations
from sifa_cli.model.priors import TRUNK
from sifa_cli.model.reads import Noise

FIRST_DISPERSION = (0.08, 0.0005, 0.06, 0.1)  # as the fields of Noise
FIRST_LOCI = 4000  # the noise and the large clones are found on these; the rest, on all loci
SMALL_SHARE = 0.02
FEWEST_IN_TRUNK, ABOVE_TRUNK = 20, 1.12
FEWEST_FOR_OUTLIERS = 30  # loci. Below FEWEST_FOR_STRAYS, only a tree tells them from clones.
OFF_TREE_ROUNDS = 4


@dataclass(frozen=True)
class Discovery:
    state: State
    tree_model: TreeModel
    solution: Solution
    round_scores: list[float]
    settled: bool = False  # whether the search ended because it could gain no more

    @property
    def setting(self) -> Setting:
        return self.state.setting

    def refined(self, start: Solution, rng: np.random.Generator) -> "Discovery":
        solution, settled = Refiner(self.tree_model, rng).improved(start)
        state = replace(self.state, clusters=solution.clusters)
        return replace(self, state=state, solution=solution, settled=settled)


def discover(
    observations: Observations, config: Config, rng: np.random.Generator, workers: Workers
) -> Discovery:
    settings = config.model
    state = State.begun(_first_setting(observations, config, rng, workers), rng)
    state = _under_the_trunk(_with_more_outliers(with_purity_raised(state)))
    if settings.not_clones:
        state = with_faint_kinds(with_germline(state) or state)
    else:
        state = with_calling_limit(state)
    first = state.setting.karyotype
    if refitted := with_copies_refitted(state, first):
        state = refitted.merged()
    state = with_limit_checked(with_artefacts_checked(with_noise_learned(state)))
    if refitted := with_copies_refitted(state, first):
        state = refitted.merged()
    # Less noise gives more clones, which a tree makes cheaper. So a rival that wins without a tree
    # would win with one, and a large patient is spared the loser's.
    has_many_loci = observations.used.sum() > FIRST_LOCI
    if has_many_loci or state.clusters.k >= MANY_CLUSTERS:
        state = min(state, quieter_rival(state) or state, key=lambda one: one.score)
    found = _on_a_tree(state, config.sampler.searches)
    if not has_many_loci and (quieter := quieter_rival(found.state)):
        rival = _rival_on_a_tree(quieter, found.state, config.sampler.searches)
        return min(found, rival, key=lambda one: one.solution.score - one.state.noise_terms)
    return found


def _rival_on_a_tree(rival: State, on_tree: State, rounds: int) -> Discovery:
    """Clones that only a tree pays for need not be found again."""
    if rival.clusters.k >= on_tree.clusters.k:
        return _on_a_tree(rival, rounds)
    setting = rival.setting
    return _on_a_tree(on_tree.moved(noise=setting.noise, lone_outliers=setting.lone_outliers), 1)


def _first_setting(
    observations: Observations, config: Config, rng: np.random.Generator, workers: Workers
) -> Setting:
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
    return Setting(observations, settings, workers, loci, karyotype, noise, kinds, has_many)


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


def _on_a_tree(state: State, rounds: int) -> Discovery:
    clusters, scores = search(state.clusters, rounds, state.rng)
    state = replace(state, clusters=clusters)
    if (used := state.setting.observations.used).sum() > state.setting.loci.sum():
        state = state.moved(loci=used)
    while (ripples := is_ripple(state.clusters)).any():
        state = state.moved(ripples)
    for rounds_left in range(OFF_TREE_ROUNDS * ("outlier" in state.setting.kinds), -1, -1):
        solution = Refiner(state.tree_model, state.rng).settled(state.planted())
        faults = off_tree(state.tree_model, solution, state.setting.loci) if rounds_left else {}
        if not faults:
            break
        state = state.off_the_tree(faults).merged()
    if not state.setting.lone_outliers and state.setting.loci.sum() >= FEWEST_FOR_OUTLIERS:
        setting = replace(state.setting, lone_outliers=True)
        clusters = replace(solution.clusters, problem=setting.problem)
        state, solution = replace(state, setting=setting), replace(solution, clusters=clusters)
    return Discovery(state, state.tree_model, solution, scores).refined(solution, state.rng)
