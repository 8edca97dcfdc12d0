"""The tables of results/, from the estimates. Here clones come to be numbered from 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.posterior.assignment import Assignment
from sifa_cli.paper.posterior.diagnostics import quantity_names
from sifa_cli.paper.posterior.estimates import Estimates, Spread, estimate
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.workdir.runs import SavedRun

DECIMALS = 4


@dataclass(frozen=True)
class Answer:
    """The estimates of one run, with the way back to the directory's loci and segments."""

    fit_input: FitInput
    run: SavedRun
    problem: Problem  # of all loci, fitted or not
    estimates: Estimates
    place: Array  # (imported locus,) its place in the estimates
    fitted: Array  # (segment of the estimates,)

    @classmethod
    def of(cls, fit_input: FitInput, run: SavedRun) -> "Answer":
        used, _, used_keys = fit_input.observations(fit_input.used)
        sampled = Problem.of(used, fit_input.settings)
        every, rows, keys = fit_input.observations(np.ones_like(fit_input.used))
        problem = sampled
        if not fit_input.used.all():
            problem = Problem.of(every, fit_input.settings, sampled.depths.reference)
        fitted = np.isin(keys, used_keys)
        estimates = estimate(run.draws, sampled.model(run.draws.k), problem, fitted)
        return cls(fit_input, run, problem, estimates, np.argsort(rows), fitted)

    @property
    def samples(self) -> tuple[str, ...]:
        return self.problem.observations.samples

    @property
    def purity(self) -> Array:
        return 1 - self.estimates.fractions.mean[:, 0]

    @cached_property
    def owned(self) -> Array:
        """(tumour clone,) of the fitted loci."""
        fitted = self.place[self.fit_input.used]
        return Assignment(*(array[fitted] for array in self.estimates.loci)).owned()

    @property
    def segment_shares(self) -> Array:
        """Of the loci in the segments that were fitted."""
        sizes = np.bincount(self.problem.observations.segment) * self.fitted
        return sizes / sizes.sum()

    @property
    def n_mutations(self) -> Array:
        return np.bincount(self.estimates.clone, minlength=self.run.draws.k)


def result_tables(answer: Answer) -> dict[str, pd.DataFrame]:
    segments = _segments(answer)
    called = segments[segments["clone"].notna()].drop_duplicates("segment")
    columns = ["chrom", "start", "end", "n_loci", "clone", "change", "probability", "state"]
    aligned = answer.estimates.aligned
    trees = {
        "rank": 1 + np.arange(len(aligned.trees)),
        "probability": aligned.probabilities,
        "parents": [",".join(map(str, parents + 1)) for parents in aligned.trees],
    }
    diagnostics = {"quantity": quantity_names(answer.samples)} | answer.run.diagnostics._asdict()
    return {
        "clones": _clones(answer).round(6),
        "mutations": _mutations(answer),
        "cnvs": called[columns].rename(columns={"state": "kind"}).reset_index(drop=True),
        "trees": pd.DataFrame(trees).round(6),
        "segments": segments,
        "diagnostics": pd.DataFrame(diagnostics).round(3),
    }


def _clones(answer: Answer) -> pd.DataFrame:
    estimates, k, n_samples = answer.estimates, answer.run.draws.k, len(answer.samples)
    fractions, cellularity, ccf = estimates.fractions, estimates.cellularity, estimates.ccf
    tumour = np.where(np.arange(k) > 0, 1, np.nan)
    per_cell = {
        "fraction": fractions.mean,
        "fraction_low": fractions.low,
        "fraction_high": fractions.high,
        "cellularity": cellularity.mean,
        "ccf": cellularity.mean / answer.purity[:, None] * tumour,
        "n_mutations": np.tile(answer.n_mutations, (n_samples, 1)),
        "cellularity_low": cellularity.low,
        "cellularity_high": cellularity.high,
        "ccf_low": ccf.low * tumour,
        "ccf_high": ccf.high * tumour,
    }
    names = {
        "clone": np.repeat(1 + np.arange(k), n_samples),
        "parent": np.repeat(1 + estimates.aligned.trees[0], n_samples),
        "sample_id": answer.samples * k,
    }
    return pd.DataFrame(names | {name: values.T.ravel() for name, values in per_cell.items()})


