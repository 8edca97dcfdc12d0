"""One K from start to finish: sample until converged, then measure the evidence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.problem import Problem
from sifa_cli.model.trees import State
from sifa_cli.parallel import Workers
from sifa_cli.posterior.assignment import assign
from sifa_cli.posterior.diagnostics import Diagnostics, diagnose, label_free
from sifa_cli.posterior.draws import Draws
from sifa_cli.posterior.evidence import Evidence
from sifa_cli.posterior.free_energy import bridge_free_energy, tempered_free_energy
from sifa_cli.posterior.relabel import align
from sifa_cli.sampler.chain import Chain
from sifa_cli.sampler.run import Run
from sifa_cli.sampler.search import REACH
from sifa_cli.sampler.seeds import Purpose, generator

ENTROPY_DRAWS = 16
FULL_CAP_LOCI = 3000  # with more loci the cap on draws falls in proportion, to twice `draws`


@dataclass(frozen=True)
class Fit:
    draws: Draws
    diagnostics: Diagnostics
    evidence: Evidence


def start_run(problem: Problem, start: State, settings: SamplerSettings, seed: int) -> Run:
    model = problem.model(len(start.parents))
    # The search may have seen only some of the loci, and so missed some CNVs.
    scout = Chain(problem.data, model, start.copy(), generator(seed, Purpose.CHAIN))
    scout.settle(REACH)
    return Run(problem.data, model, scout.state, settings, seed)


def draw_targets(settings: SamplerSettings, n_loci: int) -> list[int]:
    """The numbers of draws per chain at which convergence is checked."""
    cap = settings.max_draws or settings.draws
    cap = min(cap, max(2 * settings.draws, cap * FULL_CAP_LOCI // max(n_loci, 1)))
    targets = [settings.draws]
    while targets[-1] < cap:
        targets.append(min(2 * targets[-1], cap))
    return targets


def finish_run(
    problem: Problem, run: Run, seed: int, workers: Workers, watch: Callable[[int], None]
) -> Fit:
    """`watch` is called between stretches, with the sweeps now aimed at."""
    for target in draw_targets(run.settings, problem.n_loci):
        if target < run.n_draws:  # a run that was taken up again has been checked here
            continue
        while run.n_draws < target:
            run.advance(target, workers)
            watch(run.warm_up + target)
        diagnostics = diagnose(label_free(run.draws()))
        if diagnostics.passes(run.settings):
            break

    draws = run.draws()
    model = problem.model(draws.k)
    rng = generator(seed, Purpose.BRIDGE, draws.k)
    bridge = bridge_free_energy(problem.data, model, align(draws, model), rng, workers.check)
    paper = None
    if len(run.betas) > 1:
        paper = tempered_free_energy(run.betas, run.tempered_log_likelihood())
    entropy = assign(problem.data, model, _spread_states(draws, workers)).entropy.sum()
    return Fit(draws, diagnostics, Evidence(*bridge, float(entropy), paper))


def _spread_states(draws: Draws, workers: Workers) -> Iterator[State]:
    n_chains, n_saved = draws.cnv.shape[:2]
    for place in np.linspace(0, n_chains * n_saved - 1, ENTROPY_DRAWS).astype(int):
        workers.check()
        yield draws.state(place // n_saved, place % n_saved * draws.cnv_stride)
