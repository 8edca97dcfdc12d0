"""One search for the highest mode.

It takes the best of a few starts. It then perturbs that, by replacing a clone or drawing a new
tree, until several perturbations in a row bring no gain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sifa_cli.model.arrays import Array
from sifa_cli.paper.chain import Chain
from sifa_cli.paper.model.parameters import State, new_state
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.moves.sweep import Schedule
from sifa_cli.paper.search.arrange import arrange
from sifa_cli.paper.search.clusters import Clusters, Mixture, SearchLoci

STARTS = 4
EM_STEPS = 8
SCHEDULE = Schedule(cnv_shares=(0.2, 0.3), fraction_rounds=4, tree_moves=3)
FIRST_SWEEPS, PROMISING_SWEEPS, LAST_SWEEPS = 6, 14, 30
REACH = 6.0
LONG_SEGMENT = 0.08  # share of the loci
TREE_NOISE = (0.5, 2.0, 8.0)
SAME_CENTRE = 0.015
CENTRE_BIAS = 0.03  # copy number distorts the quick clusters by this share, whatever their size


@dataclass(frozen=True)
class Mode:
    state: State
    log_posterior: float  # with the SNV and CNV states summed out
    changed: Array  # (segment,) whether it is other than neutral

    def clusters(self) -> Clusters:
        k = len(self.state.parents)
        return Clusters(self.state.cellularity[:, 1:].T, np.full(k - 1, 1 / (k - 1)))


def tolerance(problem: Problem, k: int) -> float:
    """The noise in a mode's log posterior, which is taken at the mean of only a few draws."""
    return 2 + 0.8 * (k * len(problem.observations.samples)) ** 0.5 + problem.n_loci / 400


