"""Whether some loci are germline variants, artefacts or a neutral tail, and so in no clone."""

from dataclasses import replace

import numpy as np

from sifa_cli.inference.clustering.faults import FEWEST_FAINT
from sifa_cli.inference.discovery.limit import with_calling_limit
from sifa_cli.inference.discovery.setting import karyotype_of
from sifa_cli.inference.discovery.state import State
from sifa_cli.model.arrays import Array

FAINT_PRICE = 10.0  # in nats, of each of those kinds
LEEWAY = 0.02  # in nats for each locus of a tail, since its form is only rough
NEARLY_AS_LIKELY = 1.5  # nats for each locus by which a cluster may beat the kind that replaces it
FEWEST_GERMLINE = 10
LEAST_GERMLINE_SHARE = 0.02  # fewer are as well somatic, with a copy number that was miscalled
IN_ALL_CELLS, IMPURE = 0.94, 0.9


def with_faint_kinds(state: State) -> State:
    """Clusters can tile a tail or artefacts. Each kind is kept if it does better than they do.

    Artefacts come first. A cluster below the calling limit would fit them as well, but a clone
    hardly has one VAF in all samples. One sample cannot tell them from a tail.
    """
    may_be_artefacts = len(state.setting.top) > 1
    with_artefacts = _with_kind(state, "artefact") if may_be_artefacts else None
    state = with_calling_limit(with_artefacts or state)
    with_tail = _with_kind(state, "neutral_tail")
    if with_tail and may_be_artefacts and not with_artefacts:  # the tail may have hidden them
        return _with_kind(with_tail, "artefact") or with_tail
    return with_tail or state


def _with_kind(state: State, kind: str) -> State | None:
    if state.clusters.problem.n_loci < 2 * FEWEST_FAINT:
        return None
    setting = replace(state.setting, kinds=(*state.setting.kinds, kind))
    without = _replaceable(state, setting.problem.likelihood.others[:, setting.is_kind(kind)])
    without[state.clusters.cellularity.sum(axis=0).argmax()] = False
    if state.clusters.sizes @ without < FEWEST_FAINT:
        return None
    trial = state.moved(without, kinds=setting.kinds).searched()
    return trial if _pays(kind, trial, state) else None


def with_artefacts_checked(state: State) -> State:
    """Once the noise is known. A faint clone, without its calling limit, looks like artefacts."""
    setting = state.setting
    if "artefact" not in setting.kinds:
        return state
    without = replace(setting, kinds=tuple(kind for kind in setting.kinds if kind != "artefact"))
    rival = State.begun(without, state.rng)
    rival = rival.searched() if setting.limit else with_calling_limit(rival)
    return state if _pays("artefact", state, rival) else rival


def _pays(kind: str, state: State, without: State) -> bool:
    if state.n_loci(kind) < FEWEST_FAINT:
        return False
    # On a tree, since the clusters that tile them have to take their cells from the true clones.
    tiled, apart = without.planted(), state.planted()
    if kind == "artefact":  # a row of nested clones looks alike, and only it is charged for overlap
        return tiled.free_energy - apart.free_energy > FAINT_PRICE
    return tiled.score - apart.score + LEEWAY * state.n_loci(kind) > FAINT_PRICE


def _replaceable(state: State, log_likelihood: Array) -> Array:
    """(cluster,) from the (locus, component) log-likelihood of one kind."""
    clusters = state.clusters
    chances = clusters.posterior.chances[:, : clusters.k]
    shares = np.log(np.maximum(chances, 1e-30)) - np.log(clusters.mixture.weights)
    loss = shares + (clusters.posterior.log_likelihood - log_likelihood.max(axis=1))[:, None]
    return (chances * np.minimum(loss, 10)).sum(axis=0) < NEARLY_AS_LIKELY * clusters.sizes


def with_germline(state: State) -> State | None:
    """A fresh start that allows for germline variants, if they show and there is no normal."""
    setting, observations = state.setting, state.setting.observations
    if observations.normal_depth is not None:
        return None
    is_stated = np.isfinite(observations.purity).any()
    germline = _beyond_stated_purity(state) if is_stated else _above_the_trunk(state)
    if germline[setting.loci].sum() < FEWEST_GERMLINE:
        return None
    karyotype = karyotype_of(observations, setting.settings, setting.loci & ~germline)
    setting = replace(setting, karyotype=karyotype, kinds=(*setting.kinds, "germline"))
    return State.begun(setting, state.rng, ~germline[setting.loci])


def _beyond_stated_purity(state: State) -> Array:
    """(locus,) at a VAF of one half in every sample, which is more than the tumour can give."""
    observations, karyotype = state.setting.observations, state.setting.karyotype
    reads = observations.reads
    sd = np.sqrt(0.25 / np.maximum(reads.depth, 1))
    most = np.nan_to_num(observations.purity, nan=1) * karyotype.major / karyotype.total
    is_half = (np.abs(reads.vaf - 0.5) < 2.5 * sd + 0.01).all(axis=1)
    suspects = is_half & (reads.vaf > most + 3 * sd).any(axis=1) & observations.used
    return suspects & (suspects.mean() >= LEAST_GERMLINE_SHARE)


def _above_the_trunk(state: State) -> Array:
    """(locus,) in a cluster that is in every cell, above a trunk that is far from that.

    A pure tumour's trunk looks the same, but then some sample is full of its subclones, or no one
    of them holds all the others.
    """
    used, clusters = state.setting.loci, state.clusters
    germline, cellularity = np.zeros_like(used), clusters.cellularity
    everywhere = cellularity.min(axis=0) > IN_ALL_CELLS
    rest = np.flatnonzero(~everywhere & (clusters.sizes > max(3, 0.02 * clusters.sizes.sum())))
    if not len(rest) or not everywhere.any():
        return germline
    trunk = rest[cellularity[:, rest].sum(axis=0).argmax()]
    purity = cellularity[:, trunk]
    holds_all = purity.min() > 0.05 and (cellularity[:, rest] < purity[:, None] + 0.05).all()
    is_sure = len(purity) > 1 or clusters.sizes[trunk] > clusters.sizes @ everywhere
    if holds_all and is_sure and purity.max() < IMPURE:
        germline[used] = np.isin(clusters.owners, np.flatnonzero(everywhere))
    return germline
