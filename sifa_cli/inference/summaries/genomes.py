"""What the draws on the reported tree say of each clone's genome, and of its changes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.inference.summaries.loci import thinned
from sifa_cli.model import genomes
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.observations import Observations
from sifa_cli.model.trees import subtrees
from sifa_cli.posterior.fit import CloneGenomes, Events, Segments

DRAWS_USED = 80
PLACED = 0.3  # a change is listed if it has this probability on its branch
DEPARTED = 0.3  # copies by which a sample must depart from its clones, for a segment to be complex
OVERRULED = 0.6  # copies by which the fit must differ from a call, to be said to overrule it


class GenomeSummary(NamedTuple):
    segments: Segments
    events: Events
    genomes: CloneGenomes | None
    findings: dict[str, Any]
    checks: dict[str, Any]


def summarise_genomes(
    observations: Observations, data: Data, draws: Sequence[Parameters]
) -> GenomeSummary:
    evidence, parents, n_rows = data.evidence, draws[0].parents, observations.n_segments
    draws = thinned(draws, DRAWS_USED if evidence.shows_changes else 1)
    sizes = evidence.sizes
    # A row of segments.tsv is described by the part of it that is largest.
    part, by_size = np.zeros(n_rows, int), np.argsort(sizes, kind="stable")
    part[evidence.row[by_size][evidence.row[by_size] >= 0]] = by_size[evidence.row[by_size] >= 0]
    is_fitted = np.isin(np.arange(n_rows), evidence.row)
    departed = np.array([draw.departed(evidence) for draw in draws])
    purity = np.mean([draw.cellularity[0] for draw in draws], axis=0)
    alleles = np.sort(departed, axis=1)[:, ::-1].mean(axis=0)
    total = genomes.cell_copies(alleles, purity, evidence.normal_copies)
    total = np.where(np.isnan(evidence.var_read_prob), total, 1 / evidence.var_read_prob.clip(1e-6))
    copy_number = total[part]
    if evidence.source == "none" and n_rows:
        copy_number = observations.per_segment(total[evidence.segment])
        copy_number /= np.bincount(observations.segment, minlength=n_rows).clip(1)[:, None]
    if evidence.depth is None and np.isnan(evidence.total).all():
        nothing = np.zeros(0, int)
        segments = Segments(np.full(n_rows, "not_fitted"), np.full(n_rows, np.nan), copy_number)
        return GenomeSummary(
            segments, Events(nothing, nothing, nothing, 1.0 * nothing), None, {}, {}
        )

    copies = _aligned(np.array([draw.copies(evidence) for draw in draws], np.int16))
    # What all tumour cells have is the founders' own.
    copies[:, :, 0], is_founder = genomes.normal_alleles(evidence.normal_copies), parents == 0
    doubled = np.array(
        [draw.genomes.doubled | (is_founder & draw.genomes.doubled[0]) for draw in draws]
    )
    doubled[:, 0] = False
    # A founder has the same copies whether or not it doubled, so the likelier reading is taken.
    factor = 1 + np.where(is_founder, doubled.mean(axis=0) > 0.5, doubled)
    changes = (copies - copies[:, :, parents] * factor[:, None, :, None])[:, part, 1:]
    events, event_time = _events(changes * is_fitted[:, None, None], draws, part)
    gap = np.abs(departed.sum(axis=1) - [draw.alleles(evidence).sum(axis=0) for draw in draws])
    is_complex = (gap.max(axis=2) > DEPARTED).mean(axis=0)[part]
    state = np.full(n_rows, "neutral", "U10")
    chance = (1 - is_complex) * (changes == 0).all(axis=(2, 3)).mean(axis=0)
    for row, _, change, probability in sorted(
        zip(*events, strict=True), key=lambda event: event[3]
    ):
        state[row], chance[row] = ("loss", "loh", "gain")[np.sign(change) + 1], probability
    state[is_complex > 0.5], chance[is_complex > 0.5] = "complex", is_complex[is_complex > 0.5]
    state[~is_fitted], chance[~is_fitted] = "not_fitted", np.nan

    # Each segment's genomes are those of one draw, so that they are possible on the tree.
    code = copies[..., 0] * (genomes.MOST_COPIES + 1) + copies[..., 1]
    agreement = np.array([(code == one).mean(axis=0) for one in code])
    best, every = agreement.sum(axis=2).argmax(axis=0), np.arange(len(sizes))
    share = sizes * (evidence.normal_copies == evidence.normal_copies.max())
    share = share * (np.isfinite(evidence.total).any(axis=1) | (evidence.depth is not None)) + 1e-9
    share /= share.sum()
    times = np.array([draw.doubling_times() for draw in draws])
    found = CloneGenomes(
        np.where(is_fitted[:, None, None], copies[best, every][part], -1),
        agreement[best, every][part],
        np.where(is_fitted[:, None], alleles[:, part], np.nan),
        share @ copies.sum(axis=3).mean(axis=0),
        doubled.mean(axis=0),
        np.array([_interval(time[flag]) for time, flag in zip(times.T, doubled.T, strict=True)]),
        event_time,
    )
    is_below = doubled @ subtrees(parents) > 0
    is_first = doubled & ~is_below[:, parents]
    ccf = np.array([draw.cellularity / draw.cellularity[0].clip(1e-9) for draw in draws])
    doubled_share = np.einsum("dk,dks->s", is_first, ccf) / len(draws)
    findings = {
        "ploidy": observations.by_sample(share @ alleles.sum(axis=0)),
        "doubled_share": observations.by_sample(doubled_share.round(3)),
    }
    overruled = (np.abs(alleles.sum(axis=0) - evidence.total) > OVERRULED).any(axis=1)
    checks = {"overruled": (1 + np.flatnonzero(overruled[part] & is_fitted)).tolist()}
    return GenomeSummary(Segments(state, chance, copy_number), events, found, findings, checks)


def _aligned(copies: Array) -> Array:
    """(draw, segment, clone, allele) with the alleles named alike in all draws. A has more."""
    lead = copies[..., 0] - copies[..., 1]
    reference = lead[-1] * np.where(lead[-1].sum(axis=1, keepdims=True) < 0, -1, 1)
    is_swapped = np.einsum("dsk,sk->ds", lead, reference, dtype=np.int64) < 0
    return np.where(is_swapped[..., None, None], copies[..., ::-1], copies)


def _events(changes: Array, draws: Sequence[Parameters], part: Array) -> tuple[Events, Array]:
    """From (draw, row, tumour clone, allele) changes: each branch's likeliest, and their times."""
    rows, times = [], []
    has_change, net = np.asarray(changes.any(axis=3)), np.asarray(changes.sum(axis=3))
    change_time = np.array([draw.genomes.change_time[part] for draw in draws])
    start = np.array([draw.doubling_times() for draw in draws])
    for row, clone in np.argwhere(has_change.mean(axis=0) >= PLACED).tolist():
        values, counts = np.unique(net[has_change[:, row, clone], row, clone], return_counts=True)
        change = values[counts.argmax()]
        if counts.max() >= PLACED * len(draws):
            rows.append((row, clone + 1, change, counts.max() / len(draws)))
            doubling, share = start[:, clone + 1], np.abs(change_time[:, row])
            is_early = (change_time[:, row] < 0) & (doubling > 0)
            time = np.where(is_early, doubling * share, doubling + (1 - doubling) * share)
            gains = (net[:, row, clone] == change) & (changes[:, row, clone].max(axis=1) > 0)
            times.append(_interval(time[gains]))
    table = np.reshape(rows, (-1, 4)).T
    segment, clones, sizes = table[:3].astype(int)
    return Events(segment, clones, sizes, table[3]), np.reshape(times, (-1, 3))


def _interval(values: Array) -> list[float]:
    return [values.mean(), *np.quantile(values, [0.025, 0.975])] if len(values) else [np.nan] * 3
