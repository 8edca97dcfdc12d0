"""One K from start to finish: sample until converged, then measure the evidence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.trees import State
from sifa_cli.paper.posterior.assignment import assign
from sifa_cli.paper.posterior.diagnostics import Diagnostics, diagnose, label_free
from sifa_cli.paper.posterior.draws import Draws
from sifa_cli.paper.posterior.evidence import Evidence
from sifa_cli.paper.posterior.free_energy import bridge_free_energy, tempered_free_energy
from sifa_cli.paper.posterior.relabel import Aligned, align
from sifa_cli.paper.sampler.run import Run
from sifa_cli.paper.sampler.seeds import Purpose, generator

ENTROPY_DRAWS = 16
FULL_CAP_LOCI = 3000  # with more loci the cap on draws falls in proportion, to twice `draws`


@dataclass(frozen=True)
class Fit:
    draws: Draws
    diagnostics: Diagnostics
    evidence: Evidence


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
    targets = draw_targets(run.settings, problem.n_loci)
    for target in targets:
        if target < run.n_draws:  # a run that was taken up again has been checked here
            continue
        while run.n_draws < target:
            run.advance(target, workers)
            watch(run.warm_up + target)
        diagnostics = diagnose(label_free(run.draws()))
        # Chains that are this far from converged would not get there within the cap either.
        hopeless = diagnostics.ess_bulk.min() * targets[-1] / target < run.settings.min_ess / 3
        if diagnostics.passes(run.settings) or (hopeless and target > targets[0]):
            break

    draws = run.draws()
    model = problem.model(draws.k)
    rng = generator(seed, Purpose.BRIDGE, draws.k)
    aligned = align(draws, model)
    bridge = bridge_free_energy(problem.data, model, aligned, rng, workers.check)
    paper = None
    if len(run.betas) > 1:
        paper = tempered_free_energy(run.betas, run.tempered_log_likelihood())
    loci = assign(problem.data, model, _spread_states(aligned, workers))
    evidence = Evidence(*bridge, float(loci.entropy.sum()), paper, int(loci.owned().min()))
    return Fit(draws, diagnostics, evidence)


def _spread_states(aligned: Aligned, workers: Workers) -> Iterator[State]:
    for chain, draw in aligned.spaced(ENTROPY_DRAWS, aligned.draws.cnv_stride):
        workers.check()
        yield aligned.draws.state(chain, draw)
