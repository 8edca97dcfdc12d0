"""The likelihood of a locus that is a mutation of no clone.

Each component is a distribution of VAFs, summed over one grid. Those of faint loci crowd against
the calling limit, so they are conditioned on the locus having been called.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from sifa_cli.model import priors
from sifa_cli.model.annotations import Annotations
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import Calling
from sifa_cli.model.reads import Noise, Reads

VAFS = 0.99 * 1.15 ** np.arange(-85.0, 1)
GRID = VAFS[:, None]
GRID_NOISE = Noise(np.zeros(0), 0.1)  # so that no likelihood falls between two VAFS
CELLS_AT_A_TIME = 20_000
NEVER = -1e4  # the log odds of what a component cannot give


class Component(NamedTuple):
    kind: str  # one of NOT_CLONES
    log_likelihood: Array  # (locus,) times the odds of its annotations
    is_possible: bool = True
    cause: dict[str, Any] | None = None  # what summary.json says of it, if it has loci


class Background(NamedTuple):
    kinds: tuple[str, ...]  # of each component
    log_likelihood: Array  # float32 (locus, component)
    is_possible: Array  # (component,)
    causes: tuple[dict[str, Any] | None, ...]
    prior_counts: Array  # (component,) of the Dirichlet prior; outliers, the first, have their own
    fixed_counts: Array  # (component,) the loci expected of one whose weight is not learned, or 0

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Background":
        kinds, logs, is_possible, causes = zip(*components, strict=True)
        return cls(
            kinds,
            np.column_stack(logs).astype(np.float32),
            np.array(is_possible),
            causes,
            np.where(np.array(kinds) == "blood", priors.BLOOD_WEIGHT, priors.BACKGROUND_WEIGHTS[1]),
            priors.RECURRENT * np.array(is_possible) * (np.array(kinds) == "recurrent"),
        )


class _Cells:
    """The likelihood of some loci's reads at each of VAFS, up to a factor for each cell."""

    def __init__(self, reads: Reads, calling: Calling, error_rate: Array) -> None:
        seen = np.maximum(GRID, error_rate)  # (vaf, sample)
        log_missed = calling.log_missed_at(seen)
        logs = reads.log_likelihood(GRID_NOISE, seen[:, None])
        logs += reads.uncalled * log_missed[:, None]
        scale = logs.max(axis=0)
        self.log_scale = scale.sum(axis=1, keepdims=True)
        self.likelihood = np.exp(np.maximum(logs - scale, -80))
        self.missed = np.exp(log_missed) * (calling.overall is not None)

    def mixed(self, prior: Array) -> tuple[Array, Array]:
        """Under a (vaf, sample) prior: the (locus, sample) likelihood, and the chance of a miss."""
        prior = np.broadcast_to(prior / prior.sum(axis=0), self.missed.shape)
        likelihood = np.einsum("vls,vs->ls", self.likelihood, prior)
        return likelihood, (self.missed * prior).sum(axis=0)

    def or_absent(self, chance: float, prior: Array) -> Array:
        """(locus,) each sample has it with that chance, and one of them called it."""
        present, missed = self.mixed(prior)
        likelihood = chance * present + (1 - chance) * self.likelihood[0]
        missed = chance * missed + (1 - chance) * self.missed[0]
        return np.log(likelihood).sum(axis=1) - np.log1p(-missed.prod())

    def private(self, prior: Array) -> Array:
        """(locus, sample) only that sample has it."""
        present, missed = self.mixed(prior)
        absent = np.log(self.likelihood[0])
        others_miss = self.missed[0].prod() / self.missed[0].clip(1e-30)
        of_others = absent.sum(axis=1, keepdims=True) - absent
        return of_others + np.log(present) - np.log1p(-missed * others_miss)


