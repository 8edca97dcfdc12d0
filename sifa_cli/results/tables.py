"""The tables of results/, from a fit. Here clones come to be numbered from 1."""

from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities, count_trees
from sifa_cli.posterior.fit import NOT_CLONES, Fit
from sifa_cli.posterior.loci import as_ccf, locus_spread
from sifa_cli.posterior.membership import likeliest_clone
from sifa_cli.posterior.spread import Spread
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.results.genomes import clone_copy_number, sample_copy_number

DECIMALS = 4  # in the tables of loci and segments
FINE_DECIMALS = 6  # in those of clones
MOST_DECIMALS = 9
MOST_TREES = 1000
DETECTED = 0.95  # the probability from which a clone is said to be detected in a sample


def result_tables(fit: Fit, fit_input: FitInput) -> dict[str, pd.DataFrame]:
    shares = cellularities(fit.parents, fit.fractions)
    cellularity = Spread.of(shares)
    ccf = Spread.of(as_ccf(shares, purity(fit.fractions)[..., None]))
    flags = _flags(fit, fit_input)
    samples, segments = fit_input.tables.counts.samples, fit_input.tables.segments
    return {
        "clones": _clones(fit, samples, cellularity, ccf, flags),
        "mutations": _mutations(fit, fit_input, cellularity, ccf, flags),
        "cnvs": _cnvs(fit, segments),
        "trees": _trees(fit),
        "edges": edge_table(fit.edges, fit.parents),
        "segments": _segments(fit, fit_input),
        "diagnostics": pd.DataFrame(fit.diagnostics._asdict()).round(3),
        "clone_copy_number": clone_copy_number(fit.genomes, segments),
        "sample_copy_number": sample_copy_number(fit.genomes, segments, samples),
    }


def result_draws(fit: Fit) -> dict[str, Array]:
    draws = fit.draws
    cellularity = cellularities(draws.parents, draws.fractions)
    return {
        "log_likelihood": draws.log_likelihood,
        "tree_rank": 1 + count_trees(draws.parents).rank,
        "purity": purity(draws.fractions),
        "fractions": draws.fractions.swapaxes(2, 3).astype(np.float32, order="C"),
        "cellularity": cellularity.swapaxes(2, 3).astype(np.float32, order="C"),
    }


def purity(fractions: Array) -> Array:
    """The sum of the tumour clones, which keeps more digits of a faint sample than 1 - normal."""
    return np.minimum(fractions[..., 1:].sum(axis=-1), 1)


def rounded(values: Any, decimals: int) -> Array:
    """To `decimals` places, or to three significant digits if that needs more, as in plasma."""
    size = np.nan_to_num(np.abs(values))
    leading = np.floor(np.log10(np.where(size > 0, size, 1)))
    scale = 10.0 ** np.clip(2 - leading, decimals, MOST_DECIMALS)
    return np.round(values * scale) / scale


def edge_table(edges: Array, parents: Array) -> pd.DataFrame:
    """Each clone's possible parents, likeliest first. The reported parent is always among them."""
    edges = edges.round(FINE_DECIMALS)
    clone, parent = np.nonzero((edges > 0) | (np.arange(len(parents)) == parents[:, None]))
    rows = {"clone": clone + 1, "parent": parent + 1, "probability": edges[clone, parent]}
    order = np.lexsort((-edges[clone, parent], clone))
    return pd.DataFrame(rows).iloc[order[clone[order] > 0]].reset_index(drop=True)


def _flags(fit: Fit, fit_input: FitInput) -> Array:
    """(locus,) the chief reason to doubt its clone, or None."""
    tables, not_clone = fit_input.tables, fit.loci.not_clone
    flags = np.full(len(not_clone), None, object)
    calls = tables.counts.calls
    if calls is not None and fit.findings.get("copy_number_from") == "calls":
        flags[(np.isnan(calls.total) & np.isnan(calls.var_read_prob)).all(axis=1)] = "no_call"
    complex_segments = np.flatnonzero(fit.segments.state == "complex")
    flags[np.isin(tables.segment_of, complex_segments)] = "complex_segment"
    stray = not_clone.sum(axis=1) > 0.5
    flags[stray] = np.array(NOT_CLONES, object)[not_clone[stray].argmax(axis=1)]
    return flags


def _clones(
    fit: Fit, samples: tuple[str, ...], cellularity: Spread, ccf: Spread, flags: Array
) -> pd.DataFrame:
    k, fractions = fit.k, Spread.of(fit.fractions)
    tumour = np.where(np.arange(k) > 0, 1, np.nan)
    counted = ~pd.Series(flags).isin(NOT_CLONES[1:]).to_numpy()

    def of_cells(values: Array) -> Array:
        return rounded(values, FINE_DECIMALS).T.ravel()

    def of_clones(values: Array) -> Array:
        return np.repeat(values, len(samples))

    detection = fit.detection.probability.T.ravel()
    support = ploidy = doubling = np.full(k, np.nan)
    if fit.averaged is not None:
        support = fit.averaged.clone_support
    if fit.genomes is not None:
        ploidy, doubling = fit.genomes.ploidy, fit.genomes.doubling_probability
    return pd.DataFrame(
        {
            "clone": of_clones(1 + np.arange(k)),
            "parent": of_clones(1 + fit.parents),
            "sample_id": samples * k,
            "fraction": of_cells(fractions.mean),
            "fraction_low": of_cells(fractions.low),
            "fraction_high": of_cells(fractions.high),
            "cellularity": of_cells(cellularity.mean),
            "ccf": of_cells(as_ccf(cellularity.mean, purity(fractions.mean)[:, None]) * tumour),
            "n_mutations": of_clones(np.bincount(likeliest_clone(fit.loci)[counted], minlength=k)),
            "cellularity_low": of_cells(cellularity.low),
            "cellularity_high": of_cells(cellularity.high),
            "ccf_low": of_cells(ccf.low * tumour),
            "ccf_high": of_cells(ccf.high * tumour),
            "parent_probability": of_clones(
                (fit.edges[np.arange(k), fit.parents] * tumour).round(FINE_DECIMALS)
            ),
            "detected": pd.arrays.BooleanArray(detection >= DETECTED, np.isnan(detection)),
            "detection_probability": detection.round(DECIMALS),
            "detection_limit": of_cells(fit.detection.limit),
            "clone_support": of_clones(support.round(DECIMALS) * tumour),
            "ploidy": of_clones(ploidy.round(2)),
            "doubling_probability": of_clones(doubling.round(DECIMALS) * tumour),
        }
    )


