"""How well two clusterings of the same loci agree."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """The share of pairs that two labellings both join or both part."""
    in_first, in_second, in_both, pairs = _joined_pairs(first, second)
    return 1 - (in_first + in_second - 2 * in_both) / max(pairs, 1)


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """Hubert and Arabie's: 1 for the same partition, and 0 on average for unrelated ones."""
    in_first, in_second, in_both, pairs = _joined_pairs(first, second)
    if in_first == in_second == in_both:
        return 1.0
    by_chance = in_first * in_second / pairs
    return (in_both - by_chance) / ((in_first + in_second) / 2 - by_chance)


def _joined_pairs(first: ArrayLike, second: ArrayLike) -> tuple[int, ...]:
    """The pairs that the first labelling joins, that the second does, that both do, and all."""
    table = contingency(first, second)[0]
    groups = (table.sum(axis=1), table.sum(axis=0), table, table.sum())
    return tuple(int(np.sum(sizes * (sizes - 1) // 2)) for sizes in groups)


def contingency(
    first: ArrayLike, second: ArrayLike
) -> tuple[NDArray[np.int64], list[int], list[int]]:
    """The counts, with the labels of the rows and of the columns."""
    row_labels, rows = np.unique(first, return_inverse=True)
    column_labels, columns = np.unique(second, return_inverse=True)
    table = np.zeros((len(row_labels), len(column_labels)), dtype=np.int64)
    np.add.at(table, (rows, columns), 1)
    return table, row_labels.tolist(), column_labels.tolist()
