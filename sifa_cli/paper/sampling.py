"""One K from start to finish: sample until converged, then measure the evidence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.paper.model.parameters import State, new_state
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.posterior.assignment import assign
from sifa_cli.paper.posterior.draws import label_free, quantity_names
from sifa_cli.paper.posterior.free_energy import bridge_free_energy, tempered_free_energy
from sifa_cli.paper.posterior.relabel import Aligned, align
from sifa_cli.paper.run import Run
from sifa_cli.paper.seeds import Purpose, generator
from sifa_cli.posterior.diagnostics import diagnose, passes
from sifa_cli.posterior.fit import Diagnostics, Evidence

ENTROPY_DRAWS = 16
LEFT_AFTER_A_CHECK = 0.3
FULL_CAP_LOCI = 3000  # with more loci the cap on draws falls in proportion, to twice `draws`


@dataclass(frozen=True)
class Sampled:
    aligned: Aligned
    diagnostics: Diagnostics
    evidence: Evidence
    rough_evidence: bool
    fewest_mutations: int  # that any tumour clone owns


def draw_targets(settings: SamplerSettings, n_loci: int) -> list[int]:
    """The numbers of draws per chain at which convergence is checked."""
    cap = settings.max_draws or settings.draws
    cap = min(cap, max(2 * settings.draws, cap * FULL_CAP_LOCI // max(n_loci, 1)))
    targets = [settings.draws]
    while targets[-1] < cap:
        targets.append(min(2 * targets[-1], cap))
    return targets


def finish_run(
    problem: Problem, run: Run, seed: int, workers: Workers, watch: Callable[[float], None]
) -> Sampled:
    """`watch` is called between stretches, with the share of the work that is done."""
    targets = draw_targets(run.settings, problem.n_loci)
    for target in targets:
        if target < run.n_draws:  # a run that was taken up again has been checked here
            continue
        while run.n_draws < target:
            run.advance(target, workers)
            watch(share_done(run.n_sweeps, [run.warm_up + draws for draws in targets]))
        diagnostics = diagnose(
            quantity_names(problem.observations.samples), label_free(run.draws())
        )
        # Chains that are this far from converged would not get there within the cap either.
        hopeless = diagnostics.ess_bulk.min() * targets[-1] / target < run.settings.min_ess / 3
        if passes(diagnostics, run.settings) or (hopeless and target > targets[0]):
            break

    draws = run.draws()
    model = problem.model(draws.k)
    rng = generator(seed, Purpose.BRIDGE, draws.k)
    aligned = align(draws, model.cnvs)
    bridge = bridge_free_energy(problem.data, model, aligned, rng, workers.check)
    paper = None
    if len(run.betas) > 1:
        paper = tempered_free_energy(run.betas, run.tempered_log_likelihood())
    loci = assign(problem.data, model, _spread_states(aligned, workers))
    entropy = float(loci.entropy.sum())
    evidence = Evidence(bridge.value, bridge.standard_error, entropy, bridge.value + entropy, paper)
    sizes = np.bincount(loci.clone.argmax(axis=1), minlength=draws.k)[1:]
    return Sampled(aligned, diagnostics, evidence, bridge.is_rough, int(sizes.min()))


def share_done(n_sweeps: int, checks: list[int]) -> float:
    """A run may end at any check of convergence, so each takes most of the share that is left."""
    shares = 1 - LEFT_AFTER_A_CHECK ** np.arange(len(checks))
    return float(np.interp(n_sweeps, [0, *checks], [*shares, 1]))


def _spread_states(aligned: Aligned, workers: Workers) -> Iterator[State]:
    for chain, draw in aligned.spaced(ENTROPY_DRAWS, aligned.draws.cnv_stride):
        workers.check()
        yield new_state(*aligned.draws.at(chain, draw))
