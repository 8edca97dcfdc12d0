"""One numbering of the clones for all draws (Appendix H), by linear assignment to a reference."""

from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import count_trees, renumbered, top_down_order
from sifa_cli.paper.posterior.draws import Draws


@dataclass(frozen=True)
class Aligned:
    draws: Draws
    reference: Array  # (tumour clone, feature) what each draw's clones were matched to
    old: Array  # (chain, draw, clone) the number that the sampler had for it
    trees: Array  # (tree, clone) parents, commonest first
    probabilities: Array  # (tree,)
    rank: Array  # (chain, draw) row of `trees`

    def spaced(self, most: int, stride: int = 1) -> Array:
        """(n, 2) chain and draw of evenly spread draws of the commonest tree."""
        places = np.argwhere(self.rank == 0)
        if (on_stride := places[:, 1] % stride == 0).any():
            places = places[on_stride]
        return places[np.linspace(0, len(places) - 1, min(most, len(places))).astype(int)]


def clone_features(cellularity: Array) -> Array:
    """(..., tumour clone, sample). Square roots, since noise grows with the value."""
    return np.sqrt(cellularity[..., 1:]).swapaxes(-1, -2)


def match(features: Array, reference: Array) -> Array:
    """(draw, tumour clone): for each reference clone, the draw's clone that matches it."""
    closeness = reference @ features.swapaxes(-1, -2) - (features**2).sum(axis=-1)[:, None] / 2
    matched = closeness.argmax(axis=-1)
    clashes = np.flatnonzero((np.sort(matched) != np.arange(len(reference))).any(axis=1))
    if len(clashes):
        from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

        for draw in clashes:
            matched[draw] = linear_sum_assignment(closeness[draw], maximize=True)[1]
    return matched


def align(draws: Draws, cnvs: Array, features: Array | None = None) -> Aligned:
    """`cnvs` is the table of CNV states. Clones are matched by cellularity, or by `features`."""
    features = clone_features(draws.cellularity) if features is None else features
    features = features.reshape(-1, *features.shape[2:])
    reference = features[draws.log_likelihood.argmax()]
    some = features[:: max(len(features) // 300, 1)]
    for _ in range(3):
        reference = np.take_along_axis(some, match(some, reference)[..., None], 1).mean(axis=0)
    old = np.pad(1 + match(features, reference), [(0, 0), (1, 0)]).reshape(draws.parents.shape)

    draws = _renumbered(draws, old, cnvs)
    return Aligned(draws, reference, old, *count_trees(draws.parents))


def top_down(aligned: Aligned, sizes: Array, cnvs: Array) -> tuple[Aligned, Array]:
    """Renumber so that in the commonest tree parents come first, and then the larger siblings.

    Also returns the old number of each clone.
    """
    old = top_down_order(aligned.trees[0], sizes)
    draws = _renumbered(aligned.draws, np.broadcast_to(old, aligned.draws.parents.shape), cnvs)
    return Aligned(
        draws, aligned.reference[old[1:] - 1], aligned.old[..., old], *count_trees(draws.parents)
    ), old


def _renumbered(draws: Draws, old: Array, cnvs: Array) -> Draws:
    # The CNV states of one kind of change are consecutive, in order of clone.
    clone = cnvs["clone"][draws.cnv]
    new = np.take_along_axis(np.argsort(old[:, :: draws.cnv_stride]), clone, -1)
    return replace(
        draws,
        parents=renumbered(draws.parents, old),
        fractions=np.take_along_axis(draws.fractions, old[:, :, None], -1),
        cnv=(draws.cnv + new - clone).astype(np.int16),
    )
