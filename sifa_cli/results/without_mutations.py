"""The result tables, summary and warnings of a fit to copy number alone."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.cautions import Caution
from sifa_cli.copy_number.mixture.solutions import Solution, Solutions
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import subtrees
from sifa_cli.results.patient import FAINT_PURITY
from sifa_cli.text.words import listed

DECIMALS = 4
SURE = 0.9
_RANGE = ["chrom", "start", "end"]


def solution_tables(
    solutions: Solutions, segments: pd.DataFrame, samples: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """With the columns that they have in any result, as far as those apply."""
    best, ranges = solutions.best, segments[_RANGE]
    clone, row = np.nonzero(best.copies[:, 1:, 0].T >= 0)
    own, above = best.copies[row, clone + 1], best.copies[row, best.parents[clone + 1]]
    chance = best.probability[row, clone + 1].round(DECIMALS)
    of_clones = ranges.iloc[row].assign(cn_a=own[:, 0], cn_b=own[:, 1], probability=chance)
    of_clones.insert(0, "clone", clone + 2)
    change = own - above * (1 + best.doubled * (clone == 0))[:, None]
    cnvs = ranges.iloc[row].assign(
        n_loci=0, clone=clone + 2, change=change.sum(axis=1), probability=chance
    )
    sample, row = np.nonzero(np.isfinite(best.alleles).all(axis=0).T)
    major, minor = best.alleles[:, row, sample].round(DECIMALS)
    of_samples = ranges.iloc[row].assign(major_cn=major, minor_cn=minor)
    of_samples.insert(0, "sample_id", np.array(samples, object)[sample])
    return {
        "clones": _clones(solutions, samples),
        "cnvs": cnvs[change.any(axis=1)].reset_index(drop=True),
        "clone_copy_number": of_clones.reset_index(drop=True),
        "sample_copy_number": of_samples.reset_index(drop=True),
    }


def _clones(solutions: Solutions, samples: Sequence[str]) -> pd.DataFrame:
    best = solutions.best
    is_tumour = np.arange(len(best.parents))[:, None] > 0
    fraction = best.fractions + 0 * best.purity  # not known if the purity is not
    cellularity = np.where(is_tumour, subtrees(best.parents) @ fraction, np.nan)
    doubling = solutions.doubling_probability
    doubling = float(best.doubled) if doubling is None else doubling
    columns = {
        "clone": 1 + np.arange(len(fraction))[:, None],
        "parent": 1 + best.parents[:, None],
        "sample_id": np.array(samples, object),
        "fraction": fraction,
        "cellularity": cellularity,
        "ccf": cellularity / np.where(best.purity > 0, best.purity, np.nan),
        "n_mutations": np.array(0),
        "ploidy": best.clone_ploidy[:, None],
        "doubling_probability": doubling * (best.parents == 0)[:, None],
    }
    flat = {name: np.broadcast_to(one, fraction.shape).ravel() for name, one in columns.items()}
    return pd.DataFrame(flat).round(DECIMALS)


def solution_summary(
    solutions: Solutions, samples: Sequence[str], earlier: Sequence[Caution]
) -> dict[str, Any]:
    """The part of summary.json that comes from the fit. `earlier` are the other steps' warnings."""
    best, rival = solutions.best, solutions.rival
    warnings = [*_cautions(solutions, samples), *earlier]
    reasons = [warning.unreliable for warning in warnings if warning.unreliable]

    def by_sample(values: Array) -> dict[str, float | None]:
        known = (None if np.isnan(value) else round(value, DECIMALS) for value in values.tolist())
        return dict(zip(samples, known, strict=True))

    def described(one: Solution) -> dict[str, Any]:
        return {
            "k": len(one.parents),
            "purity": by_sample(one.purity),
            "ploidy": by_sample(one.ploidy),
            "genome_doubled": one.doubled if len(one.parents) > 1 else None,
        }

    chance = {"probability": solutions.rival_probability}
    doubling = {"genome_doubled": None} if _is_unsure(solutions.doubling_probability) else {}
    return described(best) | {
        **doubling,
        "parents": (1 + best.parents).tolist(),
        "samples": list(samples),
        "n_loci": 0,
        "copy_number_from": "depth",
        "doubling_probability": solutions.doubling_probability,
        "other_solution": None if rival is None else described(rival) | chance,
        "unexplained_share": by_sample(best.unexplained),
        "converged": None,
        "reliable": not reasons,
        "unreliable_because": reasons,
        "warnings": [warning.text for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
    }


def _is_unsure(chance: float | None) -> bool:
    return chance is not None and 1 - SURE < chance < SURE


def _cautions(solutions: Solutions, samples: Sequence[str]) -> Iterator[Caution]:
    best, rival = solutions.best, solutions.rival
    if len(best.parents) == 1:
        yield Caution(
            "no-changes",
            "No sample shows a copy-number change, so a quiet tumour cannot be told from normal "
            "cells and the purity is not known: give the somatic mutations as INPUT.",
            "no copy-number change was seen",
        )
        return
    yield Caution(
        "no-mutations",
        "No somatic mutations were given, so purity and clones rest on copy number alone, and "
        "cells with no change count as normal: give the mutations as INPUT if you have them.",
    )
    if faint := np.compress(best.purity < FAINT_PURITY, samples).tolist():
        yield Caution(
            "no-changes",
            f"Under {FAINT_PURITY:.0%} of the cells of {listed(faint)} have a copy-number change, "
            "which may mean little tumour or a quiet genome: somatic mutations would tell which.",
        )
    chance = solutions.doubling_probability
    is_close = (solutions.rival_probability or 0) > 1 - SURE
    if rival is not None and is_close and np.isfinite(best.ploidy + rival.ploidy).any():
        ploidy = np.nanmean(rival.ploidy)
        yield Caution(
            "ploidy-unsure",
            f"A ploidy of {ploidy:.1f} fits about as well as {np.nanmean(best.ploidy):.1f}, and "
            f"the purity and clones depend on it: --ploidy {ploidy:.1f} fits the other solution.",
        )
    elif _is_unsure(chance):
        yield Caution(
            "doubling-unsure",
            f"The data cannot tell whether the genome doubled (probability {chance:.2f}), or "
            "reached its ploidy by separate gains: somatic mutations may tell which.",
        )
