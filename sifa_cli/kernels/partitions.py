"""Moving loci one at a time to lower a clustering's expected variation of information."""

import numpy as np

from sifa_cli.compiled.jit import kernel
from sifa_cli.model.arrays import Array


@kernel
def reassign(
    labels: Array, clusters: Array, tables: Array, sizes: Array, steps: Array, splitting: float
) -> int:
    """Gives each locus its best cluster, and returns how many moved.

    Args:
        labels: (locus, draw) its clone in each draw.
        clusters: (locus,) which is edited.
        tables: (draw, clone, cluster) the loci that they share, which is kept up to date.
        sizes: (cluster,) likewise.
        steps: (n,) by how much n log n grows from n to n + 1.
        splitting: The cost of parting loci that a draw has together, against that of the reverse.
    """
    n_draws, n_moved, cost = labels.shape[1], 0, np.zeros(len(sizes))
    for locus in range(len(labels)):
        was = best = clusters[locus]
        sizes[was] -= 1
        for cluster in range(len(sizes)):
            cost[cluster] = steps[sizes[cluster]] * n_draws / (1 + splitting)
        for draw in range(n_draws):
            clone = labels[locus, draw]
            tables[draw, clone, was] -= 1
            for cluster in range(len(sizes)):
                cost[cluster] -= steps[np.uint32(tables[draw, clone, cluster])]
        for cluster in range(len(sizes)):
            if cost[cluster] < cost[best] - 1e-9:
                best = cluster
        for draw in range(n_draws):
            tables[draw, labels[locus, draw], best] += 1
        sizes[best] += 1
        clusters[locus], n_moved = best, n_moved + (best != was)
    return n_moved
