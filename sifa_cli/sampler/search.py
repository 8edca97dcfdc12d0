"""The search for the best mode, where the chains start. Tempering alone does not find it.

The search at K grows out of the best state at K - 1, and so on down to 2, so a K that is run alone
gets the same answer as in a scan. Separate searches are made until two end at the same height.
"""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.observations import Array
from sifa_cli.model.problem import Problem
from sifa_cli.model.trees import State, new_state
from sifa_cli.parallel import Workers
from sifa_cli.sampler.arrange import arrange
from sifa_cli.sampler.chain import Chain
from sifa_cli.sampler.clusters import Clusters, Mixture
from sifa_cli.sampler.seeds import Purpose, generator
from sifa_cli.sampler.sweep import Schedule

STARTS = 4
EM_STEPS = 8
SCHEDULE = Schedule(cnv_share=0.3, fraction_rounds=2, tree_moves=3)
SWEEPS = (6, 14, 30)  # for a first look, for a promising state, and for the last word
REACH = 8.0
TREE_NOISE = (0.5, 2.0, 8.0)
SAME_CENTRE = 0.015


@dataclass(frozen=True)
class Mode:
    state: State
    height: float  # log posterior, with the SNV and CNV states summed out

    def clusters(self) -> Clusters:
        k = len(self.state.parents)
        return Clusters(self.state.cellularity[:, 1:].T, np.exp(self.state.log_rates[1:k]))


@dataclass(frozen=True)
class Found:
    best: State
    heights: Array  # where each search ended, highest first
    agreed: bool


class Searcher:
    def __init__(
        self, problem: Problem, settings: SamplerSettings, seed: int, workers: Workers
    ) -> None:
        if problem.n_loci > settings.search_loci:
            rng = generator(seed, Purpose.SEARCH_LOCI)
            loci = rng.choice(problem.n_loci, settings.search_loci, replace=False)
            problem = problem.with_loci(np.sort(loci))
        self._problem, self._settings, self._seed, self._workers = problem, settings, seed, workers
        self._found: dict[int, Found] = {}
        self._lock = threading.Lock()

    def find(self, k: int) -> Found:
        for size in range(2, k + 1):
            with self._lock:
                if size not in self._found:
                    smaller = Mode(self._found[size - 1].best, 0.0) if size > 2 else None
                    self._found[size] = self._search(size, smaller)
        return self._found[k]

    def _search(self, k: int, smaller: Mode | None) -> Found:
        def search(index: int) -> Mode:
            rng = generator(self._seed, Purpose.SEARCH, k, index)
            climber = _Climber(self._problem, k, rng, self._workers)
            return climber.climb(smaller, index % 2 == 1, self._settings.search_patience)

        modes: list[Mode] = []
        agreed = False
        while not agreed and len(modes) < self._settings.searches:
            indices = range(len(modes), min(len(modes) + 2, self._settings.searches))
            modes += self._workers.map(search, indices)
            modes.sort(key=lambda mode: -mode.height)
            agreed = modes[0].height - modes[1].height < _tolerance(self._problem, k)
        return Found(modes[0].state, np.array([mode.height for mode in modes]), agreed)


def _tolerance(problem: Problem, k: int) -> float:
    """A height is taken at the mean of a few draws, so its noise grows with the parameters."""
    return 2 + 0.8 * np.sqrt(k * len(problem.observations.samples)) + problem.n_loci / 400


