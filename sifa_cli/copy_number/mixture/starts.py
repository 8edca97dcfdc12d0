"""Starting points for EM: mixtures of one tumour clone, and the neighbours of a fitted mixture."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations, product

import numpy as np

from sifa_cli.copy_number.mixture.model import Mixture, Signals, posterior
from sifa_cli.model.arrays import Array

PURITIES = np.linspace(0.05, 1, 20)
WIDE_MISFIT = 0.04**2  # lets a start move before the states settle
FIRST_RATES = (0.3, 0.1)  # on the founder's branch, and on any other
FEW_STATES = 100


def no_clone(signals: Signals) -> Mixture:
    return _start((-1,), False, np.full((1, len(signals.purity)), 0.5))


def one_clone(signals: Signals, doubled: bool, copies: int) -> Mixture:
    """With so many `copies` at the commonest depth, and each sample at its own best purity."""
    amounts = np.array([1 - PURITIES, PURITIES]) / (2 + PURITIES * (copies - 2))
    start = _start((-1, 0), doubled, amounts[:, :1])
    states, best = start.states(FEW_STATES), []
    for at, (stated, sd) in enumerate(zip(signals.purity, signals.purity_sd, strict=True)):
        own = signals._replace(value=signals.value[..., [at]], variance=signals.variance[..., [at]])
        tried = (start._replace(amounts=one[:, None]) for one in amounts.T)
        logs = [own.weight @ posterior(own, one, states).log_likelihood for one in tried]
        best.append(np.argmax(logs - ((PURITIES - stated) / sd) ** 2 / 2))
    return _start((-1, 0), doubled, amounts[:, best])


def with_another_clone(mixture: Mixture, rng: np.random.Generator) -> Iterator[Mixture]:
    """Each clone gives some of its cells to a new one. Those of normal cells make a founder."""
    parents, before = mixture.parents, mixture.amounts
    for parent in [*range(len(parents))] * 2:
        given = rng.uniform(0.1, 0.9, before.shape[1]) * before[parent]
        kept = before - given * (np.arange(len(parents)) == parent)[:, None]
        if parent:
            yield _start((*parents, parent), mixture.doubled, np.vstack([kept, given]))
        else:
            amounts = np.insert(kept, 1, given / (1 + mixture.doubled), axis=0)
            yield _start((-1, 0, *(one + 1 for one in parents[1:])), mixture.doubled, amounts)


def with_other_doubling(mixture: Mixture) -> Iterator[Mixture]:
    """With the same copies, and with twice or half as many."""
    for factor in (1, 2 if mixture.doubled else 0.5):
        amounts = np.vstack([mixture.amounts[0], factor * mixture.amounts[1:]])
        yield mixture._replace(doubled=not mixture.doubled, amounts=amounts)


def on_every_tree(mixture: Mixture) -> Iterator[Mixture]:
    for parents, order in _trees(len(mixture.parents)):
        start = _start(parents, mixture.doubled, mixture.amounts[list(order)])
        yield start._replace(misfit=mixture.misfit)


@cache
def _trees(k: int) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Each tree with one founder, as parents in top-down order and the clones in that order."""
    found: dict[frozenset[tuple[int, int]], tuple[tuple[int, ...], tuple[int, ...]]] = {}
    for shape in product(*(range(1, clone) for clone in range(2, k))):
        for tumour in permutations(range(1, k)):
            parents, order = (-1, 0, *shape), (0, *tumour)
            branches = frozenset((order[clone], order[parents[clone]]) for clone in range(1, k))
            found.setdefault(branches, (parents, order))
    return list(found.values())


def _start(parents: tuple[int, ...], doubled: bool, amounts: Array) -> Mixture:
    rates = np.where(np.arange(len(parents) - 1) == 0, *FIRST_RATES)
    return Mixture(parents, doubled, amounts, rates, np.full((2, amounts.shape[1]), WIDE_MISFIT))
