"""Sequencing errors differ by type of substitution, while the chains have one rate for a sample."""

from dataclasses import replace

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import Reads

MOST_ERRORS = 0.01  # the VAF up to which a cell tells of them


def with_like_errors(reads: Reads, substitution: Array) -> Reads:
    """As if every type had its sample's mean rate. Shallow cells stay as they are.

    That takes no trace of tumour away, since it is in all types alike.
    """
    kind = np.unique(substitution, return_inverse=True)[1]
    is_faint = (reads.vaf < MOST_ERRORS) & (reads.depth > 0)
    excess = np.zeros(reads.alt.shape)
    for sample, (vaf, faint) in enumerate(zip(reads.vaf.T, is_faint.T, strict=True)):
        excess[:, sample] = _type_effects(vaf[faint], kind[faint], kind.max() + 1)[kind]
    moved = (excess * reads.depth).round().clip(-reads.ref, reads.alt)
    return replace(reads, alt=reads.alt - moved, ref=reads.ref + moved)


def _type_effects(vaf: Array, kind: Array, n_kinds: int) -> Array:
    """(kind,) its mean less that of all, shrunk as in an analysis of variance by random effects."""
    sizes = np.bincount(kind, minlength=n_kinds)
    n_seen = np.count_nonzero(sizes)
    if n_seen < 2 or len(vaf) < 2 * n_seen:
        return np.zeros(n_kinds)
    effects = np.bincount(kind, vaf - vaf.mean(), n_kinds) / sizes.clip(1)
    within = ((vaf - vaf.mean() - effects[kind]) ** 2).sum() / (len(vaf) - n_seen)
    between = max(sizes @ effects**2 - (n_seen - 1) * within, 0) / len(vaf)
    return effects * sizes * between / (sizes * between + within + 1e-30)
