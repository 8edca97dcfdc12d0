"""The parameters, and every prior: as a density and as a way to draw from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from sifa_cli.paper.model import priors as constants
from tests.reference.trees import tree_prior


class Event(NamedTuple):
    """The copy-number state of a segment."""

    clone: int
    change: int


NEUTRAL = Event(0, 0)


class Choice(NamedTuple):
    """Chances over `weights`' keys: in proportion to the weights, or Dirichlet with them."""

    name: tuple
    weights: dict
    learned: bool = True


class Points(NamedTuple):
    parents: np.ndarray  # (point, clone)
    fractions: np.ndarray  # (point, sample, clone)
    log_baseline: np.ndarray  # (point, sample)
    rates: dict  # (choice's name, option) -> (point,), of the learned choices

    def take(self, which):
        rates = {key: values[which] for key, values in self.rates.items()}
        return Points(self.parents[which], self.fractions[which], self.log_baseline[which], rates)

    def chance(self, choice, option):
        if (choice.name, option) in self.rates:
            return self.rates[choice.name, option]
        return np.full(len(self.parents), choice.weights[option] / sum(choice.weights.values()))


class Prior:
    """`mean_level` is each sample's log mean depth per normal copy, over the anchor's."""

    def __init__(self, k, samples, settings, mean_level):
        self.k, self.samples, self.settings, self.mean_level = k, samples, settings, mean_level
        self.doubled = settings.is_doubled
        one_founder = settings.one_founder or self.doubled
        self.trees = tree_prior(k, math.inf if one_founder else 0)
        pi = dict(zip((False, True), settings.pi_prior, strict=True))
        self.changed = Choice(("changed",), pi, learned=settings.copy_number)
        choices = [self.changed, self.multiplicity(False), self.multiplicity(True)]
        self.learned = {choice.name: choice for choice in choices if choice.learned}

    def changes(self, normal):
        before = 2 * normal if self.doubled else normal
        changes = range(-2, self.settings.max_total_copies - 2 + 1)
        return [change for change in changes if change and before + change >= 0]

    def events(self, normal):
        changes = self.changes(normal) if self.settings.copy_number else []
        return [NEUTRAL, *(Event(clone, c) for c in changes for clone in range(1, self.k))]

    def event_chance(self, points, normal, event):
        if not self.settings.copy_number:
            return np.ones(len(points.parents))
        if event == NEUTRAL:
            return points.chance(self.changed, False)
        return points.chance(self.changed, True) / len(self.changes(normal)) / (self.k - 1)

    def multiplicity(self, is_founder):
        if self.doubled:
            return Choice(("multiplicity", bool(is_founder)), {1: 1, 2: 1})
        copies = range(1, self.settings.max_mutant_copies + 1)
        return Choice(("multiplicity",), {m: self.settings.zeta**m for m in copies}, learned=False)

    def _purity(self, name):
        """The stated purity's density, and the Dirichlet's own density of purity."""
        stated = min(self.settings.purity[name], 1 - 4 * constants.PURITY_SD)
        gamma = self.settings.fraction_prior
        return stats.norm(stated, constants.PURITY_SD), stats.beta((self.k - 1) * gamma, gamma)

    def _baseline(self, sample, purity):
        """Mean and standard deviation of the log baseline, or None if that is fixed."""
        settings = self.settings
        if self.samples[sample] in settings.depths or not settings.copy_number:
            return None
        if settings.ploidy is None and not self.doubled:
            return None
        copies = 2 * (1 - purity) + settings.expected_ploidy * purity
        spread = constants.DOUBLED_SD if settings.ploidy is None else constants.PLOIDY_SD
        return self.mean_level[sample] - np.log(copies / 2), spread

    def baseline_log_density(self, points):
        total = np.zeros(len(points.parents))
        for sample in range(len(self.samples)):
            if baseline := self._baseline(sample, 1 - points.fractions[:, sample, 0]):
                total += stats.norm.logpdf(points.log_baseline[:, sample], *baseline)
        return total

    def log_density(self, points):
        with np.errstate(divide="ignore"):
            total = np.log([self.trees[tuple(tree)] for tree in points.parents])
        for sample, name in enumerate(self.samples):
            fractions = points.fractions[:, sample]
            purity = 1 - fractions[:, 0]
            total += stats.dirichlet.logpdf(fractions.T, [self.settings.fraction_prior] * self.k)
            if name in self.settings.purity:
                stated, margin = self._purity(name)
                total += stated.logpdf(purity) - margin.logpdf(stated.mean())
        for choice in self.learned.values():
            chances = [points.chance(choice, option) for option in choice.weights]
            total += stats.dirichlet.logpdf(chances, list(choice.weights.values()))
        return total + self.baseline_log_density(points)

    def draw(self, n, rng):
        """Points, and the log of their prior over the density that they were drawn from."""
        parents = rng.choice(list(self.trees), n, p=list(self.trees.values()))
        fractions = rng.dirichlet([self.settings.fraction_prior] * self.k, (n, len(self.samples)))
        log_baseline, log_weight = np.zeros((n, len(self.samples))), np.zeros(n)
        for sample, name in enumerate(self.samples):
            if name in self.settings.purity:
                stated, margin = self._purity(name)
                purity = np.minimum(stated.rvs(n, rng), 1 - 1e-9)
                tumour = fractions[:, sample, 1:]
                tumour *= (purity / tumour.sum(axis=1))[:, None]
                fractions[:, sample, 0] = 1 - purity
                log_weight += margin.logpdf(purity) - margin.logpdf(stated.mean())
            if baseline := self._baseline(sample, 1 - fractions[:, sample, 0]):
                log_baseline[:, sample] = rng.normal(*baseline)
        rates = {}
        for name, choice in self.learned.items():
            chances = rng.dirichlet(list(choice.weights.values()), n)
            rates |= {(name, option): chances[:, i] for i, option in enumerate(choice.weights)}
        return Points(parents, fractions, log_baseline, rates), log_weight
