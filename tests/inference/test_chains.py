"""A whole chain against the joint posterior of trees, fractions, shares and the loci's clones."""

import numpy as np
import pytest
from scipy.special import logsumexp

from sifa_cli.inference.chains import Chain, anchors
from sifa_cli.inference.clustering.clusters import Clusters, Problem
from sifa_cli.inference.tree.phylogeny import Phylogeny, TreeModel
from sifa_cli.model import priors
from sifa_cli.model.likelihood import Mixture
from tests.reference.default import clones, loci
from tests.reference.default.compare import assert_agree, chain_means, weighted_means
from tests.reference.default.patients import DIPLOID, DOUBLED, even_mixture, likelihood_of

ALT = np.array([[4, 4], [3, 0], [0, 2], [2, 1], [4, 2], [1, 0]])
DEPTH, PENALTY, K = 10, 0.7, 3
TREES = clones.all_trees(K + 1)


def start(alleles):
    likelihood = likelihood_of(ALT, DEPTH - ALT, alleles, others=np.full((len(ALT), 1), -12.0))
    mixture = even_mixture(np.array([[0.8, 0.5, 0.02], [0.8, 0.02, 0.4]]), other_weights=[0.05])
    return Clusters(Problem(likelihood, np.array([[1.0, 10.0]])), likelihood.weigh(mixture))


def joint(clusters, mixture):
    """(locus, draw, clone + component) log chance of the reads and the owner, given the anchors."""
    likelihood, held = clusters.problem.likelihood, dict(zip(*anchors(clusters), strict=True))
    found = []
    for locus in range(len(ALT)):
        in_clones = logsumexp(loci.log_joint(likelihood, locus, mixture), axis=0)
        in_other = likelihood.others[locus] + np.log(mixture.other_weights)
        logs = np.column_stack([in_clones, np.broadcast_to(in_other, (len(in_clones), 1))])
        found.append(np.where(locus not in held or np.arange(K + 1) == held[locus], logs, -np.inf))
    return np.array(found)


def statistics(parents, mixture, logs):
    found = {f"P(tree {tree})": (parents == tree).all(axis=1) for tree in TREES}
    chances = np.exp(logs - logsumexp(logs, axis=2, keepdims=True))
    for clone in range(K):
        found[f"weight[{clone}]"] = mixture.weights[:, clone]
        found[f"early share[{clone}]"] = mixture.early_share[:, clone]
        for sample, values in enumerate(mixture.cellularity[..., clone].T):
            found[f"cellularity[{sample}, {clone}]"] = values
            found[f"P(absent)[{sample}, {clone}]"] = values == 0
        for locus in range(len(ALT)):
            found[f"P(locus {locus} in {clone})"] = chances[locus, :, clone]
    return found


def posterior(clusters, n_draws):
    """By importance sampling from the prior, with the loci's clones summed out."""
    rng, others = np.random.default_rng(0), clusters.mixture.other_weights
    weights = clones.tree_weights(K + 1, PENALTY)
    which = rng.choice(len(TREES), n_draws, p=weights / weights.sum())
    kinds = rng.dirichlet(priors.FRACTION_KINDS_PRIOR, n_draws)
    fractions = clones.drawn_fractions(kinds[:, None, None], (n_draws, 2, K), rng)
    fits = (fractions.sum(axis=2) <= 1).all(axis=1)
    which, fractions, cellularity = which[fits], fractions[fits], fractions[fits]
    for index, tree in enumerate(TREES):
        cellularity[which == index] = clones.cellularities(tree, fractions[which == index])[..., 1:]
    early = priors.EARLY_PRIORS[clusters.rank]
    shares = rng.dirichlet(np.ones(K), len(which)) * (1 - others.sum())
    mixture = Mixture(cellularity, shares, rng.beta(*early.T, (len(which), K)), others)
    logs = joint(clusters, mixture)
    total = logsumexp(logs, axis=2).sum(axis=0)
    found = statistics(np.array(TREES)[which], mixture, logs)
    return weighted_means(found, np.exp(total - total.max()))


def chain_of(clusters, loci_every=1):
    model = TreeModel(clusters.problem.likelihood, np.zeros((2, 48)), PENALTY)
    tree = Phylogeny(model, clusters.sums.counts, np.array(TREES[0]), priors.usual_kinds())
    return Chain(clusters, tree, np.random.default_rng(1), loci_every)


def check_chain(alleles, loci_every, n_draws, n_points, most_error=0.02):
    clusters = start(alleles)
    assert anchors(clusters)[1].tolist() == list(range(K))
    chain = chain_of(clusters, loci_every)
    chain.burn_in(100, lambda: None)
    chain.advance(n_draws, lambda: None)
    parts = [np.array([draw.mixture[part] for draw in chain.draws]) for part in range(3)]
    mixture = Mixture(*parts, clusters.mixture.other_weights)
    parents = np.array([draw.parents for draw in chain.draws])
    found = chain_means(statistics(parents, mixture, joint(clusters, mixture)))
    wanted = posterior(clusters, n_points)
    assert_agree(found, wanted, 0.005, most_error)


def test_a_short_chain_has_the_joint_posterior():
    check_chain(DIPLOID, 1, 5000, 150_000, most_error=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("alleles", "loci_every"), [(DIPLOID, 3), (DOUBLED, 1)])
def test_a_long_chain_has_the_joint_posterior(alleles, loci_every):
    check_chain(alleles, loci_every, 25_000, 700_000)


def test_a_held_tree_stays_while_the_fractions_move():
    chain = chain_of(start(DIPLOID))
    chain.hold_tree()
    chain.advance(20, lambda: None)
    assert {tuple(draw.parents) for draw in chain.draws} == {TREES[0]}
    assert len({draw.purity[0] for draw in chain.draws}) == 20
