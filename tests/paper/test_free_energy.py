"""Both estimators against integration of the reference, and against published data."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.config.loading import load_config
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.observations import Observations
from sifa_cli.paper.posterior.free_energy import bridge_free_energy, tempered_free_energy
from sifa_cli.paper.posterior.relabel import align
from sifa_cli.paper.run import Run
from sifa_cli.paper.sampling import finish_run
from sifa_cli.paper.search.searcher import Searcher
from tests.reference.adapter import Case
from tests.reference.compare import EFFORT, free_energy
from tests.reference.moves import EVERY_MOVE
from tests.reference.patients import LOOSE, MIXTURES, MODELS, short_sampler, tiny_case
from tests.reference.priors import Points


def bridge(case, n_draws):
    settings = short_sampler(draws=n_draws, slice_probability=0.3)
    run = Run(case.data, case.model, case.first_state(), settings, 1)
    run.call_cnvs()
    with Workers(1) as workers:
        while run.n_draws < n_draws:
            run.advance(n_draws, workers)
    aligned = align(run.draws(), case.model.cnvs)
    rng = np.random.default_rng(2)
    return bridge_free_energy(case.data, case.model, aligned, rng, lambda: None)


def equation_2_4(case, n_sweeps):
    """On a fine ladder; the mean and standard error of 20 stretches."""
    betas, chain = np.linspace(1, 0, 12) ** 2, case.chain(case.first_state())
    rungs = [chain.advance(100 + n_sweeps, EVERY_MOVE._replace(beta=float(b))) for b in betas]
    loglik = np.array([trace.log_likelihood[100:] for trace in rungs])
    parts = [tempered_free_energy(betas, part) for part in np.split(loglik, 20, axis=1)]
    return tempered_free_energy(betas, loglik), np.std(parts, ddof=1) / np.sqrt(20)


def assert_close(found, wanted):
    error = np.hypot(found[1], wanted[1])
    assert error < 0.1  # well under log 2, the least that a wrong count of numberings would cost
    assert found[0] == pytest.approx(wanted[0], abs=5 * error)


def quadrature(case, n_nodes):
    """Of one sample under the paper's model: a product rule over the fractions and pi."""
    nodes, weights = special.roots_sh_legendre(n_nodes)
    at = np.indices([n_nodes] * case.model.k).reshape(case.model.k, -1)
    pi, *cuts = nodes[at]
    volume, left, fractions = weights[at].prod(axis=0), 1.0, []
    for cut in cuts:
        fractions.append(left * cut)
        volume, left = volume * left, left * (1 - cut)
    fractions = np.transpose([*fractions, left])[:, None]
    changed = case.prior.changed.name
    rates = {(changed, False): pi, (changed, True): 1 - pi}
    mass = 0
    for tree in case.prior.trees:
        points = Points(np.tile(tree, (len(pi), 1)), fractions, np.zeros((len(pi), 1)), rates)
        mass += volume @ np.exp(case.reference.log_posterior(points))
    return -np.log(mass)


@pytest.mark.parametrize("k", [2, 3])
def test_both_estimators_match_quadrature(k):
    alt, ref = np.array([[[9], [2], [7], [3], [12]], [[12], [18], [11], [26], [19]]])
    observations = Observations(("a",), alt, ref, np.array([0, 0, 0, 1, 1]), np.array([2, 2]))
    case = Case(observations, ModelSettings(**LOOSE), k)
    exact = quadrature(case, 16)
    assert quadrature(case, 12) == pytest.approx(exact, abs=0.005)
    assert_close(bridge(case, 4000 * EFFORT), (exact, 0.005))
    assert_close(equation_2_4(case, 3000 * EFFORT), (exact, 0.005))


# Few draws from the prior fit the reads under the last mixture, so its mean likelihood is noisy.
NAMES = [name for name in (MODELS if EFFORT > 1 else MIXTURES) if name != "doubled"]


@pytest.mark.parametrize(
    ("name", "k"),
    [*((name, 3) for name in sorted({*NAMES, "doubling", "stated purity"})), ("no copy number", 4)],
)
@pytest.mark.slow
def test_both_estimators_match_the_mean_likelihood_under_the_prior(name, k):
    case = tiny_case(name, k)
    wanted = free_energy(case, 5000)
    assert_close(bridge(case, 4000 * EFFORT), wanted)
    assert_close(equation_2_4(case, 2000 * EFFORT), wanted)


def published_patient(folder):
    counts = pd.read_csv(folder / "counts.tsv", sep="\t", dtype={"chrom": str})
    loci = counts.drop_duplicates("mutation_id")
    alt, ref = (
        counts.pivot(index="mutation_id", columns="sample_id", values=name).loc[loci["mutation_id"]]
        for name in ("alt_counts", "ref_counts")
    )
    if (folder / "published_segments.tsv").exists():
        segments = pd.read_csv(folder / "published_segments.tsv", sep="\t", dtype={"chrom": str})
        pairs = loci.merge(segments.reset_index(), on="chrom").query("start <= pos <= end")
        label = pairs.set_index("mutation_id").loc[alt.index, ["index"]]
    else:
        truth = pd.read_csv(folder / "truth_mutations.tsv", sep="\t", index_col="mutation_id")
        label = truth.loc[alt.index, ["cnv_clone", "cnv_change"]]
    segment = (label != label.shift()).any(axis=1).cumsum().to_numpy() - 1
    copies = np.full(segment[-1] + 1, 2)
    return Observations(tuple(alt.columns), alt.to_numpy(), ref.to_numpy(), segment, copies)


def evidence(problem, settings, ks):
    found = {}
    with Workers(1) as workers:
        searcher = Searcher(problem, settings, 1, workers)
        for k in ks:
            run = Run(problem.data, problem.model(k), searcher.find(k).best.state, settings, 1)
            run.call_cnvs()
            found[k] = finish_run(problem, run, 1, workers, lambda _: None).evidence
    return found


# From a separate implementation of the paper's model, with every locus and the given segments.
@pytest.mark.parametrize(
    ("folder", "wanted"),
    [
        ("simulations/K4_dep40", {3: 4718.5, 4: 4606.5, 5: 4619.6}),
        ("simulations/K5_dep40_tree3", {4: 4765.5, 5: 4692.8}),
        ("breast/PD9694", {3: 6953.6, 4: 6321.3, 5: 6243.3}),
    ],
)
def test_published_data_give_the_known_free_energies(shared_data, folder, wanted):
    shorter = {"sampler.tune": 200, "sampler.burn_in": 200, "sampler.draws": 1500}
    config = load_config("paper", shorter | {"sampler.temperatures": 3})
    problem = Problem.of(published_patient(shared_data / folder), config.model)
    found = evidence(problem, config.sampler, wanted)
    assert {k: found[k].free_energy for k in wanted} == pytest.approx(wanted, abs=2)


def test_a_stated_purity_leaves_the_bridge_precise(shared_data):
    """With spare clones, the normal fraction is the largest share of the first sample."""
    purity = {"sample1": 0.6, "sample2": 0.8, "sample3": 0.8, "sample4": 0.9}
    patient = published_patient(shared_data / "simulations" / "K4_dep40")
    problem = Problem.of(patient, ModelSettings(method="paper", purity=purity))
    found = evidence(problem, short_sampler(draws=1000), [4, 6])
    assert found[6].free_energy_se < 3
    assert found[6].free_energy > found[4].free_energy + 3
