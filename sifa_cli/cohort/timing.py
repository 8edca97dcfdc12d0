"""When each of a patient's events happened, averaged over trees and over the clones of its hits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sifa_cli.cohort.hits import Hit
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import subtrees
from sifa_cli.results.answer import Outline
from sifa_cli.results.patient import floats

DRAWS = 200
FOUNDER_CCF = 0.5  # that a founder must reach in some sample to be a trunk
TIMINGS = ("truncal", "subclonal", "metastasis_only")
OFF_TREE = "in_no_clone"


class Timing(NamedTuple):
    rows: list[dict[str, Any]]  # of drivers.tsv, one for each event
    before: Array  # (event, event) the probability that the first precedes the second
    together: Array  # (event, event) that both happened


def time_events(outline: Outline, hits: list[Hit]) -> Timing:
    """The hits are taken as independent of one another and of the tree."""
    if not hits:
        return Timing([], np.zeros((0, 0)), np.zeros((0, 0)))
    by_event: dict[tuple[str, str], list[Hit]] = {}
    for hit in hits:
        by_event.setdefault((hit.event, hit.kind), []).append(hit)
    chances = np.array([hit.chances for own in by_event.values() for hit in own])
    event_of = np.repeat(np.arange(len(by_event)), [len(own) for own in by_event.values()])
    rng, draws = np.random.default_rng(0), np.arange(DRAWS)[:, None]
    parents, holds = _draw_trees(outline, rng)
    k = parents.shape[1]

    # (draw, event, clone); the last place takes the hits that are not real in a draw
    is_hit = np.zeros((DRAWS, len(by_event), k + 1), np.float32)
    is_hit[draws, event_of, _draw(chances, rng)] = 1
    is_hit = is_hit[..., :k]
    below = holds - np.eye(k, dtype=np.float32)
    is_first = is_hit * (is_hit @ below == 0)  # in its lineage
    happened = is_first.any(axis=2)
    precedes = is_first @ below @ is_first.swapaxes(1, 2) > 0

    is_trunk = (parents == 0) & may_be_trunk(outline)
    truncal = (is_first * is_trunk[:, None]).any(axis=2)
    elsewhere = _in_metastases_only(outline)
    subclonal = happened & ~truncal
    in_metastases = subclonal * np.where(is_first > 0, elsewhere, 1).prod(axis=2)
    shares = np.array([truncal, subclonal - in_metastases, in_metastases]).mean(axis=1).T
    parallel = (is_first.sum(axis=2) > 1).mean(axis=0)
    is_known = _has_primary(outline)
    rows = []
    for (event, kind), own, share, twice in zip(
        by_event, by_event.values(), shares.tolist(), parallel.tolist(), strict=True
    ):
        rows.append(
            {
                "event": event,
                "kind": kind,
                "timing": TIMINGS[share.index(max(share))] if sum(share) else OFF_TREE,
                "probability": sum(share),
                "truncal_probability": share[0],
                "subclonal_probability": share[1],
                "metastasis_only_probability": share[2] if is_known else None,
                "parallel_probability": twice,
                "n_hits": len(own),
                "clones": ",".join(str(hit.clone) for hit in own if hit.clone) or None,
                "mutations": "; ".join(hit.detail for hit in own if hit.detail) or None,
            }
        )
    # Events that occur in both orders, in two lineages, have no order.
    before = (precedes & ~precedes.swapaxes(1, 2)).mean(axis=0)
    return Timing(rows, before, happened.T.astype(float) @ happened / DRAWS)


def may_be_trunk(outline: Outline) -> Array:
    """(clone,) it is large enough. A second founder that is small is no tumour's trunk."""
    ccf = np.nan_to_num(floats(outline.clones["ccf"])).reshape(outline.summary["k"], -1).max(axis=1)
    return ccf >= min(FOUNDER_CCF, ccf.max())


def _draw(chances: Array, rng: Generator) -> Array:
    """(draw, row) a column for each row, at evenly spaced quantiles in a random order."""
    quantiles = np.tile((np.arange(DRAWS) + 0.5) / DRAWS, (len(chances), 1))
    return (rng.permuted(quantiles, axis=1).T[..., None] > chances.cumsum(axis=1)).sum(axis=2)


def _draw_trees(outline: Outline, rng: Generator) -> tuple[Array, Array]:
    """The parents (draw, clone), and their `subtrees` (draw, clone, clone)."""
    chances = floats(outline.trees["probability"])
    rows, which = np.unique(_draw(chances[None] / chances.sum(), rng)[:, 0], return_inverse=True)
    parents = np.array([text.split(",") for text in outline.trees["parents"].array[rows]], int) - 1
    return parents[which], subtrees(parents).astype(np.float32)[which]


def _has_primary(outline: Outline) -> bool:
    """Whether the metadata names a primary, and it has a sample with tumour."""
    metadata, sites = outline.summary.get("metadata") or {}, outline.clone_sites
    if sites is None or not any(sample["is_primary"] for sample in metadata.values()):
        return False
    of_primary = sites["site"].to_numpy() == outline.summary["spread"]["primary"]
    return bool(np.isfinite(floats(sites["presence_probability"])[of_primary]).all())


def _in_metastases_only(outline: Outline) -> Array:
    """(clone,) the probability that its lineage is in a metastasis and not in the primary."""
    k, sites = outline.summary["k"], outline.clone_sites
    if sites is None or not _has_primary(outline):
        return np.zeros(k)
    present = floats(sites["presence_probability"]).reshape(k - 1, -1)
    is_primary = (
        sites["site"].to_numpy()[: present.shape[1]] == outline.summary["spread"]["primary"]
    )
    in_some = 1 - (1 - present[:, ~is_primary]).prod(axis=1)
    return np.r_[0, in_some * (1 - present[:, is_primary][:, 0])]
