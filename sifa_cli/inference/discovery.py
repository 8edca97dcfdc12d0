"""From the observations to the best number of clones.

Noise and clones explain the same scatter, so they are found in turns: from much overdispersion and
few clones toward less and more. What might be either is then settled by the score.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sifa_cli.config.settings import Config
from sifa_cli.inference import noise as learning
from sifa_cli.inference.clusters import Clusters, only, settle
from sifa_cli.inference.off_tree import off_tree
from sifa_cli.inference.refine import Refiner, Solution
from sifa_cli.inference.search import merge_down, search
from sifa_cli.inference.setting import Setting, karyotype_of
from sifa_cli.inference.splitting import scattered, shattered
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise

FIRST_DISPERSION = (0.08, 0.0005, 0.06, 0.1)
OFF_TREE_ROUNDS = 4
NOISE_ROUNDS = 4
SAME_WEIGHTS = 0.04  # mean change in a read's log weight at which the noise has settled
FAINT_KINDS = ("neutral_tail", "artefact")
FEWEST_FAINT = 40  # loci, in a tail or artefacts: a few faint loci are as well a small clone
FAINT_PRICE = 10.0  # in nats, of each of those kinds
MANY_PER_CLONE = 100  # loci, with which the residuals alone settle the noise
TREE_REFUND = 2.0  # the most nats per sample that a tree is likely to take off a clone's price
FEWEST_GERMLINE = 10
LEAST_GERMLINE_SHARE = 0.02  # fewer are as well somatic, with a copy number that was miscalled
IN_ALL_CELLS, IMPURE = 0.94, 0.9


class State(NamedTuple):
    setting: Setting
    clusters: Clusters

    def n_loci(self, kind: str) -> float:
        return float(
            self.clusters.sums.sizes[self.clusters.k :] @ [c == kind for c in self.setting.columns]
        )


@dataclass(frozen=True)
class Discovery:
    setting: Setting
    solution: Solution
    round_scores: list[float]
    settled: bool  # whether the search ended because it could gain no more


class Discoverer:
    def __init__(self, config: Config, rng: np.random.Generator, check: Callable[[], None]) -> None:
        self._settings, self._rounds = config.model, config.sampler.searches
        self._rng, self._check = rng, check

    def discover(self, observations: Observations) -> Discovery:
        state = self._with_noise(self._begun(self._first_setting(observations)))
        if (germline := self._germline_loci(state)) is not None:
            karyotype = karyotype_of(observations, self._settings, observations.used & ~germline)
            setting = replace(
                state.setting, karyotype=karyotype, kinds=(*state.setting.kinds, "germline")
            )
            state = self._with_noise(self._begun(setting, without=germline[observations.used]))
        for kind in FAINT_KINDS:
            state = self._with_kind_if_needed(state, kind)

        found = self._finished(state)
        if any(state.setting.noise[1:]):
            found = self._with_less_noise(found)
        return found

    def _first_setting(self, observations: Observations) -> Setting:
        settings, n_samples = self._settings, len(observations.samples)
        kinds = ["outlier"] * (settings.outlier_prior is not None)
        if settings.not_clones and observations.used.sum() >= 3 * FEWEST_FAINT:
            kinds += FAINT_KINDS[: min(n_samples, 2)]  # one sample cannot tell the two apart
        error_rate = np.full(n_samples, max(settings.error_rate / 10, learning.ERROR_RATES[0]))
        noise = Noise(error_rate, *(FIRST_DISPERSION if settings.overdispersion else ()))
        karyotype = karyotype_of(observations, settings, observations.used)
        return Setting(observations, settings, karyotype, noise, tuple(kinds))

    def _begun(self, setting: Setting, without: Array | None = None) -> State:
        start = scattered(setting.problem, self._rng, without)
        state = State(setting, merge_down(settle(setting.problem, start, 5), self._check))
        spare = [kind for kind in FAINT_KINDS if state.n_loci(kind) < FEWEST_FAINT / 4]
        return self._moved(state, kinds=tuple(kind for kind in setting.kinds if kind not in spare))

    def _moved(self, state: State, **changes: object) -> State:
        setting = replace(state.setting, **changes)  # type: ignore[arg-type]
        start = setting.carried(state.clusters.mixture, state.setting)
        return State(setting, settle(setting.problem, start, 5))

    def _searched(self, state: State) -> State:
        start = settle(state.setting.problem, shattered(state.clusters, self._rng), 5)
        found = (merge_down(clusters, self._check) for clusters in (state.clusters, start))
        return State(state.setting, min(found, key=lambda clusters: clusters.score))

    def _learned(self, state: State) -> Noise:
        rates = learning.error_rates(state.clusters, self._settings.error_rate)
        if not self._settings.overdispersion:
            return Noise(rates)
        sizes = learning.overdispersion(learning.residuals(state.clusters, self._rng))
        return Noise(rates, sizes[0], sizes[1], sizes[2], learning.stray_share(state.clusters))

    def _with_noise(self, state: State) -> State:
        for turn in range(NOISE_ROUNDS):
            noise = self._learned(state)
            if turn and _is_same(state.setting, noise):
                break
            state = self._searched(self._moved(state, noise=noise))
        return state

    def _germline_loci(self, state: State) -> Array | None:
        """With no matched normal: a cluster in every cell of samples that are far from pure.

        A pure tumour's trunk looks the same, but then some sample is full of its subclones, or the
        next clone is missing from some sample.
        """
        observations, clusters = state.setting.observations, state.clusters
        if not self._settings.not_clones or observations.normal_depth is not None:
            return None
        reads, stated = observations.reads, observations.purity
        if (stated < IMPURE).any():
            half = np.abs(reads.vaf - 0.5) < 2 * np.sqrt(0.25 / np.maximum(reads.depth, 1)) + 0.01
            karyotype = state.setting.karyotype
            most = np.nan_to_num(stated, nan=1) * karyotype.major / karyotype.total
            is_beyond = reads.vaf > most + 3 * np.sqrt(0.25 / np.maximum(reads.depth, 1))
            suspects = half.all(axis=1) & is_beyond.any(axis=1) & observations.used
            if suspects.mean() < LEAST_GERMLINE_SHARE:
                return None
            return suspects if suspects.sum() >= FEWEST_GERMLINE else None
        everywhere = clusters.cellularity.min(axis=0) > IN_ALL_CELLS
        size, rest = clusters.sizes @ everywhere, np.flatnonzero(~everywhere & (clusters.sizes > 3))
        if np.isfinite(stated).any() or size < FEWEST_GERMLINE or not len(rest):
            return None
        trunk = rest[clusters.cellularity[:, rest].sum(axis=0).argmax()]
        purity = clusters.cellularity[:, trunk]
        is_trunk = (
            purity.min() > 0.05 and (clusters.cellularity[:, rest] < purity[:, None] + 0.05).all()
        )
        if (
            not is_trunk
            or purity.max() > IMPURE
            or (len(purity) == 1 and clusters.sizes[trunk] < size)
        ):
            return None
        germline = np.zeros_like(observations.used)
        germline[observations.used] = np.isin(clusters.owners, np.flatnonzero(everywhere))
        return germline

    def _with_kind_if_needed(self, state: State, kind: str) -> State:
        if kind not in state.setting.kinds:
            return state
        kinds = tuple(other for other in state.setting.kinds if other != kind)
        if state.n_loci(kind) > 20 * FEWEST_FAINT and len(state.setting.top) > 1:
            return state  # far beyond doubt, and slow to tile with clones
        setting = replace(state.setting, kinds=kinds)
        start = setting.carried(shattered(state.clusters, self._rng), state.setting)
        without = self._searched(
            State(setting, merge_down(settle(setting.problem, start, 5), self._check))
        )
        gain = without.clusters.score - state.clusters.score
        return state if state.n_loci(kind) >= FEWEST_FAINT and gain > FAINT_PRICE else without

    def _finished(self, state: State) -> Discovery:
        clusters, scores = search(state.clusters, self._rounds, self._rng, self._check)
        refiner = Refiner(state.setting.tree_model, self._rng, self._check)
        solution, setting = refiner.planted(clusters), state.setting
        for _ in range(OFF_TREE_ROUNDS if "outlier" in setting.kinds else 0):
            is_off = off_tree(setting, solution, refiner)
            if not is_off.any():
                break
            profiles = [*setting.off_tree.T, *solution.clusters.cellularity.T[is_off]]
            earlier, setting = setting, replace(setting, off_tree=np.array(profiles).T)
            start = setting.carried(only(solution.clusters.mixture, ~is_off), earlier)
            refiner = Refiner(setting.tree_model, self._rng, self._check)
            solution = refiner.planted(merge_down(settle(setting.problem, start, 5), self._check))
        solution, settled = refiner.improved(solution)
        return Discovery(setting, solution, scores, settled)

    def _with_less_noise(self, found: Discovery) -> Discovery:
        """Overdispersion may have been clones all along, which only the tree can pay for."""
        state = State(found.setting, found.solution.clusters)
        reads = found.setting.problem.likelihood.reads
        binomial = Noise(found.setting.noise.error_rate)
        if len(reads.alt) > MANY_PER_CLONE * state.clusters.k:
            return found
        plain = self._searched(self._moved(state, noise=binomial))
        noisy_score, plain_score = (
            one.clusters.score - learning.log_noise_terms(reads, one.setting.noise)
            for one in (state, plain)
        )
        refund = TREE_REFUND * reads.alt.shape[1] * max(plain.clusters.k - state.clusters.k, 1)
        if plain_score - refund > noisy_score:
            return found
        other = self._finished(plain)
        return min(
            found,
            other,
            key=lambda one: one.solution.score - learning.log_noise_terms(reads, one.setting.noise),
        )


def _is_same(setting: Setting, noise: Noise) -> bool:
    reads = setting.problem.likelihood.reads
    change = np.abs(np.log(reads.weights(noise) / reads.weights(setting.noise)))[reads.alt > 0]
    errors = np.abs(np.log(noise.error_rate / setting.noise.error_rate))
    if not np.allclose(noise[3:], setting.noise[3:], rtol=0.4):
        return False
    return bool(change.sum() <= SAME_WEIGHTS * len(change) and errors.mean() < 0.4)
