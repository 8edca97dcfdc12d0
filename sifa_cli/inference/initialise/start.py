"""From the observations to the model's data, and a starting point for each chain."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import copy_evidence
from sifa_cli.inference.initialise.clusters import higher_purity
from sifa_cli.inference.initialise.copies import FirstCopies, first_copies
from sifa_cli.inference.initialise.data import model_data
from sifa_cli.inference.initialise.search import misfit_clusters, search
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.state import State
from sifa_cli.model import genomes
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import calling
from sifa_cli.model.data import Data
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise

SEARCH_LOCI = 2000  # that a search sees
CLEARLY_BETTER = 15.0  # nats
FEWEST_GERMLINE = 10
IN_ALL_CELLS, IMPURE = 0.94, 0.9


@dataclass(frozen=True)
class Start:
    everything: Data  # all imported loci
    is_used: Array  # (locus,) of those
    first: FirstCopies
    states: list[State]  # each on some of the loci


class _Searched(NamedTuple):
    first: FirstCopies
    misfits: Array
    state: State


def start(
    observations: Observations,
    settings: ModelSettings,
    n_chains: int,
    rng: np.random.Generator,
    workers: Workers,
    germline: Array | None = None,
) -> Start:
    """`germline` marks the loci that an earlier start took for such variants."""
    evidence, used = copy_evidence(observations, settings), observations.used
    somatic = used if germline is None else used & ~germline
    may_be_germline = observations.normal_depth is None and settings.not_clones
    # Without a known purity, germline variants cannot be told from the trunk of a pure tumour.
    has_germline = may_be_germline and (
        germline is not None or np.isfinite(observations.purity).any()
    )
    limits, few = (
        calling(observations.reads, used),
        rng.permutation(np.flatnonzero(somatic))[:SEARCH_LOCI],
    )
    data_of = partial(model_data, observations, settings, evidence, bool(has_germline))
    error_rate = np.full(len(observations.samples), max(settings.error_rate, 1e-6))

    def searched(first: FirstCopies) -> _Searched:
        misfits = np.zeros((0, len(error_rate)))
        data_for = partial(data_of, first, limits, np.sort(few), error_rate, first.purity)
        data = data_for(misfits)
        if settings.outlier_prior is not None and len(misfits := misfit_clusters(data, first, rng)):
            data = data_for(misfits)
        return _Searched(first, misfits, search(data, first, 0, rng, workers.check))

    # The first estimate can take a large subclone for a short trunk.
    found = searched(first_copies(observations, evidence, settings, somatic))
    if (purity := higher_purity(found.state.data, found.first)) is not None:
        purity = np.where(observations.purity_is_exact, observations.purity, purity)
        rival = searched(first_copies(observations, evidence, settings, somatic, purity))
        if _log_posterior(rival.state) > _log_posterior(found.state) + CLEARLY_BETTER:
            found = rival
    first, misfits, state = found
    state.rng, *streams = rng.spawn(n_chains)
    others = workers.map(
        lambda turn: search(state.data, first, turn, streams[turn - 1], workers.check),
        range(1, n_chains),
    )
    states = [state, *others]

    if may_be_germline and not has_germline and any(map(_is_under_germline, states)):
        reads = observations.reads
        is_half = (
            np.abs(reads.alt - reads.depth / 2) < 1.5 * np.sqrt(reads.depth) + 0.02 * reads.depth
        )
        return start(
            observations, settings, n_chains, rng, workers, np.asarray(is_half.all(axis=1))
        )
    noises = [state.parameters.noise for state in states]
    rates = np.median([one.error_rate for one in noises], axis=0)
    noise = Noise(rates, *np.median([one[1:] for one in noises], axis=0).tolist())
    purity = np.median([state.parameters.cellularity[0] for state in states], axis=0)
    n_clones = float(np.median([state.parameters.k - 1 for state in states]))
    limits = calling(observations.reads, used, noise)
    everything = data_of(
        first, limits, np.arange(len(used)), noise.error_rate, purity, misfits, n_clones
    )
    return Start(everything, used[everything.loci], first, states)


def _log_posterior(state: State) -> float:
    """Roughly, with what depth says of the genomes."""
    now, evidence = state.parameters, state.data.evidence
    assign(state)
    if evidence.depth is None:
        return state.height
    measured = now.measured(evidence)
    logs = genomes.log_evidence(now.alleles(evidence), measured, now.genomes.departure_rate)
    of_changes = genomes.log_changes_prior(now.genomes.changes[:, 0], now.genomes.doubled[0])
    return (
        state.height
        + logs.sum()
        + (np.log(measured.sd) * np.isfinite([measured.total, measured.minor])).sum()
        + of_changes
    )


def _is_under_germline(state: State) -> bool:
    """Whether some loci are in every cell, above a trunk that is far from that.

    A pure tumour's trunk looks the same, but then some sample is full of its subclones, or no one
    of them holds all the others.
    """
    cellularity, sizes = state.parameters.cellularity[1:], state.sizes[1:]
    everywhere = cellularity.min(axis=1) > IN_ALL_CELLS
    rest = np.flatnonzero(~everywhere & (sizes > max(3, 0.02 * sizes.sum())))
    if not len(rest) or sizes @ everywhere < FEWEST_GERMLINE:
        return False
    purity = cellularity[rest[cellularity[rest].sum(axis=1).argmax()]]
    holds_all = purity.min() > 0.05 and (cellularity[rest] < purity + 0.05).all()
    is_sure = len(purity) > 1 or sizes[rest].max() > sizes @ everywhere
    return bool(holds_all and is_sure and purity.max() < IMPURE)
