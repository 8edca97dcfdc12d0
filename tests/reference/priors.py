"""The parameters, and every prior: as a density and as a way to draw from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from sifa_cli.paper.model import priors as constants
from sifa_cli.paper.model import states as state_constants
from tests.reference.trees import inherits, tree_prior

PLACES = ("elsewhere", "same clone", "above")  # an SNV's clone, seen from its segment's CNV


class Event(NamedTuple):
    """The copy-number state of a segment."""

    kind: str  # neutral, single or complex
    clone: int = 0
    change: int = 0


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

    def __init__(self, k, samples, normal_copies, settings, mean_level):
        self.k, self.samples, self.settings, self.mean_level = k, samples, settings, mean_level
        self.doubled = settings.is_doubled
        one_founder = settings.one_founder or self.doubled
        self.trees = tree_prior(k, math.inf if one_founder else settings.founder_penalty)
        self.loh_weight = state_constants.LOH_WEIGHT

        weight = settings.clone_weight_prior
        self.clone = Choice(("clone",), dict.fromkeys(range(1, k), weight or 1), weight is not None)
        self.changed = Choice(
            ("changed",), dict(zip((False, True), settings.pi_prior, strict=True))
        )
        self.kind = Choice(("kind",), {"single": 1})
        if settings.complex_segments:
            weights = zip(("single", "complex"), state_constants.COMPLEX_PRIOR, strict=True)
            self.kind = Choice(("kind",), dict(weights))

        choices = [self.clone, *([self.changed, self.kind] if settings.copy_number else [])]
        for normal in set(normal_copies):
            for event in self.events(normal):
                choices.append(self.outlier(event))
                choices += [self.variant(normal, event, f, p) for f in (0, 1) for p in PLACES]
        self.learned = {c.name: c for c in choices if c.learned and len(c.weights) > 1}

    def changes(self, normal):
        """The weight of each change in copies. A change of 0 is copy-neutral LOH."""
        before = 2 * normal if self.doubled else normal
        fewest = 1 if self.settings.allele_specific else 0
        changes = range(-2, self.settings.max_total_copies - 2 + 1)
        weights = {change: 1 for change in changes if change and before + change >= fewest}
        if self.settings.allele_specific and normal == 2 and not self.doubled:
            weights[0] = self.loh_weight
        return weights

    def events(self, normal):
        events = [Event("neutral")]
        if self.settings.copy_number:
            events += [Event("complex")] * self.settings.complex_segments
            for change in self.changes(normal):
                events += [Event("single", clone, change) for clone in range(1, self.k)]
        return events

    def event_chance(self, points, normal, event):
        if not self.settings.copy_number:
            return np.ones(len(points.parents))
        if event.kind == "neutral":
            return points.chance(self.changed, False)
        chance = points.chance(self.changed, True) * points.chance(self.kind, event.kind)
        if event.kind == "complex":
            return chance
        changes = self.changes(normal)
        return chance * changes[event.change] / sum(changes.values()) / (self.k - 1)

    def outlier(self, event):
        if self.settings.outlier_prior is None:
            return Choice(("no outliers",), {False: 1})
        if event.kind == "complex":
            fitting, outlier = state_constants.COMPLEX_OUTLIER_PRIOR
            return Choice(("complex outlier",), {False: fitting, True: outlier})
        outlier, fitting = self.settings.outlier_prior
        return Choice(("outlier",), {False: fitting, True: outlier})

    def variant(self, normal, event, is_founder, place):
        """Over (mutant copies at the SNV's origin, mutant copies that the CNV adds)."""
        settings, change = self.settings, event.change

        def even(name, copies, shifts):
            return Choice(name, {(m, shift): 1 for m in copies for shift in shifts})

        def any_copies(name, most):
            others = {(m, 0): 1 for m in range(2, most + 1)}
            return Choice(name, {(1, 0): state_constants.ONE_COPY_PRIOR} | others)

        if event.kind == "complex" and is_founder:
            most = max(settings.max_mutant_copies, settings.max_total_copies - 1) + self.doubled
            return any_copies(("complex founder",), most)
        if event.kind != "single" or place == "elsewhere" or not settings.allele_specific:
            if self.doubled:
                return even(("plain", bool(is_founder)), [1, 2], [0])
            copies = range(1, settings.max_mutant_copies + 1)
            return Choice(("plain",), {(m, 0): settings.zeta**m for m in copies}, learned=False)

        shifts = range(min(change, 0), max(change, 0) + 1)
        if self.doubled:
            name = (place, normal, change, bool(is_founder))
            if place == "same clone":
                return any_copies(name, min(2 * normal + change, 4))
            return Choice(name, {(m, e): 1 for m in (1, 2) for e in shifts if abs(e) <= m})
        name = (place, normal, change)
        if place == "same clone":
            return even(name, [1], [0, 1] if change == 0 else [e for e in shifts if e >= 0])
        if change == 0:
            return Choice(name, {(1, e): p for e, p in state_constants.LOH_SHIFTS.items()}, False)
        return even(name, [1], [change] if normal == 1 else shifts)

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
            return (0 * purity, constants.BASELINE_SD) if settings.baseline == "inferred" else None
        copies = 2 * (1 - purity) + settings.expected_ploidy * purity
        spread = constants.BASELINE_SD if settings.ploidy is None else constants.PLOIDY_SD
        return self.mean_level[sample] - np.log(copies / 2), spread

    def absence_log_factor(self, points, tree):
        """Beside the normalised prior, and not tempered. Of points that all have this tree."""
        total = np.zeros(len(points.parents))
        for clone in range(1, self.k) if self.settings.absent_below else []:
            above = np.zeros(points.fractions.shape[:2])
            for other in set(range(1, self.k)) - {clone}:
                level = points.fractions @ inherits(tree, other) / self.settings.absent_below
                weight = points.chance(self.clone, other) * inherits(tree, other)[clone]
                above += np.maximum(1 - level**2, 0) * weight[:, None]
            own = points.chance(self.clone, clone)[:, None] + constants.SMALL_WEIGHT
            total += np.log1p(above / own).sum(axis=1)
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
            if baseline := self._baseline(sample, purity):
                total += stats.norm.logpdf(points.log_baseline[:, sample], *baseline)
        for choice in self.learned.values():
            chances = [points.chance(choice, option) for option in choice.weights]
            total += stats.dirichlet.logpdf(chances, list(choice.weights.values()))
        return total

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
