"""The likelihood of format 1's models, in plain numpy: enough to assign loci, given a draw."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, expit, gammaln, logsumexp, softmax

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities, subtrees
from sifa_cli.paper.observations import Layout
from sifa_cli.paper.posterior.summary import Assignment, Point, mean_copies
from sifa_cli.paper.search.background import background_loglik
from sifa_cli.workdir.format_1.depth import SegmentDepths
from sifa_cli.workdir.format_1.states import ABOVE, ELSEWHERE, NEVER, SAME_CLONE, StateTable

TINY = 1e-30
REACH = 15.0  # nats: a CNV state that fits a segment's depth this much worse is not weighed
VAFS = np.linspace(0, 0.5, 129)  # at which the chance of passing QC is tabulated
DEPTH_RANKS = (np.arange(64) + 0.5) / 64  # over which it is averaged
LEAST_CHANCE_KEPT = 0.05


class _Weighed(NamedTuple):
    """The SNV states of some loci under one CNV state."""

    clone: Array  # (state,)
    multiplicity: Array  # (state,) in the cells that have most
    expected: Array  # (state, sample) VAF; in a complex segment, per unit of depth per copy
    log_weight: Array  # (locus, state) prior times likelihood
    log_outlier: Array  # (locus,) likewise


class Likelihood:
    def __init__(
        self,
        layout: Layout,
        model: SimpleNamespace,
        table: StateTable,
        depths: SegmentDepths,
        clear_reads: Array | None,
    ) -> None:
        """`clear_reads` is None unless the fit allowed for QC; see runs.py."""
        self._table, self._depths, self._error = table, depths, model.error_rate
        self._loci = loci = layout.everything
        self._depth, alt, ref = loci.depth, loci.alt_reads, loci.ref_reads
        self._per_copy = self._depth / depths.free_copies[loci.segment]
        self._outlier = background_loglik(alt, ref, self._error)
        # In a complex segment mutant reads are Poisson. This puts that on the binomial's footing.
        orderings = gammaln(self._depth + 1) - gammaln(ref + 1)
        exposure = np.where(self._depth > 0, self._per_copy, 1)
        self._poisson_constant = (alt * np.log(exposure) - orderings).sum(axis=1)
        self._log_missed = None
        if clear_reads is not None:
            self._log_missed = _log_chances_missed(layout.fitted.depth, clear_reads)

    def assign(self, points: list[Point]) -> tuple[Assignment, Array]:
        """Means over draws, given that a locus is no outlier; and the probability that it is."""
        n_loci, n_samples = self._depth.shape
        k = len(points[0][0])
        sums, outlier = Assignment.zeros(n_loci, k, n_samples), np.zeros(n_loci)
        for point in points:
            of_locus = point[4][self._loci.segment]
            for index in np.unique(point[4]):
                loci = np.flatnonzero(of_locus == index)
                states = self._weigh(point, index, loci)
                chances = softmax(states.log_weight, axis=1)
                outlier[loci] += expit(states.log_outlier - logsumexp(states.log_weight, axis=1))
                sums.clone[loci] += chances @ (states.clone[:, None] == np.arange(k))
                sums.multiplicity[loci] += chances @ states.multiplicity
                for sample in range(n_samples):
                    depth, vaf = self._depth[loci, sample, None], states.expected[:, sample]
                    if self._table.cnvs["is_complex"][index]:
                        share = self._per_copy[loci, sample, None] / np.maximum(depth, 1)
                        vaf = np.minimum(vaf * np.where(depth > 0, share, 0.5), 1)
                    observed = self._loci.alt_reads[loci, sample, None] / np.maximum(depth, 1)
                    sums.vaf[loci, sample] += (chances * vaf).sum(axis=1)
                    sums.vaf_error[loci] += (chances * abs(vaf - observed) * (depth > 0)).sum(
                        axis=1
                    )
        return Assignment(*(total / len(points) for total in sums)), outlier / len(points)

    def likeliest_cnvs(self, segments: Array, point: Point) -> Array:
        """For each segment where the mask is true, and 0 for the others."""
        cnvs, depths, log_rates = self._table.cnvs, self._depths, point[3]
        prior = log_rates[cnvs["change_rate"]] + log_rates[cnvs["kind_rate"]] + cnvs["log_share"]
        level = np.log(mean_copies(cnvs, point) / 2) + point[2]
        keeps_a_copy = cnvs["normal_copies"] + cnvs["doubling"] + cnvs["change"] > 0
        likeliest = np.zeros(len(segments), np.int64)
        for segment in np.flatnonzero(segments).tolist():
            loci = np.flatnonzero(self._loci.segment == segment)
            loglik = np.where(
                cnvs["is_complex"], depths.complex_loglik[segment], depths.loglik(segment, level)
            )
            loglik[cnvs["normal_copies"] != self._loci.normal_copies[segment]] = -np.inf
            floor = (prior + loglik)[keeps_a_copy].max() - REACH * (1 + len(loci) / 50)
            log_weight = np.full(len(cnvs), -np.inf)
            for index in np.flatnonzero(loglik > floor).tolist():
                states = self._weigh(point, index, loci)
                each = logsumexp(np.column_stack([states.log_weight, states.log_outlier]), axis=1)
                log_weight[index] = prior[index] + loglik[index] + each.sum()
            likeliest[segment] = log_weight.argmax()
        return likeliest

    def _weigh(self, point: Point, index: int, loci: Array) -> _Weighed:
        parents, fractions, log_baseline, log_rates, _ = point
        cnv, error = self._table.cnvs[index], self._error
        clone, copies, shift, rate = self._possible_states(parents, cnv)
        cellularity = cellularities(parents, fractions).T
        mutant = copies[:, None] * cellularity[clone] + shift[:, None] * cellularity[cnv["clone"]]
        if cnv["is_complex"]:
            expected = np.maximum(mutant * np.exp(log_baseline) + 2 * error, TINY)
            rest = self._poisson_constant[loci, None] - self._per_copy[loci] @ expected.T
        else:
            total = mean_copies(cnv[None], point)
            expected = np.maximum(error + (1 - 2 * error) * mutant / total, TINY)
            rest = self._loci.ref_reads[loci] @ np.log(np.maximum(1 - expected, TINY)).T
        log_prior = log_rates[cnv["fitting_rate"]] + log_rates[clone] + log_rates[rate]
        log_prior -= self._log_chance_kept(expected / 2 if cnv["is_complex"] else expected)
        log_weight = log_prior + self._loci.alt_reads[loci] @ np.log(expected).T + rest
        outlier_rate = -np.inf if cnv["outlier_rate"] == NEVER else log_rates[cnv["outlier_rate"]]
        most = copies + np.maximum(shift, 0)
        return _Weighed(clone, most, expected, log_weight, outlier_rate + self._outlier[loci])

    def _possible_states(self, parents: Array, cnv: Array) -> Array:
        """(4, state) clone, multiplicity, shift and rate, where no clone has too many copies."""
        holds, states = subtrees(parents), []
        before = cnv["normal_copies"] + cnv["doubling"]
        for clone in range(1, len(parents)):
            is_after, is_above = holds[cnv["clone"], clone], holds[clone, cnv["clone"]]
            place = SAME_CLONE if clone == cnv["clone"] else ABOVE if is_above else ELSEWHERE
            genotypes = self._table.genotypes[cnv["contexts"][int(parents[clone] == 0), place]]
            for (copies, shift), rate in genotypes.items():
                fits_before = is_after or copies <= before
                fits_after = not (is_after or is_above) or copies + shift <= before + cnv["change"]
                if cnv["is_complex"] or (fits_before and fits_after):
                    states.append((clone, copies, shift, rate))
        return np.array(states, int).reshape(-1, 4).T

    def _log_chance_kept(self, vaf: Array) -> Array:
        """(state,) that QC keeps a locus with these (state, sample) VAFs."""
        if self._log_missed is None:
            return np.zeros(len(vaf))
        each = [np.interp(at, VAFS, row) for at, row in zip(vaf.T, self._log_missed, strict=True)]
        return np.log(np.maximum(-np.expm1(np.sum(each, axis=0)), LEAST_CHANCE_KEPT))


def _log_chances_missed(depth: Array, clear_reads: Array) -> Array:
    """(sample, VAF) of too few mutant reads, over the sample's depths."""
    typical = np.argsort(depth, axis=0, kind="stable")[(DEPTH_RANKS * len(depth)).astype(int)]
    depths = np.take_along_axis(depth, typical, axis=0)[..., None]
    needed = np.take_along_axis(clear_reads, typical, axis=0)[..., None]
    missed = bdtr(np.minimum(needed - 1, depths), depths, VAFS).mean(axis=0)
    return np.log(np.maximum(missed, 1e-300))
