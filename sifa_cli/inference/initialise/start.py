"""From the observations to the model's data, and a starting point for each chain."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence, copy_evidence
from sifa_cli.inference.initialise.clusters import higher_purity
from sifa_cli.inference.initialise.components import Suspects, other_people
from sifa_cli.inference.initialise.copies import FirstCopies, first_copies
from sifa_cli.inference.initialise.data import model_data
from sifa_cli.inference.initialise.readings import may_differ_in_ploidy, with_doubled_lineage
from sifa_cli.inference.initialise.search import misfit_clusters, search
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import calling
from sifa_cli.model.data import Data
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise
from sifa_cli.model.trees import subtrees

SEARCH_LOCI = 2000  # that a search sees
CLEARLY_BETTER = 15.0  # nats
FEWEST_GERMLINE = 10
USUAL_SD = 0.05  # between loci, until the search has learned it
IN_ALL_CELLS, IMPURE = 0.94, 0.9


@dataclass(frozen=True)
class Start:
    everything: Data  # all imported loci
    is_used: Array  # (locus,) of those
    first: FirstCopies
    states: list[State]  # each on some of the loci


class _Searched(NamedTuple):
    first: FirstCopies
    suspects: Suspects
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
    annotations = observations.annotations
    may_be_germline = observations.normal_depth is None and settings.not_clones
    # Without a known purity or population frequencies, germline variants cannot be told from the
    # trunk of a pure tumour.
    can_tell = np.isfinite(np.append(observations.purity, annotations.population_af)).any()
    has_germline = bool(may_be_germline and (germline is not None or can_tell))
    limits, few = (
        calling(observations.reads, used),
        rng.permutation(np.flatnonzero(somatic))[:SEARCH_LOCI],
    )
    if (somatic & ~annotations.is_common).any():
        somatic = somatic & ~annotations.is_common
    data_of = partial(model_data, observations, settings)
    usual = Noise(np.full(len(observations.samples), max(settings.error_rate, 1e-6)), USUAL_SD)

    def searched(first: FirstCopies, seen: CopyEvidence = evidence) -> _Searched:
        people = other_people(observations, evidence, first, limits, usual)
        suspects = Suspects(has_germline, people, people[:0], None)
        purity = np.where(np.isnan(first.purity), observations.purity, first.purity)
        data_for = partial(data_of, seen, first, limits, np.sort(few), usual, purity)
        data = data_for(suspects)
        if settings.outlier_prior is not None and len(misfits := misfit_clusters(data, first, rng)):
            data = data_for(suspects := suspects._replace(misfits=misfits))
        return _Searched(first, suspects, search(data, first, 0, rng, workers.check))

    # The first estimate can take a large subclone for a short trunk.
    found = searched(first_copies(observations, evidence, settings, somatic))
    if (purity := higher_purity(found.state.data, found.first)) is not None:
        purity = np.where(observations.purity_is_exact, observations.purity, purity)
        rival = searched(first_copies(observations, evidence, settings, somatic, purity))
        if _log_posterior(rival.state) > _log_posterior(found.state) + CLEARLY_BETTER:
            found = rival
    if may_differ_in_ploidy(observations, evidence, settings):
        plain = found
        if found.first.doubled:
            undoubled = settings.model_copy(update={"genome_doubled": False})
            plain = searched(first_copies(observations, evidence, undoubled, somatic))
        if (rescaled := with_doubled_lineage(plain.first, plain.state)) is not None:
            # A search has no doubling on a branch, so it is told that both alleles departed.
            found = searched(rescaled, replace(evidence, minor=rescaled.alleles[1]))
    first, suspects, state = found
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
    if germline is not None:  # the search did not see them, so it has left them no weight
        is_germline = np.array(state.data.background.kinds) == "germline"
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
    suspects = suspects._replace(lineages=_separate_lineages(max(states, key=lambda s: s.height)))
    everything = data_of(
        evidence, first, limits, np.arange(len(used)), noise, purity, suspects, n_clones, purity
    )
    return Start(everything, used[everything.loci], first, states)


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