def _mutations(answer: Answer) -> pd.DataFrame:
    estimates, tables = answer.estimates, answer.fit_input.tables
    n_samples = len(answer.samples)

    def cells(values: Array) -> Array:
        """From the estimates' order to the table's rows."""
        ordered = values[answer.place]
        ordered = ordered.round(DECIMALS) if values.dtype == float else ordered
        return ordered.ravel() if values.ndim == 2 else np.repeat(ordered, n_samples)

    chances, segment = estimates.clone_chances, answer.problem.observations.segment
    cellularity = chances @ estimates.cellularity.mean.T
    is_complex = estimates.segments.cnv["form"][segment] == POISSON
    flag = np.select([estimates.loci.outlier > 0.5, is_complex], [1, 2])
    segment_number = np.repeat(tables.segment_of + 1, n_samples)
    return tables.counts.long_table().assign(
        clone=cells(1 + estimates.clone),
        clone_probability=cells(estimates.clone_probability),
        mutant_copies=cells(np.maximum(estimates.loci.mutant_copies.round().astype(int), 1)),
        cellularity=cells(cellularity),
        ccf=cells(cellularity / answer.purity),
        fitted_vaf=cells(estimates.loci.vaf),
        copy_number=cells(estimates.segments.copy_number[segment]),
        used_in_fit=np.repeat(answer.fit_input.used, n_samples),
        cellularity_sd=cells(_locus_sd(estimates, estimates.cellularity)),
        ccf_sd=cells(_locus_sd(estimates, estimates.ccf)),
        segment=pd.arrays.IntegerArray(segment_number, segment_number == 0),
        outlier_probability=cells(estimates.loci.outlier),
        flag=np.array([None, "outlier", "complex_segment"])[cells(flag)],
    )


def _locus_sd(estimates: Estimates, spread: Spread) -> Array:
    """Over a locus's possible clones. An outlier could have any value from 0 to 1."""
    chances = estimates.clone_chances
    variance = chances @ (spread.mean**2 + spread.sd**2).T - (chances @ spread.mean.T) ** 2
    return np.sqrt(np.maximum(variance, estimates.loci.outlier[:, None] / 12))


def _segments(answer: Answer) -> pd.DataFrame:
    tables, found = answer.fit_input.tables, answer.estimates.segments
    table = tables.segments[["chrom", "start", "end", "n_loci"]]
    # Without copy-number changes, the estimates have one segment for each normal copy number.
    located = tables.segment_of >= 0
    which = np.zeros(len(table), int)
    which[tables.segment_of[located]] = answer.problem.observations.segment[answer.place][located]
    cnv = found.cnv[which]
    fitted = answer.fitted[which] & answer.fit_input.settings.copy_number
    state = np.select(
        [~fitted, cnv["form"] == POISSON, cnv["clone"] == 0, cnv["change"] > 0, cnv["change"] < 0],
        ["not_fitted", "complex", "neutral", "gain", "loss"],
        "loh",
    )
    no_event = ~fitted | (cnv["clone"] == 0)
    table = table.assign(
        sample_id="",
        state=state,
        clone=pd.arrays.IntegerArray(cnv["clone"] + 1, no_event),
        change=pd.arrays.IntegerArray(cnv["change"].copy(), no_event),
        probability=np.where(fitted, found.probability[which].round(DECIMALS), np.nan),
    )
    table.insert(0, "segment", 1 + np.arange(len(table)))
    table = table.loc[table.index.repeat(len(answer.samples))].reset_index(drop=True)
    return table.assign(
        sample_id=answer.samples * len(which),
        copy_number=found.copy_number[which].ravel().round(DECIMALS),
    )