class _Climber:
    """One search: a few starts, then kicks that delete a clone and regrow it, until none helps."""

    def __init__(self, problem: Problem, k: int, rng: Generator, workers: Workers) -> None:
        self._problem, self._k, self._rng, self._workers = problem, k, rng, workers
        self._model = problem.model(k)
        self._chain: Chain | None = None
        self._tried: list[tuple[Array, Array]] = []
        self._tolerance = _tolerance(problem, k)

    def climb(self, smaller: Mode | None, afresh: bool, patience: int) -> Mode:
        best = None
        for start in range(STARTS):
            if smaller is None or afresh:
                log_baseline = self._fresh_baseline(smaller, start)
                clusters = Clusters(np.zeros((0, len(log_baseline))), np.zeros(0))
            else:
                log_baseline, clusters = smaller.state.log_baseline, smaller.clusters()
            best = self._attempt(clusters, log_baseline, smaller, best)
        assert best is not None

        failures = 0
        while self._k > 2 and failures < patience + self._k - 4:
            clusters = best.clusters()
            if self._rng.random() < 0.75:  # otherwise only the tree is drawn again
                chances = clusters.weights**-0.5
                clusters = clusters.without(
                    self._rng.choice(self._k - 1, p=chances / chances.sum())
                )
            before = best.height
            best = self._attempt(clusters, best.state.log_baseline, best, best)
            failures = 0 if best.height > before + self._tolerance else failures + 1
        return self._relax(best.state.copy(), SWEEPS[2])

    def _fresh_baseline(self, smaller: Mode | None, start: int) -> Array:
        """Usually the expected one; once, the depth of a random locus's segment."""
        priors, observations = self._model.samples, self._problem.observations
        if self._problem.settings.ploidy is not None:
            purity = self._rng.uniform(0.4, 1)
            if smaller is not None:
                purity = 1 - smaller.state.fractions[:, 0]
            level = priors["baseline_mean"] - np.log(1 + purity * (self._model.ploidy / 2 - 1))
        elif start == STARTS - 1:
            segment = self._rng.choice(observations.segment)
            copies = self._problem.depths.free_copies[segment]
            level = np.log(copies / observations.normal_copies[segment])
        else:
            level = priors["baseline_mean"]
        return np.where(priors["baseline_sd"] > 0, level, 0.0)

    def _attempt(
        self, clusters: Clusters, log_baseline: Array, source: Mode | None, best: Mode | None
    ) -> Mode:
        """The better of `best` and a state made from `clusters`, grown to K - 1 of them."""
        self._workers.check()
        mixture = Mixture(self._problem, log_baseline)
        while len(clusters.weights) < self._k - 1:
            clusters, _ = mixture.refine(mixture.grow(clusters, self._rng), 2)
        clusters, variances = mixture.refine(clusters, EM_STEPS)
        noise = self._rng.choice(TREE_NOISE)
        # Clusters free of the tree are biased by copy number, whatever their size.
        variances = variances + (0.03 * clusters.centres) ** 2
        penalty = self._model.founder_penalty
        parents, fractions = arrange(clusters.centres, variances, penalty, noise, self._rng)
        if best is not None and self._is_repeat(clusters.centres, parents):
            return best

        log_rates = np.log(self._model.rate_means)
        if source is not None:
            log_rates[self._k :] = source.state.log_rates[len(source.state.parents) :]
        if self._problem.settings.clone_weight_prior is not None:
            log_rates[1 : self._k] = np.log(clusters.weights)
        cnv = np.zeros(len(self._problem.observations.normal_copies))
        state = new_state(parents, self._at_stated_purity(fractions), log_baseline, log_rates, cnv)
        mode = self._relax(state, SWEEPS[0])
        if best is None or mode.height > best.height - 4 * self._tolerance:
            mode = self._relax(mode.state, SWEEPS[1])
        return mode if best is None or mode.height > best.height else best

    def _is_repeat(self, centres: Array, parents: Array) -> bool:
        order = np.argsort(centres.sum(axis=1))
        tree = np.append(0, 1 + np.argsort(order))[parents[1:][order]]
        for other_centres, other_tree in self._tried:
            close = np.abs(centres[order] - other_centres).max() < SAME_CENTRE
            if close and np.array_equal(tree, other_tree):
                return True
        self._tried.append((centres[order], tree))
        return False

    def _at_stated_purity(self, fractions: Array) -> Array:
        stated = self._model.samples["purity"]
        purity = np.where(stated > 0, stated, 1 - fractions[:, 0])
        tumour = fractions[:, 1:] * (purity / (1 - fractions[:, 0]))[:, None]
        return np.column_stack([1 - purity, tumour])

    def _relax(self, state: State, n_sweeps: int) -> Mode:
        """Sweep, then measure the height at the mean of the later draws."""
        if self._chain is None:
            self._chain = Chain(self._problem.data, self._model, state, self._rng)
        chain = self._chain
        chain.state = state
        if n_sweeps == SWEEPS[0]:
            chain.settle(REACH)
        trace = chain.advance(n_sweeps, SCHEDULE)
        alike = (trace.parents == state.parents).all(axis=1)
        alike[: n_sweeps // 3] = False
        state.fractions[:] = trace.fractions[alike].mean(axis=0)
        state.log_baseline[:] = trace.log_baseline[alike].mean(axis=0)
        state.log_rates[:] = np.log(np.exp(trace.log_rates[n_sweeps // 3 :]).mean(axis=0))
        return Mode(state, chain.settle(REACH))
