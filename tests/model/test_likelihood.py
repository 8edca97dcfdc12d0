"""One pass over the loci, against the formula for each cell."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import entr, xlogy

from sifa_cli.compiled.parallel import Workers
from sifa_cli.model import grid
from sifa_cli.model.genotypes import with_noise
from sifa_cli.model.likelihood import Mixture
from tests.reference.compare import MOST_ERRORS
from tests.reference.default import loci
from tests.reference.default.patients import DIPLOID, DOUBLED, likelihood_of

N_LOCI = 12
BY_SAMPLE = [(1, 1), ([2, 2, 1], [1, 0, 1]), ([1, 3.5, 1], [0, 1, 0.5]), (4, 0)]
CASES = {
    "diploid": {},
    "one clone": {"k": 1},
    "doubled": {"alleles": DOUBLED},
    "copies by sample": {"alleles": BY_SAMPLE},
    "no other components": {"alleles": DOUBLED, "n_others": 0},
    "uncalled cells": {"alleles": DOUBLED, "uncalled": 0.3},
    "overdispersed": {"alleles": DOUBLED, "noise": {"locus_sd": 0.3, "correlation": 0.01}},
    "shared bias": {"alleles": DOUBLED, "noise": {"shared_sd": 0.1}, "n_steps": 3},
    "strays": {"alleles": DOUBLED, "noise": {"stray_share": 0.3, "locus_sd": 0.1}, "uncalled": 0.2},
    "16 clones": {"k": 16, "alleles": DOUBLED},
    "35 clones": {"k": 35, "alleles": BY_SAMPLE, "uncalled": 0.2},
    "deep": {"depth": 3000, "alleles": DOUBLED},
}
# Logs are float32, and the chance of being uncalled is interpolated.
CLOSE = {"rel": 0.003, "abs": 0.003}


def made_up(k=3, alleles=DIPLOID, n_others=2, uncalled=0.0, noise=None, n_steps=1, depth=30):
    rng = np.random.default_rng(k)
    cellularity = rng.uniform(0, 0.8, (3, k)) * (rng.random((3, k)) < 0.8)
    alt = rng.binomial(depth, cellularity[:, rng.integers(k, size=N_LOCI)].T / 2)
    ref, is_uncalled = depth - alt, rng.random(alt.shape) < uncalled
    alt[is_uncalled], ref[is_uncalled] = 0, depth
    alt[0, 0] = ref[0, 0] = is_uncalled[0, 0] = 0  # a missing cell
    likelihood = likelihood_of(alt, ref, alleles, top=0.9, uncalled=is_uncalled)
    noise = likelihood.noise._replace(error_rate=np.array([1e-3, 1e-2, 1e-4]), **noise or {})
    genotypes = with_noise(likelihood.genotypes, noise, n_steps)
    likelihood = replace(likelihood, noise=noise, genotypes=genotypes)
    shares = rng.dirichlet(np.full(k + n_others, 3))
    mixture = Mixture(cellularity, shares[:k], rng.uniform(0.05, 0.9, k), shares[k:])
    # The other components fit about as well as the clones, so that they take a share.
    best = [loci.log_joint(likelihood, locus, mixture).max() for locus in range(N_LOCI)]
    others = np.array(best)[:, None] + rng.normal(0, 2, (N_LOCI, n_others))
    return replace(likelihood, others=others.astype(np.float32)), mixture


@pytest.fixture(scope="module", params=CASES)
def case(request):
    likelihood, mixture = made_up(**CASES[request.param])
    return likelihood, mixture, [loci.chances(likelihood, i, mixture) for i in range(N_LOCI)]


def summed(likelihood, shares):
    """The counts and timings of loci that have these (row, clone) shares."""
    genotypes, k = likelihood.genotypes, shares[0].shape[1]
    counts = np.zeros((k, *genotypes.slopes.shape, likelihood.reads.n_terms))
    timed = np.zeros((k, 3))
    for locus, by_row in enumerate(shares):
        for row, share in zip(loci.rows_of(genotypes, locus), by_row, strict=True):
            timed[:, genotypes.timing[row]] += share
            for sample, level in enumerate(genotypes.level[row]):
                terms = loci.cell_terms(likelihood, locus, sample, genotypes.is_loose[row])
                counts[:, sample, level] += np.outer(share, terms)
    return counts, timed


@pytest.mark.parametrize("count", [True, False])
def test_the_chances_follow_from_bayes_rule(case, count):
    likelihood, mixture, wanted = case
    sums = likelihood.weigh(mixture, count=count)
    for locus, (in_clones, in_others, _) in enumerate(wanted):
        chances = np.append(in_clones.sum(axis=0), in_others)
        assert sums.chances[locus] == pytest.approx(chances, **CLOSE)
    assert sums.log_likelihood == pytest.approx([one[2] for one in wanted], abs=0.01)


def test_so_do_those_of_the_multiplicities(case):
    likelihood, mixture, wanted = case
    found = likelihood.weigh(mixture, count=False).row_chances
    for by_row, (in_clones, _, _) in zip(found, wanted, strict=True):
        rows = np.pad(in_clones.sum(axis=1), (0, len(by_row) - len(in_clones)))
        assert by_row == pytest.approx(rows / rows.sum(), **CLOSE)


def test_the_sums_are_those_of_the_chances(case):
    likelihood, mixture, wanted = case
    sums, genotypes = likelihood.weigh(mixture), likelihood.genotypes
    counts, timed = summed(likelihood, [one[0] for one in wanted])
    assert sums.counts == pytest.approx(counts, rel=0.003, abs=1e-4 * counts.max())
    assert sums.timed == pytest.approx(timed, **CLOSE)
    sizes = entropy = rest = 0
    for locus, (in_clones, in_others, _) in enumerate(wanted):
        by_clone = in_clones.sum(axis=0)
        sizes += np.append(by_clone, in_others)
        entropy += entr(np.append(by_clone, in_others))
        rows = loci.rows_of(genotypes, locus)
        looseness = [loci.log_looseness(likelihood, locus, row) for row in rows]
        prior = (genotypes.log_prior[rows] + looseness) @ in_clones
        of_rows = prior + entr(in_clones).sum(axis=0) + xlogy(by_clone, by_clone)
        rest += np.append(of_rows, in_others * likelihood.others[locus])
    assert sums.sizes == pytest.approx(sizes, **CLOSE)
    assert sums.entropy == pytest.approx(entropy, **CLOSE)
    assert sums.rest == pytest.approx(rest, **CLOSE)


def test_the_summed_counts_give_the_likelihood_of_any_cellularity(case):
    likelihood, mixture, wanted = case
    cellularity = likelihood.top[:, None] * grid.points(9)
    counts = likelihood.weigh(mixture).counts
    found = np.einsum("kslt,sltn->kn", counts, likelihood.table(cellularity))
    direct = sum(
        np.outer(share, loci.log_likelihood(likelihood, locus, row, cellularity))
        for locus, (in_clones, *_) in enumerate(wanted)
        for row, share in zip(loci.rows_of(likelihood.genotypes, locus), in_clones, strict=True)
    )
    assert found == pytest.approx(direct, rel=0.003, abs=0.02)


def test_the_multiplicities_given_a_clone(case):
    likelihood, mixture, wanted = case
    clone = np.array([one[0].sum(axis=0).argmax() for one in wanted])
    found = likelihood.row_chances(np.arange(N_LOCI), clone, mixture)
    for locus, (in_clones, *_) in enumerate(wanted):
        rows = in_clones[:, clone[locus]]
        assert found[locus, : len(rows)] == pytest.approx(rows / rows.sum(), **CLOSE)


@pytest.mark.parametrize("is_held", [False, True], ids=["free", "held in a clone"])
def test_drawn_clones_and_multiplicities_have_their_chances(case, is_held):
    likelihood, mixture, wanted = case
    n_draws, rng, k = 4000, np.random.default_rng(0), len(mixture.weights)
    for locus, (in_clones, in_others, _) in enumerate(wanted):
        drawn, clone = rng.random(n_draws), in_clones.sum(axis=0).argmax()
        if is_held:
            drawn, in_others = drawn + 1 + clone, 0 * in_others
            in_clones = in_clones * (np.arange(k) == clone) / in_clones[:, clone].sum()
        sums = likelihood.subset(np.full(n_draws, locus)).weigh(mixture, drawn)
        assert sums.sizes.sum() == n_draws
        counts, timed = summed(likelihood.subset(np.array([locus])), [in_clones])
        terms = np.array([loci.cell_terms(likelihood, locus, sample) for sample in range(3)])
        unit = np.where(terms > 0, terms, 1)[:, None]
        for tally, chance in [
            (sums.sizes, np.append(in_clones.sum(axis=0), in_others)),
            (sums.timed, timed),
            (sums.counts / unit, counts / unit),
        ]:
            error = np.sqrt(n_draws * np.abs(chance * (1 - chance)) + 1)
            assert (np.abs(tally - n_draws * chance) < MOST_ERRORS * error).all()


def test_a_clone_or_component_without_weight_gets_no_loci():
    likelihood, mixture = made_up(alleles=DOUBLED)
    mixture = mixture._replace(weights=np.array([0.5, 0, 0.4]), other_weights=np.array([0, 0.1]))
    for drawn in (None, np.zeros(N_LOCI), np.full(N_LOCI, np.nextafter(1, 0))):
        sizes = likelihood.weigh(mixture, drawn).sizes
        assert sizes[[1, 3]].tolist() == [0, 0]
        assert sizes.sum() == pytest.approx(N_LOCI, abs=1e-3)


@pytest.mark.parametrize("how", ["shared", "drawn", "not counted"])
def test_a_pass_in_pieces_gives_the_sums_of_a_whole_one(case, how, monkeypatch):
    likelihood, mixture, _ = case
    drawn = np.random.default_rng(0).random(N_LOCI) if how == "drawn" else None
    whole = likelihood.weigh(mixture, drawn, how != "not counted")
    monkeypatch.setattr("sifa_cli.model.likelihood.FEWEST_IN_PIECE", 2)
    found = []
    for threads in (1, 2):
        with Workers(threads) as workers:
            in_pieces = replace(likelihood, workers=workers)
            assert len(in_pieces._pieces) == 6
            found.append(in_pieces.weigh(mixture, drawn, how != "not counted"))
    for wanted, alone, together in zip(whole, *found, strict=True):
        assert np.array_equal(alone, together)
        assert alone == pytest.approx(wanted, rel=1e-9)
