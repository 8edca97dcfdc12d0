"""The joint density of the default model, in plain NumPy.

The chains never call it. They use the compiled forms in kernels/, which are tested against it.
"""

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from sifa_cli.model import clones, genomes, grid, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.multiplicities import multiplicities
from sifa_cli.model.reads import log_dispersion_prior, log_error_prior, with_errors

BIAS_STEPS = np.linspace(-4, 4, 81)  # in standard deviations, over which a bias is summed


def log_joint(data: Data, parameters: Parameters, label: Array) -> float:
    """The log density of the reads, the measured copies, the parameters and the loci's clones.

    Each locus's multiplicity and bias are summed out, and so is whether each sample departs from
    its clones in a segment. It is right up to a constant that no parameter changes.

    Args:
        data: The patient.
        parameters: The tree, cellularities, genomes, weights and noise.
        label: (locus,) its clone, or minus its component of the background.
    """
    logs = log_likelihoods(data, parameters)
    of_reads = logs[np.arange(len(label)), np.where(label > 0, label, parameters.k - label)].sum()
    return float(
        of_reads
        + log_labels(parameters, label)
        + log_tree(data, parameters.parents, np.bincount(label.clip(0), minlength=parameters.k))
        + log_fractions(data, parameters)
        + log_genomes(data, parameters)
        + log_weights(data, parameters)
        + log_noise(data, parameters)
    )


def log_likelihoods(data: Data, parameters: Parameters) -> Array:
    """(locus, clone + component) of each locus's reads, were it in that clone or component."""
    logs = np.full((len(data.loci), parameters.k), -np.inf)
    evidence, noise, purity = data.evidence, parameters.noise, parameters.cellularity[0]
    alleles = parameters.departed(evidence)
    unit = 1 / genomes.cell_copies(alleles, purity, evidence.normal_copies)
    unit = np.where(np.isnan(evidence.var_read_prob), unit, evidence.var_read_prob)
    steps = BIAS_STEPS if noise.bias_sd else np.zeros(1)
    log_steps = -(steps**2) / 2 - logsumexp(-(steps**2) / 2)
    for segment in np.unique(data.segment):
        loci = data.segment == segment
        reads = data.reads.subset(loci)
        for clone in range(1, parameters.k):
            copies, chances = multiplicities(parameters, evidence, segment, clone)
            # A locus whose copy number is miscalled has a factor, or the major copies.
            factors = np.outer(priors.MISCALLED_FACTORS, np.ones(len(purity)))
            copies = np.vstack([copies, factors, alleles[:, segment].max(axis=0).clip(1)])
            chances = np.append(
                parameters.miscalled_weights[0] * chances, parameters.miscalled_weights[1:]
            )
            vafs = copies * unit[segment] * parameters.cellularity[clone]
            seen = with_errors(vafs, noise.error_rate)[:, None]
            biased = with_errors(
                np.exp(noise.bias_sd * steps)[:, None, None] * vafs, noise.error_rate
            )
            cells = reads.log_likelihood(noise, biased[:, :, None])
            cells += reads.uncalled * data.calling.log_missed_at(seen)
            by_row = logsumexp(cells.sum(axis=-1) + log_steps[:, None, None], axis=0)
            logs[loci, clone] = logsumexp(
                by_row - data.calling.log_ascertained(seen), 0, chances[:, None]
            )
    return np.hstack([logs, data.background.log_likelihood])


def log_labels(parameters: Parameters, label: Array) -> float:
    """Each clone has one founding locus, any of its own. The others fall by the weights."""
    sizes = np.bincount(label.clip(0), minlength=parameters.k)[1:]
    in_clones = np.log(sizes) + (sizes - 1) * np.log(parameters.weights[1:])
    return float(in_clones.sum() + np.log(parameters.background_weights[-label[label <= 0]]).sum())