def _mutations(
    fit: Fit, fit_input: FitInput, cellularity: Spread, ccf: Spread, flags: Array
) -> pd.DataFrame:
    tables, loci = fit_input.tables, fit.loci
    n_samples = len(tables.counts.samples)

    def of_cells(values: Array) -> Array:
        return rounded(values, DECIMALS).ravel()

    def of_loci(values: Array) -> Array:
        return np.repeat(values, n_samples)

    estimates = locus_spread(fit, fit_input.used, cellularity, ccf)
    segment = of_loci(tables.segment_of + 1)
    timing = np.select([loci.before_doubling > 0.5, loci.before_doubling <= 0.5], [1, 2])
    # The fit's own major and minor copies take the place of the input's.
    table = tables.counts.long_table().drop(columns=["major_cn", "minor_cn"], errors="ignore")
    return table.assign(
        clone=of_loci(1 + likeliest_clone(loci)),
        clone_probability=of_loci(estimates.clone_probability.round(DECIMALS)),
        mutant_copies=of_loci(np.maximum(loci.mutant_copies.round().astype(int), 1)),
        cellularity=of_cells(estimates.cellularity.mean),
        ccf=of_cells(estimates.ccf.mean),
        fitted_vaf=of_cells(loci.vaf),
        copy_number=loci.copy_number.round(DECIMALS).ravel(),
        used_in_fit=of_loci(fit_input.used),
        cellularity_sd=of_cells(estimates.cellularity.sd),
        ccf_sd=of_cells(estimates.ccf.sd),
        segment=pd.arrays.IntegerArray(segment, segment == 0),
        outlier_probability=of_loci(loci.not_clone[:, 0].round(DECIMALS)),
        flag=of_loci(flags),
        major_cn=loci.major.round(DECIMALS).ravel(),
        minor_cn=loci.minor.round(DECIMALS).ravel(),
        timing=of_loci(np.array([None, "before_doubling", "after_doubling"])[timing]),
        cellularity_low=of_cells(estimates.cellularity.low),
        cellularity_high=of_cells(estimates.cellularity.high),
        ccf_low=of_cells(estimates.ccf.low),
        ccf_high=of_cells(estimates.ccf.high),
    )


def _trees(fit: Fit) -> pd.DataFrame:
    trees, probabilities = (values[:MOST_TREES] for values in count_trees(fit.draws.parents)[:2])
    columns = {
        "rank": 1 + np.arange(len(trees)),
        "probability": probabilities.round(FINE_DECIMALS),
        "parents": [",".join(map(str, parents)) for parents in (trees + 1).tolist()],
    }
    return pd.DataFrame(columns)


def _events_in_order(fit: Fit) -> Array:
    """By segment, and within a segment by falling probability."""
    return np.lexsort((-fit.events.probability, fit.events.segment))


def _cnvs(fit: Fit, segments: pd.DataFrame) -> pd.DataFrame:
    segment, clone, change, probability = (values[_events_in_order(fit)] for values in fit.events)
    table = segments[["chrom", "start", "end", "n_loci"]].iloc[segment].reset_index(drop=True)
    times = np.full((len(clone), 3), np.nan) if fit.genomes is None else fit.genomes.event_time
    time, low, high = times[_events_in_order(fit)].round(3).T
    return table.assign(
        clone=clone + 1,
        change=change.round().astype(int),
        probability=probability.round(DECIMALS),
        kind=np.select([change > 0, change < 0], ["gain", "loss"], "loh"),
        time=time,
        time_low=low,
        time_high=high,
    )


def _segments(fit: Fit, fit_input: FitInput) -> pd.DataFrame:
    """A segment with several events shows the likeliest."""
    samples, ranges = fit_input.tables.counts.samples, fit_input.tables.segments
    order = _events_in_order(fit)
    changed, first = np.unique(fit.events.segment[order], return_index=True)
    clone, change = np.zeros((2, len(ranges)), np.int64)
    clone[changed] = fit.events.clone[order[first]] + 1
    change[changed] = fit.events.change[order[first]].round()
    table = ranges[["chrom", "start", "end", "n_loci"]].assign(
        sample_id="",
        state=fit.segments.state,
        clone=pd.arrays.IntegerArray(clone, clone == 0),
        change=pd.arrays.IntegerArray(change, clone == 0),
        probability=fit.segments.probability.round(DECIMALS),
    )
    table.insert(0, "segment", 1 + np.arange(len(table)))
    table = table.loc[table.index.repeat(len(samples))].reset_index(drop=True)
    return table.assign(
        sample_id=samples * len(ranges),
        copy_number=fit.segments.copy_number.ravel().round(DECIMALS),
    )
