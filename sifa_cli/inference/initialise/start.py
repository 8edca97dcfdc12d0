"""From the observations to the model's data, and a starting point for each chain."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.inference.initialise.clusters import higher_purity
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.inference.initialise.data import model_data
from sifa_cli.inference.initialise.readings import (
    doubled_lineage,
    may_differ_in_ploidy,
    with_doubling,
)
from sifa_cli.inference.initialise.search import search, settle
from sifa_cli.inference.initialise.searcher import Searched, Searcher
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import calling
from sifa_cli.model.data import Data
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise
from sifa_cli.model.trees import subtrees

CLEARLY_BETTER = 15.0  # nats
FEWEST_GERMLINE = 10
IN_ALL_CELLS, IMPURE = 0.94, 0.9


@dataclass(frozen=True)
class Start:
    everything: Data  # all imported loci
    is_used: Array  # (locus,) of those
    first: FirstCopies
    states: list[State]  # each on some of the loci


def start(
    observations: Observations,
    settings: ModelSettings,
    n_chains: int,
    rng: np.random.Generator,
    workers: Workers,
    germline: Array | None = None,
) -> Start:
    """`germline` marks the loci that an earlier start took for such variants."""
    searcher = Searcher(observations, settings, rng, workers.check, germline)
    evidence, used = searcher.evidence, observations.used
    # The first estimate can take a large subclone for a short trunk.
    found = searcher.search(searcher.first_copies())
    if (purity := higher_purity(found.state.data, found.first)) is not None:
        purity = np.where(observations.purity_is_exact, observations.purity, purity)
        rival = searcher.search(searcher.first_copies(purity))
        if _log_posterior(rival.state) > _log_posterior(found.state) + CLEARLY_BETTER:
            found = rival
    lineage = None
    if may_differ_in_ploidy(observations, evidence, settings):
        lineage = _with_doubled_lineage(searcher, found)
    first, suspects, state = lineage or found
    state.rng, *streams = rng.spawn(n_chains)
    # A new search would lack a doubling below the trunk, so then all go on from this one.
    others = workers.map(
        lambda turn: (
            state.on(state.data, streams[turn - 1])
            if lineage
            else search(state.data, first, turn, streams[turn - 1], workers.check)
        ),
        range(1, n_chains),
    )
    states = [state, *others]
    if lineage:
        workers.map(settle, states)

    may_hide_germline = searcher.may_be_germline and not searcher.has_germline
    if may_hide_germline and any(map(_is_under_germline, states)):
        reads = observations.reads
        is_half = (
            np.abs(reads.alt - reads.depth / 2) < 1.5 * np.sqrt(reads.depth) + 0.02 * reads.depth
        )
        return start(
            observations, settings, n_chains, rng, workers, np.asarray(is_half.all(axis=1))
        )
    if germline is not None:  # the search did not see them, so it has left them no weight
        is_germline = np.array(states[0].data.background.kinds) == "germline"
        for one in states:
            one.parameters.background_weights = np.where(
                is_germline, germline[used].mean(), one.parameters.background_weights
            )
    noises = [state.parameters.noise for state in states]
    rates = np.median([one.error_rate for one in noises], axis=0)
    noise = Noise(rates, *np.median([one[1:] for one in noises], axis=0).tolist())
    purity = np.median([_purity_of_large_clones(state) for state in states], axis=0)
    n_clones = float(np.median([state.parameters.k - 1 for state in states]))
    limits = calling(observations.reads, used, noise)
    lineages = map(_separate_lineages, sorted(states, key=lambda one: -one.height))
    suspects = suspects._replace(lineages=next((one for one in lineages if one is not None), None))
    given = observations, settings, evidence, first, limits, np.arange(len(used))
    everything = model_data(*given, noise, purity, suspects, n_clones, purity)
    return Start(everything, used[everything.loci], first, states)


def _with_doubled_lineage(searcher: Searcher, found: Searched) -> Searched | None:
    """If a search that reads every sample as undoubled shows a doubling below the trunk."""
    plain = searcher.search(searcher.first_copies(undoubled=True)) if found.first.doubled else found
    if (doubling := doubled_lineage(plain.first, plain.state)) is None:
        return None
    first, parameters = with_doubling(plain.first, plain.state.parameters, doubling)
    data = searcher.data(first, plain.suspects)
    return Searched(
        first, plain.suspects, State(data, parameters, plain.state.rng, plain.state.held)
    )


def _purity_of_large_clones(state: State) -> Array:
    """(sample,) without the cells that only a small founder has."""
    now, sizes = state.parameters, state.sizes
    is_large = (sizes >= min(priors.SMALL_FOUNDER[0] * sizes.sum(), sizes[1:].max()))[1:]
    return now.fractions[1:][subtrees(now.parents)[1:, 1:][is_large].any(axis=0)].sum(axis=0)


def _separate_lineages(state: State) -> Array | None:
    """(sample,) the cells of lineages that share no sample and one locus at most, if any do."""
    now, sizes = state.parameters, state.sizes
    is_top = now.parents == 0
    if is_top.sum() == 1 and sizes[is_top] == 1:
        is_top = now.parents == is_top.argmax()
    cells = now.cellularity[is_top]
    is_apart = len(cells) > 1 and (cells.max(axis=0) >= genomes.TRUNCAL * cells.sum(axis=0)).all()
    return cells.sum(axis=0) if is_apart else None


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
