"""The finished fit at one K. Both models give one, and K<k>/samples.npz stores it whole.

It needs no model to be read, so a stored run outlives changes to the model. Clones are numbered
from 0 here: clone 0 is normal cells, and in the reported tree a parent precedes its children.
Loci are all that were imported, fitted or not, in the order of counts.tsv.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from sifa_cli.model.arrays import Array

# What a locus may be, if it is not a mutation of one of the clones. Format 2 has the first four.
NOT_CLONES = ("outlier", "neutral_tail", "artefact", "germline", "foreign", "blood", "recurrent")
# What may be said of a segment.
SEGMENT_STATES = ("not_fitted", "neutral", "gain", "loss", "loh", "complex")


class Draws(NamedTuple):
    """Posterior draws, with each clone keeping its number from draw to draw."""

    parents: Array  # (chain, draw, clone) -1 for normal cells
    fractions: Array  # (chain, draw, sample, clone)
    log_likelihood: Array  # (chain, draw)


class Loci(NamedTuple):
    clone_chances: Array  # (locus, clone) given that it belongs to a clone; each row sums to 1
    not_clone: Array  # (locus, kind of NOT_CLONES) probability
    mutant_copies: Array  # (locus,) expected multiplicity, in the cells that have most
    vaf: Array  # (locus, sample) fitted
    copy_number: Array  # (locus, sample) total copies, averaged over all cells
    major: Array  # (locus, sample) mean copies in tumour cells; NaN if not known
    minor: Array  # (locus, sample) likewise
    before_doubling: Array  # (locus,) probability; NaN unless truncal in a doubled genome


class Segments(NamedTuple):
    """One entry for each row of segments.tsv."""

    state: Array  # (segment,) one of SEGMENT_STATES, as text
    probability: Array  # (segment,) of that state
    copy_number: Array  # (segment, sample) total copies, averaged over all cells


class Events(NamedTuple):
    """The copy-number changes that have a place on the tree. A segment may have several."""

    segment: Array  # (event,) row of segments.tsv, from 0
    clone: Array  # (event,)
    change: Array  # (event,) in total copies; 0 for copy-neutral LOH
    probability: Array  # (event,) of this change in this clone


class Detection(NamedTuple):
    """NaN for normal cells, and under the paper's model, in which no clone is ever absent."""

    probability: Array  # (sample, clone) that the clone or a descendant is in the sample
    limit: Array  # (sample, clone) the least cellularity that would be detected 95% of the time


class Averaged(NamedTuple):
    """Summaries over every number of clones. Intervals are 95%, with their low end first."""

    clone_support: Array  # (clone,) probability that it is real, and distinct from the others
    clone_probability: Array  # (locus,) that it is with the other loci of its likeliest clone
    cellularity: Array  # (2, locus, sample) interval
    ccf: Array  # likewise
    own_cellularity: Array  # (locus, sample) by its own reads alone


class CloneGenomes(NamedTuple):
    """A time is the share of a branch's mutations that came before: its mean and 95% interval."""

    copies: Array  # (segment, clone, allele)
    probability: Array  # (segment, clone) of those copies
    alleles: Array  # (allele, segment, sample) major and minor copies, averaged over tumour cells
    ploidy: Array  # (clone,)
    doubling_probability: Array  # (clone,) on the branch above it
    doubling_time: Array  # (clone, 3) NaN if it did not double
    event_time: Array  # (event, 3) NaN unless it is a gain


class Diagnostics(NamedTuple):
    """One value for each quantity that the convergence check follows."""

    quantity: Array  # its name
    rhat: Array
    ess_bulk: Array
    ess_tail: Array
    geweke_z: Array  # of the chain where it is furthest from zero


@dataclass(frozen=True)
class Evidence:
    """In nats; lower is better. Comparable between the K of one model and one set of loci."""

    free_energy: float  # minus the log marginal likelihood, or the log posterior of K
    free_energy_se: float
    entropy: float  # of the loci's clones: large when two clones are hard to tell apart
    score: float  # by which K is chosen
    free_energy_paper: float | None = None


@dataclass(frozen=True)
class Fit:
    parents: Array  # (clone,) the reported tree
    edges: Array  # (clone, clone) probability that the second is the parent of the first
    draws: Draws
    # (draw, sample, clone) fractions given the reported tree: the source of estimates and intervals
    fractions: Array
    loci: Loci
    segments: Segments
    events: Events
    detection: Detection
    diagnostics: Diagnostics
    evidence: Evidence
    chains_converged: bool
    searches_agreed: bool
    # Whatever else the model found, as JSON, under the keys of results/summary.json. A value for
    # each sample is a dictionary by sample name.
    findings: dict[str, Any] = field(default_factory=dict)
    # Checks of the fit against the data, as JSON, from which results/cautions.py words warnings.
    checks: dict[str, Any] = field(default_factory=dict)
    # The paper's model has neither of these, and nor has a run of format 1 or 2.
    averaged: Averaged | None = None
    genomes: CloneGenomes | None = None

    @property
    def k(self) -> int:
        return len(self.parents)

    @property
    def converged(self) -> bool:
        return self.chains_converged and self.searches_agreed


class Engine(Protocol):
    """Fits one model to one patient. A K gives the same fit whichever others are asked for."""

    def likely_ks(self, max_k: int) -> list[int]:
        """The K that are worth comparing, or none if only a scan upward from 2 can tell."""

    def fit(self, k: int, watch: Callable[[float], None]) -> Fit:
        """`watch` is called often, with the share of the work done, which never falls."""