def _columns(
    of: Callable[[_Cells], Iterator[Array]], reads: Reads, calling: Calling, error_rate: Array
) -> Array:
    """(column, locus) log-likelihoods, computed for some loci at a time."""
    step, parts = CELLS_AT_A_TIME // reads.alt.shape[1], []
    for start in range(0, len(reads.alt), step):
        cells = _Cells(reads.subset(slice(start, start + step)), calling, error_rate)
        parts.append(np.column_stack(list(of(cells))) + cells.log_scale)
    return np.vstack(parts).T


def _around(level: Array | float, sd: Array | float) -> Array:
    """(vaf, ...) a log-normal distribution."""
    density = np.exp(-((np.log(GRID / level) / sd) ** 2) / 2) + 1e-30
    return density / density.sum(axis=0)


def by_vaf(reads: Reads, calling: Calling, error_rate: Array, clonal_vaf: Array) -> list[Component]:
    """Outliers, a neutral tail in each sample, a tail that samples share, and artefacts.

    Args:
        reads: Of the loci.
        calling: The patient's limits.
        error_rate: (sample,) the VAF that a sample shows if it lacks the locus.
        clonal_vaf: (sample,) of a truncal mutation on one copy.
    """
    n_samples = len(clonal_vaf)

    def of(cells: _Cells) -> Iterator[Array]:
        # An outlier's mean VAF is about the clonal one, so that plasma has outliers too.
        yield cells.or_absent(1 - priors.OUTLIER_ABSENT, GRID * np.exp(-GRID / clonal_vaf))
        # Under neutral growth the mutations above a frequency f number 1 / f (Williams et al. 2016)
        top = np.maximum(priors.TAIL_TOP * clonal_vaf, VAFS[0])
        in_tail = (top >= GRID) & (top / priors.TAIL_RANGE <= GRID)
        yield cells.private(in_tail / GRID)
        if n_samples > 1:
            yield cells.or_absent(priors.TAIL_SHARED, in_tail * 1.0)
        if n_samples > 2:  # a clone may well have one VAF in two samples
            levels, sds = np.reshape(np.meshgrid(VAFS, priors.ARTEFACT_SD), (2, -1))
            band = np.digitize(levels, priors.ARTEFACT_LEVELS)
            for inside in band == np.arange(1, len(priors.ARTEFACT_LEVELS))[:, None]:
                around = _around(levels[inside], sds[inside])
                by_level = np.log(np.tensordot(around, cells.likelihood, (0, 0)))
                called = 1 - (around.T @ cells.missed).prod(axis=1)
                yield logsumexp(by_level.sum(axis=2), axis=0) - np.log(called.sum())

    columns = _columns(of, reads, calling, error_rate)
    kinds = ["outlier", *["neutral_tail"] * (n_samples + (n_samples > 1))]
    return list(map(Component, kinds + ["artefact"] * (len(columns) - len(kinds)), columns))


def damage(
    reads: Reads,
    annotations: Annotations,
    calling: Calling,
    error_rate: Array,
    names: Sequence[str],
) -> Iterator[Component]:
    """Each kind of damage in each sample, at the level that most of its loci suggest.

    A clone that is private to a sample may be rich in one substitution. So the odds of the type
    are against its share of the loci that damage could explain, not against its share of all.
    """

    def of(cells: _Cells) -> Iterator[Array]:
        yield cells.or_absent(1 - priors.OUTLIER_ABSENT, np.ones_like(GRID))
        for level in priors.DAMAGE_LEVELS:
            yield cells.private(_around(level, priors.DAMAGE_SD))

    anything, *columns = _columns(of, reads, calling, error_rate)
    for sample, name in enumerate(names):
        logs = np.array(columns[sample :: len(names)])
        is_like = logs.max(axis=0) > anything
        for kind in priors.DAMAGE_TYPES:
            is_kind = annotations.substitution == kind
            share = ((is_like & is_kind).sum() + 1) / (is_like.sum() + 6)
            share = min(share, priors.RICHEST_CLONE)
            best = logs[np.logaddexp(logs, anything)[:, is_kind].sum(axis=1).argmax()]
            odds = np.where(is_kind, annotations.log_odds_of_one_strand(sample), NEVER)
            cause = {"cause": "damage", "sample": name, "substitution": kind}
            yield Component("artefact", best + odds - np.log(share), True, cause)