class Climber:
    def __init__(self, loci: SearchLoci, k: int, rng: Generator, check: Callable[[], None]) -> None:
        self._loci, problem = loci, loci.problem
        self._problem, self._k, self._rng, self._check = problem, k, rng, check
        self._model = problem.model(k)
        self._tolerance = tolerance(problem, k)
        self._chain: Chain | None = None
        self._tried: list[tuple[Array, Array]] = []  # centres and tree
        self._grown: list[Array] = []  # centres offered for the last clone

    def climb(self, smaller: Mode | None, afresh: bool, patience: int) -> Mode:
        """Add a clone to `smaller`, the best mode at K - 1; or start `afresh` from the reads."""
        best = None
        for start in range(STARTS):
            if smaller is None or afresh:
                best = self._start_afresh(smaller, start == STARTS - 1, best)
            else:
                mixture = self._mixture(smaller.state.log_baseline, smaller)
                clusters = mixture.grow(smaller.clusters(), self._grown, self._rng)
                best = self._attempt(mixture, clusters, smaller, best)
        assert best is not None

        failures = 0
        while self._k > 2 and failures < patience + self._k - 4:
            before, best = best.log_posterior, self._perturb(best)
            failures = 0 if best.log_posterior > before + self._tolerance else failures + 1
        return self._reconsider_cnvs(self._polish(best.state.copy(), LAST_SWEEPS))

    def _reconsider_cnvs(self, best: Mode) -> Mode:
        """A miscalled large CNV biases the fractions, so refit with its second-best call."""
        assert self._chain is not None
        candidates, sizes = self._chain.work.candidates, np.diff(self._problem.data.segment_start)
        is_rival = candidates.wanted.copy()
        is_rival[best.state.cnv, np.arange(len(sizes))] = False
        runner_up = np.where(is_rival, candidates.log_weight, -np.inf).argmax(axis=0)
        is_long = (sizes > LONG_SEGMENT * sizes.sum()) & best.changed & is_rival.any(axis=0)
        for segment in np.flatnonzero(is_long):
            self._check()
            state = self._chain.state = best.state.copy()
            state.cnv[segment] = runner_up[segment]
            self._chain.advance(PROMISING_SWEEPS, SCHEDULE._replace(cnv_shares=(0.0, 0.0)))
            mode = self._polish(state, LAST_SWEEPS, call_first=True)
            best = mode if mode.log_posterior > best.log_posterior else best
        return best

    def _start_afresh(self, smaller: Mode | None, explore: bool, best: Mode | None) -> Mode:
        """At the expected baseline depth or, to `explore`, at that of a random locus's segment."""
        priors, observations = self._model.samples, self._problem.observations
        level = priors["baseline_mean"]
        if self._model.ploidy != 2:
            purity = 1 - smaller.state.fractions[:, 0] if smaller else self._rng.uniform(0.4, 1)
            level = level - np.log(1 + purity * (self._model.ploidy / 2 - 1))
        elif explore:
            segment = self._rng.choice(observations.segment)
            copies = self._problem.depths.rough_copies[segment]
            level = np.log(copies / observations.normal_copies[segment])
        mixture = self._mixture(np.where(priors["baseline_sd"] > 0, level, 0.0), smaller)
        clusters = Clusters(np.zeros((0, len(level))), np.zeros(0))
        for n_left in range(self._k - 1, 0, -1):
            clusters = mixture.grow(clusters, [] if n_left > 1 else self._grown, self._rng)
            clusters, _ = mixture.refine(clusters, 2)
        return self._attempt(mixture, clusters, smaller, best)

    def _perturb(self, best: Mode) -> Mode:
        mixture, clusters = self._mixture(best.state.log_baseline, best), best.clusters()
        choice = self._rng.random()
        if choice < 0.6:  # a new clone in place of one that is little missed
            clusters = mixture.grow(clusters, self._grown, self._rng)
            chances = (3 + mixture.losses(clusters)[:-1]) ** -1.5
            clusters = clusters.without(self._rng.choice(self._k - 1, p=chances / chances.sum()))
        elif choice < 0.8:  # any clone deleted, and the gap filled
            clusters = clusters.without(int(self._rng.integers(self._k - 1)))
            clusters = mixture.grow(clusters, [], self._rng)
        return self._attempt(mixture, clusters, best, best)  # otherwise only the tree is new

    def _mixture(self, log_baseline: Array, source: Mode | None) -> Mixture:
        # The source's CNVs explain many odd VAFs, but one of them may stand for a missed clone.
        trusted = source is not None and self._rng.random() < 0.6
        return Mixture(self._loci, log_baseline, source.changed if source and trusted else None)

    def _attempt(
        self, mixture: Mixture, clusters: Clusters, source: Mode | None, best: Mode | None
    ) -> Mode:
        """The better of `best` and a state made from `clusters`."""
        self._check()
        # The quick clusters ignore CNVs, so refining them can undo a clone that a CNV supports.
        gently = self._rng.random() < 0.4
        refined, variances = mixture.refine(clusters, 1 if gently else EM_STEPS)
        centres = (clusters if gently else refined).centres
        variances = variances + (CENTRE_BIAS * centres) ** 2
        noise = self._rng.choice(TREE_NOISE)
        parents, fractions = arrange(centres, variances, self._model.one_founder, noise, self._rng)
        if best is not None and self._is_repeat(centres, parents):
            return best

        log_rates = np.log(self._model.rate_means) if source is None else source.state.log_rates
        cnv = np.zeros(len(self._problem.observations.normal_copies))
        fractions = self._at_stated_purity(fractions)
        state = new_state(parents, fractions, mixture.log_baseline, log_rates, cnv)
        mode = self._polish(state, FIRST_SWEEPS, call_first=True)
        if best is None or mode.log_posterior > best.log_posterior - 4 * self._tolerance:
            mode = self._polish(mode.state, PROMISING_SWEEPS)
        return mode if best is None or mode.log_posterior > best.log_posterior else best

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

    def _polish(self, state: State, n_sweeps: int, call_first: bool = False) -> Mode:
        """Sweep, then take the log posterior at the mean of the later draws."""
        chain = self._chain = self._chain or Chain(
            self._problem.data, self._model, state, self._rng
        )
        chain.state = state
        if call_first:
            chain.call_cnvs(REACH)
        trace = chain.advance(n_sweeps, SCHEDULE)
        alike = (trace.parents == state.parents).all(axis=1)
        alike[: n_sweeps // 3] = False
        state.fractions[:] = trace.fractions[alike].mean(axis=0)
        state.log_baseline[:] = trace.log_baseline[alike].mean(axis=0)
        state.log_rates[:] = np.log(np.exp(trace.log_rates[n_sweeps // 3 :]).mean(axis=0))
        log_posterior = chain.call_cnvs(REACH)
        return Mode(state, log_posterior, self._model.cnvs["clone"][state.cnv] > 0)
