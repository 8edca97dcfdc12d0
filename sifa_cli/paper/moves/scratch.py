"""Working memory of one chain. Kernels never allocate."""

from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.lanes import LOCI_AT_ONCE, aligned_zeros
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import Table


class Scratch(NamedTuple):
    lanes: Array  # float32 (lane,)
    row_loci: Array  # (table row,)
    row_reads: Array  # (table row, padded feature)
    clone_values: Array  # (2, clone)
    proposed: Array  # (segment,) CNV state
    log_threshold: Array  # (segment,) that its weight must pass
    chances: Array  # (CNV state or rate,)
    order: Array  # (clone,)
    old_parents: Array  # (clone,)
    old_fractions: Array  # (sample, clone)


def new_scratch(data: Data, model: Model, table: Table) -> Scratch:
    rows, n_segments = len(table.clone), len(data.normal_copies)
    return Scratch(
        aligned_zeros((LOCI_AT_ONCE,), np.float32),
        np.zeros(rows, np.int64),
        aligned_zeros((rows, data.features_by_locus.shape[1]), np.float64),
        np.zeros((2, model.k)),
        np.zeros(n_segments, np.int64),
        np.zeros(n_segments),
        np.zeros(max(len(model.cnvs), len(model.rate_means))),
        np.zeros(model.k, np.int64),
        np.zeros(model.k, np.int64),
        np.zeros((len(model.samples), model.k)),
    )
