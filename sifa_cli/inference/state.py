"""The state of one chain, and its forms for the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.kernels import loci as kernel
from sifa_cli.kernels import random
from sifa_cli.kernels.histories import weigh_genomes
from sifa_cli.kernels.lineages import Lineages, new_segment
from sifa_cli.kernels.profiles import ALT, EXPOSURE, MISSED, REF, SCORE
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.genomes import CopyClone, Genomes, Measured, is_truncal
from sifa_cli.model.reads import Noise

FACTORS = np.array([1, *priors.MISCALLED_FACTORS, 0])
MOST_UNSEEN = 0.1  # mutations that were never called, for each that was
RARE = 0.3  # expected loci, below which a factor on the VAFs is not weighed
LEAST_REFERENCE_SHARE = 0.2  # so that no cell dominates a proposal


@dataclass
class State:
    """`drawn` and `bias` are set by the move `assign`, with which a sweep must therefore start."""

    data: Data
    parameters: Parameters
    rng: np.random.Generator
    held: Array  # (locus,) the clone that it stays in during this sweep, as in `kernel.Loci`
    n_sweeps: int = 0
    has_branch_changes: bool = False  # during the search, all are truncal or departures
    movable: Array | None = None  # the clones whose parent is free, if the user fixed others'
    copy_clones: tuple[CopyClone, ...] = ()  # the last clones, which have no SNVs
    is_adapting: bool = True  # as it may be during the burn-in
    may_be_outlier: Array = field(init=False)  # (locus,) although it is held
    drawn: kernel.Drawn = field(init=False)
    bias: Array = field(init=False)  # (locus,) the log of the factor on its VAFs
    log_constant: float = field(init=False)  # that `drawn` omits
    doubt: Array = field(init=False)  # (clone,) a running mean of that in its place on the tree
    cached_features: dict[tuple[float, float], tuple[Array, Array, float]] = field(
        default_factory=dict
    )
    cached_work: dict[int, kernel.Work] = field(default_factory=dict)  # by K

    def __post_init__(self) -> None:
        self.stream = random.new_stream(self.rng)
        self.doubt, self.may_be_outlier = np.ones(self.parameters.k), np.zeros(len(self.held), bool)

    @classmethod
    def of(cls, data: Data, parameters: Parameters, rng: np.random.Generator) -> "State":
        return cls(data, parameters.snapshot(), rng, np.zeros(len(data.loci), np.int64))

    def on(self, data: Data, rng: np.random.Generator) -> "State":
        """A copy for data that include these loci."""
        state, place = State.of(data, self.parameters, rng), np.zeros(data.loci.max() + 1, int)
        place[data.loci] = np.arange(len(data.loci))
        state.held[place[self.data.loci]], state.doubt = self.held, self.doubt.copy()
        state.has_branch_changes, state.movable = self.has_branch_changes, self.movable
        return state

    @property
    def sizes(self) -> Array:
        """(clone,) loci, with those of the background in the place of clone 0."""
        return np.bincount(np.maximum(self.drawn.label, 0), minlength=self.parameters.k)

    @property
    def slope(self) -> Array:
        """float32 (locus, sample) VAF per unit of cellularity."""
        if not self.parameters.noise.bias_sd:
            return self.drawn.slope
        return self.drawn.slope * np.exp(self.bias, dtype=np.float32)[:, None]

    @property
    def log_likelihood(self) -> float:
        """Of the reads when the loci were last assigned, against the saturated binomial."""
        return float(self.drawn.log_likelihood.sum()) + self.log_constant

    @property
    def height(self) -> float:
        """The log-likelihood less a BIC-like charge for each fraction. It compares modes."""
        now, depth = self.parameters, self.data.reads.mean_coverage
        reads = self.sizes[:, None] * now.cellularity / 2 * depth
        reads = reads * now.noise.read_weight(now.cellularity / 2 * depth, depth)
        return self.log_likelihood - float((1 + np.log1p(reads[now.fractions > 0]) / 2).sum())

    @property
    def is_untruncated(self) -> Array:
        """(locus,) whether it is in a clone that the calling limit hardly cuts."""
        label = self.drawn.label.clip(0)
        unseen = np.bincount(label, self.drawn.unseen, self.parameters.k)
        return (label > 0) & (unseen <= MOST_UNSEEN * self.sizes)[label]

    def features(self) -> tuple[Array, Array, float]:
        """The `features` and `background` of `kernel.Loci`, and the log-likelihood they omit."""
        noise = self.parameters.noise
        key = noise.locus_sd, noise.correlation
        if key not in self.cached_features:
            self.cached_features = dict(list(self.cached_features.items())[-3:])
            self.cached_features[key] = _features(self.data, noise)
        return self.cached_features[key]

    def log_missed(self) -> Array:
        calling = self.data.calling
        return calling.log_missed[: None if calling.overall or any(calling.by_sample) else 0]

    def lineages(self) -> Lineages:
        now, order = self.parameters, [0]
        children: list[list[int]] = [[] for _ in range(now.k)]
        for clone, parent in enumerate(now.parents.tolist()[1:], 1):
            children[parent].append(clone)
        for clone in order:
            order += children[clone]
        ccf = now.cellularity / np.maximum(now.cellularity[0], 1e-12)
        times = now.genomes.doubled, is_truncal(now.cellularity), now.doubling_times()
        return Lineages(now.parents, np.array(order[1:]), now.cellularity, ccf, *times)

    def weigh(
        self, genomes: Genomes, segments: Array | None = None, responsibilities: bool = False
    ) -> kernel.Drawn:
        """The E-step, with a draw for each locus. Those of other `segments` are left at zero."""
        data, now, lineages = self.data, self.parameters, self.lineages()
        features, background, _ = self.features()
        n_loci, n_samples = data.reads.alt.shape
        loci = kernel.Loci(
            features,
            data.segment_starts,
            data.evidence.normal_copies,
            data.evidence.var_read_prob,
            self.log_missed(),
            data.calling.overall is not None,
            background,
            self.held,
            self.may_be_outlier,
        )
        mixture = kernel.Mixture(
            now.weights,
            now.background_weights,
            FACTORS,
            now.miscalled_weights * (now.miscalled_weights > RARE / n_loci),
            now.noise.error_rate,
            float(now.noise.bias_sd),
            genomes.change_time,
        )
        if now.k not in self.cached_work:
            self.cached_work = dict(list(self.cached_work.items())[-3:])
            self.cached_work[now.k] = kernel.new_work(lineages, len(FACTORS), background.shape[1])
        drawn = kernel.new_drawn(
            n_loci, n_samples, (now.k + len(now.background_weights)) * responsibilities
        )
        kernel.weigh_loci(
            loci,
            lineages,
            mixture,
            now.measured(data.evidence),
            (genomes.changes, genomes.departure),
            data.segments_with_loci if segments is None else segments,
            self.cached_work[now.k],
            drawn,
            self.stream,
        )
        return drawn

    def weigh_genomes(self, genomes: Genomes, measured: Measured) -> tuple[float, Array]:
        """The log evidence of the measurements, and the (segment, clone + 1, allele) copies.

        The last of those, and so the parent of clone 0, is normal cells.
        """
        lineages = self.lineages()._replace(doubled=genomes.doubled)
        copies = np.empty((len(genomes.changes), self.parameters.k + 1, 2), np.int64)
        given = self.data.evidence.normal_copies, genomes.changes, genomes.departure_rate
        return weigh_genomes(lineages, measured, *given, new_segment(lineages), copies), copies

    def renumber(self, old: Array, parents: Array) -> None:
        """Keeps the clones `old`, in that order. `parents` is their tree in the old numbers.

        A number beyond the present clones stands for a new one, whose branch has no changes.
        """
        now, genomes = self.parameters, self.parameters.genomes
        new = np.zeros(max(len(parents), now.k), np.int64)
        new[old] = np.arange(len(old))
        now.parents = np.append(-1, new[parents[old[1:]]])
        self.drawn.label[:] = np.where(
            self.drawn.label > 0, new[self.drawn.label.clip(0)], self.drawn.label
        )
        self.held = np.where(self.held > 0, new[self.held], self.held)
        source = np.where(old < len(now.weights), old, 0)
        now.cellularity, now.weights = now.cellularity[source], now.weights[source]
        self.doubt = np.append(1, self.doubt[1:])[source]
        is_kept = old < len(genomes.doubled)
        changes = np.ascontiguousarray(genomes.changes[:, source] * is_kept[:, None])
        doubled = genomes.doubled[source] & is_kept
        times = genomes.doubling_time[source]
        now.genomes = replace(genomes, changes=changes, doubled=doubled, doubling_time=times)

    def remove(self, clones: Sequence[int]) -> None:
        """Their children take their places."""
        parents = self.parameters.parents.copy()
        for clone in clones:
            parents[parents == clone] = parents[clone]
            parents[clone] = -1
        self.renumber(np.setdiff1d(np.arange(len(parents)), clones), parents)


def _features(data: Data, noise: Noise) -> tuple[Array, Array, float]:
    reads, weights = data.reads, data.reads.weights(noise)
    features = np.empty((*weights.shape, 5), np.float32)
    features[..., ALT], features[..., REF] = weights * reads.alt, weights * reads.ref
    features[..., MISSED] = reads.uncalled
    inflated = weights / np.maximum(1 - reads.vaf, LEAST_REFERENCE_SHARE)
    features[..., SCORE], features[..., EXPOSURE] = inflated * reads.alt, inflated * reads.depth
    logs = data.background.log_likelihood
    background = np.zeros((len(logs), lanes.padded(logs.shape[1], lanes.LOCI_AT_ONCE)), np.float32)
    constant = reads.log_constant(weights).sum(axis=1, keepdims=True)
    background[:, : logs.shape[1]] = logs - constant
    return features, background, float(constant.sum())