def blood(
    reads: Reads, annotations: Annotations, calling: Calling, error_rate: Array, purity: Array
) -> Component:
    """Clonal haematopoiesis: each locus has its own VAF in blood cells.

    Plasma shows that VAF times its share that is not tumour, and so does a normal from blood. It
    takes two such samples to tell it from a faint clone.
    """
    most_purity, least_depth, chance = priors.PLASMA
    is_plasma = (purity <= most_purity) & (np.median(reads.coverage, axis=0) >= least_depth)
    has_normal = annotations.normal_alt >= 0
    if not is_plasma.any() or is_plasma.sum() + has_normal.any() < 2:
        return Component("blood", np.full(len(reads.alt), NEVER), False)
    levels = VAFS[np.digitize(VAFS, priors.BLOOD_VAFS) == 1][::2]
    missed = []

    def of(cells: _Cells) -> Iterator[Array]:
        for level in levels:
            in_tissue = 1.0 * (level * priors.BLOOD_IN_TISSUE >= GRID)
            in_plasma = _around(level * (1 - purity).clip(0.01), priors.BLOOD_SD)
            share = chance * is_plasma
            likelihood, miss = cells.mixed(
                share * in_plasma + (1 - share) * in_tissue / in_tissue.sum()
            )
            missed.append(miss.prod())
            yield np.log(likelihood).sum(axis=1)

    logs = _columns(of, reads, calling, error_rate)
    alt = np.nan_to_num(annotations.normal_alt)
    ref = (annotations.normal_depth - alt).clip(0) * has_normal
    normal = Reads(alt[:, None], ref[:, None], alt[:, None] < 0, ref[:, None])
    at = np.append(error_rate.mean(), levels)[:, None, None]
    clean, *at_level = normal.log_likelihood(GRID_NOISE, at)[..., 0]
    stray = np.log(priors.SOMATIC_IN_NORMAL / len(levels)) + logsumexp(at_level, axis=0)
    somatic = np.logaddexp(clean + np.log1p(-priors.SOMATIC_IN_NORMAL), stray)
    logs += np.logaddexp(np.log(chance) + at_level - somatic, np.log1p(-chance))
    called = len(levels) - sum(missed[: len(levels)])
    return Component("blood", logsumexp(logs, axis=0) - np.log(called), True, {"cause": "blood"})


def cluster(reads: Reads, calling: Calling, seen: Array) -> Array:
    """(locus,) in a cluster that shares a fault. `seen` is (multiplicity, locus, sample)."""
    logs = reads.log_likelihood(GRID_NOISE, seen) + reads.uncalled * calling.log_missed_at(seen)
    return logsumexp(logs.sum(axis=2), axis=0) - np.log(len(seen))


def germline(reads: Reads, purity: Array, alleles: Array, normal_copies: Array) -> Array:
    """(locus,) on one copy of normal cells and one of the tumour's alleles, or on all copies.

    `alleles` is (allele, locus, sample) copies in tumour cells.
    """
    total = np.maximum(normal_copies[:, None] * (1 - purity) + purity * alleles.sum(axis=0), 0.05)
    vafs = np.array([*((1 - purity + purity * alleles) / total), np.ones_like(total)])
    logs = reads.log_likelihood(GRID_NOISE, vafs.clip(0.005, 0.995))
    logs = logs + np.log(priors.MISSED_CALL) * reads.uncalled
    shares = np.array([(1 - priors.HOMOZYGOUS) / 2, (1 - priors.HOMOZYGOUS) / 2, priors.HOMOZYGOUS])
    return logsumexp(logs.sum(axis=2).T + np.log(shares), axis=1)