def log_tree(data: Data, parents: Array, sizes: Array) -> float:
    """Of the number of clones, and of their tree. `sizes` are their (clone,) loci."""
    n_clones, is_founder = len(parents) - 1, parents == 0
    n_leaves = n_clones - len(set(parents[parents > 0]))
    return float(
        clones.log_count_prior(n_clones, len(data.loci), data.founder_penalty)[-1]
        + clones.log_shape_prior(n_clones)[n_clones, n_leaves]
        - data.founder_penalty * (is_founder.sum() - 1)
        + clones.log_founder_prior(len(data.loci))[sizes[is_founder]].sum()
    )


def log_fractions(data: Data, parameters: Parameters) -> float:
    """Each is zero, exponential or uniform. Their sum is cut off, and not renormalised."""
    shares, weights = parameters.fractions[1:] / data.max_cellularity, parameters.fraction_weights
    means = np.array(priors.FRACTION_MEANS)
    density = np.exp(-shares[..., None] / means) / -np.expm1(-1 / means) / means @ weights[1:-1]
    logs = np.log(np.where(shares > 0, density + weights[-1], weights[0])).sum()
    points, purity = grid.points(data.log_purity_prior.shape[1]), shares.sum(axis=0)
    of_purity = [
        np.interp(p, points, prior, right=-np.inf)
        for p, prior in zip(purity, data.log_purity_prior, strict=True)
    ]
    return float(logs + sum(of_purity) + stats.dirichlet.logpdf(weights, priors.FRACTION_WEIGHTS))


def log_genomes(data: Data, parameters: Parameters) -> float:
    """Of the changes and the measured copies. Times, scales and a call's sd have flat priors."""
    now, evidence = parameters.genomes, data.evidence
    measured = genomes.log_evidence(
        parameters.alleles(evidence), parameters.measured(evidence), now.departure_rate
    )
    return float(
        measured.sum()
        + sum(map(genomes.log_changes_prior, now.changes.swapaxes(0, 1), now.doubled))
        + genomes.log_doubling_prior(now.doubled)
        + stats.beta.logpdf(now.departure_rate, *priors.DEPARTURE_RATE).sum()
        + stats.beta.logpdf(now.real_share, *priors.DEPARTURE_REAL)
    )


def log_weights(data: Data, parameters: Parameters) -> float:
    """Outliers take their share, other components theirs, and the clones divide the rest."""
    outliers, others = parameters.background_weights[0], parameters.background_weights[1:]
    is_learned = data.background.is_possible & (data.background.fixed_counts == 0)
    shares = others[is_learned[1:]] / (1 - outliers)
    counts = data.background.prior_counts[1:][is_learned[1:]]
    miscalled, in_clones = parameters.miscalled_weights, parameters.weights.sum()
    of_outliers = data.settings.outlier_prior and stats.beta.logpdf(
        outliers, *data.settings.outlier_prior
    )
    return float(
        (of_outliers or 0.0)
        + _log_dirichlet(np.append(1 - shares.sum(), shares), priors.BACKGROUND_WEIGHTS[0], counts)
        + _log_dirichlet(miscalled, *priors.MISCALLED_WEIGHTS)
        - (parameters.k - 2) * np.log(in_clones)  # flat; its constant is in log_count_prior
    )


def log_noise(data: Data, parameters: Parameters) -> float:
    noise = parameters.noise
    values = zip((priors.LOCUS_SD, priors.CORRELATION, priors.BIAS_SD), noise[1:], strict=True)
    of_scatter = sum(log_dispersion_prior(len(all_))[all_.index(one)] for all_, one in values)
    return log_error_prior(noise.error_rate, data.settings.error_rate) + of_scatter


def _log_dirichlet(shares: Array, first: float, others: Array | float) -> float:
    """With a count for the first share, and counts for the others. Up to a constant."""
    return float((first - 1) * np.log(shares[0]) + ((others - 1) * np.log(shares[1:])).sum())
