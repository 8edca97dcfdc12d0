"""Tiny patients, in the package's own types."""

from typing import NamedTuple

import numpy as np

from sifa_cli.inference.tree.phylogeny import Phylogeny, TreeModel
from sifa_cli.model import grid
from sifa_cli.model.genotypes import Copies, genotypes
from sifa_cli.model.likelihood import Likelihood, Mixture
from sifa_cli.model.priors import FRACTION_MEANS
from sifa_cli.model.reads import Noise, censored_reads
from tests.reference.default import loci

ERROR_RATE = 0.002
DIPLOID = [(1, 1)]
DOUBLED = [(2, 2), (2, 0), (3, 1)]
# Zero, each exponential from the faintest up, and uniform.
KINDS = np.array([3, *np.linspace(0.2, 2, len(FRACTION_MEANS)), 1.5])
KINDS /= KINDS.sum()


def likelihood_of(alt, ref, alleles=DIPLOID, purity=0.8, top=1.0, uncalled=None, others=None):
    """The loci take the (major, minor) `alleles` in turn; each is a number or one per sample."""
    alt, ref = np.array(alt), np.array(ref)
    n_loci, n_samples = alt.shape
    major, minor = (
        np.array([pair[side] * np.ones(n_samples) for pair in alleles]) for side in (0, 1)
    )
    total = 2 * (1 - purity) + purity * (major + minor)
    group, is_called = np.arange(n_loci) % len(alleles), np.ones(len(alleles), bool)
    return Likelihood(
        censored_reads(alt, ref, np.zeros(alt.shape, bool) if uncalled is None else uncalled),
        Noise(np.full(n_samples, ERROR_RATE)),
        genotypes(Copies(group, total, major, minor, is_called)),
        top * np.ones(n_samples),
        np.array(np.zeros((n_loci, 0)) if others is None else others, np.float32),
    )


def even_mixture(cellularity, early_share=0.5, other_weights=()):
    k, others = cellularity.shape[1], np.array(other_weights, float)
    return Mixture(cellularity, np.full(k, (1 - others.sum()) / k), np.full(k, early_share), others)


class Clones(NamedTuple):
    """Tumour clone i has the locus i - 1 alone, with the multiplicity `rows[i - 1]`."""

    likelihood: Likelihood
    rows: list
    founder_penalty: float = 0.7
    purity: tuple | None = None  # the mean and sd of a normal prior

    def log_purity_prior(self, purity):
        mean, sd = self.purity or (0, np.inf)
        return -(((purity - mean) / sd) ** 2) / 2

    def phylogeny(self, tree, size=48, kinds=KINDS):
        likelihood = self.likelihood
        levels = likelihood.genotypes.slopes.shape
        counts = np.zeros((len(self.rows), *levels, likelihood.reads.n_terms))
        for locus, row in enumerate(self.rows):
            for sample, level in enumerate(likelihood.genotypes.level[row]):
                counts[locus, sample, level] = loci.cell_terms(likelihood, locus, sample)
        log_prior = self.log_purity_prior(likelihood.top[:, None] * grid.points(size))
        model = TreeModel(likelihood, log_prior, self.founder_penalty)
        return Phylogeny(model, counts, np.array(tree), kinds)

    def log_likelihood(self, sample, clone, share):
        """At a cellularity that is this share of the sample's top."""
        cellularity, genotypes = share * self.likelihood.top[sample], self.likelihood.genotypes
        if clone == 0:
            return self.log_purity_prior(cellularity)
        slope = genotypes.slopes[sample, genotypes.level[self.rows[clone - 1], sample]]
        return loci.cell_log_likelihood(self.likelihood, clone - 1, sample, slope * cellularity)

    def curves(self):
        """For each sample, the log-likelihood of (draw, clone) shares."""
        return [
            lambda shares, sample=sample: sum(
                self.log_likelihood(sample, clone, share) for clone, share in enumerate(shares.T)
            )
            for sample in range(len(self.likelihood.top))
        ]


def clones_at(cellularity, depth, alleles=DIPLOID, top=1.0, **options):
    """With the reads expected at (tumour clone, sample) cellularities.

    The first clone's mutation has the major allele's copies, and the others' have one.
    """
    blank = np.ones(np.shape(cellularity))
    found = likelihood_of(0 * blank, blank, alleles).genotypes
    rows = [loci.rows_of(found, locus)[0] for locus in range(len(blank))]
    rows[0] = max(loci.rows_of(found, 0), key=lambda row: found.copies[row])
    vaf = np.take_along_axis(found.slopes.T, found.level[rows], axis=0) * cellularity
    alt = np.round(depth * (vaf * (1 - 2 * ERROR_RATE) + ERROR_RATE))
    return Clones(likelihood_of(alt, depth - alt, alleles, top=top), rows, **options)


def without_reads(k, n_samples=1, **options):
    patient = clones_at(np.zeros((k - 1, n_samples)), 1, **options)
    patient.likelihood.reads.ref[:] = 0
    return patient
