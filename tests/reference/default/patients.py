"""Tiny patients, as the default model's data and parameters."""

from dataclasses import replace

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.state import State
from sifa_cli.model import background, calling, genomes
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.reads import Noise, Reads

FRACTION_WEIGHTS = np.array([0.25, 0.01, 0.02, 0.07, 0.2, 0.2, 0.25])
ERROR_RATE = 0.002


def reads_of(alt, depth, uncalled=False):
    alt, depth, uncalled = np.broadcast_arrays(
        np.array(alt, float), 1.0 * np.array(depth), uncalled
    )
    return Reads(alt * ~uncalled, (depth - alt) * ~uncalled, uncalled, depth)


def limits_of(reads, limit):
    """With `limit` in every sample, or with none."""
    n_samples = reads.alt.shape[1]
    found = calling.Calling((None,) * n_samples, limit, np.zeros((n_samples, len(calling.VAFS))))
    if limit is None:
        return found
    called = np.array([limit.chance_called(depth, calling.VAFS) for depth in reads.coverage.T])
    return found._replace(log_missed=np.log(0.9999 - 0.9998 * called))


def data_of(reads, segment=0, total=np.nan, minor=np.nan, limit=None, size=32):
    n_loci, n_samples = reads.alt.shape
    segment = np.broadcast_to(segment, n_loci)
    shape = segment.max() + 1, n_samples
    total, minor, unknown = (
        np.broadcast_to(1.0 * np.array(x), shape).copy() for x in (total, minor, np.nan)
    )
    evidence = CopyEvidence(
        "calls", segment, np.arange(shape[0]), np.full(shape[0], 2), total, minor, unknown
    )
    limits = limits_of(reads, limit)
    others = background.Background.of(
        background.by_vaf(reads, limits, np.full(n_samples, ERROR_RATE), np.full(n_samples, 0.35))
    )
    return Data(
        np.arange(n_loci), reads, limits, others, evidence, np.ones(n_samples),
        np.zeros((n_samples, size)), 1.0, ModelSettings(),
    )  # fmt: skip


def parameters_of(data, parents, cellularity, background_weight=0.0, miscalled=0.0, **noise):
    """`cellularity` is that of the tumour clones. The genomes are unchanged."""
    parents, cellularity = np.array(parents), np.array(cellularity, float)
    k, (n_segments, n_samples) = len(parents), data.evidence.total.shape
    n_others = len(data.background.kinds)
    weights = np.arange(k) / np.arange(k).sum() * (1 - background_weight)
    unchanged = genomes.Genomes(
        np.zeros((n_segments, k, 2), np.int8), np.zeros(k, bool),
        np.zeros((n_segments, n_samples), np.int8), np.full(n_segments, 0.4), np.full(k, 0.6),
        np.full(n_samples, 0.1), 0.9, 0.1, np.zeros(n_samples),
    )  # fmt: skip
    return Parameters(
        parents,
        np.vstack([cellularity[parents[1:] == 0].sum(axis=0), cellularity]),
        FRACTION_WEIGHTS,
        weights,
        np.full(n_others, background_weight / n_others),
        np.array([1 - miscalled, *[miscalled / 4] * 4]),
        Noise(np.full(n_samples, ERROR_RATE), **noise),
        unchanged,
    )


def state_of(data, parameters, label=None, seed=0):
    """After one pass over the loci. With `label`, those are their clones."""
    state = State.of(data, parameters, np.random.default_rng(seed))
    assign(state)
    if label is not None:
        state.drawn.label[:] = label
    return state


def with_genomes(parameters, **changes):
    return replace(parameters, genomes=replace(parameters.genomes, **changes))
