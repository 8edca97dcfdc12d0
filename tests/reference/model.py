"""The likelihood, from each clone's mutant and total copies (equations 2.1 to 2.3)."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.reference.depth import Depth
from tests.reference.priors import Prior
from tests.reference.trees import inherits


class Mutations(NamedTuple):
    """The states of a segment's loci."""

    clone: np.ndarray  # (state,)
    copies: np.ndarray  # (state,) mutant copies in the clone that has most
    vaf: np.ndarray  # (point, locus, sample, state)
    log_prior: np.ndarray  # (point, 1, state)
    loglik: np.ndarray  # (point, locus, state)


class Summed(NamedTuple):
    """Of each point, with the SNV and CNV states summed out."""

    log_evidence: np.ndarray  # (point,) log of the sum of prior times likelihood**beta
    events: list  # for each segment, (point, event) posterior chances
    mean_loglik: np.ndarray  # (point,) over the posterior of the states


def normalised(log_weights):
    """The log of the sum over the last axis, and each one's share of it."""
    top = np.maximum(log_weights.max(axis=-1, keepdims=True), -1e300)
    weights = np.exp(log_weights - top)
    total = weights.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        return (top + np.log(total))[..., 0], weights / np.maximum(total, 1e-300)


class Reference:
    def __init__(self, observations, settings, k):
        self.observations, self.settings, self.k = observations, settings, k
        self.depth = Depth(observations, settings)
        self.normal_copies = observations.normal_copies.tolist()
        self.alt = observations.alt_reads
        self.total = observations.alt_reads + observations.ref_reads
        relative = [
            self.depth.rough_copies(s) / self.normal_copies[s] for s in observations.segment
        ]
        mean_level = np.log(np.mean(relative or [np.ones(self.alt.shape[1])], axis=0))
        self.prior = Prior(k, observations.samples, settings, mean_level)
        self.events = [self.prior.events(normal) for normal in self.normal_copies]

    def total_copies(self, tree, segment, event):
        """(clone,) a row of the paper's L."""
        copies = np.full(self.k, self.normal_copies[segment])
        if self.settings.is_doubled:
            copies[1:] *= 2
        return copies + event.change * inherits(tree, event.clone)

    def depth_loglik(self, points, tree, segment, event):
        copies = points.fractions @ self.total_copies(tree, segment, event)
        return self.depth.loglik(segment, np.exp(points.log_baseline) * copies / 2)

    def mutations(self, points, tree, segment, event):
        """Of points that all have this tree."""
        clones, genotypes, chances = [], [], []
        for clone in range(1, self.k):
            multiplicity = self.prior.multiplicity(tree[clone] == 0)
            for copies in multiplicity.weights:
                clones.append(clone)
                genotypes.append(copies * inherits(tree, clone))
                chances.append(points.chance(multiplicity, copies) / (self.k - 1))
        genotypes = np.array(genotypes)  # (state, clone) rows of the paper's Z

        loci = self.observations.segment == segment
        alt, depth = self.alt[loci, :, None], self.total[loci, :, None]
        mutant = (points.fractions @ genotypes.T)[:, None]
        copies = self.total_copies(tree, segment, event)
        vaf = np.minimum(mutant / (points.fractions @ copies)[:, None, :, None], 1)
        loglik = stats.binom.logpmf(alt, depth, vaf).sum(axis=2)
        loglik[..., (genotypes > copies).any(axis=1)] = -np.inf
        log_prior = np.log(chances).T[:, None]
        return Mutations(np.array(clones), genotypes.max(axis=1), vaf, log_prior, loglik)

    def summed(self, points, beta=1.0, events=None):
        """With `events`, each segment is held at its own."""
        n = len(points.parents)
        whole = Summed(np.zeros(n), [np.zeros((n, len(e))) for e in self.events], np.zeros(n))
        for tree in np.unique(points.parents, axis=0):
            which = (points.parents == tree).all(axis=1)
            some, tree = points.take(which), tuple(tree)
            for segment, options in enumerate(self.events):
                log_weights = np.full((which.sum(), len(options)), -np.inf)
                means = np.zeros_like(log_weights)
                for i, event in enumerate(options):
                    if events is None or events[segment] == event:
                        terms = self._event_terms(some, tree, segment, event, beta)
                        log_weights[:, i], means[:, i] = terms
                evidence, chances = normalised(log_weights)
                whole.log_evidence[which] += evidence
                whole.events[segment][which] = chances
                whole.mean_loglik[which] += (chances * means).sum(axis=1)
        return whole

    def _event_terms(self, points, tree, segment, event, beta):
        """The event's log weight, and the mean log-likelihood given the event."""
        depth = self.depth_loglik(points, tree, segment, event)
        states = self.mutations(points, tree, segment, event)
        tempered = beta * states.loglik if beta > 0 else np.zeros_like(states.loglik)
        evidence, chances = normalised(states.log_prior + tempered)
        prior = np.log(self.prior.event_chance(points, self.normal_copies[segment], event))
        mean = (chances * np.where(chances > 0, np.maximum(states.loglik, -1e30), 0)).sum((1, 2))
        return prior + beta * depth + evidence.sum(axis=1), depth + mean

    def log_posterior(self, points):
        return self.prior.log_density(points) + self.summed(points).log_evidence
